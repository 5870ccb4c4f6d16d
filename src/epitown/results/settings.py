"""The `[report]` table."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from epitown.core.settings import Age, Settings, Share, Whole


class Reporting(Settings):
    """How results are grouped and drawn."""

    age_groups: list[Age] = Field(
        [0, 18, 45, 65],
        min_length=1,
        max_length=25,
        description="The age at which each group of `ages.parquet` starts.",
    )
    band: Share = Field(
        0.9, description="Share of the runs that the band around a curve holds. 0.5 gives quartiles."
    )
    replay_day: Whole | None = Field(
        None,
        description="On a plane or indoors, the day of the replay. If unset, the middle one or day 10, if "
        "earlier.",
    )

    @model_validator(mode="after")
    def _groups_rise(self) -> Self:
        if self.age_groups[0] or any(older <= younger for younger, older in pairwise(self.age_groups)):
            raise ValueError("age_groups must start at 0 and rise, as in [0, 18, 65].")
        return self

    def labels(self) -> list[str]:
        """The name of each age group, as `ages.parquet` has it."""
        closed = [f"{young} to {old - 1}" for young, old in pairwise(self.age_groups)]
        return [*closed, f"{self.age_groups[-1]} and over"]
