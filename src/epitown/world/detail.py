"""The tables of `[world]` that add detail: uses of places, kinds of district, and health."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from epitown.core.settings import Amount, ByAge, File, Positive, Settings, Share, Whole, one_of
from epitown.world.kinds import PLACE_TYPES


def _text_keys(value: Any) -> Any:
    return {str(key): count for key, count in value.items()}


def _opens_before_it_closes(hours: tuple[int, int]) -> tuple[int, int]:
    if not hours[0] < hours[1] <= 24:
        raise ValueError("must be [from, until] within one day, such as [8, 20] or [0, 24].")
    return hours


# A file with two columns, or the same written in the scenario.
Counts = Annotated[
    Annotated[File, Tag("<file>")]
    | Annotated[dict[str, Amount], BeforeValidator(_text_keys), Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<file>"),
]
Hours = Annotated[tuple[Whole, Whole], AfterValidator(_opens_before_it_closes)]
Names = Annotated[
    list[str],
    BeforeValidator(lambda value: list(map(str, value)) if isinstance(value, list | tuple) else value),
]


class Use(Settings):
    """A finer kind of place than its type, such as a gym. An entry named after a place type holds for the
    places of that type that have no use.
    """

    type: Annotated[str, one_of(PLACE_TYPES[:-1])] = Field(description="Its place type.")
    category: str | None = Field(None, description="A name for several uses together.")
    area_m2: Positive | None = Field(None, le=10**7, description="Usual floor area. If unset, its type's.")
    height_m: Positive | None = Field(
        None, le=1000, description="Height of its air. If unset, 3; outdoors, 100."
    )
    outdoors: bool | None = Field(None, description="Whether it has no roof. If unset, true for a park.")
    staff: Whole | None = Field(None, le=10**6, description="Jobs in each, whatever its area.")
    m2_per_worker: Positive | None = Field(
        None, description="Or its area for each job. If unset, its type's."
    )
    open_hours: Hours | None = Field(
        None, description="`[opens, closes]`, for errands. If unset, its type's."
    )
    open_days: Annotated[Whole, Field(ge=1, le=7)] | None = Field(
        None, description="Days a week, from Monday on. If unset, its type's."
    )
    per_1000_people: Amount | None = Field(
        None,
        le=1000,
        description="How many a generated town has. If unset, schools and workplaces are built as needed, "
        "and others not at all.",
    )
    words: list[str] = Field(
        [],
        description="A map's words for it, besides its name. A place that no word fits draws a use of its "
        "type that lists none.",
    )

    @model_validator(mode="after")
    def _has_one_size_of_staff(self) -> Self:
        if self.staff is not None and self.m2_per_worker is not None:
            raise ValueError("give staff or m2_per_worker, and not both.")
        return self


class DistrictKind(Settings):
    """Districts that are alike. Policies can pick their residents by the attribute `district_kind`."""

    districts: Names | None = Field(None, description="Their names.")
    share: Share | None = Field(
        None,
        description="Without names, it takes districts in order up to this share of the residents. The last "
        "such kind takes the rest.",
    )
    household_sizes: Counts | None = Field(None, description="As under `[world]`, unless it is set there.")
    enrolment: ByAge[Share] | None = Field(None, description="In place of the world's.")
    employment: ByAge[Share] | None = Field(None, description="The same.")
    work_outside: Share = Field(0, description="Share of workers who meet no resident at work.")
    home_m2: Positive | None = Field(
        None, le=10**4, description="Floor area of each home. If unset, the map's."
    )


class Retirement(Settings):
    """Each person stops work at an age drawn from a normal distribution."""

    mean_years: Amount = Field(64, le=120, description="Its mean.")
    sd_years: Amount = Field(4, le=50, description="Its sd.")


class RiskFactor(Settings):
    """A condition, which is also an attribute with the values `yes` and `no` unless everyone has it. A column
    of that name in the population file takes the place of the draw.
    """

    prevalence: ByAge[Share] = Field(description="Share who have it.")
    severity: ByAge[Share] = Field([(0, 0)], description="What it takes off health.")


class Health(Settings):
    """Health is 1 at best. It is drawn evenly between what a person's worst risk factor leaves, and the
    product of what all of them leave.
    """

    risk_factors: dict[str, RiskFactor] = Field({}, max_length=30, description="By name.")
    disability: ByAge[Share] = Field(
        [(0, 0)], description="Share with a severe disability: the attribute `disabled`. They have no job."
    )
    disabled_below: Share = Field(0, description="People whose health is below this count as disabled too.")
