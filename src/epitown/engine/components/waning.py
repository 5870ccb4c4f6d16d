"""Immunity that wanes."""

from epitown.engine.kernels.progression import wane
from epitown.engine.run import Component, Run


class Waning(Component):
    @classmethod
    def is_needed(cls, run: Run) -> bool:
        return len(run.state.waning_day) > 0

    def start_day(self, run: Run, day: int) -> None:
        wane(run.context, run.state, day)
