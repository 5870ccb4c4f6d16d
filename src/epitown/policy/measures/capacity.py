"""Policies on the places themselves: how full they get, and how well aired they are."""

import functools
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from epitown.core.jit import Array
from epitown.core.settings import Count, Positive
from epitown.mobility.plans import ACTIVITIES, Activity, Plans
from epitown.mobility.town import Town
from epitown.policy.base import Policy
from epitown.policy.effects import Apart, Effect, Forbid, Ventilate
from epitown.policy.queues import Queue
from epitown.world.kinds import PLACE_TYPES, PlaceType

_NO_LIMIT = 10**9


def _room(town: Town, m2_per_person: float) -> Array:
    """By place: the visitors that fit, and at least one."""
    return np.clip(town.world.places.area_m2 // m2_per_person, 1, _NO_LIMIT).astype(np.int32)


class LimitGatherings(Policy):
    """A place takes only so many visitors at a time. First come, first served; the rest stay at home."""

    is_about_places: ClassVar[bool] = True
    kind: Literal["limit_gatherings"] = "limit_gatherings"
    most_people: Count | None = Field(
        None, description="Visitors at one time. Staff and residents do not count."
    )
    m2_per_person: Positive | None = Field(
        None, description="Floor area for each of them. With both, the lower limit holds."
    )
    activities: list[Activity] = Field(
        [name for name in ACTIVITIES if name not in ("school", "work", "shopping", "travel")],
        description="The visits that count.",
    )
    place_types: list[PlaceType] | None = Field(None, description="The places it holds in. If unset, all.")

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.most_people is None and self.m2_per_person is None:
            raise ValueError("give most_people or m2_per_person.")
        return self

    def _lasting_effects(self, town: Town) -> list[Effect]:
        room = np.minimum(
            _room(town, self.m2_per_person or 1e-9), min(self.most_people or _NO_LIMIT, _NO_LIMIT)
        )
        queue = Queue(np.isin([*ACTIVITIES, ""], self.activities) - 1, room[None])
        return [
            Forbid(activities=self.activities, place_types=self.place_types or PLACE_TYPES, _visits=queue)
        ]

    def describe(self) -> str:
        where = f" in each {', '.join(self.place_types)}" if self.place_types else ""
        is_usual = self.activities == LimitGatherings.model_fields["activities"].default
        what = "on outings other than shopping" if is_usual else f"for {', '.join(self.activities)}"
        limits = [f"at most {self.most_people:,} visitors at a time"] if self.most_people else []
        limits += [f"at least {self.m2_per_person:g} m² for each visitor"] if self.m2_per_person else []
        return f"{' and '.join(limits)}{where} {what}"


class KeepDistance(Policy):
    """Two people who both keep their distance have no direct contact, except in a home or where both work or
    study. Lingering air, loads and trails still reach them.
    """

    is_about_places: ClassVar[bool] = True
    kind: Literal["keep_distance"] = "keep_distance"
    m2_per_person: dict[Activity, Positive] = Field(
        {},
        description="By activity: they stay at home if a place has less floor than this for each visitor.",
    )

    def _lasting_effects(self, town: Town) -> list[Effect]:
        public, needs = set(PLACE_TYPES) - {"home"}, sorted(set(self.m2_per_person.values()))
        if not needs:
            return [Apart(place_types=public)]
        rows = [
            needs.index(self.m2_per_person[a]) if a in self.m2_per_person else -1 for a in (*ACTIVITIES, "")
        ]
        queue = Queue(np.array(rows), np.array([_room(town, m2) for m2 in needs]))
        return [
            Apart(place_types=public),
            Forbid(activities=self.m2_per_person, place_types=public, _visits=queue),
        ]

    def describe(self) -> str:
        needs = ", ".join(f"{m2:g} m² for {name}" for name, m2 in self.m2_per_person.items())
        return "distance in public places" + (f", with {needs}" if needs else "")


class Ventilation(Policy):
    """More fresh air, against the `air`, `load` and `room` routes.

    `compliance`, `exempt` and `tolerance` are shares of the places, and `who` means the places they use.
    """

    is_about_places: ClassVar[bool] = True
    kind: Literal["ventilation"] = "ventilation"
    air_changes_per_hour: Positive = Field(4, le=1000, description="Added to what a place has.")
    place_types: list[PlaceType] = Field(
        [name for name in PLACE_TYPES if name != "home"], description="The places that get it."
    )

    def _lasting_effects(self, town: Town) -> list[Effect]:
        users = functools.partial(_used_by, town.plans, len(town.world.places.type))
        return [
            Ventilate(
                air_changes_per_hour=self.air_changes_per_hour, place_types=self.place_types, users=users
            )
        ]

    def describe(self) -> str:
        is_usual = set(PLACE_TYPES) - set(self.place_types) == {"home"}
        where = "everywhere but homes" if is_usual else f"in each {', '.join(self.place_types)}"
        return f"{self.air_changes_per_hour:g} more air changes an hour {where}"


def _used_by(plans: Plans, places: int, people: Array | None) -> Array:
    used = np.full(places, people is None)
    if people is not None:
        used[plans.home[people]] = True
        used[plans.visits["place"][np.repeat(people, np.diff(plans.first))]] = True
    return used
