"""One clock: whole ticks from the midnight that starts day 0."""

from typing import NamedTuple

from epitown.core.jit import inline

DAY = 24 * 60  # minutes
WEEK = 7 * DAY


class Clock(NamedTuple):
    """The time step and the length of a run."""

    step_minutes: int  # the length of a tick
    days: int
    first_weekday: int  # 0 is Monday


@inline
def ticks_per_day(clock: Clock) -> int:
    return DAY // clock.step_minutes


@inline
def minute_of(clock: Clock, tick: int) -> int:
    """The start of a tick, in minutes since the Monday on or before day 0.

    Counting from a Monday makes `minute % WEEK` the time of the week.
    """
    return clock.first_weekday * DAY + tick * clock.step_minutes


@inline
def tick_of(clock: Clock, minute: float) -> int:
    """The tick in which a minute falls. This is the inverse of `minute_of`."""
    return int((minute - clock.first_weekday * DAY) / clock.step_minutes)
