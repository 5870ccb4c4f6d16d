"""What a policy can do. It only ever says so; `rules` combines what all policies say."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from epitown.core.errors import InputError, suggest
from epitown.core.jit import Array
from epitown.core.random import Key, sample
from epitown.mobility.plans import ACTIVITIES
from epitown.policy.queues import Queue
from epitown.world.kinds import PLACE_TYPES


class Coverage(NamedTuple):
    """Whom and what a policy reaches today. A mask of None is everyone, or every place."""

    named: Array | None  # people, by `who` and `where`
    people: Array  # those of them who are not exempt and comply
    places: Array | None
    following: float  # the share that `people` is of `named`, by the settings and the town's opinions
    tolerance: float
    key: Key  # for draws that hold all run
    day_key: Key

    def willing_today(self) -> Array:
        if not self.tolerance:
            return self.people
        return np.asarray(self.people & ~sample(self.day_key, len(self.people), self.tolerance))


def both(one: Array | None, other: Array | None) -> Any:
    return other if one is None else one if other is None else one & other


@dataclass(frozen=True, eq=False, kw_only=True)
class Effect:
    people: Array | None = None  # a mask over the residents
    places: Array | None = None  # a mask over the places
    place_types: Collection[str] = PLACE_TYPES
    only_with_symptoms: bool = False

    def __post_init__(self) -> None:
        self._freeze("place_types", PLACE_TYPES)

    def _freeze(self, field: str, known: tuple[str, ...]) -> None:
        names = getattr(self, field)
        for name in [names] if isinstance(names, str) else names:
            if name not in known or isinstance(names, str):
                raise InputError(
                    f'An effect needs a list of known {field}, and has "{name}". {suggest(name, known)}'
                )
        object.__setattr__(self, field, frozenset(names))

    def _within(self, coverage: Coverage) -> Self:
        # Copies, as a policy may keep a mask and change it tomorrow.
        people, places = (None if mask is None else np.array(mask) for mask in (self.people, self.places))
        for mask, size in ((people, len(coverage.people)), (places, None)):
            if mask is not None and (mask.dtype != bool or mask.shape != (size or mask.size,)):
                raise InputError(
                    "An effect's people and places must be arrays of true or false, one for each."
                )
        return replace(self, people=both(people, coverage.people), places=both(places, coverage.places))

    def _is_like(self, other: "Effect") -> bool:
        """Whether the two differ in nothing but their people."""
        if self is other:
            return True
        names = (field.name for field in fields(self) if field.name != "people")
        return type(self) is type(other) and all(same(getattr(self, n), getattr(other, n)) for n in names)


def same(one: Any, other: Any) -> bool:
    is_array = isinstance(one, np.ndarray) or isinstance(other, np.ndarray)
    return one is other or bool(np.array_equal(one, other) if is_array else one == other)


@dataclass(frozen=True, eq=False, kw_only=True)
class Forbid(Effect):
    """These people stay at home instead of making a visit for these activities to these places."""

    activities: Collection[str] = ACTIVITIES
    _visits: Queue | None = None  # picks among the planned visits
    _tolerance: float = 0.0
    _together: bool = False  # whether all who come to a place at one time are let off or not as one
    _beyond_border: bool = False  # whether it spares places in a person's own district

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze("activities", ACTIVITIES)

    def _within(self, coverage: Coverage) -> Self:
        return replace(
            super()._within(coverage),
            _tolerance=coverage.tolerance + self._tolerance * (1 - coverage.tolerance),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Scale(Effect):
    """Factors from 0 to 1 on what these people give off and take in."""

    emission: float = 1.0
    intake: float = 1.0
    at_own_home: bool = True
    away_from_home: bool = True
    within_household: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 <= self.emission <= 1 and 0 <= self.intake <= 1):
            raise InputError("A Scale's emission and intake must lie from 0 to 1.")

    def _within(self, coverage: Coverage) -> Self:
        # Hazards add up over contacts, so being let off some of the time is the same as a milder factor.
        emission, intake = (part + coverage.tolerance * (1 - part) for part in (self.emission, self.intake))
        return replace(super()._within(coverage), emission=emission, intake=intake)


@dataclass(frozen=True, eq=False, kw_only=True)
class Apart(Effect):
    """Two of these people have no direct contact in these places, unless both work or study there."""

    def _within(self, coverage: Coverage) -> Self:
        return super()._within(coverage._replace(people=coverage.willing_today()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Ventilate(Effect):
    """More air changes in these places. The shares that otherwise pick people pick places."""

    air_changes_per_hour: float
    users: Callable[[Array | None], Array]  # from a mask of people to a mask of the places they use

    def _within(self, coverage: Coverage) -> Self:
        used = self.users(coverage.named)
        let_off = sample(coverage.day_key, len(used), coverage.tolerance)
        fitted = sample(coverage.key, len(used), coverage.following) & ~let_off
        return replace(self, places=both(used & fitted, coverage.places))


@dataclass(frozen=True, eq=False, kw_only=True)
class Delay(Effect):
    """These people's timetables run later, by so many minutes each."""

    minutes: Array

    def _within(self, coverage: Coverage) -> Self:
        return super()._within(coverage._replace(people=coverage.willing_today()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Patrol(Effect):
    """Units roam, and test these people as they come near. The engine writes to the arrays."""

    within_m: float
    speed_m_per_day: float | None  # or the walkers'
    stock: Array  # by unit: tests left
    tested_in: Array  # by person: 1 more than the infections they had had at their last test, or 0
    is_held: Array  # by person

    def _within(self, coverage: Coverage) -> Self:
        return super()._within(coverage._replace(people=coverage.willing_today()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Catchment(Effect):
    """These people get no bed but from a hospital policy."""

    def _within(self, coverage: Coverage) -> Self:
        return replace(self, people=coverage.named)


@dataclass(frozen=True, eq=False, kw_only=True)
class Beds(Effect):
    """Beds that these people can be given."""

    ward: int
    icu: int
    negative_tests: int
    specificity: float

    def _within(self, coverage: Coverage) -> Self:
        return replace(self, people=coverage.willing_today())


def confine(
    people: Array | None = None, only_with_symptoms: bool = False, home_emission: float = 1.0
) -> list[Effect]:
    """These people stay at home, and meet nobody there but their household."""
    effects = [Forbid(), Scale(emission=0, intake=0, away_from_home=False, within_household=False)]
    effects += [Scale(emission=home_emission, away_from_home=False)] * (home_emission < 1)
    return [replace(one, people=people, only_with_symptoms=only_with_symptoms) for one in effects]
