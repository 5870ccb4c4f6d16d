"""Every strategy at every point of a grid."""

import datetime
import itertools
import math
import os
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epitown.analysis.axes import as_table, check_keys, policy_of, takes_whole_numbers
from epitown.analysis.trials import Point, outcomes, owners
from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.words import percent
from epitown.results import folder as layout
from epitown.results.findings import arising
from epitown.results.outcomes import OUTCOMES, summarise
from epitown.scenario.analyses import MAX_SIMULATIONS, Steps
from epitown.scenario.files import as_scenario, within
from epitown.scenario.priors import as_number
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import Values, check_files, parts_of_key, spelled, with_values
from epitown.study.analysis import Analysis
from epitown.study.execution.job import Job, Options, for_command, run_job

_MAX_POINTS = 10_000


def sweep(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Runs the grid of the scenario's `[sweep]` table. The options are those of `run`."""
    scenario = for_command(as_scenario(scenario, {}), "sweep")
    with within(scenario):
        points = _points(scenario)
    return run_job(
        "sweep", scenario, Options(out, workers, cluster, overwrite, quiet), partial(_sweep, points), Analysis
    )


def _values(scenario: Scenario, key: str, given: list[Any] | Steps) -> list[Any]:
    if isinstance(given, Steps):
        even = np.linspace(as_number(given.low), as_number(given.high), given.count)
        if isinstance(given.low, datetime.date):
            given = [datetime.date.fromordinal(round(day)) for day in even]
        elif takes_whole_numbers(scenario, key):
            given = [round(one) for one in even]
        else:
            given = [float(f"{one:.8g}") for one in even]
    return [value for i, value in enumerate(given) if value not in given[:i]]


def _points(scenario: Scenario) -> list[Values]:
    if scenario.sweep is None:
        raise SettingError(
            'sweep: is missing. Add a [sweep] table with, say, grid = { "disease.r0" = [1.5, 2, 3] }.'
        )
    check_keys("sweep.grid", scenario.sweep.grid)
    grid = {key: _values(scenario, key, given) for key, given in scenario.sweep.grid.items()}
    count = math.prod(map(len, grid.values()))
    if count > _MAX_POINTS or count * scenario.runs * len(strategies(scenario)) > MAX_SIMULATIONS:
        raise SettingError(
            f"sweep.grid: has {count:,} points. The limits are {_MAX_POINTS:,} points and "
            f"{MAX_SIMULATIONS:,} runs in all. Use fewer values or runs."
        )
    points: list[Values] = [
        dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())
    ]
    for values in points:
        try:
            check_files(scenario, with_values(scenario, values))
        except SettingError as error:
            raise SettingError(f"sweep.grid: with {spelled(values)}, {error}") from None
    return points


def on_frontier(harm: Array, cost: Array) -> Array:
    """Marks each option that no other matches in both and beats in one."""
    options, row = np.unique(np.column_stack([cost, harm]), axis=0, return_inverse=True)
    least_before = np.minimum.accumulate(np.append(np.inf, options[:-1, 1]))
    return np.asarray((options[:, 1] < least_before)[row.ravel()])


def _sweep(points: list[Values], job: Job) -> None:
    scenario, values = job.factory.scenario, as_table(points)
    trials, by_run = outcomes(job, [Point(own, range(scenario.runs)) for own in points])
    starts = (pd.Timestamp(with_values(scenario, own).start) for own in points)

    def labelled(tables: Any) -> pd.DataFrame:
        return values.join(pd.concat(dict(enumerate(tables))).droplevel(1)).reset_index(drop=True)

    table = labelled(map(summarise, by_run, starts))
    # Nobody chooses R0, so options are compared only under the same assumptions.
    assumed = [key for key in values if parts_of_key(key)[0] not in ("policy", "strategy")]
    harm = "deaths" if "deaths" in arising(job.manifest) else "infections"
    table["on_frontier"] = False
    for _, rows in table.groupby(assumed) if assumed else [(None, table)]:
        table.loc[rows.index, "on_frontier"] = on_frontier(
            rows[harm].to_numpy(), rows["activity_hours_lost"].to_numpy()
        )
    job.manifest |= {"keys": list(values), "owners": owners(values), "assumed": assumed, "harm": harm}
    if unfinished := (table["unfinished"] > 0.1 * scenario.runs).mean():
        job.warn(
            f"In {percent(unfinished)} of the results the outbreak is not over on the last day, so a "
            "saving may be only delay. To be sure, raise days."
        )
    for own in points:
        study = with_values(scenario, own)
        if idle := [branch.key for key in own if (branch := policy_of(study, key)) and not branch.days]:
            job.warn(f"At some points {idle[0]} is in force on no day, as with {spelled(own)}.")
            break
    runs = labelled(one[[*OUTCOMES, "died_out", "unfinished"]].reset_index() for one in by_run)
    trials.write({layout.SWEEP: table, layout.SIMULATIONS: runs})
