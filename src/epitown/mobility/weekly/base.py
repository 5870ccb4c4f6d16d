"""What the mobility models with one repeating week share."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from epitown.core.settings import Whole, low_first, one_of
from epitown.mobility.base import MobilityModel, TownInputs
from epitown.mobility.plans import Plans
from epitown.mobility.town import Town
from epitown.world.model import World

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Weekday = Annotated[str, one_of(WEEKDAYS)]
_UpTo23 = Annotated[Whole, Field(le=23)]
Range = Annotated[tuple[_UpTo23, _UpTo23], AfterValidator(low_first)]  # of hours or of outings


class WeeklyMobility(MobilityModel):
    """The week is drawn once, by `stored_week`, and every run repeats it."""

    has_stored_week = True

    def build(self, world: World, week: Plans, inputs: TownInputs) -> Town:
        return Town(world, week)

    def describe(self) -> str:
        return "People repeat one week"

    @model_validator(mode="after")
    def _days_have_length(self) -> Self:
        keys = dict(self)
        for name in ("work", "school"):
            latest_start = max(keys[f"{name}_start_hour"])
            earliest_end = min(keys[f"{name}_end_hour"])
            if latest_start >= earliest_end:
                raise ValueError(f"{name}_end_hour must be later than every {name}_start_hour. Move one.")
        for key in ("outing_hours", "lunch_hours"):
            if key in keys and min(keys[key]) < 1:
                raise ValueError(f"{key} must be at least 1. Raise it.")
        return self
