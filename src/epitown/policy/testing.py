"""Finding cases, and keeping them and their households at home."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, Tag

from epitown.core.jit import Array
from epitown.core.settings import NUMBER_OR_TEXT, Days, Share, SomeDays, Whole
from epitown.core.words import counted, percent
from epitown.disease.course import DEAD
from epitown.policy.base import Policy
from epitown.policy.books import NEVER, Results
from epitown.policy.effects import Effect, confine
from epitown.policy.today import Today

_DaysAsNumber = Annotated[SomeDays, Tag("<number>")]


class Test(Policy):
    """Tests at the start of each day, of people drawn at random from those eligible."""

    kind: Literal["test"] = "test"
    per_day: Whole = Field(description="The most tests a day.")
    eligible: Literal["symptomatic", "everyone", "contacts"] = Field(
        "symptomatic", description="People who are `symptomatic`, `everyone`, or traced `contacts`."
    )
    again_after_days: Annotated[
        _DaysAsNumber | Annotated[Literal["never"], Tag("<text>")], NUMBER_OR_TEXT
    ] = Field(7, description='Days until a person is `eligible` in the same way again, or `"never"`.')
    sensitivity: Share = Field(0.85, description="Chance of a positive for anyone infected, latent or not.")
    specificity: Share = Field(0.999, description="Chance of a negative for anyone else.")
    delay_days: Days = Field(1, description="Days until the result. With 0 it counts from the same morning.")

    def act(self, today: Today) -> None:
        books, scene = today._books, today._scene
        latest = NEVER if self.again_after_days == "never" else today.day - self.again_after_days
        eligible = today.people & (books.tested_day[self.eligible] <= latest)
        for tested_day in books.tested_day.values():
            eligible &= tested_day != today.day
        if self.eligible != "everyone":
            eligible &= (
                today.symptomatic if self.eligible == "symptomatic" else books.contact_until > today.day
            )
        people, rng = np.flatnonzero(eligible), today.random(f"tests {books.counts['tests'][today.day]}")
        people = people[scene.course.states["role"][scene.state[people]] != DEAD]
        if len(people) > self.per_day:
            people = rng.choice(people, self.per_day, replace=False)
        is_ongoing = np.diff(scene.course.first_branch) > 0
        infected = is_ongoing[scene.state[people]]
        positive = rng.random(len(people)) < np.where(infected, self.sensitivity, 1 - self.specificity)
        books.tested_day[self.eligible][people] = today.day
        books.counts["tests"][today.day] += len(people)
        books.results_due[today.day + self.delay_days].append(Results(people, positive, infected))

    def describe(self) -> str:
        who = {"symptomatic": "people with symptoms", "everyone": "anyone", "contacts": "traced contacts"}
        wait = f"after {counted(self.delay_days, 'day')}" if self.delay_days else "at once"
        return (
            f"up to {self.per_day:,} tests a day of {who[self.eligible]}, with results {wait} (they miss "
            f"{percent(1 - self.sensitivity)}, and flag {percent(1 - self.specificity)} of the healthy)"
        )


class AfterPositive(Policy):
    stay_days: Annotated[
        _DaysAsNumber | Annotated[Literal["until_negative"], Tag("<text>")], NUMBER_OR_TEXT
    ] = Field(
        10, description='Days from the latest positive result, or `"until_negative"`, which may be never.'
    )

    def _positives(self, today: Today) -> Array:
        if self.stay_days == "until_negative":
            return np.asarray(today._books.is_positive & ~today.truly("dead"))
        return today.positive_within(self.stay_days)

    def _span(self) -> str:
        return (
            "until a negative test"
            if self.stay_days == "until_negative"
            else f"for {counted(self.stay_days, 'day')}"
        )


class IsolatePositive(AfterPositive):
    """People who have tested positive stay at home and keep away from guests."""

    kind: Literal["isolate_positive"] = "isolate_positive"

    def effects(self, today: Today) -> list[Effect]:
        return confine(self._positives(today))

    def describe(self) -> str:
        return f"people who test positive stay at home {self._span()}"


class QuarantineHousehold(AfterPositive):
    """The whole household of anyone who has tested positive stays at home and keeps away from guests."""

    kind: Literal["quarantine_household"] = "quarantine_household"

    def effects(self, today: Today) -> list[Effect]:
        home = today._scene.town.plans.home
        has_case = np.zeros(home[-1] + 1, bool)
        has_case[home[self._positives(today)]] = True
        return confine(has_case.take(home))

    def describe(self) -> str:
        return f"households with a positive test stay at home {self._span()}"
