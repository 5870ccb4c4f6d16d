"""Trials: simulations that each have their own values. One that is on disk is never run again."""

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
from epitown.results.outcomes import OUTCOMES, per_run
from epitown.results.spreadsheets import write_exactly
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import Values, parts_of_key, with_values
from epitown.study.execution.job import Job
from epitown.study.factory import Rates, StudyFactory

DailyColumns = dict[str, Array]
PEOPLE = "people"  # a column that every trial has
RUN_COLUMNS = [*OUTCOMES, "died_out", "unfinished"]  # what `simulations.csv` says of each run
_JOURNAL_TABLE = "trials"
_TRIALS_AT_A_TIME = 2000


class Trial(NamedTuple):
    """One run of one strategy, with other values for some keys."""

    strategy: str
    run: int
    values: Values
    days: int | None = None  # if it stops before the end


class _Task(NamedTuple):
    number: int
    trial: Trial


class Point(NamedTuple):
    """Values at which every strategy is simulated, with the numbers of its runs."""

    values: Values
    runs: range


def _run(rates: Rates, columns: Sequence[str], factory: StudyFactory, task: _Task) -> bytes:
    """Simulates a trial, and returns those columns of its daily table as Parquet."""
    trial = task.trial
    scenario, backend = factory.at(trial.values, trial.run, rates)
    needs_hours = any(name in HOUR_COLUMNS for name in columns)
    daily = backend.daily(trial.strategy, trial.run, trial.days or scenario.days, needs_hours)
    people = sum(daily[name] for name in EVERYONE)
    table = {name: daily[name] for name in columns} | {PEOPLE: people}
    file = io.BytesIO()
    pq.write_table(pa.table(table), file)
    return file.getvalue()


def _decoded(parquet: bytes) -> DailyColumns:
    table = pq.ParquetFile(io.BytesIO(parquet)).read(use_threads=False)
    return {name: table[name].to_numpy() for name in table.column_names}


def _slot(number: int) -> tuple[int, int]:
    """The journal files its entries by strategy and run. Trials count as the runs of strategy 0."""
    return 0, number


class Trials:
    """Runs the trials of an analysis, and keeps some daily columns of each in the job's journal.

    Trials are numbered as they are first asked for, so a resumed analysis must ask in the same order.
    """

    def __init__(self, job: Job, columns: Iterable[str]) -> None:
        self._job = job
        self._columns = list(columns)
        self._numbers: dict[str, int] = {}  # by a trial's `repr`, since its values cannot be hashed
        self._began = time.perf_counter()
        self._has_resumed = False

    def run(self, trials: Sequence[Trial], count_one: Callable[[], None]) -> list[DailyColumns]:
        """Each trial's daily columns. `count_one` is called for each that was not asked for before."""
        journal = self._job.journal
        first_new = len(self._numbers)
        numbers = [self._numbers.setdefault(repr(trial), len(self._numbers)) for trial in trials]
        encoded: dict[int, bytes] = {}
        tasks = []
        for number, trial in dict(zip(numbers, trials, strict=True)).items():
            kept = journal.kept(_slot(number))
            if not kept:
                tasks.append(_Task(number, trial))
                continue
            encoded[number] = kept[_JOURNAL_TABLE]
            if number >= first_new:
                self._note_resuming()
                count_one()

        def keep(task: _Task, parquet: bytes) -> None:
            journal.keep(_slot(task.number), {_JOURNAL_TABLE: parquet})
            encoded[task.number] = parquet
            count_one()

        self._job.executor(partial(_run, self._job.rates, self._columns), tasks, keep)
        return [_decoded(encoded[number]) for number in numbers]

    def write(self, tables: dict[str, pd.DataFrame]) -> None:
        """Ends the analysis: writes its tables, by file name, and completes its manifest."""
        manifest = self._job.manifest
        folder = self._job.journal.scratch
        manifest["timings"]["simulate"] = time.perf_counter() - self._began
        manifest["tables"] = {name: write_exactly(table, folder / name) for name, table in tables.items()}
        manifest.setdefault("simulations", len(self._numbers))

    def _note_resuming(self) -> None:
        if not self._has_resumed:
            self._job.progress.say("Going on from the simulations that are kept")
        self._has_resumed = True


def owners(keys: Iterable[str]) -> dict[str, str]:
    """For each key that belongs to a strategy, the name of that strategy."""
    split_keys = {key: parts_of_key(key) for key in keys}
    return {key: parts[1] for key, parts in split_keys.items() if parts[0] == "strategy"}


def _trials_at(point: Point, strategy_names: Iterable[str]) -> list[Trial]:
    """A strategy's runs do not depend on another's keys, and so can serve several points."""
    owner_of = owners(point.values)
    trials = []
    for name in strategy_names:
        values = {key: value for key, value in point.values.items() if owner_of.get(key, name) == name}
        trials += [Trial(name, run, values) for run in point.runs]
    return trials


def outcomes_at(job: Job, trials: Trials, points: Sequence[Point]) -> list[pd.DataFrame]:
    """Simulates every strategy at each point, and returns for each point the table of `per_run`."""
    scenario = job.factory.scenario
    names = list(strategies(scenario))
    distinct = {repr(trial) for point in points for trial in _trials_at(point, names)}
    tables = []
    with job.progress.bar("Simulating", len(distinct)) as count_one:
        for batch in _batches(points, len(names)):
            by_point = [_trials_at(point, names) for point in batch]
            dailies = iter(trials.run([trial for at_point in by_point for trial in at_point], count_one))
            for point, at_point in zip(batch, by_point, strict=True):
                daily = _joined(at_point, [next(dailies) for _ in at_point])
                tables.append(_outcomes(with_values(scenario, point.values), daily))
    return tables


def _batches(points: Sequence[Point], strategy_count: int) -> Iterator[Sequence[Point]]:
    """The points a few at a time, so that memory does not grow with their number."""
    size = max(_TRIALS_AT_A_TIME // (strategy_count * len(points[0].runs)), 1)
    return (points[first : first + size] for first in range(0, len(points), size))


def _joined(trials: list[Trial], dailies: list[DailyColumns]) -> pd.DataFrame:
    """Some trials' columns as one daily table, with a row for each strategy, run and day."""
    days = len(dailies[0][PEOPLE])
    labels = {
        "strategy": np.repeat([trial.strategy for trial in trials], days),
        "run": np.repeat([trial.run for trial in trials], days),
        "day": np.tile(np.arange(days), len(trials)),
    }
    columns = {name: np.concatenate([daily[name] for daily in dailies]) for name in dailies[0]}
    return pd.DataFrame(labels | columns)


def _outcomes(scenario: Scenario, daily: pd.DataFrame) -> pd.DataFrame:
    # This is as much of a manifest as `per_run` reads.
    settings = scenario.model_dump(mode="json", include={"disease", "outbreak"})
    return per_run(daily, {"people": int(daily[PEOPLE].iloc[0]), "scenario": settings})
