"""Global sensitivity analysis: which keys the outcomes, and the gaps between strategies, depend on."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epitown.analysis.axes import Axis, as_table, axes_of, bounds, medians, problem_with, values_at
from epitown.analysis.trials import RUN_COLUMNS, Point, Trials, outcomes_at
from epitown.core.errors import SettingError
from epitown.core.extras import needing
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.results import folder as layout
from epitown.results.findings import arising
from epitown.results.outcomes import BASELINE, NEEDED
from epitown.scenario.analyses import MAX_SIMULATIONS
from epitown.scenario.files import as_scenario, within
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import spelled, with_values
from epitown.study.analysis import Analysis
from epitown.study.execution.job import Job, Options, for_command, run_job

_USUAL_SAMPLES = {"sobol": 128, "morris": 20}
_RUNS_AT_A_POINT = 2  # so that the effect of chance can be told from that of the keys
_MORRIS_TAIL = 0.05
_ROUGH_MARGIN = 0.25
_MOST_UNFINISHED = 0.1  # the share of runs that may outlast the last day without a warning

# From an outcome's values, by point and run, to its indices by key.
_Analyser = Callable[[Array], pd.DataFrame]


def sensitivity(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Ranks the keys of the scenario's `[sensitivity]` table by their effect on the outcomes.

    The method is Sobol's variance decomposition or Morris's elementary effects. Either is applied to each
    strategy's outcomes and to their differences from the baseline, and sets the effect of chance apart.

    Args:
        scenario: A scenario with a `[sensitivity]` table, or the path of its file.
        out: The folder for the tables and the report. An analysis that was cut off there goes on where
            it stopped. If unset, the tables last as long as the returned object.
        workers: The number of runs at a time. If unset, one for each core, as far as memory allows.
        cluster: A Dask client, or the address of a scheduler, to run on in place of this machine's cores.
        overwrite: Whether to replace other results in `out`.
        quiet: Whether to print no progress or warnings.

    Returns:
        An `Analysis` with the tables `indices` and `simulations`.

    Raises:
        InputError: If the table is missing or has a range that the scenario cannot take, if every run has
            the same outcomes, if `out` holds other results, or if the `analysis` extra is not installed.

    Example:
        >>> import epitown
        >>> scenario = epitown.Scenario(
        ...     days=30,
        ...     world={"people": 400},
        ...     disease={"transmissibility": 0.06},
        ...     sensitivity={
        ...         "vary": {"disease.transmissibility": [0.02, 0.1], "outbreak.infected": [5, 20]},
        ...         "method": "morris",
        ...         "samples": 4,
        ...     },
        ... )
        >>> indices = epitown.sensitivity(scenario, quiet=True).indices
        >>> indices[indices["outcome"] == "infections"]["key"].tolist()
        ['disease.transmissibility', 'outbreak.infected']
    """
    scenario = for_command(as_scenario(scenario, {}), "sensitivity")
    settings = scenario.sensitivity
    with within(scenario):
        if settings is None:
            raise SettingError(
                "sensitivity: is missing. Add a [sensitivity] table with, say, vary = "
                '{ "disease.r0" = [1.5, 3] }.'
            )
        axes = axes_of(scenario, "sensitivity.vary", settings.vary)
        samples = settings.samples or _USUAL_SAMPLES[settings.method]
        _check_size(scenario, len(axes), samples)
        with needing("analysis", "sensitivity: needs SALib"):
            from epitown.analysis.indices import analyse, design
        seed = int(stream(scenario.seed, "design")) % 2**31 + 1
        levels = design(settings.method, len(axes), samples, seed)
        points = _points(axes, settings.method, np.split(levels, samples))
        _check_points(scenario, points)
    analyser = partial(analyse, settings.method, levels, seed=seed)
    work = partial(_measure, axes, points, analyser)
    options = Options(out, workers, cluster, overwrite, quiet)
    return run_job("sensitivity", with_values(scenario, medians(axes)), options, work, Analysis)


def _check_size(scenario: Scenario, keys: int, samples: int) -> None:
    runs = _RUNS_AT_A_POINT * samples * (keys + 2) * len(strategies(scenario))
    if runs > MAX_SIMULATIONS:
        raise SettingError(
            f"sensitivity.samples: makes {runs:,} runs, and the limit is {MAX_SIMULATIONS:,}. Lower it."
        )


def _points(axes: list[Axis], method: str, blocks: list[Array]) -> list[Point]:
    """The points of a block have common random numbers, which takes much chance out of their differences."""
    # Morris's design goes to the very ends, which for a distribution with tails say nothing.
    tails = np.array([_MORRIS_TAIL if method == "morris" and not axis.prior.is_range else 0 for axis in axes])
    points = []
    for number, block in enumerate(blocks):
        runs = range(_RUNS_AT_A_POINT * number, _RUNS_AT_A_POINT * (number + 1))
        points += [Point(values_at(axes, tails + levels * (1 - 2 * tails)), runs) for levels in block]
    return points


def _check_points(scenario: Scenario, points: list[Point]) -> None:
    for point in points:
        if problem := problem_with(scenario, point.values):
            raise SettingError(
                f"sensitivity.vary: with {spelled(point.values)}, {problem} Narrow the ranges."
            )


def _measure(axes: list[Axis], points: list[Point], analyser: _Analyser, job: Job) -> None:
    keys = [axis.key for axis in axes]
    job.expect(bounds(axes))
    trials = Trials(job, NEEDED)
    by_point = outcomes_at(job, trials, points)
    runs = pd.concat(dict(enumerate(by_point)), names=["point"])[RUN_COLUMNS]
    indices = _indices(job, runs, keys, analyser)
    _warn(job, runs, indices)
    values = as_table([point.values for point in points])
    simulations = values.join(runs.reset_index(["strategy", "run"])).reset_index(drop=True)
    job.manifest["keys"] = keys
    trials.write({layout.INDICES: indices, layout.SIMULATIONS: simulations})


def _indices(job: Job, runs: pd.DataFrame, keys: list[str], analyser: _Analyser) -> pd.DataFrame:
    """A row for each strategy, key and outcome that varies, differences from the baseline included."""
    # An outbreak that dies out has no day of its peak.
    outcomes = [outcome for outcome in arising(job.manifest) if outcome != "peak_day"]
    baseline_runs = runs.xs(BASELINE, level="strategy")
    tables = []
    for strategy in strategies(job.factory.scenario):
        strategy_runs = runs.xs(strategy, level="strategy")
        for outcome in outcomes:
            difference = strategy_runs[outcome] - baseline_runs[outcome]
            for name, values in ((outcome, strategy_runs[outcome]), (f"{outcome}_diff", difference)):
                if values.nunique() > 1:
                    labels = pd.DataFrame({"strategy": strategy, "outcome": name, "key": keys})
                    by_point = values.to_numpy(float).reshape(-1, _RUNS_AT_A_POINT)
                    tables.append(labels.join(analyser(by_point)))
    if not tables:
        raise SettingError(
            "sensitivity.vary: every run has the same outcomes. Check that there is an outbreak."
        )
    return pd.concat(tables, ignore_index=True)


def _warn(job: Job, runs: pd.DataFrame, indices: pd.DataFrame) -> None:
    unfinished = runs["unfinished"].mean()
    if unfinished > _MOST_UNFINISHED:
        job.warn(
            f"In {unfinished:.0%} of the runs the outbreak is not over, so these are the effects up to the "
            "last day."
        )
    if "total_margin" in indices:
        widest_margins = indices.groupby(["strategy", "outcome"])["total_margin"].max()
        if (widest_margins > _ROUGH_MARGIN).mean() > 0.5:
            job.warn(
                f"Most results have a share that is uncertain by over {_ROUGH_MARGIN:.0%}. To rank keys "
                "surely, raise samples."
            )
