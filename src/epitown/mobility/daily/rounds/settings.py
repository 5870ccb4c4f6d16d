"""The keys of `[mobility]` with `kind = "rounds"`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from epitown.core.clock import DAY
from epitown.core.settings import Age, Share, Whole
from epitown.mobility.daily.base import DailyMobility
from epitown.mobility.weekly.base import Weekday
from epitown.world.detail import Hours
from epitown.world.settings import Choice


class RoundsSettings(DailyMobility):
    """The `humat` preset's days: one place by day, and a short visit with each friend in the evening."""

    kind: Literal["rounds"] = Field("rounds", description="Which agendas these are.")
    days_off: list[Weekday] = Field(["saturday", "sunday"], description="Days with no work or school.")
    work_time: Hours = Field((8, 16), description="`[from, until]`, for work and school.")
    outing_time: Hours = Field(
        (11, 13), description="The same for the outing of anyone who has neither that day."
    )
    shopping: list[str] = Field(
        ["shop"], min_length=1, description="Place types, uses or categories to shop at."
    )
    leisure: list[str] = Field(["restaurant", "venue"], min_length=1, description="The same for leisure.")
    leisure_share: Share = Field(0.25, description="Chance that the outing of a day off is for leisure.")
    outing_choice: Choice = Field(
        Choice(rule="uniform"), description="How a person picks their one place for each."
    )
    independent_age: Age = Field(13, description="Younger children have no outings or visits.")
    meeting_share: Share = Field(1, description="Chance that two friends meet on a day.")
    meeting_minutes: Annotated[Whole, Field(ge=10, le=60)] = Field(
        20, description="Length of such a meeting; its risk grows with it. It must divide an hour."
    )

    @property
    def grain_minutes(self) -> int:
        return self.meeting_minutes

    @property
    def meeting_starts(self) -> range:
        """The minutes of the day at which a meeting can start, once both work and outings are over."""
        last_hour = max(*self.work_time, *self.outing_time)
        return range(60 * last_hour, DAY, self.meeting_minutes)

    @model_validator(mode="after")
    def _meetings_divide_an_hour(self) -> Self:
        if 60 % self.meeting_minutes:
            raise ValueError("meeting_minutes must divide an hour evenly, as 20 does.")
        return self
