"""The `[mobility]` table of people in buildings."""

import datetime
import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from epitown.core.clock import DAY
from epitown.core.settings import Ages, Amount, Count, Drawn, Positive, Settings, Share, Whole
from epitown.mobility.daily.base import DailyMobility
from epitown.mobility.plans import Activity

HOME = "home"
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d|24:00", re.ASCII)


def _as_clock(value: Any) -> str:
    text = value.strftime("%H:%M") if isinstance(value, datetime.time) else value
    if not isinstance(text, str) or not _TIME_OF_DAY.fullmatch(text.strip()):
        raise ValueError('should be a time of day, such as "06:30".')
    return text.strip().zfill(5)


class TimeWindow(NamedTuple):
    """The range from which a time is drawn, in minutes from the midnight before a shift."""

    earliest: int
    latest: int

    def next_day(self) -> "TimeWindow":
        return TimeWindow(self.earliest + DAY, self.latest + DAY)


def _window_of(times: tuple[str, str]) -> TimeWindow:
    earliest, latest = (60 * int(time[:2]) + int(time[3:]) for time in times)
    return TimeWindow(earliest, latest)


_Time = Annotated[str, BeforeValidator(_as_clock)]
Times = Drawn[_Time]
_Minutes = Annotated[Count, Field(le=DAY)]
Minutes = Drawn[_Minutes]
Counts = Drawn[Whole]


class Stop(Settings):
    """A time away from one's own room. It takes the place of any stop listed before it."""

    at: list[str] = Field(
        min_length=1, description='Uses of the rooms to draw from; or `["home"]`, for off the site.'
    )
    start: Times = Field(description="When it starts.")
    minutes: Minutes = Field(description="How long it lasts.")
    activity: Activity | None = Field(None, description="What policies call it. If unset, the role's.")
    share: Share = Field(1, description="Share of days on which a person makes it.")
    room_minutes: _Minutes | None = Field(
        None, description="Draws another room this often, as on a ward round."
    )

    @model_validator(mode="after")
    def _is_here_or_away(self) -> Self:
        if HOME in self.at and len(self.at) > 1:
            raise ValueError('at: "home" cannot go with rooms. Make it a stop of its own.')
        return self


class Role(Settings):
    """Some of a building's people. Each range is one value or `[least, most]`, and is drawn from evenly."""

    share: Amount = Field(description="Their part of `world.people`, relative to the other roles'.")
    room: list[str] = Field(min_length=1, description="Uses of the rooms from which each draws their own.")
    arrive: Times = Field(description='When they reach the site, as in `["06:30", "06:45"]`.')
    leave: Times = Field(description="When they set out for home. A time before `arrive` is on the next day.")
    days_per_cycle: Counts = Field((5, 5), description="On how many days of each cycle they come.")
    cycle_days: Count = Field(7, le=366, description="The length of that cycle.")
    in_a_row: bool = Field(False, description="Whether those days follow each other.")
    activity: Activity = Field("work", description="What policies call their stay.")
    ages: Ages | None = Field(None, description="`[youngest, oldest]`, in place of the world's.")
    stops: list[Stop] = Field([], max_length=100, description="Where else they go.")

    @property
    def arrival(self) -> TimeWindow:
        return _window_of(self.arrive)

    @property
    def departure(self) -> TimeWindow:
        window = _window_of(self.leave)
        return window.next_day() if window.latest <= self.arrival.earliest else window

    def start_of(self, stop: Stop) -> TimeWindow:
        """When a stop starts. A time before anyone has arrived is on the next day."""
        window = _window_of(stop.start)
        return window.next_day() if window.latest < self.arrival.earliest else window

    @model_validator(mode="after")
    def _can_be_kept(self) -> Self:
        if max(self.days_per_cycle) > self.cycle_days:
            raise ValueError(
                f"days_per_cycle cannot be more than the {self.cycle_days} of cycle_days. Lower it."
            )
        if self.departure.earliest <= self.arrival.latest:
            raise ValueError("the ranges of arrive and leave overlap. Move one.")
        for i, stop in enumerate(self.stops):
            if self.start_of(stop).earliest >= self.departure.latest:
                raise ValueError(f"stops[{i}] starts while nobody of this role is there. Move it.")
        return self


class TimetablesSettings(DailyMobility):
    """The `comokit-micro` preset's days: people of several roles walk between a building's rooms."""

    kind: Literal["timetables"] = Field("timetables", description="Which agendas these are.")
    roles: dict[str, Role] = Field(
        min_length=1, max_length=100, description="By name. New names replace the preset's."
    )
    step_minutes: Count = Field(
        1, le=60, description="The step, to which times are rounded. It must divide an hour."
    )
    speed_km_per_hour: Positive = Field(
        4,
        le=20,
        description="Mean free speed. Each person's is normal, with a quarter of it as sd, and within half "
        "of it.",
    )

    @property
    def grain_minutes(self) -> int:
        return self.step_minutes

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if 60 % self.step_minutes:
            raise ValueError("step_minutes must divide an hour evenly, as 1 does.")
        if not any(role.share for role in self.roles.values()):
            raise ValueError("every role has a share of 0. Raise one.")
        return self
