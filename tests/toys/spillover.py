"""A toy daily component: every few days, an animal infects one resident."""

import numpy as np

from epitown.core.random import generator
from epitown.engine.components.base import ComponentSettings
from epitown.engine.kernels.seeding import Introduction, introduce
from epitown.engine.kernels.state import IMPORT_ROUTE
from epitown.engine.run import Component


class Spillover(ComponentSettings):
    every_days: int = 7

    def component(self, run):
        return Spillovers(run, self.every_days)

    def assumptions(self):
        return [f"An animal infects someone every {self.every_days} days."]


class Spillovers(Component):
    def __init__(self, run, every_days):
        self._every_days = every_days
        self._by_day = np.zeros(run.model.clock.days, np.int64)

    def start_day(self, run, day):
        if day % self._every_days == 0:
            run.make_room()
            rng = generator(run.spec.key, "spillover", day)
            introduce(run.context, run.rules, run.state, Introduction(1, IMPORT_ROUTE, 0), run.tick, rng)
            self._by_day[day] = 1

    def may_introduce_cases(self, day):
        return True

    def daily_columns(self, run):
        return {"spillovers": self._by_day}
