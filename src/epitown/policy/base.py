"""What every policy has: when it is in force, where, and for whom."""

import datetime
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, Tag, model_validator

from epitown.core.settings import NUMBER_OR_TEXT, Date, PlainHelp, Settings, Share, Whole
from epitown.disease.strains import VaccineEfficacy
from epitown.mobility.town import Town
from epitown.policy.effects import Effect
from epitown.policy.modifiers import Trigger, Where, Who
from epitown.world.spaces.settings import Space

if TYPE_CHECKING:
    from epitown.policy.today import Today

_DAY_OR_DATE_KEYS = (("from_day", "from_date"), ("until_day", "until_date"))


class Policy(Settings, metaclass=PlainHelp):
    """Keys that every policy and every group takes.

    Args:
        kind: The name that a scenario file knows the policy by. A subclass fixes it, as in the example.
        from_day: The first day on which it can be in force. `from_date` gives it as a date.
        until_day: The first day on which it can no longer be in force. `until_date` gives it as a date.
        trigger: A count that it also waits for, such as `{"watch": "reported", "on_at": 10}`.
        after_days: A delay from when its day, its trigger and its group allow it.
        for_days: The days in force, each time it starts.
        where: The area it holds in, such as `{"districts": ["North"]}`.
        who: The people it holds for, such as `{"ages": [6, 17]}`.
        except_who: People it does not hold for.
        exempt: The share of people who are let off. They are the same people in every policy.
        compliance: The share of the rest who follow it, or `"opinions"` for those who accept the measures.
        tolerance: The chance that any one outing, mask, test or dose is let off.

    Attributes:
        is_about_places: A class variable. If true, `where` means the places that people go to. Otherwise it
            means where they live.

    Raises:
        pydantic.ValidationError: A key is unknown, a value is out of range, or two keys conflict.

    Example:
        A policy of your own is a subclass. Its pydantic fields become its keys, and it overrides any of
        `effects`, `act` and `describe`. All runs share the object, so what changes goes in `today.memory`.

        >>> from typing import Literal
        >>> import epitown
        >>> class LongWeekend(epitown.Policy):
        ...     kind: Literal["long_weekend"] = "long_weekend"
        ...
        ...     def effects(self, today):
        ...         is_friday = today.date.weekday() == 4
        ...         return [epitown.Forbid(activities=["school"])] if is_friday else []
        >>> policy = LongWeekend(from_day=14, who={"ages": [6, 11]})
        >>> policy.who.ages
        (6, 11)
        >>> results = epitown.run(epitown.Scenario(strategy={"four_days": [policy]}))  # doctest: +SKIP
    """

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
        for day_key, date_key in _DAY_OR_DATE_KEYS:
            if getattr(self, day_key) is not None and getattr(self, date_key) is not None:
                raise ValueError(f"give {day_key} or {date_key}, and not both.")
        lets_some_off = self.exempt != 0 or self.compliance != 1 or self.tolerance != 0
        if lets_some_off and not self._can_be_refused:
            raise ValueError("exempt, compliance and tolerance have no effect on this kind. Remove them.")
        has_end = self.until_day is not None or self.until_date is not None
        if self.for_days is not None and has_end and self.trigger is None:
            raise ValueError("give for_days or an end, and not both.")
        if self.trigger and self.trigger.rearm:
            can_end = self.for_days or self.trigger.off_below or self.trigger.off_at
            if not can_end:
                raise ValueError(
                    "trigger.rearm has no effect, as nothing ends the policy. Add for_days or off_below."
                )
        return self

    def act(self, today: "Today") -> None:
        """Does the policy's daily work, such as keeping count. By default it does nothing.

        It is called each midnight while the policy is in force, before that day's test results come in and
        before `effects`.

        Args:
            today: The run at that midnight. Keep what must last in `today.memory`.

        Example:
            >>> from typing import Literal
            >>> import epitown
            >>> class Counting(epitown.Policy):
            ...     kind: Literal["counting"] = "counting"
            ...
            ...     def act(self, today):
            ...         today.memory["days_in_force"] = today.memory.get("days_in_force", 0) + 1
        """

    def effects(self, today: "Today") -> list[Effect]:
        """Says what holds today. By default nothing does.

        It is called each midnight while the policy is in force, after that day's test results.

        Args:
            today: The run at that midnight.

        Returns:
            A list of `Forbid` and `Scale`, which hold until the next midnight. Each is then narrowed to the
            people and places that the policy covers, so `who`, `where` and `compliance` need no code here.
            Anything else stops the run with an `InputError`.

        Example:
            >>> from typing import Literal
            >>> import epitown
            >>> class ExcludeCases(epitown.Policy):
            ...     kind: Literal["exclude_cases"] = "exclude_cases"
            ...
            ...     def effects(self, today):
            ...         cases = today.positive_within(7)
            ...         return [epitown.Forbid(people=cases, activities=["school", "work"])]
        """
        return []

    def describe(self) -> str:
        """Says what the policy does, for the report.

        Returns:
            A few plain words with no full stop, which by default are its `kind`. The report adds when, where
            and for whom it holds.

        Example:
            >>> from typing import Literal
            >>> import epitown
            >>> class Rota(epitown.Policy):
            ...     kind: Literal["rota"] = "rota"
            ...     teams: int = 2
            ...
            ...     def describe(self):
            ...         return f"school in {self.teams} teams, by turns"
            >>> Rota(teams=3).describe()
            'school in 3 teams, by turns'
        """
        return self.kind

    def _lasting_effects(self, town: Town) -> list[Effect]:
        """Effects that are the same on every day of every run, and so are made only once."""
        return []

    def _efficacies(self) -> list[VaccineEfficacy]:
        """The vaccine efficacy of each vaccine status that it can give people."""
        return []

    def _members(self) -> "list[Policy]":
        """The policies within it, if it is a group."""
        return []

    def _window(self, start: datetime.date) -> tuple[int | None, int | None]:
        """Its first day and the day after its last, counted from `start`. Each is None if it is not given."""
        first = self.from_day if self.from_date is None else (self.from_date - start).days
        end = self.until_day if self.until_date is None else (self.until_date - start).days
        return first, end
