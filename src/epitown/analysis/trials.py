"""Simulations that each have their own values. One that is on disk is never run again."""

import io
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.jit import Array
from epitown.engine.tables import EVERYONE, HOUR_COLUMNS
from epitown.results.outcomes import NEEDED, per_run
from epitown.results.spreadsheets import write_exactly
from epitown.scenario.schema import strategies
from epitown.scenario.varying import Values, parts_of_key, with_values
from epitown.study.execution.job import Job
from epitown.study.factory import Rates, StudyFactory

DailyMobility = dict[str, Array]
PEOPLE = "people"  # a column that every trial has
_TABLE, _AT_A_TIME = "trials", 2000


class Trial(NamedTuple):
    strategy: str
    run: int
    values: Values
    days: int | None = None  # if it stops before the end


def _run(rates: Rates, columns: Sequence[str], factory: StudyFactory, task: tuple[int, Trial]) -> bytes:
    strategy, run, values, days = task[1]
    scenario, backend = factory.at(values, run, rates)
    daily = backend.daily(strategy, run, days or scenario.days, any(name in HOUR_COLUMNS for name in columns))
    table = {name: daily[name] for name in columns} | {PEOPLE: sum(daily[name] for name in EVERYONE)}
    pq.write_table(pa.table(table), file := io.BytesIO())
    return file.getvalue()


class Trials:
    """They are numbered as they are first asked for, so a resumed analysis must ask in the same order."""

    def __init__(self, job: Job, columns: Iterable[str]) -> None:
        self._job, self._columns, self._numbers = job, list(columns), dict[str, int]()
        self._began, self._has_resumed = time.perf_counter(), False

    def run(self, trials: Sequence[Trial], done: Callable[[], None]) -> list[DailyMobility]:
        """`done` is called once for each that was not asked for before."""
        journal, known = self._job.journal, len(self._numbers)
        numbers = [self._numbers.setdefault(repr(trial), len(self._numbers)) for trial in trials]
        found, left = {}, []
        for number, trial in dict(zip(numbers, trials, strict=True)).items():
            if not (parts := journal.kept((0, number))):
                left.append((number, trial))
                continue
            found[number] = parts[_TABLE]
            if number >= known:
                if not self._has_resumed:
                    self._job.progress.say("Going on from the simulations that are kept")
                self._has_resumed = True
                done()

        def keep(task: tuple[int, Trial], data: bytes) -> None:
            journal.keep((0, task[0]), {_TABLE: data})
            found[task[0]] = data
            done()

        self._job.executor(partial(_run, self._job.rates, self._columns), left, keep)
        tables = (pq.ParquetFile(io.BytesIO(found[number])).read(use_threads=False) for number in numbers)
        return [{name: table[name].to_numpy() for name in table.column_names} for table in tables]

    def write(self, tables: dict[str, pd.DataFrame]) -> None:
        """Ends the analysis."""
        manifest, folder = self._job.manifest, self._job.journal.scratch
        manifest["timings"]["simulate"] = time.perf_counter() - self._began
        manifest["tables"] = {name: write_exactly(table, folder / name) for name, table in tables.items()}
        manifest.setdefault("simulations", len(self._numbers))


class Point(NamedTuple):
    values: Values
    runs: range


def owners(keys: Iterable[str]) -> dict[str, str]:
    """For each key that belongs to a strategy, its name."""
    return {key: parts[1] for key in keys if (parts := parts_of_key(key))[0] == "strategy"}


def _trials_at(point: Point, names: Iterable[str]) -> list[Trial]:
    """A strategy's runs do not depend on another's keys, and so can serve several points."""
    owner = owners(point.values)
    return [
        Trial(name, run, {key: value for key, value in point.values.items() if owner.get(key, name) == name})
        for name in names
        for run in point.runs
    ]


def outcomes(job: Job, points: Sequence[Point]) -> tuple[Trials, list[pd.DataFrame]]:
    """For each point, the table of `per_run` over every strategy."""
    trials, scenario, found = Trials(job, NEEDED), job.factory.scenario, []
    names = list(strategies(scenario))
    distinct = len({repr(trial) for point in points for trial in _trials_at(point, names)})
    with job.progress.bar("Simulating", distinct) as done:
        for some in _batches(points, len(names)):
            listed = [_trials_at(point, names) for point in some]
            dailies = iter(trials.run([trial for own in listed for trial in own], done))
            for point, own in zip(some, listed, strict=True):
                daily = _joined(own, [next(dailies) for _ in own])
                settings = with_values(scenario, point.values).model_dump(
                    mode="json", include={"disease", "outbreak"}
                )
                found.append(per_run(daily, {"people": int(daily[PEOPLE].iloc[0]), "scenario": settings}))
    return trials, found


def _batches(points: Sequence[Point], strategies: int) -> Iterator[Sequence[Point]]:
    each = max(_AT_A_TIME // (strategies * len(points[0].runs)), 1)
    return (points[first : first + each] for first in range(0, len(points), each))


def _joined(trials: list[Trial], dailies: list[DailyMobility]) -> pd.DataFrame:
    days = len(dailies[0][PEOPLE])
    keys = {
        "strategy": np.repeat([trial.strategy for trial in trials], days),
        "run": np.repeat([trial.run for trial in trials], days),
        "day": np.tile(np.arange(days), len(trials)),
    }
    return pd.DataFrame(
        keys | {name: np.concatenate([daily[name] for daily in dailies]) for name in dailies[0]}
    )
