"""The user's own columns of the daily table."""

from typing import Any

import numpy as np

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.engine.run import Component, Run


class RecordedQuantities(Component):
    @classmethod
    def is_needed(cls, run: Run) -> bool:
        return bool(run.model.quantities)

    def __init__(self, run: Run) -> None:
        self._columns = {name: np.zeros(run.model.clock.days) for name in run.model.quantities}
        self._memories: dict[str, dict[str, Any]] = {name: {} for name in run.model.quantities}

    def end_day(self, run: Run, day: int) -> None:
        for name, quantity in run.model.quantities.items():
            value = quantity(run.authority.today_for_everyone(day, self._memories[name]))
            if not isinstance(value, int | float | np.number | np.bool_):
                raise InputError(f"record: {name} must return one number, and gave a {type(value).__name__}.")
            self._columns[name][day] = value

    def daily_columns(self, run: Run) -> dict[str, Array]:
        return self._columns
