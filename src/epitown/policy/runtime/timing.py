"""Whether a policy is in force, one midnight after another."""

import math
from collections.abc import Mapping

from epitown.core.jit import Array
from epitown.policy.modifiers import Trigger
from epitown.policy.runtime.strategy import Branch


def reading(trigger: Trigger, signals: Mapping[str, Array], day: int, people: int) -> float:
    """The count as the day begins."""
    span = 1 if trigger.watch == "icu" else trigger.over_days or day
    count = int(signals[trigger.watch][max(day - span, 0) : day].sum())
    return count if trigger.per_people is None else count * trigger.per_people / people


class Switch:
    def __init__(self, branch: Branch) -> None:
        self._branch = branch
        self.active_periods: list[list[int]] = []  # first day and end
        self.reset()

    def reset(self) -> None:
        self._is_armed = True
        self._fired: int | None = None

    def turn(self, day: int, group_is_on: bool, count: float) -> bool:
        """`count` is the trigger's reading, if there is one."""
        if not group_is_on:
            self.reset()
            return False
        if not (day in self._branch.days if self._branch.is_timetabled else self._follow(day, count)):
            return False
        if not self.active_periods or self.active_periods[-1][1] != day:
            self.active_periods.append([day, day])
        self.active_periods[-1][1] = day + 1
        return True

    @property
    def is_spent(self) -> bool:
        """Whether its trigger has fired for the last time, and that spell is over."""
        return not self._is_armed and self._fired is None

    def starts_on(self, day: int) -> bool:
        """Whether a spell that it counts from its own start begins that day, even right after another."""
        return self._fired is not None and day == self._fired + self._branch.policy.after_days

    def _follow(self, day: int, count: float) -> bool:
        policy, days = self._branch.policy, self._branch.days
        trigger = policy.trigger
        if not days.start - policy.after_days <= day < days.stop:
            return False
        is_off = trigger is not None and not (trigger.off_below or 0) <= count < (trigger.off_at or math.inf)
        if self._fired is not None:
            has_run_out = (
                policy.for_days is not None and day >= self._fired + policy.after_days + policy.for_days
            )
            if is_off or has_run_out:
                had_begun = day > self._fired + policy.after_days
                self._fired, self._is_armed = None, not had_begun or (trigger is not None and trigger.rearms)
        if (
            self._fired is None
            and self._is_armed
            and not is_off
            and (trigger is None or count >= trigger.on_at)
        ):
            self._fired = day
        return self._fired is not None and day >= self._fired + policy.after_days and policy.for_days != 0


def turn_all(switches: list[Switch], signals: Mapping[str, Array], day: int, people: int) -> list[int]:
    """Returns the numbers of a strategy's measures that are in force that day."""
    is_on: list[bool] = []
    for switch in switches:
        trigger, parent = switch._branch.policy.trigger, switch._branch.parent
        count = reading(trigger, signals, day, people) if trigger else 0
        if parent is not None and switches[parent].starts_on(day):
            switch.reset()
        is_on.append(switch.turn(day, parent is None or is_on[parent], count))
    return [
        number for number, on in enumerate(is_on) if on and not switches[number]._branch.policy._members()
    ]
