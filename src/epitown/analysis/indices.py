"""Sobol's and Morris's sensitivity indices by SALib, for a stochastic model.

Each point is run twice. Half the gap between the two runs holds as much noise as their mean does, and nothing
of the inputs. So whatever a method finds in the half gap, it would have found in the mean with no effect at
all.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from SALib.analyze import morris, sobol
from SALib.sample import morris as morris_design
from SALib.sample import sobol as sobol_design

from epitown.core.jit import Array

_MORRIS_LEVELS = 4
_RESAMPLES = 200  # of the bootstrap that gives the margins
# SALib's names: first-order and total indices, and the margins of their 95% intervals.
_SOBOL_MEASURES = ("S1", "S1_conf", "ST", "ST_conf")
_MORRIS_MEASURES = ("mu", "mu_star", "mu_star_conf", "sigma")


class _Variance(NamedTuple):
    total: float
    parts: dict[str, Array]  # by measure and key: Sobol's index times the total


def _problem(keys: int) -> dict[str, Any]:
    return {"num_vars": keys, "names": [f"key{i}" for i in range(keys)], "bounds": [[0, 1]] * keys}


def design(method: str, keys: int, samples: int, seed: int) -> Array:
    """Points in the unit cube, in as many equal blocks as `samples`."""
    if method == "sobol":
        return np.asarray(sobol_design.sample(_problem(keys), samples, calc_second_order=False, seed=seed))
    return np.asarray(morris_design.sample(_problem(keys), samples, _MORRIS_LEVELS, seed=seed))


def analyse(method: str, points: Array, runs: Array, seed: int) -> pd.DataFrame:
    """The indices, with a row for each key. `runs` has an outcome's two values at each point."""
    mean = runs.mean(axis=1)
    half_gap = (runs[:, 0] - runs[:, 1]) / 2
    if method == "sobol":
        return _sobol(points, mean, half_gap, seed)
    return _morris(points, mean, half_gap, seed)


def _sobol(points: Array, mean: Array, half_gap: Array, seed: int) -> pd.DataFrame:
    """First-order and total indices, as shares of the variance of single runs."""
    signal = _decomposed(points, mean, seed)
    noise = _decomposed(points, half_gap, seed)
    variance = signal.total + noise.total
    if not variance:
        variance = mean.var() + half_gap.var()
    columns = {}
    for name, measure in (("first", "S1"), ("total", "ST")):
        margin = f"{measure}_conf"
        columns[name] = (signal.parts[measure] - noise.parts[measure]) / variance
        columns[f"{name}_margin"] = np.hypot(signal.parts[margin], noise.parts[margin]) / variance
    table = pd.DataFrame(columns | {"chance": min(2 * noise.total / variance, 1)})
    return table.assign(is_clear=table["total"] > table["total_margin"])


def _decomposed(points: Array, values: Array, seed: int) -> _Variance:
    keys = points.shape[1]
    # SALib divides by the variance of the first and the last point of each block.
    variance = values.reshape(-1, keys + 2)[:, [0, -1]].var()
    indices: Any = dict.fromkeys(_SOBOL_MEASURES, np.zeros(keys))
    if variance > 0:
        with warnings.catch_warnings(action="ignore"):
            indices = sobol.analyze(
                _problem(keys), values, calc_second_order=False, num_resamples=_RESAMPLES, seed=seed
            )
    return _Variance(variance, {name: np.asarray(indices[name]) * variance for name in _SOBOL_MEASURES})


def _morris(points: Array, mean: Array, half_gap: Array, seed: int) -> pd.DataFrame:
    """Elementary effects in the outcome's own units, for a move across a key's whole range."""
    signal = _elementary_effects(points, mean, seed)
    noise = _elementary_effects(points, half_gap, seed)
    margin = np.hypot(signal["mu_star_conf"], noise["mu_star_conf"])
    return pd.DataFrame(
        {
            "mu": signal["mu"],
            "mu_star": signal["mu_star"],
            "mu_star_margin": signal["mu_star_conf"],
            "sigma": signal["sigma"],
            "chance": noise["mu_star"],
            "is_clear": signal["mu_star"] - noise["mu_star"] > margin,
        }
    )


def _elementary_effects(points: Array, values: Array, seed: int) -> dict[str, Array]:
    problem = _problem(points.shape[1])
    effects = morris.analyze(problem, points, values, _RESAMPLES, num_levels=_MORRIS_LEVELS, seed=seed)
    return {name: np.asarray(effects[name], float) for name in _MORRIS_MEASURES}
