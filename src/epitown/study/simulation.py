"""One run in the user's hands."""

import copy
import math
import os
import tempfile
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from epitown.core.errors import InputError
from epitown.core.files import located
from epitown.core.settings import files_in
from epitown.disease.course import ROLES, state_names
from epitown.results.folder import DAILY, INFECTIONS
from epitown.results.outcomes import BASELINE
from epitown.scenario.files import as_scenario, changed, within
from epitown.scenario.schema import Scenario, check_strategy
from epitown.stored import checkpoints
from epitown.stored.worlds import Stored
from epitown.study.execution.base import versions
from epitown.study.execution.job import for_command
from epitown.study.progress import ProgressReporter
from epitown.study.setup import AnyBackend, build_backend, make_ready
from epitown.study.world_cache import file_hashes, input_hashes


def _whole(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
        raise InputError(f"{name}: must be a whole number of at least 0, but is {value!r}.")
    return int(value)


class Simulation:
    """One run of one strategy, to step, inspect, save and fork. It is that same run of `epitown.run`."""

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        strategy: str = BASELINE,
        run: int = 0,
        *,
        quiet: bool = False,
    ) -> None:
        scenario, run = for_command(as_scenario(scenario, {}), "run"), _whole(run, "run")
        check_strategy(scenario, strategy)
        with within(scenario), (progress := ProgressReporter(quiet)).noting_compilation():
            setup, _, _ = make_ready(scenario, input_hashes(scenario), progress)
        self._begin(scenario, setup.stored, setup.backend, strategy, run)

    def _begin(self, scenario: Scenario, stored: Stored, study: AnyBackend, strategy: str, run: int) -> None:
        self._scenario, self._stored, self._study = scenario, stored, study
        self._strategy, self._run, self._hour = strategy, run, 0
        self._at_hour: Any = None
        self._hashes = file_hashes(scenario)
        self._saved: checkpoints.Checkpoint | None = None  # once loaded, if its history cannot be repeated

    def __repr__(self) -> str:
        day, hour = divmod(self.hour, 24)
        return f"<Simulation: run {self.run} of {self.strategy}, day {day} at {hour:02d}:00>"

    @property
    def scenario(self) -> Scenario:
        """That of a fork has the fork's strategy, so `epitown.run` repeats it."""
        return self._scenario

    @property
    def strategy(self) -> str:
        return self._strategy

    @property
    def run(self) -> int:
        return self._run

    @property
    def hour(self) -> int:
        """Hours since day 0 began."""
        return self._hour

    @property
    def is_over(self) -> bool:
        return self._hour == 24 * self._scenario.days

    @property
    def daily(self) -> pd.DataFrame:
        """A row for each day that is over."""
        if self._saved:
            return self._saved.tables["daily"].copy()
        return self._table(DAILY).iloc[: self._hour // 24].copy()

    @property
    def infections(self) -> pd.DataFrame:
        """A row for each so far."""
        if self._scenario.scale == "groups":
            raise InputError("Groups have no table of infections. See daily and states.")
        return self._saved.tables["infections"].copy() if self._saved else self._table(INFECTIONS)

    @property
    def states(self) -> pd.DataFrame:
        """Each person's `state` and its `role`. For groups, the `people` of each in each state."""
        if self._saved:
            return self._saved.tables["states"].copy()
        columns = self._study.states(self._engine)
        labels = {
            "state": np.array(state_names(self._scenario.disease)),
            "role": np.array(ROLES)[self._study.course.states["role"]],
        }
        return pd.DataFrame(
            columns | {name: pd.Categorical(own)[columns["state"]] for name, own in labels.items()}
        )

    def step(self, *, hours: int | None = None, days: int | None = None) -> "Simulation":
        """Goes on for so long, or for an hour if neither is given, but not past the end."""
        self._check_alive()
        more = 1 if hours is days is None else _whole(hours or 0, "hours") + 24 * _whole(days or 0, "days")
        hour, engine = min(self._hour + more, 24 * self._scenario.days), self._engine
        self._at_hour = None  # so that a step which is cut off leaves nothing half done
        self._at_hour, self._hour = engine.advance_to(hour), hour
        return self

    def finish(self) -> "Simulation":
        return self.step(days=self._scenario.days)

    def fork(self, policies: Iterable[Any] = (), *, keep: bool = True, name: str = "fork") -> "Simulation":
        """A new simulation with this history, and those policies from the next midnight.

        keep: whether the strategy's own policies go on too. Those of `[[policy]]` always do.
        name: of the fork's strategy.
        """
        self._check_alive()
        self._check_inputs()
        day = math.ceil(self._hour / 24)
        listed: list[Any] = list(self._scenario.strategy.get(self._strategy, []))
        if listed and not keep:
            listed = [{"kind": "group", "name": "before the fork", "until_day": day, "policies": listed}]
        if new := [policies] if isinstance(policies, dict) or hasattr(policies, "kind") else list(policies):
            listed.append({"kind": "group", "name": "after the fork", "from_day": day, "policies": new})
        scenario, other = changed(self._scenario, {"strategy": {name: listed}}), copy.copy(self)
        other._replay(scenario, self._stored, self._record() | {"strategy": name})
        return other

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Writes one file, which needs no other. Returns its path."""
        self._check_inputs()
        own = self._saved or checkpoints.Checkpoint(
            self._scenario, self._stored, self._record(), self._tables()
        )
        checkpoints.write(located(path), own)
        return located(path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], parts: Iterable[Any] = ()) -> "Simulation":
        """Opens a saved simulation. It takes about as long as reaching that hour did.

        parts: any plugin files, and policy classes and functions defined in code, that its scenario uses.
        """
        loaded, folder = cls.__new__(cls), tempfile.TemporaryDirectory(prefix="epitown-")
        saved = checkpoints.read(located(path), Path(folder.name), parts)
        saved.scenario._inputs = folder
        loaded._replay(saved.scenario, saved.stored, saved.record)
        now = loaded._tables()
        if not all(_agrees(table, now[name]) for name, table in saved.tables.items()):
            loaded._saved = saved
        return loaded

    def _replay(self, scenario: Scenario, stored: Stored, record: dict[str, Any]) -> None:
        with within(scenario):
            study = build_backend(scenario, stored).with_transmissibility(record["transmissibility"])
        self._begin(scenario, stored, study, record["strategy"], record["run"])
        self._hour = record["hour"]

    @property
    def _engine(self) -> Any:
        if self._at_hour is None:
            self._at_hour = self._study.new_run(self._strategy, self._run).advance_to(self._hour)
        return self._at_hour

    def _check_inputs(self) -> None:
        now = file_hashes(self._scenario)
        for key, path in files_in(self._scenario).items():
            if now[key] != self._hashes[key]:
                raise InputError(
                    f"{path}: has changed since the simulation began. Change it back to save or fork."
                )

    def _check_alive(self) -> None:
        if self._saved:
            made_with = ", ".join(
                f"{name} {version}" for name, version in self._saved.record["versions"].items()
            )
            raise InputError(
                "This checkpoint can be inspected, but not continued: its scenario now gives another "
                f"history. Load it with what saved it ({made_with}), and the same parts."
            )

    def _record(self) -> dict[str, Any]:
        return {
            "strategy": self._strategy,
            "run": self._run,
            "hour": self._hour,
            "transmissibility": self._study.transmissibility,
            "versions": versions(),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ["daily", "states", *["infections"] * (self._scenario.scale == "people")]
        return {name: getattr(self, name) for name in names}

    def _table(self, name: str) -> pd.DataFrame:
        columns = next(own for table, own in self._study.tables(self._engine) if table == name)
        table = pa.table(self._study.dated(columns) if name == DAILY else columns)
        plain = [
            field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field
            for field in table.schema
        ]
        return table.cast(pa.schema(plain)).to_pandas()


def _agrees(saved: pd.DataFrame, now: pd.DataFrame) -> bool:
    """A later release may add columns."""
    try:
        pd.testing.assert_frame_equal(
            saved, now[saved.columns], check_dtype=False, check_categorical=False, rtol=1e-9
        )
    except (AssertionError, KeyError):
        return False
    return True
