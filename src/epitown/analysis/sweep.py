"""A parameter sweep: every strategy at every point of a grid."""

import datetime
import itertools
import math
import os
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epitown.analysis.axes import as_table, check_keys, policy_of, takes_whole_numbers
from epitown.analysis.trials import RUN_COLUMNS, Point, Trials, outcomes_at, owners
from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.words import percent
from epitown.results import folder as layout
from epitown.results.findings import arising
from epitown.results.outcomes import NEEDED, summarise
from epitown.scenario.analyses import MAX_SIMULATIONS, Steps
from epitown.scenario.files import as_scenario, within
from epitown.scenario.priors import as_number
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import Values, check_files, parts_of_key, spelled, with_values
from epitown.study.analysis import Analysis
from epitown.study.execution.job import Job, Options, for_command, run_job

_MAX_POINTS = 10_000
_MOST_UNFINISHED = 0.1  # the share of a result's runs that may outlast the last day without a warning


def sweep(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Runs every strategy at every point of the grid in the scenario's `[sweep]` table.

    Each point gets the scenario's number of `runs`, with common random numbers. The options that no other
    beats in both harm and lost activity are marked `on_frontier`.

    Args:
        scenario: A scenario with a `[sweep]` table, or the path of its file.
        out: The folder for the tables and the report. An analysis that was cut off there goes on where
            it stopped. If unset, the tables last as long as the returned object.
        workers: The number of runs at a time. If unset, one for each core, as far as memory allows.
        cluster: A Dask client, or the address of a scheduler, to run on in place of this machine's cores.
        overwrite: Whether to replace other results in `out`.
        quiet: Whether to print no progress or warnings.

    Returns:
        An `Analysis` with the tables `sweep` and `simulations`.

    Raises:
        InputError: If the table is missing, if the grid is too large or has a point that the scenario
            cannot take, or if `out` holds other results.

    Example:
        >>> import epitown
        >>> scenario = epitown.Scenario(
        ...     days=30,
        ...     runs=2,
        ...     world={"people": 400},
        ...     disease={"transmissibility": 0.06},
        ...     strategy={"masks": [{"kind": "masks"}]},
        ...     sweep={"grid": {"strategy.masks[0].compliance": [0.4, 0.8]}},
        ... )
        >>> table = epitown.sweep(scenario, quiet=True).sweep
        >>> table[["strategy.masks[0].compliance", "strategy"]].to_numpy().tolist()
        [[0.4, 'baseline'], [0.4, 'masks'], [0.8, 'baseline'], [0.8, 'masks']]
    """
    scenario = for_command(as_scenario(scenario, {}), "sweep")
    with within(scenario):
        points = _points(scenario)
    options = Options(out, workers, cluster, overwrite, quiet)
    return run_job("sweep", scenario, options, partial(_sweep, points), Analysis)


def _distinct_values(scenario: Scenario, key: str, given: list[Any] | Steps) -> list[Any]:
    values = _evenly_spaced(scenario, key, given) if isinstance(given, Steps) else given
    return [value for i, value in enumerate(values) if value not in values[:i]]


def _evenly_spaced(scenario: Scenario, key: str, steps: Steps) -> list[Any]:
    numbers = np.linspace(as_number(steps.low), as_number(steps.high), steps.count)
    if isinstance(steps.low, datetime.date):
        return [datetime.date.fromordinal(round(day)) for day in numbers]
    if takes_whole_numbers(scenario, key):
        return [round(number) for number in numbers]
    return [float(f"{number:.8g}") for number in numbers]


def _points(scenario: Scenario) -> list[Values]:
    """Every combination of the grid's values, having checked that the scenario can take it."""
    if scenario.sweep is None:
        raise SettingError(
            'sweep: is missing. Add a [sweep] table with, say, grid = { "disease.r0" = [1.5, 2, 3] }.'
        )
    check_keys("sweep.grid", scenario.sweep.grid)
    grid = {key: _distinct_values(scenario, key, given) for key, given in scenario.sweep.grid.items()}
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
    """Marks the Pareto frontier: each option that no other matches in both and beats in one."""
    # These are sorted by cost, and then by harm.
    distinct, position = np.unique(np.column_stack([cost, harm]), axis=0, return_inverse=True)
    harms = distinct[:, 1]
    least_before = np.minimum.accumulate(np.append(np.inf, harms[:-1]))
    return np.asarray((harms < least_before)[position.ravel()])


def _sweep(points: list[Values], job: Job) -> None:
    scenario = job.factory.scenario
    grid = as_table(points)
    trials = Trials(job, NEEDED)
    by_point = outcomes_at(job, trials, [Point(values, range(scenario.runs)) for values in points])
    summaries = [
        summarise(runs, pd.Timestamp(with_values(scenario, values).start))
        for values, runs in zip(points, by_point, strict=True)
    ]
    table = _labelled(grid, summaries)
    assumed = [key for key in grid if parts_of_key(key)[0] not in ("policy", "strategy")]
    harm = "deaths" if "deaths" in arising(job.manifest) else "infections"
    _mark_frontier(table, harm, assumed)
    job.manifest |= {"keys": list(grid), "owners": owners(grid), "assumed": assumed, "harm": harm}
    _warn_of_unfinished_runs(job, table)
    _warn_of_idle_policy(job, points)
    simulations = _labelled(grid, [runs[RUN_COLUMNS].reset_index() for runs in by_point])
    trials.write({layout.SWEEP: table, layout.SIMULATIONS: simulations})


def _labelled(grid: pd.DataFrame, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The points' tables as one, with each point's values in front of its rows."""
    rows = pd.concat(dict(enumerate(tables))).droplevel(1)
    return grid.join(rows).reset_index(drop=True)


def _mark_frontier(table: pd.DataFrame, harm: str, assumed: list[str]) -> None:
    """Nobody chooses R0, so options are compared only under the same values of the `assumed` keys."""
    table["on_frontier"] = False
    comparable = [rows for _, rows in table.groupby(assumed)] if assumed else [table]
    for rows in comparable:
        is_on = on_frontier(rows[harm].to_numpy(), rows["activity_hours_lost"].to_numpy())
        table.loc[rows.index, "on_frontier"] = is_on


def _warn_of_unfinished_runs(job: Job, table: pd.DataFrame) -> None:
    share = (table["unfinished"] > _MOST_UNFINISHED * job.factory.scenario.runs).mean()
    if share:
        job.warn(
            f"In {percent(share)} of the results the outbreak is not over on the last day, so a "
            "saving may be only delay. To be sure, raise days."
        )


def _warn_of_idle_policy(job: Job, points: list[Values]) -> None:
    """Names the first varied policy that is never in force at some point."""
    for values in points:
        scenario = with_values(job.factory.scenario, values)
        for key in values:
            branch = policy_of(scenario, key)
            if branch and not branch.days:
                job.warn(f"At some points {branch.key} is in force on no day, as with {spelled(values)}.")
                return
