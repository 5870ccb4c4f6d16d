"""The tables of `calibrate`, `sweep` and `sensitivity`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from epitown.core.settings import Amount, Count, Date, File, Positive, Settings, Share
from epitown.policy.modifiers import Words
from epitown.results.outcomes import BASELINE
from epitown.scenario.priors import Bound, Prior, check_ends

ANALYSES = ("calibrate", "sweep", "sensitivity")
MAX_SIMULATIONS = 1_000_000
MAX_KEYS = 30
_MAX_FITTED = 12


def _dotted(table: Any, value_fields: set[str], prefix: str = "") -> Any:
    """A table with its keys joined by dots again, since TOML reads an unquoted `disease.r0` as two tables.

    `value_fields` are the keys of a table that is itself a value, such as a prior.
    """
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if _holds_keys(value, value_fields):
            flat |= _dotted(value, value_fields, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _holds_keys(value: Any, value_fields: set[str]) -> bool:
    """Whether a value is a table of further scenario keys, each with its own list, range or table."""
    if not isinstance(value, dict) or set(value) <= value_fields:
        return False
    return all(isinstance(inner, list | tuple | dict) for inner in value.values())


Priors = Annotated[
    dict[str, Prior],
    Field(min_length=1, max_length=MAX_KEYS),
    BeforeValidator(lambda table: _dotted(table, set(Prior.model_fields))),
]


class Match(Settings):
    """An observed series, under the name of its column in `daily`. Plain text is short for `column`."""

    column: str = Field(
        min_length=1,
        description="Its heading. In a file with a column for each date, the label of its rows, if any.",
    )
    file: File | None = Field(None, description="Its own file, in place of `observed`.")
    filter: dict[str, Words] = Field({}, description="Its own filter, laid over the shared one.")
    counts: Literal["cumulative", "daily", "weekly"] | None = Field(
        None,
        description="`cumulative` totals, `daily` counts, or `weekly` ones for the 7 days that end on each "
        "date. If unset, as the numbers show. Not for levels such as `ward`.",
    )
    gaps: Literal["unknown", "zero"] = Field(
        "unknown", description="For daily counts: whether a missing day is `unknown`, or had `zero`."
    )
    share: Share = Field(1, description="Share of the simulated count that is reported.")
    delay_days: Amount = Field(0, le=100, description="Mean time until it is reported.")
    weight: Positive = Field(1, description="How much its weeks count beside those of the other series.")

    @model_validator(mode="before")
    @classmethod
    def _text_is_the_column(cls, value: Any) -> Any:
        return {"column": value} if isinstance(value, str) else value


class Calibration(Settings):
    """What to fit, and to what."""

    observed: File | None = Field(None, description="A table with dates and counts.")
    date_column: str | None = Field(None, description="Its heading. If unset, the only column of dates.")
    filter: dict[str, Words] = Field(
        {}, description='The rows to keep, by a value or a list of them: `{ county = "Kent" }`.'
    )
    observed_people: Count | None = Field(
        None,
        description="The people whom the counts cover, if the town is a smaller or larger likeness of them.",
    )
    match: dict[str, Match] = Field(
        min_length=1, description='The series to fit, by column of `daily`, or a sum: `"ward + icu"`.'
    )
    vary: Priors = Field(description="A range or a prior for each key to fit; at most 12.")
    strategy: str = Field(BASELINE, description="The strategy that really happened.")
    simulations: Count = Field(2000, ge=40, le=MAX_SIMULATIONS, description="The budget.")
    fit_until: Date | None = Field(None, description="The last date to fit. Later counts score the forecast.")

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        if len(self.vary) > _MAX_FITTED:
            raise ValueError(
                f"vary has over {_MAX_FITTED} keys. Fix those that a sensitivity analysis finds idle."
            )
        without_file = [name for name, match in self.match.items() if match.file is None]
        if without_file and self.observed is None:
            raise ValueError(f"observed is missing. Name the file with the series for {without_file[0]}.")
        if self.observed and not without_file:
            raise ValueError("observed has no effect, as every series has its own file. Remove it.")
        return self


class Steps(Settings):
    """Evenly spaced values."""

    low: Bound = Field(description="The first value or date.")
    high: Bound = Field(description="The last.")
    count: Count = Field(ge=2, le=1000, description="How many.")

    @model_validator(mode="after")
    def _rises(self) -> Self:
        check_ends(self.low, self.high)
        return self


class Sweep(Settings):
    """A grid of values. Every strategy gets `runs` runs at each point."""

    grid: dict[
        str,
        Annotated[
            Annotated[list[Any], Field(min_length=1), Tag("<list>")] | Annotated[Steps, Tag("<table>")],
            Discriminator(lambda value: "<table>" if isinstance(value, dict | Steps) else "<list>"),
        ],
    ] = Field(min_length=1, max_length=6, description="For each key, a list of its values, or these steps.")

    @field_validator("grid", mode="before")
    @classmethod
    def _flat(cls, table: Any) -> Any:
        return _dotted(table, set(Steps.model_fields))


class Sensitivity(Settings):
    """The assumptions to question."""

    vary: Priors = Field(description="A range or a prior for each key.")
    method: Literal["sobol", "morris"] = Field(
        "sobol", description="`sobol` shares out the variance. `morris` only ranks the keys, at less cost."
    )
    samples: Count | None = Field(
        None,
        ge=4,
        le=MAX_SIMULATIONS,
        description="Sobol's base samples, a power of 2; or Morris's trajectories. If unset, 128 or 20.",
    )

    @model_validator(mode="after")
    def _is_balanced(self) -> Self:
        if self.method == "sobol" and self.samples and self.samples.bit_count() > 1:
            nearest = 2 ** round(math.log2(self.samples))
            raise ValueError(f"samples must be a power of 2 for Sobol's method, such as {nearest}.")
        return self
