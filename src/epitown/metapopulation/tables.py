"""A run of a region as the columns of its tables."""

from typing import Any

import numpy as np

from epitown.core.jit import Array
from epitown.engine.tables import DAILY_COLUMNS, day_by_label, hour_columns, level_columns
from epitown.metapopulation.run import RegionRun


def _onward(new: Array, caused: Array, shed_by_day: Array) -> Array:
    """Shares out each day's infections among the earlier days' cases, by what those are shedding then.

    That is the estimate of Wallinga and Teunis (2004).
    """
    pressure = np.convolve(new, shed_by_day)[: len(new)]
    each = np.divide(caused, pressure, np.zeros(len(new)), where=pressure > 0)
    return np.asarray(new * np.convolve(each[::-1], shed_by_day)[: len(new)][::-1])


def daily_columns(run: RegionRun, shed_by_day: Array) -> dict[str, Array]:
    found = level_columns(run.model.course.states, run.census.sum(axis=1)) | run.tallies
    new = run.by_variant.sum(axis=1)
    found |= hour_columns(run.hours_done, run.hours_lost) | {
        "new_infections": new,
        "onward_infections": _onward(new, new - run.tallies["introduced"], shed_by_day),
        "new_infectors": np.full(len(new), np.nan),
    }
    by_variant = zip(run.model.variants, run.by_variant.T[1:], strict=True)
    return {name: found[name] for name in DAILY_COLUMNS} | {
        f"new_infections_{name}": own for name, own in by_variant
    }


def area_columns(run: RegionRun) -> dict[str, Any]:
    return day_by_label(len(run.census), "area", run.model.region.world.metadata.districts, run.by_area)


def site_columns(run: RegionRun) -> dict[str, Array]:
    return {"place": np.arange(len(run.by_site), dtype=np.int32), "infections": run.by_site}
