"""Posterior predictive bands, forecasts and their scores, from the accepted simulations."""

import datetime
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.analysis.calibration.counts import WEEK
from epitown.analysis.calibration.observed import Observed, Weeks
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.core.weighted import quantiles

# The quantiles of the COVID-19 Forecast Hub: the median and eleven central intervals.
LEVELS = [0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99]
_BANDS = {"low_90": 0.05, "low_50": 0.25, "median": 0.5, "high_50": 0.75, "high_90": 0.95}
_FITTED_MODEL = "epitown-abc"
_PERSISTENCE_MODEL = "epitown-lastweek"
_DRAWS = 4000
_ROUNDING = 1e-9


class Fitted(NamedTuple):
    """An observed series with the accepted simulations of it."""

    name: str
    observed: Observed
    trajectories: Array  # by accepted simulation and day: what would have been reported
    weights: Array  # by accepted simulation
    seed: int

    def share_missed(self) -> float:
        """The share of the fitted weeks that lie outside the simulations' 90% band."""
        observed, simulated = self._active_weeks()
        if not len(observed):
            return 0.0
        low, high = quantiles(simulated, self.weights, [0.05, 0.95])
        return float(np.mean((observed < low - _ROUNDING) | (observed > high + _ROUNDING)))

    def excess_scatter(self) -> float:
        """How much further the data lie from the fit than the simulations do, as an sd of square roots."""
        observed, simulated = self._active_weeks()
        if not len(observed):
            return 0.0
        roots = np.sqrt(simulated)
        mean = self.weights @ roots
        excess_variance = (np.sqrt(observed) - mean) ** 2 - self.weights @ (roots - mean) ** 2
        return float(np.sqrt(max(excess_variance.mean(), 0)))

    def predicted(self, weeks: Weeks) -> Array:
        """The posterior predictive quantiles, by level and week. They are widened by the excess scatter."""
        copies = math.ceil(_DRAWS / len(self.weights))
        roots = np.repeat(np.sqrt(self.trajectories @ weeks.day_weights.T), copies, axis=0)
        rng = generator(self.seed, "scatter", self.name)
        noise = self.excess_scatter() * rng.standard_normal((len(roots), 1))
        return quantiles(np.maximum(roots + noise, 0) ** 2, np.repeat(self.weights, copies), LEVELS)

    def persistence(self, weeks: Weeks) -> Array:
        """The quantiles of a forecast that repeats the last fitted week, by level and week.

        Its spread is that of a random walk whose steps are the past's weekly changes, in either direction.
        """
        past = self.observed.fitted
        daily_rates = past.value / past.length
        week_before_first_count = max(int(np.argmax(daily_rates > 0)) - 1, 0)
        changes = np.diff(daily_rates[week_before_first_count:])
        horizons = np.maximum(np.rint((weeks.last_day - past.last_day[-1]) / WEEK), 1).astype(int)
        rng = generator(self.seed, "baseline", self.name)
        steps = rng.choice([*changes, *-changes], (horizons.max(), _DRAWS))
        walks = np.cumsum(steps, axis=0)[horizons - 1].T
        spread = np.quantile(np.vstack([walks, -walks]), LEVELS, axis=0)
        return np.asarray(np.maximum(daily_rates[-1] + spread, 0) * weeks.length)

    def weeks_ahead(self, last_fitted_day: int) -> Weeks:
        """The whole weeks between the end of the fit and the last day, with no observed values."""
        days = self.trajectories.shape[1]
        first_day = last_fitted_day + 1
        week_of_day = (np.arange(days) - first_day) // WEEK
        is_in_week = week_of_day == np.arange((days - first_day) // WEEK)[:, None]
        day_weights = is_in_week / (WEEK if self.observed.is_level else 1)
        return Weeks(day_weights, np.full(len(day_weights), np.nan))

    def _active_weeks(self) -> tuple[Array, Array]:
        """The observed and the simulated values, less the weeks with nothing, which any simulation fits."""
        weeks = self.observed.fitted
        simulated = self.trajectories @ weeks.day_weights.T
        median = quantiles(simulated, self.weights, [0.5])[0]
        is_active = (weeks.value > 0) | (median > 0)
        return weeks.value[is_active], simulated[:, is_active]


def interval_score(predicted: Array, observed: Array) -> Array:
    """The weighted interval score of Bracher et al. (2021), as twice the mean quantile loss."""
    level = np.array(LEVELS)[:, None]
    quantile_loss = ((observed < predicted) - level) * (predicted - observed)
    return np.asarray(2 * quantile_loss.mean(axis=0))


def _bands(predicted: Array) -> dict[str, Array]:
    return {name: predicted[LEVELS.index(level)] for name, level in _BANDS.items()}


def _dates(start: datetime.date, days: Array) -> pd.DatetimeIndex:
    return pd.Timestamp(start) + pd.to_timedelta(days, unit="D")


def _forecasts(series: Fitted, weeks: Weeks) -> dict[str, Array]:
    """Each model's quantiles for those weeks, under its `model_id`."""
    if not len(weeks.value):
        return {}
    return {_FITTED_MODEL: series.predicted(weeks), _PERSISTENCE_MODEL: series.persistence(weeks)}


def fit_table(all_series: list[Fitted], start: datetime.date, last_fitted_day: int) -> pd.DataFrame:
    """A row for each series and week: those that were fitted, those held out, and then those unobserved."""
    parts = []
    for series in all_series:
        observed = series.observed
        ahead = series.weeks_ahead(last_fitted_day)
        last_observed_day = max([last_fitted_day, *observed.held_out.last_day])
        stages = {
            "fitted": observed.fitted,
            "held out": observed.held_out,
            "ahead": ahead.where(ahead.first_day > last_observed_day),
        }
        for stage, weeks in stages.items():
            if not len(weeks.value):
                continue
            columns = {
                "series": series.name,
                "stage": stage,
                "from_date": _dates(start, weeks.first_day),
                "to_date": _dates(start, weeks.last_day),
                "days": (weeks.day_weights > 0).sum(axis=1),
                "observed": weeks.value,
                **_bands(series.predicted(weeks)),
                "last_week": np.nan if stage == "fitted" else _bands(series.persistence(weeks))["median"],
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def scores_table(all_series: list[Fitted]) -> pd.DataFrame:
    """A row for each series and model, with the scores of its forecast of the held-out weeks."""
    rows = []
    for series in all_series:
        weeks = series.observed.held_out
        observed = weeks.value.round(9)
        for model, predicted in _forecasts(series, weeks).items():
            bands = _bands(predicted.round(9))
            row = {
                "series": series.name,
                "model_id": model,
                "weeks": len(observed),
                "wis": interval_score(predicted, observed).mean(),
                "absolute_error": np.abs(bands["median"] - observed).mean(),
            }
            for width in (50, 90):
                is_covered = (bands[f"low_{width}"] <= observed) & (observed <= bands[f"high_{width}"])
                row[f"coverage_{width}"] = np.mean(is_covered)
            rows.append(row)
    return pd.DataFrame(rows)


def hubverse_table(
    all_series: list[Fitted], start: datetime.date, last_fitted_day: int, location: str
) -> pd.DataFrame:
    """Both models' forecasts of the weeks after the fit, in the layout that forecast hubs take."""
    parts = []
    for series in all_series:
        weeks = series.weeks_ahead(last_fitted_day)
        measure = "mean" if series.observed.is_level else "inc"
        for model, predicted in _forecasts(series, weeks).items():
            columns = {
                "model_id": model,
                "reference_date": pd.Timestamp(start) + pd.Timedelta(days=last_fitted_day),
                "target": f"wk {measure} {series.name}",
                "horizon": np.repeat(np.arange(len(weeks.value)) + 1, len(LEVELS)),
                "location": location,
                "target_end_date": _dates(start, np.repeat(weeks.last_day, len(LEVELS))),
                "output_type": "quantile",
                "output_type_id": np.tile(LEVELS, len(weeks.value)),
                "value": predicted.T.ravel().round(4),
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
