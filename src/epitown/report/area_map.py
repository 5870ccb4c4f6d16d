"""The map of a metapopulation's areas, day by day."""

import datetime
import math
from typing import Any

import numpy as np
from plotly.colors import sample_colorscale

from epitown.core.words import date
from epitown.results.folder import AREAS
from epitown.results.reading import Reader

_MOST_FRAMES = 120
_COLOUR_STEPS = 24


def area_outlines(town: dict[str, Any]) -> tuple[list[str], tuple[float, ...]]:
    """The areas as SVG paths, and the left, top, width and height of the box around them.

    Without outlines the areas are tiles, from the most residents to the fewest.
    """
    import shapely  # slow to load

    from epitown.report.floor_plans import svg_path

    outlines = town["outlines"]
    if not outlines:
        people = np.array(list(town["districts"].values()))
        rank = np.argsort(np.argsort(-people, kind="stable"))
        tiles_across = math.ceil(math.sqrt(2 * len(people)))
        row, column = np.divmod(rank, tiles_across)
        outlines = shapely.to_wkt(shapely.box(column, -row - 1, column + 1, -row))
    west, south, east, north = shapely.total_bounds(shapely.from_wkt(outlines)).tolist()
    return list(map(svg_path, outlines)), (west, -north, east - west, north - south)


def area_map(reader: Reader) -> dict[str, Any]:
    """What the page needs to show mean prevalence per 100,000 residents, by strategy, frame and area."""
    town = reader.manifest["town"]
    days = reader.manifest["scenario"]["days"]
    people = np.array(list(town["districts"].values()))
    paths, box = area_outlines(town)
    _, _, width, height = box
    # By strategy, day and area.
    cases = reader.mean(AREAS, ["day", "area"])["infectious"].to_numpy().reshape(-1, days, len(people))
    # The frames are counted back from the last day, so that it is always shown.
    shown_days = np.arange(days - 1, -1, -math.ceil(days / _MOST_FRAMES))[::-1]
    rates = np.rint(1e5 * cases[:, shown_days] / np.maximum(people, 1)).astype(int)
    baseline_peak_frame = int(cases[0, shown_days].sum(axis=1).argmax())
    start = datetime.date.fromisoformat(reader.manifest["scenario"]["start"])
    colours = sample_colorscale("OrRd", list(np.linspace(0, 0.9, _COLOUR_STEPS + 1)))
    return {
        "is_a_map": bool(town["outlines"]),
        "view": " ".join(f"{metres:.2f}" for metres in box),
        "aspect": width / height,
        "paths": paths,
        "ramp": ", ".join(colours[::4]),
        "frames": {
            "names": list(town["districts"]),
            "days": [date(start + datetime.timedelta(day)) for day in shown_days.tolist()],
            "first": baseline_peak_frame,
            "most": max(int(rates.max()), 1),
            "colours": colours,
            "rates": rates.tolist(),
        },
    }
