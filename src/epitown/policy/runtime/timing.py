"""Whether a policy is in force, one midnight after another."""

from collections.abc import Mapping
from typing import NamedTuple

from epitown.core.jit import Array
from epitown.policy.modifiers import Trigger
from epitown.policy.runtime.strategy import ScheduledPolicy


class ActivePeriod(NamedTuple):
    """Days in a row on which a policy was in force."""

    first: int
    end: int  # the day after the last


def reading(trigger: Trigger, signals: Mapping[str, Array], day: int, people: int) -> float:
    """The count that a trigger watches, as the day begins. `signals` has the daily counts by name."""
    window = trigger.over_days or day
    if trigger.watch == "icu":
        window = 1  # it is a prevalence, which does not add up over days
    count = int(signals[trigger.watch][max(day - window, 0) : day].sum())
    return count if trigger.per_people is None else count * trigger.per_people / people


def _says_stop(trigger: Trigger, count: float) -> bool:
    has_fallen = trigger.off_below is not None and count < trigger.off_below
    has_risen = trigger.off_at is not None and count >= trigger.off_at
    return has_fallen or has_risen


class PolicyTimer:
    """Turns one policy on and off in one run, and records its active periods.

    A policy that depends on a trigger, its own or its group's, starts armed. It fires once its conditions are
    met, and comes into force `after_days` later. When it ends, it is armed again or else spent.
    """

    def __init__(self, scheduled: ScheduledPolicy) -> None:
        self._scheduled = scheduled
        self.active_periods: list[ActivePeriod] = []
        self.reset()

    def reset(self) -> None:
        """Arms it as at the start of a run. That happens whenever its group ends or starts anew."""
        self._is_armed = True
        self._fired_day: int | None = None

    def turn(self, day: int, group_is_on: bool, count: float) -> bool:
        """Returns whether the policy is in force on this day. `count` is its trigger's reading, if any."""
        if not group_is_on:
            self.reset()
            return False
        is_on = (
            day in self._scheduled.days if self._scheduled.is_timetabled else self._follow_trigger(day, count)
        )
        if is_on:
            self._record(day)
        return is_on

    @property
    def is_spent(self) -> bool:
        """Whether its trigger has fired for the last time, and that active period is over."""
        return not self._is_armed and self._fired_day is None

    def starts_on(self, day: int) -> bool:
        """Whether the latest firing brings it into force on that day, even if it was the day before too."""
        return self._start_day == day

    @property
    def _start_day(self) -> int | None:
        return None if self._fired_day is None else self._fired_day + self._scheduled.policy.after_days

    def _record(self, day: int) -> None:
        periods = self.active_periods
        if periods and periods[-1].end == day:
            periods[-1] = periods[-1]._replace(end=day + 1)
        else:
            periods.append(ActivePeriod(day, day + 1))

    def _follow_trigger(self, day: int, count: float) -> bool:
        policy = self._scheduled.policy
        trigger = policy.trigger
        days = self._scheduled.days
        if not days.start - policy.after_days <= day < days.stop:
            return False
        must_stop = trigger is not None and _says_stop(trigger, count)
        self._end_if_due(day, must_stop)
        may_fire = self._is_armed and self._fired_day is None and not must_stop
        if may_fire and (trigger is None or count >= trigger.on_at):
            self._fired_day = day
        start_day = self._start_day
        return start_day is not None and day >= start_day and policy.for_days != 0

    def _end_if_due(self, day: int, must_stop: bool) -> None:
        policy = self._scheduled.policy
        start_day = self._start_day
        if start_day is None:
            return
        has_run_out = policy.for_days is not None and day >= start_day + policy.for_days
        if must_stop or has_run_out:
            had_begun = day > start_day  # one that is called off during its delay has not used up its trigger
            self._fired_day = None
            self._is_armed = not had_begun or (policy.trigger is not None and policy.trigger.rearms)


def policies_in_force(
    timers: list[PolicyTimer], signals: Mapping[str, Array], day: int, people: int
) -> list[int]:
    """Turns a strategy's switches for a day. Returns the numbers of the policies in force, but not groups."""
    is_on: list[bool] = []
    in_force = []
    for number, timer in enumerate(timers):
        policy = timer._scheduled.policy
        parent = timer._scheduled.parent
        count = reading(policy.trigger, signals, day, people) if policy.trigger else 0
        if parent is not None and timers[parent].starts_on(day):
            timer.reset()
        group_is_on = parent is None or is_on[parent]
        is_on.append(timer.turn(day, group_is_on, count))
        if is_on[number] and not policy._members():
            in_force.append(number)
    return in_force
