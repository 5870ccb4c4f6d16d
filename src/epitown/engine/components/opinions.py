"""Opinions: each midnight people talk, and decide whether to accept the measures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from epitown.behaviour.decision import ACCEPT
from epitown.behaviour.dynamics import EDGES, QUANTITIES, News, OpinionDynamics
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.disease.course import DEAD
from epitown.engine.kernels.state import DEATHS
from epitown.engine.run import Component, Run, Table
from epitown.engine.tables import day_by_label
from epitown.results.folder import NEEDS, OPINIONS


class Opinions(Component):
    @classmethod
    def is_needed(cls, run: Run) -> bool:
        return run.model.opinion_model is not None

    def __init__(self, run: Run) -> None:
        assert run.model.opinion_model
        self._model = run.model.opinion_model
        self.dynamics = OpinionDynamics(self._model, stream(run.spec.key, "opinions"), run.model.clock.days)
        run.authority.follow_opinions(self.dynamics)

    def start_day(self, run: Run, day: int) -> None:
        is_dead = (run.context.course.states["role"] == DEAD).take(run.state.disease_state)
        has_fatigue = self._model.settings.fatigue is not None
        is_restricted = run.authority.restricted_people() if has_fatigue else np.zeros(run.people, bool)
        self.dynamics.start_day(day, News(is_dead, run.state.tallies[DEATHS, :day], is_restricted))

    def daily_columns(self, run: Run) -> dict[str, Array]:
        return self.dynamics.daily

    def tables(self, run: Run) -> Iterator[Table]:
        yield OPINIONS, self._acceptance_by_profile()
        yield NEEDS, self._spread_of_needs()

    def _acceptance_by_profile(self) -> dict[str, Any]:
        counts = self.dynamics.by_profile
        adults = counts.sum(axis=2, dtype=np.int32)
        values = {"adults": adults, "accepting": counts[:, :, ACCEPT]}
        columns = day_by_label(len(counts), "profile", self._model.profiles, values)
        has_adults = np.tile(adults.any(axis=0), len(counts))
        return {name: column[has_adults] for name, column in columns.items()}

    def _spread_of_needs(self) -> dict[str, Any]:
        counts = np.array([self.dynamics.first_histograms, self.dynamics.histograms()], np.int32)
        when, need, quantity, step = np.indices(counts.shape).reshape(4, -1)
        columns = {
            "when": np.array(["start", "end"])[when],
            "need": np.array(self._model.needs)[need],
            "quantity": np.array(QUANTITIES)[quantity],
            "low": EDGES[step].round(2),
            "high": EDGES[step + 1].round(2),
            "adults": counts.ravel(),
        }
        can_occur = (columns["quantity"] != "importance") | (columns["low"] >= 0)
        return {name: column[can_occur] for name, column in columns.items()}
