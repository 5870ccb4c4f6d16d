"""Vaccination campaigns."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from epitown.core.jit import Array
from epitown.core.random import generator, sample, stream
from epitown.core.settings import Days, Settings, Share, SomeDays, Whole
from epitown.core.words import counted, percent
from epitown.disease.strains import VaccineEfficacy
from epitown.policy.base import Policy
from epitown.policy.surveillance import LONG_AGO
from epitown.policy.today import Today


class Dose(Settings):
    """One dose of a vaccine, and the whole protection after it."""

    against_infection: Share = Field(description="Share of exposures that it blocks.")
    against_severity: Share = Field(
        0,
        description="Share that it takes off the chance of needing hospital, for those infected all "
        "the same.",
    )
    gap_days: SomeDays | None = Field(
        None, description="The least days since the dose before; not for the first."
    )


class Vaccinate(Policy):
    """Doses at the start of each day, later doses first, to people who are not ill.

    Policies with the same `doses` are one vaccine, and finish each other's courses.
    """

    kind: Literal["vaccinate"] = "vaccinate"
    per_day: Whole = Field(description="The most doses a day.")
    stock: Whole | None = Field(None, description="The most doses in all.")
    doses: list[Dose] = Field(min_length=1, max_length=5, description="The course.")
    priority: Literal["oldest", "youngest", "random"] = Field(
        "oldest", description="Who comes first: `oldest`, `youngest` or `random`."
    )
    booster_after_days: SomeDays | None = Field(
        None,
        description="Makes it for people whose last dose is at least so long ago. If unset, it is "
        "for the unvaccinated.",
    )
    refusal: Share = Field(0, description="Share of people who never accept a vaccine.")
    delay_days: Days = Field(14, description="Days until a dose protects.")
    lasts_days: SomeDays | None = Field(None, description="Days that it then protects. If unset, for good.")

    @model_validator(mode="after")
    def _doses_are_spaced(self) -> Self:
        if [dose.gap_days is None for dose in self.doses] != [True] + [False] * (len(self.doses) - 1):
            raise ValueError("every dose but the first needs gap_days, and the first has none.")
        return self

    def _efficacies(self) -> list[VaccineEfficacy]:
        return [VaccineEfficacy(dose.against_infection, dose.against_severity) for dose in self.doses]

    def act(self, today: Today) -> None:
        surveillance, memory = today._surveillance, today.memory
        if not memory:
            memory |= {"order": self._in_order(today), "given": 0}
        nobody = (memory["order"][:0], np.zeros(0, np.int16))
        queues = surveillance.awaiting_dose.setdefault(tuple(self.doses), [nobody] * len(self.doses))
        is_fit = today.people & today.in_town & ~today.symptomatic
        left = self.per_day if self.stock is None else min(self.per_day, self.stock - memory["given"])
        for number in reversed(range(len(self.doses))):
            if number:
                waiting, due = queues[number]
                rows = np.flatnonzero(is_fit[waiting] & (due <= today.day))[:left]
                people, queues[number] = waiting[rows], (np.delete(waiting, rows), np.delete(due, rows))
            else:
                is_wanted = surveillance.dosed_day == LONG_AGO
                if self.booster_after_days:
                    is_wanted = ~is_wanted & (surveillance.dosed_day <= today.day - self.booster_after_days)
                rows = np.flatnonzero((is_fit & is_wanted).take(memory["order"]))[:left]
                people, memory["order"] = memory["order"][rows], np.delete(memory["order"], rows)
            if number + 1 < len(self.doses):
                then = np.full(len(people), today.day + (self.doses[number + 1].gap_days or 0), np.int16)
                queues[number + 1] = (
                    np.append(queues[number + 1][0], people),
                    np.append(queues[number + 1][1], then),
                )
            left -= len(people)
            memory["given"] += len(people)
            surveillance.counts["doses"][today.day] += len(people)
            surveillance.dosed_day[people] = today.day
            vaccine_status, from_day = today._first_vaccine_status + number, today.day + self.delay_days
            surveillance.protection_due[from_day].append((people, None, vaccine_status))
            if self.lasts_days is not None:
                surveillance.protection_due[from_day + self.lasts_days].append((people, vaccine_status, 0))

    def _in_order(self, today: Today) -> Array:
        age, key = today._view.town.world.people.age, today._view.key
        order = generator(key, "vaccine queue").permutation(len(age))
        if self.priority != "random":
            rank = ~age if self.priority == "oldest" else age
            order = order[np.argsort(rank[order], kind="stable")]
        return np.asarray(order[~sample(stream(key, "refusal"), len(age), self.refusal)[order]])

    def describe(self) -> str:
        last = self.doses[-1]
        stock = "" if self.stock is None else f" from a stock of {self.stock:,}"
        order = "in random order" if self.priority == "random" else f"{self.priority} first"
        refusal = f", which {percent(self.refusal)} refuse" if self.refusal else ""
        return (
            f"up to {self.per_day:,} {'booster' if self.booster_after_days else 'vaccine'} doses a "
            f"day{stock}, {order}{refusal}; after {counted(len(self.doses), 'dose')}, "
            f"{percent(last.against_infection)} protection from infection and "
            f"{percent(last.against_severity)} from severe illness"
            + (f", for {counted(self.lasts_days, 'day')}" if self.lasts_days else "")
        )
