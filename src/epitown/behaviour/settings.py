"""The `[opinions]` table."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from epitown.core.settings import (
    Count,
    Drawn,
    Number,
    Positive,
    Settings,
    Share,
    SomeDays,
    Whole,
    switched,
)
from epitown.world.survey.settings import BELONGINGNESS, HEDONISM, MAX_NEEDS

Satisfaction = Annotated[Number, Field(ge=-1, le=1)]


class Need(Settings):
    """Each value is one number, or `[least, most]` to draw each person's from."""

    importance: Drawn[Share] = Field((0, 1), description="How much it matters, from 0 to 1.")
    accepting: Drawn[Satisfaction] = Field(
        (-0.5, 1), description="How well accepting the measures meets it, from -1 to 1."
    )
    rejecting: Drawn[Satisfaction] | None = Field(
        None, description="The same for rejecting them. If unset, minus the person's `accepting`."
    )


class Institution(Settings):
    """A council, a newspaper or the like. It speaks through `campaign` policies."""

    audience: Share = Field(0.5, description="Share of the adults who can hear it.")
    trust: Drawn[Share] = Field((0, 1), description="Their trust in it: one number, or `[least, most]`.")


class Fatigue(Settings):
    """A level from 0 to 1 for each person. It rises while they follow a restriction, and falls otherwise."""

    rise_days: Positive = Field(60, description="Days of restriction that take it halfway to 1.")
    fall_days: Positive = Field(30, description="Days without that halve it.")
    strength: Share = Field(
        1, description="At level 1, the share of the way that satisfaction is turned to rejecting."
    )
    needs: list[str] = Field([HEDONISM], min_length=1, description="The needs that it turns.")


class Fear(Settings):
    """A level from 0 to 1 for the town, which follows its deaths."""

    over_days: SomeDays = Field(14, description="Counts the deaths of the last so many days.")
    deaths_per_100k: Positive = Field(10, description="The count that takes it halfway to 1.")
    strength: Share = Field(
        1, description="At level 1, the share of the way that satisfaction is turned to accepting."
    )
    needs: list[str] | None = Field(
        None, min_length=1, description="The needs that it turns. If unset, all but `belongingness`."
    )


class Opinions(Settings):
    """Each day, every adult [decides](humat.md) whether to accept the measures. A policy with
    `compliance = "opinions"` is followed by those who do.
    """

    needs: dict[str, Need] = Field(
        {},
        max_length=MAX_NEEDS,
        description="By name, beside those of `world.survey`. `hedonism` and `belongingness` are always "
        "there.",
    )
    institutions: dict[str, Institution] = Field({}, max_length=100, description="By name.")
    threshold_mean: Share = Field(0.5, description="Dissonance that a person bears without acting.")
    threshold_sd: Share = Field(0.14, description="Its sd, in a normal distribution cut off at 0 and 1.")
    tie_share: Share = Field(0.1, description="Two values within this share of their range count as alike.")
    persuasion: Share = Field(0.4, le=0.5, description="The most that one conversation sways: HUMAT's α.")
    random_conversations: Share = Field(0.05, description="Chance a day of starting one with no dilemma.")
    trust: Drawn[Share] = Field(
        (0, 1), description="Each person's in each contact: a number, or `[least, most]`."
    )
    neighbours_m: Positive = Field(200, description="How far away a neighbour can live.")
    most_neighbours: Whole = Field(
        20, le=200, description="The most neighbours. Two are so if each is among the other's nearest."
    )
    new_ties: Count = Field(
        5, le=20, description="Made by someone whose friends, or neighbours, have all died."
    )
    fatigue: Fatigue | None = Field(None, description="Tiring of restrictions.")
    fear: Fear | None = Field(None, description="Alarm at deaths.")

    @field_validator("fatigue", "fear", mode="before")
    @classmethod
    def _from_true_or_false(cls, value: Any) -> Any:
        return switched(value)

    @model_validator(mode="after")
    def _belonging_follows_contacts(self) -> Self:
        default = Need()
        given = self.needs.get(BELONGINGNESS, default)
        if given.accepting != default.accepting or given.rejecting != default.rejecting:
            raise ValueError(
                "needs.belongingness is met by doing as one's contacts do, so it takes only importance. "
                "Remove the rest."
            )
        return self

    def assumptions(self, surveyed_needs: list[str]) -> list[str]:
        """Sentences for the report. `surveyed_needs` are those that the town's survey gives."""
        needs = dict.fromkeys([BELONGINGNESS, HEDONISM, *self.needs])
        by_source = {
            "a survey": surveyed_needs,
            "assumed ranges": [name for name in needs if name not in surveyed_needs],
        }
        sources = " and ".join(
            f"{source} ({', '.join(names)})" for source, names in by_source.items() if names
        )
        assumed = ", ".join(["Trust", *(name for name in ("fatigue", "fear") if getattr(self, name))])
        return [
            f"People’s needs come from {sources}. {assumed} and the effect of a message are assumptions that "
            "have not been tested against behaviour."
        ]
