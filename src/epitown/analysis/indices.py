"""Sobol's and Morris's measures by SALib, for a function with noise.

Each point is run twice. Half the gap between the two runs holds as much noise as their mean does, and nothing
of the inputs. So whatever a method finds in the half gap, it would have found in the mean with no effect at
all.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from SALib.analyze import morris, sobol
from SALib.sample import morris as morris_design
from SALib.sample import sobol as sobol_design

from epitown.core.jit import Array

_MORRIS_LEVELS, _RESAMPLES = 4, 200


def _problem(keys: int) -> dict[str, Any]:
    return {"num_vars": keys, "names": [f"key{i}" for i in range(keys)], "bounds": [[0, 1]] * keys}


def design(method: str, keys: int, samples: int, seed: int) -> Array:
    """Points in the unit cube, in as many equal blocks as `samples`."""
    if method == "sobol":
        return np.asarray(sobol_design.sample(_problem(keys), samples, calc_second_order=False, seed=seed))
    return np.asarray(morris_design.sample(_problem(keys), samples, _MORRIS_LEVELS, seed=seed))


def analyse(method: str, points: Array, runs: Array, seed: int) -> pd.DataFrame:
    """A row for each key. `runs` has a row for each point, and two columns."""
    mean, half_gap = runs.mean(axis=1), (runs[:, 0] - runs[:, 1]) / 2
    return (_sobol if method == "sobol" else _morris)(points, mean, half_gap, seed)


def _sobol(points: Array, mean: Array, half_gap: Array, seed: int) -> pd.DataFrame:
    """As shares of the variance of single runs."""
    keys, parts = points.shape[1], []
    for values in (mean, half_gap):
        found: Any = dict.fromkeys(("S1", "S1_conf", "ST", "ST_conf"), np.zeros(keys))
        # SALib divides by the variance of the first and the last point of each block.
        variance = values.reshape(-1, keys + 2)[:, [0, -1]].var()
        if variance > 0:
            with warnings.catch_warnings(action="ignore"):
                found = sobol.analyze(_problem(keys), values, False, _RESAMPLES, seed=seed)
        parts.append(
            (
                {name: np.asarray(found[name]) * variance for name in ("S1", "S1_conf", "ST", "ST_conf")},
                variance,
            )
        )
    (signal, with_noise), (noise, alone) = parts
    whole = with_noise + alone or mean.var() + half_gap.var()
    columns = {}
    for name, theirs in (("first", "S1"), ("total", "ST")):
        columns[name] = (signal[theirs] - noise[theirs]) / whole
        columns[f"{name}_margin"] = np.hypot(signal[f"{theirs}_conf"], noise[f"{theirs}_conf"]) / whole
    table = pd.DataFrame(columns | {"chance": min(2 * alone / whole, 1)})
    return table.assign(is_clear=table["total"] > table["total_margin"])


def _morris(points: Array, mean: Array, half_gap: Array, seed: int) -> pd.DataFrame:
    """In the outcome's own units, for a move across a key's whole range."""
    signal, noise = (
        {name: np.asarray(found[name], float) for name in ("mu", "mu_star", "mu_star_conf", "sigma")}
        for values in (mean, half_gap)
        for found in [
            morris.analyze(
                _problem(points.shape[1]), points, values, _RESAMPLES, num_levels=_MORRIS_LEVELS, seed=seed
            )
        ]
    )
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
