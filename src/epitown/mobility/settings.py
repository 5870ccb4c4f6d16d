"""The `[mobility]` table."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from epitown.core.errors import suggest
from epitown.core.settings import Age, Ages, Amount, ByAge, Settings, Share, Whole, in_order, one_of
from epitown.mobility.daily import Daily
from epitown.mobility.errands_settings import Errands
from epitown.mobility.markov_settings import Markov
from epitown.mobility.plans import ACTIVITIES, OTHER, SHOPPING
from epitown.mobility.timetable_settings import Timetables
from epitown.mobility.walks import Walks
from epitown.world.detail import Hours
from epitown.world.settings import Choice

OUTINGS = ACTIVITIES[SHOPPING : OTHER + 1]
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


Weekday = Annotated[str, one_of(WEEKDAYS)]
Range = Annotated[
    tuple[Annotated[Whole, Field(le=23)], Annotated[Whole, Field(le=23)]], AfterValidator(in_order)
]


class OutingWeights(Settings):
    """How often each kind of outing is picked, relative to the others."""

    shopping: ByAge[Amount] = Field([(0, 1), (18, 3), (65, 4)], description="To a shop.")
    eating: ByAge[Amount] = Field([(0, 1), (18, 1.5), (65, 1)], description="To a restaurant.")
    leisure: ByAge[Amount] = Field([(0, 4), (18, 2.5), (65, 2)], description="To a venue or park.")
    visiting: ByAge[Amount] = Field([(0, 2)], description="To a friend who is at home.")


class _Week(Settings):
    @property
    def grain_minutes(self) -> int:
        """Every visit starts and ends at a multiple of this."""
        return 60

    @model_validator(mode="after")
    def _days_have_length(self) -> Self:
        hours = dict(self)
        for name in ("work", "school"):
            if hours[f"{name}_start_hour"][1] >= hours[f"{name}_end_hour"][0]:
                raise ValueError(f"{name}_end_hour must be later than every {name}_start_hour. Move one.")
        for key in ("outing_hours", "lunch_hours"):
            if key in hours and hours[key][0] < 1:
                raise ValueError(f"{key} must be at least 1. Raise it.")
        return self


class Routines(_Week):
    """The `town` preset's weekly agendas. Each range is `[least, most]`, and is drawn from evenly."""

    kind: Literal["routines"] = Field("routines", description="Which agendas these are.")
    days_off: list[Weekday] = Field(["saturday", "sunday"], description="Days with no work or school.")
    work_start_hour: Range = Field((7, 9), description="When work starts.")
    work_end_hour: Range = Field((15, 18), description="When it ends.")
    school_start_hour: Range = Field((8, 8), description="When school starts.")
    school_end_hour: Range = Field((14, 16), description="When it ends.")
    lunch_hour: Range = Field((11, 13), description="When a worker's hour of lunch starts.")
    lunch_away: Share = Field(0.5, description="Share of lunches taken away from the workplace.")
    lunch_at_home: Share = Field(0.5, description="Share of those taken at home and not in a restaurant.")
    evening_outing: Share = Field(0.5, description="Chance of an outing after work or school.")
    free_day_outings: Range = Field((0, 3), description="Outings on a day without work or school.")
    first_outing_hour: Range = Field((8, 14), description="When the first of them starts.")
    outing_hours: Range = Field((1, 3), description="Length of an outing. Shopping takes the least.")
    independent_age: Age = Field(13, description="Younger children only go out with their household.")
    household_joins: Share = Field(0.35, description="Chance that a free housemate comes on an outing.")
    friend_joins: Share = Field(0.15, description="Chance that a free friend does.")
    outing_weights: OutingWeights = Field(OutingWeights(), description="What outings are for.")
    outing_choice: Choice = Field(
        Choice(), description="How a household picks its four usual places for each."
    )


class Taste(Settings):
    """Weights for some people. Later entries override earlier ones, and anything not listed weighs 1."""

    ages: Ages = Field((0, 120), description="`[youngest, oldest]`.")
    sex: Literal["female", "male"] | None = Field(None, description="If unset, both.")
    weights: dict[str, Amount] = Field(description="By activity, or by building type.")


class Fellows(_Week):
    """The `comokit` preset's weekly agendas: outings with friends, to the building types of `world.uses`."""

    kind: Literal["fellows"] = Field("fellows", description="Which agendas these are.")
    days_off: list[Weekday] = Field(["sunday"], description="Days with no work or school.")
    work_start_hour: Range = Field((6, 10), description="When work starts.")
    work_end_hour: Range = Field((15, 18), description="When it ends.")
    school_start_hour: Range = Field((7, 9), description="When school starts.")
    school_end_hour: Range = Field((15, 18), description="When it ends.")
    lunch_hour: Range = Field((11, 13), description="When lunch starts.")
    lunch_hours: Range = Field((1, 2), description="Its length.")
    lunch_away: Share = Field(0.5, description="Share of lunches taken away from work or school.")
    lunch_at_home: Share = Field(0.5, description="Share of those taken at home.")
    evening_outing: Share = Field(0.7, description="Chance of an outing after work or school.")
    evening_age: Age = Field(13, description="Younger children have none.")
    free_day_outings: Range = Field((1, 4), description="Outings on a day off.")
    unemployed_outings: Range = Field((1, 3), description="Outings each day for the unemployed.")
    retired_outings: Range = Field((1, 3), description="Outings each day for the retired.")
    first_outing_hour: Range = Field((7, 10), description="When the first of them starts.")
    outing_hours: Range = Field((1, 3), description="Length of an outing.")
    fellows_mean: Amount = Field(
        3, description="People asked along, from a rounded normal distribution; at most 11."
    )
    fellows_sd: Amount = Field(2, description="Its sd.")
    go_outside: Share = Field(0, description="Chance that an outing is outside the town.")
    neighbours_m: Amount = Field(500, description="How far away a neighbour can live.")
    outing_choice: Choice = Field(
        Choice(), description="How a person picks four usual buildings of each type."
    )
    activity_weights: list[Taste] = Field([], description="What outings are for.")
    building_type_weights: list[Taste] = Field([], description="Where they go.")

    @model_validator(mode="after")
    def _weighs_outings(self) -> Self:
        for name in (
            name for taste in self.activity_weights for name in taste.weights if name not in OUTINGS
        ):
            raise ValueError(f'activity_weights: "{name}" is no outing. {suggest(name, OUTINGS)}')
        return self


class Rounds(Daily):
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

    @model_validator(mode="after")
    def _meetings_divide_an_hour(self) -> Self:
        if 60 % self.meeting_minutes:
            raise ValueError("meeting_minutes must divide an hour evenly, as 20 does.")
        return self


Mobility = Annotated[
    Routines | Fellows | Errands | Markov | Rounds | Walks | Timetables, Field(discriminator="kind")
]
