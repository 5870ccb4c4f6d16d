"""Fitting a scenario's keys to surveillance data, by approximate Bayesian computation (ABC)."""

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epitown.analysis.axes import (
    Axis,
    all_at,
    as_table,
    axes_of,
    bounds,
    medians,
    policy_of,
    problem_with,
    values_at,
)
from epitown.analysis.calibration import forecasts
from epitown.analysis.calibration.counts import columns_in
from epitown.analysis.calibration.diagnostics import estimates, fit_warnings, is_followed
from epitown.analysis.calibration.forecasts import Fitted
from epitown.analysis.calibration.observation_model import reported
from epitown.analysis.calibration.observed import Observations, observations
from epitown.analysis.trials import PEOPLE, DailyColumns, Trial, Trials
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

if TYPE_CHECKING:
    from epitown.analysis.calibration.smc import Sample  # which needs pyABC

Reports = dict[str, Array]  # by series and day: what surveillance would have reported of one simulation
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
    """Fits the keys of the scenario's `[calibrate]` table to observed series, and forecasts from the fit.

    The method is approximate Bayesian computation with sequential Monte Carlo (ABC-SMC), on weekly figures.
    Reasons to distrust the fit, such as a key that the data do not identify, are in `manifest["warnings"]`.

    Args:
        scenario: A scenario with a `[calibrate]` table, or the path of its file.
        out: The folder for the tables and the report. An analysis that was cut off there goes on where
            it stopped. If unset, the tables last as long as the returned object.
        workers: The number of runs at a time. If unset, one for each core, as far as memory allows.
        cluster: A Dask client, or the address of a scheduler, to run on in place of this machine's cores.
        overwrite: Whether to replace other results in `out`.
        quiet: Whether to print no progress or warnings.

    Returns:
        An `Analysis` with the tables `posterior`, `fit` and `simulations`. It also has `forecast` if a week
        or more of the scenario follows the fit, and `scores` if counts follow `fit_until`.

    Raises:
        InputError: If the table is missing or has a range that the scenario cannot take, if the observed
            series cannot be read, if `out` holds other results, or if the `analysis` extra is not installed.

    Example:
        Fit the transmissibility to the incidence of a simulated outbreak.

        >>> import epitown
        >>> keys = {"days": 35, "world": {"people": 400}, "disease": {"transmissibility": 0.06}}
        >>> outbreak = epitown.run(epitown.Scenario(**keys), runs=1, quiet=True)
        >>> outbreak.daily[["date", "new_infections"]].to_csv("cases.csv", index=False)
        >>> scenario = epitown.Scenario(
        ...     **keys,
        ...     calibrate={
        ...         "observed": "cases.csv",
        ...         "match": {"new_infections": {"column": "new_infections", "counts": "daily"}},
        ...         "vary": {"disease.transmissibility": [0.02, 0.12]},
        ...         "simulations": 40,
        ...     },
        ... )
        >>> epitown.calibrate(scenario, quiet=True).posterior.columns.tolist()
        ['disease.transmissibility', 'weight']
    """
    scenario = for_command(as_scenario(scenario, {}), "calibrate")
    settings = scenario.calibrate
    with within(scenario):
        if settings is None:
            raise SettingError(f"calibrate: is missing. Add a [calibrate] table with, say, {_EXAMPLE}.")
        _check_keys(scenario, settings)
        axes = axes_of(scenario, "calibrate.vary", settings.vary)
        observed = observations(scenario, settings)
        _check_timing(scenario, axes, observed.last_fitted_day)
    with needing("analysis", "calibrate: needs pyABC"):
        from epitown.analysis.calibration.smc import infer

    def work(job: Job) -> None:
        _Calibrator(job, settings, axes, observed).run(infer)

    options = Options(out, workers, cluster, overwrite, quiet)
    return run_job("calibrate", with_values(scenario, medians(axes)), options, work, Analysis)


def _check_keys(scenario: Scenario, settings: Calibration) -> None:
    known = strategies(scenario)
    if settings.strategy not in known:
        raise SettingError(
            f'calibrate.strategy: there is no "{settings.strategy}". {suggest(settings.strategy, known)}'
        )
    for key in settings.vary:
        table, *inner = parts_of_key(key)
        if table in ("start", "days"):
            raise SettingError(
                f"calibrate.vary: {key} is the calendar that the counts are laid on. To fit when the "
                'outbreak began, set an early start and vary "outbreak.date".'
            )
        owner = inner[0] if table == "strategy" and inner else None
        if owner in known and owner != settings.strategy:
            raise SettingError(
                f'calibrate.vary: {key} has no effect, as the fit runs "{settings.strategy}". Set '
                f'calibrate.strategy = "{owner}", or make what really happened a [[policy]].'
            )


def _check_timing(scenario: Scenario, axes: list[Axis], last_fitted_day: int) -> None:
    """Refuses a key of a policy that starts too late to leave a trace in the fitted weeks."""
    points = [all_at(axes, level) for level in (0, 0.5, 1)]
    variants = [with_values(scenario, values) for values in points if not problem_with(scenario, values)]
    for axis in axes:
        branches = [policy_of(variant, axis.key) for variant in variants]
        periods = [branch.days for branch in branches if branch]
        if periods and not any(days and days.start <= last_fitted_day for days in periods):
            raise SettingError(
                f"calibrate.vary: {axis.key} cannot be fitted, as its policy is in force on no day of the "
                "fit. Set it in the scenario."
            )


def distance(settings: Calibration, observed: Observations, reports: Reports) -> float:
    """The root mean square gap between the square roots of simulated and observed weekly figures.

    Square roots give Poisson counts of any size the same variance, so chance weighs alike in all weeks.
    """
    gaps = []
    weights = []
    for name, series in observed.series.items():
        weeks = series.fitted
        by_day = reports[name]
        simulated = weeks.day_weights[:, : len(by_day)] @ by_day
        gaps.append(np.sqrt(simulated) - np.sqrt(weeks.value))
        weights.append(np.full(len(weeks.value), settings.match[name].weight))
    return float(np.sqrt(np.average(np.concatenate(gaps) ** 2, weights=np.concatenate(weights))))


class _Calibrator:
    """The steps of one calibration: inference, the forecast, the diagnostics and the tables."""

    def __init__(self, job: Job, settings: Calibration, axes: list[Axis], observed: Observations) -> None:
        self._job = job
        self._scenario = job.factory.scenario
        self._settings = settings
        self._axes = axes
        self._observed = observed
        self._fitted_days = observed.last_fitted_day + 1
        columns = [column for name in observed.series for column in columns_in(name)]
        self._trials = Trials(job, dict.fromkeys(columns))
        self._tried: list[Trial] = []  # by run, as the rows of the sample are

    def run(self, infer: Callable[..., "Sample"]) -> None:
        job = self._job
        for name, series in self._observed.series.items():
            job.progress.say(f"Fitting {name} to {series.reading}")
        for warning in self._observed.warnings:
            job.warn(warning)
        job.expect(bounds(self._axes))
        budget = self._settings.simulations
        with job.progress.bar("Calibrating", budget) as count_one:
            distances = partial(self._distances, count_one)
            sample = infer(len(self._axes), budget, self._scenario.seed, self._is_valid, distances)
        fitted = self._forecast(sample)
        self._diagnose(sample, fitted)
        tables = self._tables(sample, fitted)
        self._trials.write({name: table for name, table in tables.items() if len(table)})

    def _is_valid(self, levels: Array) -> bool:
        return not problem_with(self._scenario, values_at(self._axes, levels))

    def _distances(self, count_one: Callable[[], None], batch: Array) -> Array:
        """Simulates each row of levels over the fitted days, as a new run."""
        trials = [
            Trial(self._settings.strategy, run, values_at(self._axes, levels), self._fitted_days)
            for run, levels in enumerate(batch, len(self._tried))
        ]
        self._tried += trials
        by_trial = self._simulate(trials, count_one)
        return np.array([distance(self._settings, self._observed, reports) for reports in by_trial])

    def _simulate(self, trials: list[Trial], count_one: Callable[[], None]) -> list[Reports]:
        dailies = self._trials.run(trials, count_one)
        return [self._reports(trial, daily) for trial, daily in zip(trials, dailies, strict=True)]

    def _reports(self, trial: Trial, daily: DailyColumns) -> Reports:
        """Applies the observation model, whose reporting share and delay may be among the fitted keys."""
        reporting = {key: value for key, value in trial.values.items() if parts_of_key(key)[0] == "calibrate"}
        settings = with_values(self._scenario, reporting).calibrate
        assert settings is not None
        people = daily[PEOPLE][0]
        scale = (settings.observed_people or people) / people
        reports = {}
        for name, series in self._observed.series.items():
            rng = generator(self._scenario.seed, "reports", trial.run, name)
            reports[name] = scale * reported(daily, name, settings.match[name], series.is_level, rng)
        return reports

    def _forecast(self, sample: "Sample") -> list[Fitted]:
        """Runs the accepted simulations to the scenario's last day.

        Random numbers are keyed, so each goes on from the very history that fitted.
        """
        runs = np.flatnonzero(sample.weight > 0)
        accepted = [self._tried[run]._replace(days=self._scenario.days) for run in runs]
        if self._fitted_days < self._scenario.days:
            with self._job.progress.bar("Forecasting", len(accepted)) as count_one:
                by_trial = self._simulate(accepted, count_one)
        else:
            by_trial = self._simulate(accepted, lambda: None)
        fitted = []
        for name, series in self._observed.series.items():
            trajectories = np.array([reports[name] for reports in by_trial])
            fitted.append(Fitted(name, series, trajectories, sample.weight[runs], self._scenario.seed))
        return fitted

    def _diagnose(self, sample: "Sample", fitted: list[Fitted]) -> None:
        """Adds the estimates and diagnostics to the manifest, and warns of what they show."""
        is_accepted = sample.weight > 0
        key_estimates = estimates(self._axes, sample)
        warnings = fit_warnings(key_estimates, sample, fitted)
        self._job.manifest |= {
            "simulations": self._settings.simulations,
            "doubts": warnings,
            "estimates": key_estimates,
            "effective_draws": effective_size(sample.weight[is_accepted]),
            "thresholds": [*sample.thresholds, float(sample.distance[is_accepted].max())],
            "fitted_days": self._fitted_days,
            "series": {
                series.name: {
                    "reading": series.observed.reading,
                    "is_level": series.observed.is_level,
                    "scatter": series.excess_scatter(),
                    "is_followed": is_followed(series),
                }
                for series in fitted
            },
        }
        for warning in warnings:
            self._job.warn(warning)

    def _tables(self, sample: "Sample", fitted: list[Fitted]) -> dict[str, pd.DataFrame]:
        start = self._scenario.start
        last_fitted_day = self._observed.last_fitted_day
        location = self._scenario.title or self._job.manifest["town"]["title"]
        values = as_table([trial.values for trial in self._tried])
        is_accepted = sample.weight > 0
        return {
            layout.POSTERIOR: values[is_accepted].assign(weight=sample.weight[is_accepted]),
            layout.FIT: forecasts.fit_table(fitted, start, last_fitted_day),
            layout.FORECAST: forecasts.hubverse_table(fitted, start, last_fitted_day, location),
            layout.SCORES: forecasts.scores_table(fitted),
            layout.SIMULATIONS: values.assign(
                run=values.index, generation=sample.generation, distance=sample.distance, weight=sample.weight
            ),
        }
