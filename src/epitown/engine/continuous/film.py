"""The positions of a sample of people through one day, for the report's replay."""

from typing import Any

import numpy as np
import pyarrow as pa

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.disease.course import ROLES
from epitown.engine.run import Run
from epitown.world.model import NOWHERE

FRAME_MINUTES = 10
MOST_FILMED = 600
_FRAME = np.dtype(
    [("minute", "i2"), ("person", "i4"), ("x", "f4"), ("y", "f4"), ("floor", "i2"), ("disease_state", "u1")]
)


class Film:
    def __init__(self) -> None:
        self.frames: list[Array] = []
        self._filmed = np.empty(0, np.int64)

    def add_frame(self, run: Run, bodies: Array, tick: int) -> None:
        if not self.frames:
            order = generator("filmed").permutation(len(bodies))
            goes_out = np.diff(run.context.plans.first) > 0
            self._filmed = np.sort(order[goes_out[order]][:MOST_FILMED])
        people = self._filmed[bodies["place"][self._filmed] != NOWHERE]
        frame = np.empty(len(people), _FRAME)
        frame["minute"] = (tick * run.model.clock.step_minutes - 1) % DAY + 1  # midnight is the day's end
        frame["person"] = people
        frame["disease_state"] = run.state.disease_state[people]
        for name in ("x", "y", "floor"):
            frame[name] = bodies[name][people]
        self.frames.append(frame)

    def columns(self, run: Run) -> dict[str, Any]:
        rows = np.concatenate(self.frames)
        roles = run.model.course.states["role"].astype(np.int8)
        return {
            "day": np.full(len(rows), run.spec.replay_day, np.int32),
            **{name: rows[name] for name in ("minute", "person", "x", "y", "floor")},
            "role": pa.DictionaryArray.from_arrays(roles[rows["disease_state"]], ROLES),
        }
