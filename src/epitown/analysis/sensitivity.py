"""Which assumptions the outcomes, and the differences between strategies, depend on."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epitown.analysis.axes import as_table, axes_of, ends, middle, point, problem_with
from epitown.analysis.trials import Point, outcomes
from epitown.core.errors import SettingError
from epitown.core.extras import needing
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.results import folder as layout
from epitown.results.findings import arising
from epitown.results.outcomes import BASELINE, OUTCOMES
from epitown.scenario.analyses import MAX_SIMULATIONS
from epitown.scenario.files import as_scenario, within
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import spelled, with_values
from epitown.study.analysis import Analysis
from epitown.study.execution.job import Job, Options, for_command, run_job

_SAMPLES, _MORRIS_TAIL = {"sobol": 128, "morris": 20}, 0.05
_ROUGH = 0.25


def sensitivity(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Ranks the keys of the scenario's `[sensitivity]` table by their effect.

    The options are those of `run`.
    """
    scenario = for_command(as_scenario(scenario, {}), "sensitivity")
    with within(scenario):
        if (settings := scenario.sensitivity) is None:
            raise SettingError(
                "sensitivity: is missing. Add a [sensitivity] table with, say, vary = "
                '{ "disease.r0" = [1.5, 3] }.'
            )
        axes, method = axes_of(scenario, "sensitivity.vary", settings.vary), settings.method
        samples, seed = settings.samples or _SAMPLES[method], int(stream(scenario.seed, "design")) % 2**31 + 1
        if (count := 2 * samples * (len(axes) + 2) * len(strategies(scenario))) > MAX_SIMULATIONS:
            raise SettingError(
                f"sensitivity.samples: makes {count:,} runs, and the limit is {MAX_SIMULATIONS:,}. Lower it."
            )
        with needing("analysis", "sensitivity: needs SALib"):
            from epitown.analysis.indices import analyse, design
        levels = design(method, len(axes), samples, seed)
        # Morris's design goes to the very ends, which for a distribution with tails say nothing.
        tail = np.array([_MORRIS_TAIL * (method == "morris" and not axis.prior.is_range) for axis in axes])
        # The points of a block share their random numbers, which takes much chance out of their differences.
        points = [
            Point(point(axes, tail + own * (1 - 2 * tail)), range(2 * block, 2 * block + 2))
            for block, some in enumerate(np.split(levels, samples))
            for own in some
        ]
        for values, _ in points:
            if problem := problem_with(scenario, values):
                raise SettingError(f"sensitivity.vary: with {spelled(values)}, {problem} Narrow the ranges.")
    work = partial(_measure, points, ends(axes), lambda runs: analyse(method, levels, runs, seed))
    options = Options(out, workers, cluster, overwrite, quiet)
    return run_job("sensitivity", with_values(scenario, middle(axes)), options, work, Analysis)


def _measure(
    points: list[Point], ends: dict[str, Any], analyse: Callable[[Array], pd.DataFrame], job: Job
) -> None:
    job.expect(ends)
    trials, by_run = outcomes(job, points)
    runs = pd.concat(dict(enumerate(by_run)), names=["point"])[[*OUTCOMES, "died_out", "unfinished"]]
    found = []
    for strategy in strategies(job.factory.scenario):
        own, base = (runs.xs(name, level="strategy") for name in (strategy, BASELINE))
        # An outbreak that dies out has no day of its peak.
        for outcome in (outcome for outcome in arising(job.manifest) if outcome != "peak_day"):
            for name, values in {
                outcome: own[outcome],
                f"{outcome}_diff": own[outcome] - base[outcome],
            }.items():
                if values.nunique() > 1:
                    table = pd.DataFrame({"strategy": strategy, "outcome": name, "key": list(ends)})
                    found.append(table.join(analyse(values.to_numpy(float).reshape(-1, 2))))
    if not found:
        raise SettingError(
            "sensitivity.vary: every run has the same outcomes. Check that there is an outbreak."
        )
    if (share := runs["unfinished"].mean()) > 0.1:
        job.warn(
            f"In {share:.0%} of the runs the outbreak is not over, so these are the effects up to the last "
            "day."
        )
    indices = pd.concat(found, ignore_index=True)
    if (
        "total" in indices
        and (indices.groupby(["strategy", "outcome"])["total_margin"].max() > _ROUGH).mean() > 0.5
    ):
        job.warn(
            f"Most results have a share that is uncertain by over {_ROUGH:.0%}. To rank keys surely, raise "
            "samples."
        )
    table = runs.reset_index(["strategy", "run"])
    simulations = as_table([one.values for one in points]).join(table).reset_index(drop=True)
    job.manifest["keys"] = list(ends)
    trials.write({layout.INDICES: indices, layout.SIMULATIONS: simulations})
