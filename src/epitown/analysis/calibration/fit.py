"""Fitting a scenario's keys to observed series."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from epitown.analysis.axes import Axis, as_table, axes_of, ends, middle, point, policy_of, problem_with
from epitown.analysis.calibration import forecasts
from epitown.analysis.calibration.counts import columns_in
from epitown.analysis.calibration.diagnostics import doubts, estimates, is_followed
from epitown.analysis.calibration.observation_model import reported
from epitown.analysis.calibration.observed import Observations, observations
from epitown.analysis.trials import PEOPLE, DailyMobility, Trial, Trials
from epitown.core.errors import SettingError, suggest
from epitown.core.extras import needing
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.core.weighted import effective_size
from epitown.results import folder as layout
from epitown.scenario.analyses import Calibration
from epitown.scenario.files import as_scenario, within
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import parts_of_key, with_values
from epitown.study.analysis import Analysis
from epitown.study.execution.job import Job, Options, for_command, run_job

_EXAMPLE = 'observed = "deaths.csv", match = { dead = "deaths" } and vary = { "disease.r0" = [1.2, 4.0] }'


def calibrate(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Analysis:
    """Fits the keys that the scenario's `[calibrate]` table names. The options are those of `run`."""
    scenario = for_command(as_scenario(scenario, {}), "calibrate")
    with within(scenario):
        if (settings := scenario.calibrate) is None:
            raise SettingError(f"calibrate: is missing. Add a [calibrate] table with, say, {_EXAMPLE}.")
        _check(scenario, settings)
        axes, observed = axes_of(scenario, "calibrate.vary", settings.vary), observations(scenario, settings)
        _check_timing(scenario, axes, observed.cut)
    with needing("analysis", "calibrate: needs pyABC"):
        from epitown.analysis.calibration.smc import infer
    work = partial(_calibrate, infer, settings, axes, observed)
    return run_job(
        "calibrate",
        with_values(scenario, middle(axes)),
        Options(out, workers, cluster, overwrite, quiet),
        work,
        Analysis,
    )


def _check(scenario: Scenario, settings: Calibration) -> None:
    if settings.strategy not in (known := strategies(scenario)):
        raise SettingError(
            f'calibrate.strategy: there is no "{settings.strategy}". {suggest(settings.strategy, known)}'
        )
    for key in settings.vary:
        first, second, *_ = *parts_of_key(key), None
        if first in ("start", "days"):
            raise SettingError(
                f"calibrate.vary: {key} is the calendar that the counts are laid on. To fit when the "
                "outbreak "
                'began, set an early start and vary "outbreak.date".'
            )
        if first == "strategy" and second in known and second != settings.strategy:
            raise SettingError(
                f'calibrate.vary: {key} has no effect, as the fit runs "{settings.strategy}". Set '
                f'calibrate.strategy = "{second}", or make what really happened a [[policy]].'
            )


def _check_timing(scenario: Scenario, axes: list[Axis], cut: int) -> None:
    corners = (point(axes, [level] * len(axes)) for level in (0, 0.5, 1))
    studies = [with_values(scenario, values) for values in corners if not problem_with(scenario, values)]
    for axis in axes:
        branches = [branch for study in studies if (branch := policy_of(study, axis.key))]
        if branches and not any(branch.days and branch.days.start <= cut for branch in branches):
            raise SettingError(
                f"calibrate.vary: {axis.key} cannot be fitted, as its policy is in force on no day of the "
                "fit. Set it in the scenario."
            )


def _paths(
    scenario: Scenario, observed: Observations, trial: Trial, daily: DailyMobility
) -> dict[str, Array]:
    """By series and day: what would have been reported."""
    own = {key: value for key, value in trial.values.items() if parts_of_key(key)[0] == "calibrate"}
    settings: Any = with_values(scenario, own).calibrate
    scale = (settings.observed_people or daily[PEOPLE][0]) / daily[PEOPLE][0]
    return {
        name: scale
        * reported(
            daily,
            name,
            settings.match[name],
            one.is_level,
            generator(scenario.seed, "reports", trial.run, name),
        )
        for name, one in observed.series.items()
    }


def distance(settings: Calibration, observed: Observations, paths: dict[str, Array]) -> float:
    """The root mean square gap between weekly figures. On their square roots, chance weighs alike in all."""
    gaps, weights = [], []
    for name, one in observed.series.items():
        weeks, path = one.fitted, paths[name]
        gaps.append(np.sqrt(weeks.days[:, : len(path)] @ path) - np.sqrt(weeks.value))
        weights.append(np.full(len(weeks.value), settings.match[name].weight))
    return float(np.sqrt(np.average(np.concatenate(gaps) ** 2, weights=np.concatenate(weights))))


def _calibrate(
    infer: Callable[..., Any], settings: Calibration, axes: list[Axis], observed: Observations, job: Job
) -> None:
    scenario, trials, tried = (
        job.factory.scenario,
        Trials(job, dict.fromkeys(one for name in observed.series for one in columns_in(name))),
        list[Trial](),
    )
    for name, one in observed.series.items():
        job.progress.say(f"Fitting {name} to {one.reading}")
    for warning in observed.warnings:
        job.warn(warning)
    job.expect(ends(axes))

    def simulated(some: list[Trial], done: Callable[[], None]) -> list[dict[str, Array]]:
        return [_paths(scenario, observed, *both) for both in zip(some, trials.run(some, done), strict=True)]

    with job.progress.bar("Calibrating", settings.simulations) as done:

        def distances(batch: Array) -> Array:
            new = [
                Trial(settings.strategy, run, point(axes, levels), observed.cut + 1)
                for run, levels in enumerate(batch, len(tried))
            ]
            tried.extend(new)
            return np.array([distance(settings, observed, paths) for paths in simulated(new, done)])

        sample = infer(
            len(axes),
            settings.simulations,
            scenario.seed,
            lambda levels: not problem_with(scenario, point(axes, levels)),
            distances,
        )
    # Random numbers are keyed, so each goes on from the very history that fitted.
    is_kept = sample.weight > 0
    kept, weights = (
        [tried[run]._replace(days=scenario.days) for run in np.flatnonzero(is_kept)],
        sample.weight[is_kept],
    )
    if observed.cut + 1 < scenario.days:
        with job.progress.bar("Forecasting", len(kept)) as done:
            paths = simulated(kept, done)
    else:
        paths = simulated(kept, lambda: None)
    series = [
        forecasts.Fitted(name, one, np.array([own[name] for own in paths]), weights, scenario.seed)
        for name, one in observed.series.items()
    ]
    found = estimates(axes, sample)
    job.manifest |= {
        "simulations": settings.simulations,
        "doubts": doubts(found, sample, series),
        "estimates": found,
        "effective_draws": effective_size(weights),
        "thresholds": [*sample.thresholds, float(sample.distance[is_kept].max())],
        "fitted_days": observed.cut + 1,
        "series": {
            one.name: {
                "reading": one.observed.reading,
                "is_level": one.observed.is_level,
                "scatter": one.scatter(),
                "is_followed": is_followed(one),
            }
            for one in series
        },
    }
    for doubt in job.manifest["doubts"]:
        job.warn(doubt)
    values = as_table([trial.values for trial in tried])
    tables = {
        layout.POSTERIOR: values[is_kept].assign(weight=weights),
        layout.FIT: forecasts.fit_table(series, scenario.start, observed.cut),
        layout.FORECAST: forecasts.hubverse_table(
            series, scenario.start, observed.cut, scenario.title or job.manifest["town"]["title"]
        ),
        layout.SCORES: forecasts.scores_table(series),
        layout.SIMULATIONS: values.assign(
            run=values.index, generation=sample.generation, distance=sample.distance, weight=sample.weight
        ),
    }
    trials.write({name: table for name, table in tables.items() if len(table)})
