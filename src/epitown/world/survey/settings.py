"""The `[world.survey]` table."""

from typing import Self

from pydantic import Field, model_validator

from epitown.core.settings import Count, File, Number, Settings, Share

BELONGINGNESS = "belongingness"
HEDONISM = "hedonism"
MAX_NEEDS = 30
PROFILE = "profile"  # the residents' attribute that holds their leaf of the decision tree


class Survey(Settings):
    """Adults get traits and needs from respondents like them. It needs the `survey` extra."""

    file: File | None = Field(
        None, description="A [table](inputs.md#surveys) with a row per respondent. If unset, a synthetic one."
    )
    scale: tuple[Number, Number] | None = Field(
        None,
        description="`[lowest, highest]` of its columns of needs, such as `[1, 5]`. If unset, they are as "
        "HUMAT has them.",
    )
    traits: list[str] | None = Field(
        None, description="Its columns to use beside age and sex. If unset, all with up to 20 values."
    )
    leaf_rows: Count = Field(35, ge=2, description="The least rows, after balancing, that make a profile.")
    held_out: Share = Field(
        0.25, ge=0.05, le=0.5, description="Share of the rows that are kept to test the tree."
    )

    @model_validator(mode="after")
    def _scale_is_usable(self) -> Self:
        if self.scale and self.file is None:
            raise ValueError("scale has no effect without a file. Remove it.")
        if self.scale and self.scale[0] >= self.scale[1]:
            raise ValueError("scale must be [lowest, highest], such as [1, 5].")
        return self
