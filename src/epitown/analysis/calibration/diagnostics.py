"""What a calibration has and has not learned."""

from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic_core import to_jsonable_python

from epitown.analysis.axes import Axis
from epitown.analysis.calibration.forecasts import Fitted
from epitown.core.weighted import effective_size, quantiles
from epitown.core.words import percent

if TYPE_CHECKING:
    from epitown.analysis.calibration.smc import Sample

_WIDE = 0.7  # of the prior's mass; a 90% interval that has learned nothing holds 0.9
_LUCK = 1.5  # over the root of their number, how much narrower a few draws can lie by chance
_EDGE, _PILED = 0.05, 0.15
_TIED, _MISSED, _FEW, _FALLING = 0.85, 0.34, 40, 0.8
_CURVE = np.linspace(0, 1, 201)


def estimates(axes: list[Axis], sample: "Sample") -> list[dict[str, Any]]:
    """By key, for the manifest."""

    def plain(axis: Axis, level: float) -> Any:
        return to_jsonable_python(axis.at(level))

    rows = []
    for axis, levels in zip(axes, sample.levels.T, strict=True):
        low, middle, high = quantiles(levels, sample.weight, [0.05, 0.5, 0.95])
        piles = {
            "lower": sample.weight[levels < _EDGE].sum(),
            "upper": sample.weight[levels > 1 - _EDGE].sum(),
        }
        rows.append(
            {
                "key": axis.key,
                "low": plain(axis, low),
                "median": plain(axis, middle),
                "high": plain(axis, high),
                "is_identified": bool(
                    high - low < min(_WIDE, 0.9 - _LUCK / effective_size(sample.weight) ** 0.5)
                ),
                "at_bound": next((end for end, pile in piles.items() if pile > _PILED), None),
                "prior": [plain(axis, level) for level in _CURVE],  # its quantiles, in even steps
            }
        )
    return rows


def is_followed(series: Fitted) -> bool:
    return series.misses() <= _MISSED


def doubts(rows: list[dict[str, Any]], sample: "Sample", series: list[Fitted]) -> list[str]:
    """`rows` are the `estimates`."""
    said = [
        f"The model does not follow {one.name}: {percent(one.misses())} of its weeks lie outside what the "
        "best "
        "simulations give. Trust neither the values nor the forecast. Vary other keys, or check the scenario."
        for one in series
        if not is_followed(one)
    ]
    for row in rows:
        if not row["is_identified"]:
            said.append(f"{row['key']} is not identified: the fit leaves it nearly as open as its prior.")
        if end := row["at_bound"]:
            said.append(
                f"{row['key']} sits at its {end} bound, {row['prior'][0 if end == 'lower' else -1]}. The "
                "best value may lie beyond; widen its range if it can."
            )
    spread = np.atleast_2d(np.cov(sample.levels.T, aweights=sample.weight))
    is_tied = (spread**2 > _TIED**2 * np.outer(*[spread.diagonal()] * 2)).sum(axis=1) > 1
    if tied := [row["key"] for row, is_one in zip(rows, is_tied, strict=True) if is_one]:
        said.append(
            f"The data fix these together better than each alone, as they trade off: {', '.join(tied)}."
        )
    earlier, kept = np.sort(sample.distance[: len(sample.distance) // 2]), int((sample.weight > 0).sum())
    if (size := effective_size(sample.weight)) < _FEW:
        said.append(
            f"The posterior is worth only {size:.0f} draws, so its intervals are rough. Raise simulations."
        )
    elif sample.distance[sample.weight > 0].max() < _FALLING * earlier[kept // 2]:
        said.append(
            "The fit was still closing in when the budget ran out, so more simulations would narrow it."
        )
    return said
