"""Bands, forecasts and their scores, from the simulations that fit."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.analysis.calibration.counts import WEEK
from epitown.analysis.calibration.observed import Observed, Weeks
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.core.weighted import quantiles

# Those of the COVID-19 Forecast Hub: the median and eleven central intervals.
LEVELS = [0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99]
MODEL, BASELINE = "epitown-abc", "epitown-lastweek"
BANDS = {"low_90": 0.05, "low_50": 0.25, "median": 0.5, "high_50": 0.75, "high_90": 0.95}
_DRAWS = 4000


class Fitted(NamedTuple):
    """One series."""

    name: str
    observed: Observed
    paths: Array  # by kept simulation and day: what would have been reported
    weights: Array
    seed: int

    def misses(self) -> float:
        """The share of the fitted weeks that 90% of the simulations do not reach."""
        value, simulated = self._active()
        low, high = quantiles(simulated, self.weights, [0.05, 0.95])
        return float(np.mean((value < low - 1e-9) | (value > high + 1e-9))) if len(value) else 0.0

    def scatter(self) -> float:
        """How much further the data lie from the fit than the simulations do, in square roots."""
        value, simulated = (np.sqrt(one) for one in self._active())
        mean = self.weights @ simulated
        excess = (value - mean) ** 2 - self.weights @ (simulated - mean) ** 2
        return float(np.sqrt(max(excess.mean(), 0))) if len(value) else 0.0

    def predicted(self, weeks: Weeks) -> Array:
        """By level and week."""
        copies = -(-_DRAWS // len(self.weights))
        roots = np.repeat(np.sqrt(self.paths @ weeks.days.T), copies, axis=0)
        noise = self.scatter() * generator(self.seed, "scatter", self.name).standard_normal((len(roots), 1))
        return quantiles(np.maximum(roots + noise, 0) ** 2, np.repeat(self.weights, copies), LEVELS)

    def continued(self, weeks: Weeks) -> Array:
        """The same if the last week goes on. Its spread is a random walk, by the past's weekly changes."""
        past = self.observed.fitted
        rates = past.value / past.length
        changes = np.diff(rates[max(int(np.argmax(rates > 0)) - 1, 0) :])
        steps = np.maximum(np.rint((weeks.last - past.last[-1]) / WEEK), 1).astype(int)
        drawn = generator(self.seed, "baseline", self.name).choice(
            [*changes, *-changes], (steps.max(), _DRAWS)
        )
        walks = np.cumsum(drawn, axis=0)[steps - 1].T
        spread = np.quantile(np.vstack([walks, -walks]), LEVELS, axis=0)
        return np.asarray(np.maximum(rates[-1] + spread, 0) * weeks.length)

    def _active(self) -> tuple[Array, Array]:
        """Without the weeks in which nothing happens, which any simulation fits."""
        weeks = self.observed.fitted
        simulated = self.paths @ weeks.days.T
        is_active = (weeks.value > 0) | (quantiles(simulated, self.weights, [0.5])[0] > 0)
        return weeks.value[is_active], simulated[:, is_active]


def interval_score(predicted: Array, value: Array) -> Array:
    """The weighted interval score of Bracher et al. (2021), as twice the mean quantile loss."""
    level = np.array(LEVELS)[:, None]
    return np.asarray(2 * (((value < predicted) - level) * (predicted - value)).mean(axis=0))


def _bands(predicted: Array) -> dict[str, Array]:
    return {name: predicted[LEVELS.index(level)] for name, level in BANDS.items()}


def _dates(start: datetime.date, days: Array) -> pd.DatetimeIndex:
    return pd.Timestamp(start) + pd.to_timedelta(days, unit="D")


def weeks_ahead(is_level: bool, cut: int, days: int) -> Weeks:
    week = (np.arange(days) - cut - 1) // WEEK
    covered = week == np.arange((days - cut - 1) // WEEK)[:, None]
    return Weeks(covered / (WEEK if is_level else 1), np.full(len(covered), np.nan))


def fit_table(series: list[Fitted], start: datetime.date, cut: int) -> pd.DataFrame:
    """Weeks that nothing was observed in follow those that were."""
    parts = []
    for one in series:
        observed = one.observed
        ahead = weeks_ahead(observed.is_level, cut, one.paths.shape[1])
        unseen = ahead.first > max([cut, *observed.held_out.last])
        stages = {
            "fitted": observed.fitted,
            "held out": observed.held_out,
            "ahead": Weeks(ahead.days[unseen], ahead.value[unseen]),
        }
        for stage, weeks in ((stage, weeks) for stage, weeks in stages.items() if len(weeks.value)):
            columns = {
                "series": one.name,
                "stage": stage,
                "from_date": _dates(start, weeks.first),
                "to_date": _dates(start, weeks.last),
                "days": (weeks.days > 0).sum(axis=1),
                "observed": weeks.value,
            }
            baseline = np.nan if stage == "fitted" else _bands(one.continued(weeks))["median"]
            parts.append(pd.DataFrame(columns | _bands(one.predicted(weeks)) | {"last_week": baseline}))
    return pd.concat(parts, ignore_index=True)


def scores_table(series: list[Fitted]) -> pd.DataFrame:
    rows = []
    for one in (one for one in series if len(one.observed.held_out.value)):
        weeks = one.observed.held_out
        for model, predicted in ((MODEL, one.predicted(weeks)), (BASELINE, one.continued(weeks))):
            bands, value = _bands(predicted.round(9)), weeks.value.round(9)
            rows.append(
                {
                    "series": one.name,
                    "model_id": model,
                    "weeks": len(value),
                    "wis": interval_score(predicted, value).mean(),
                    "absolute_error": np.abs(bands["median"] - value).mean(),
                }
                | {
                    f"coverage_{share}": np.mean(
                        (bands[f"low_{share}"] <= value) & (value <= bands[f"high_{share}"])
                    )
                    for share in (50, 90)
                }
            )
    return pd.DataFrame(rows)


def hubverse_table(series: list[Fitted], start: datetime.date, cut: int, location: str) -> pd.DataFrame:
    parts = []
    for one in series:
        weeks = weeks_ahead(one.observed.is_level, cut, one.paths.shape[1])
        for model, predict in ((MODEL, one.predicted), (BASELINE, one.continued)) * bool(len(weeks.value)):
            columns = {
                "model_id": model,
                "reference_date": pd.Timestamp(start) + pd.Timedelta(days=cut),
                "target": f"wk {'mean' if one.observed.is_level else 'inc'} {one.name}",
                "horizon": np.repeat(np.arange(len(weeks.value)) + 1, len(LEVELS)),
                "location": location,
                "target_end_date": _dates(start, np.repeat(weeks.last, len(LEVELS))),
                "output_type": "quantile",
                "output_type_id": np.tile(LEVELS, len(weeks.value)),
                "value": predict(weeks).T.ravel().round(4),
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
