"""What every policy has: when it is in force, where, and for whom."""

import datetime
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, Tag, model_validator

from epitown.core.settings import NUMBER_OR_TEXT, Date, Settings, Share, Whole
from epitown.disease.strains import VaccineEfficacy
from epitown.mobility.town import Town
from epitown.policy.effects import Effect
from epitown.policy.modifiers import Trigger, Where, Who
from epitown.world.spaces.settings import Space

if TYPE_CHECKING:
    from epitown.policy.today import Today

_EITHER = (("from_day", "from_date"), ("until_day", "until_date"))


class Policy(Settings):
    """Keys that every policy and every group takes."""

    # Whether `where` means the places that people go to. Otherwise it means where they live.
    is_about_places: ClassVar[bool] = False
    _needs_space: ClassVar[Space | None] = None  # the only kind of world that it works in
    _acts_on_positions: ClassVar[bool] = False  # so people must keep moving after the outbreak is over
    _can_be_refused: ClassVar[bool] = True  # otherwise `exempt`, `compliance` and `tolerance` do not hold

    kind: str = Field(description="Which policy it is.")
    from_day: Whole | None = Field(None, description="The first day it can be in force. If unset, day 0.")
    from_date: Date | None = Field(None, description="The same as a date.")
    until_day: Whole | None = Field(None, description="The first day it can no longer be in force.")
    until_date: Date | None = Field(None, description="The same as a date.")
    trigger: Trigger | None = Field(None, description="A count that it also waits for.")
    after_days: Whole = Field(0, description="A delay from when its day, its trigger and its group allow it.")
    for_days: Whole | None = Field(
        None, description="Days in force, each time it starts. If unset, no limit."
    )
    where: Where | None = Field(None, description="The area it holds in.")
    who: Who | None = Field(None, description="The people it holds for.")
    except_who: Who | None = Field(None, description="People it does not hold for.")
    exempt: Share = Field(0, description="Share of people who are let off: the same ones in every policy.")
    compliance: Annotated[
        Annotated[Share, Tag("<number>")] | Annotated[Literal["opinions"], Tag("<text>")], NUMBER_OR_TEXT
    ] = Field(
        1,
        description='Share of the rest who follow it, drawn once for each kind; or `"opinions"`, for those '
        "who accept the measures that day.",
    )
    tolerance: Share = Field(0, description="Chance that any one outing, mask, test or dose is let off.")

    @model_validator(mode="after")
    def _has_one_start_and_end(self) -> Self:
        for one, other in _EITHER:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"give {one} or {other}, and not both.")
        if not self._can_be_refused and (self.exempt, self.compliance, self.tolerance) != (0, 1, 0):
            raise ValueError("exempt, compliance and tolerance have no effect on this kind. Remove them.")
        has_end = self.until_day is not None or self.until_date is not None
        if self.for_days is not None and has_end and self.trigger is None:
            raise ValueError("give for_days or an end, and not both.")
        if (
            self.trigger
            and self.trigger.rearm
            and not (self.for_days or self.trigger.off_below or self.trigger.off_at)
        ):
            raise ValueError(
                "trigger.rearm has no effect, as nothing ends the policy. Add for_days or off_below."
            )
        return self

    def act(self, today: "Today") -> None:
        """What the authority does each midnight while it is in force, before that day's test results."""

    def effects(self, today: "Today") -> list[Effect]:
        """What holds today. Each effect is narrowed to the people and places that the policy covers."""
        return []

    def describe(self) -> str:
        """What it does, in a few plain words."""
        return self.kind

    def _lasting_effects(self, town: Town) -> list[Effect]:
        """Effects that are the same on every day of every run."""
        return []

    def _efficacies(self) -> list[VaccineEfficacy]:
        """The states of protection that it can put people in."""
        return []

    def _members(self) -> "list[Policy]":
        return []

    def _window(self, start: datetime.date) -> tuple[int | None, int | None]:
        """Its first day and its end, as far as they are given as days or dates."""
        first, end = (
            getattr(self, day) if (date := getattr(self, dated)) is None else (date - start).days
            for day, dated in _EITHER
        )
        return first, end
