"""A region's areas, day by day."""

import datetime
import math
from typing import Any

import numpy as np
from plotly.colors import sample_colorscale

from epitown.core.words import date
from epitown.results.folder import AREAS
from epitown.results.reading import Reader

_MOST_FRAMES, _STEPS = 120, 24


def area_outlines(town: dict[str, Any]) -> tuple[list[str], tuple[float, ...]]:
    """As SVG, with the box around them. Without outlines, areas are tiles."""
    import shapely  # slow to load

    from epitown.report.floor_plans import svg_path

    people, outlines = np.array(list(town["districts"].values())), town["outlines"]
    if not outlines:
        row, column = np.divmod(
            np.argsort(np.argsort(-people, kind="stable")), math.ceil(math.sqrt(2 * len(people)))
        )
        outlines = shapely.to_wkt(shapely.box(column, -row - 1, column + 1, -row))
    west, south, east, north = shapely.total_bounds(shapely.from_wkt(outlines)).tolist()
    return list(map(svg_path, outlines)), (west, -north, east - west, north - south)


def area_map(reader: Reader) -> dict[str, Any]:
    """Mean cases per 100,000 residents, by strategy, frame and area."""
    town, days = reader.manifest["town"], reader.manifest["scenario"]["days"]
    people, (paths, box) = np.array(list(town["districts"].values())), area_outlines(town)
    cases = reader.mean(AREAS, ["day", "area"])["infectious"].to_numpy().reshape(-1, days, len(people))
    shown = np.arange(days - 1, -1, -math.ceil(days / _MOST_FRAMES))[::-1]
    rates = np.rint(1e5 * cases[:, shown] / np.maximum(people, 1)).astype(int)
    start = datetime.date.fromisoformat(reader.manifest["scenario"]["start"])
    colours = sample_colorscale("OrRd", list(np.linspace(0, 0.9, _STEPS + 1)))
    return {
        "is_a_map": bool(town["outlines"]),
        "view": " ".join(f"{metres:.2f}" for metres in box),
        "aspect": box[2] / box[3],
        "paths": paths,
        "ramp": ", ".join(colours[::4]),
        "frames": {
            "names": list(town["districts"]),
            "days": [date(start + datetime.timedelta(day)) for day in shown.tolist()],
            "first": int(cases[0, shown].sum(axis=1).argmax()),
            "most": max(int(rates.max()), 1),
            "colours": colours,
            "rates": rates.tolist(),
        },
    }
