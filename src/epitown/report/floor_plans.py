"""Floor plans, or a plane's zones, shaded by infections and by load; and the replay of a day."""

import base64
import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from plotly.colors import sample_colorscale

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.engine.continuous.film import MOST_FILMED
from epitown.results.breakdown import Breakdown

ROLE_COLOURS = {
    "susceptible": "#6b8aa6",
    "latent": "#e69f00",
    "infectious": "#d1341f",
    "recovered": "#009e73",
}
_MOST_FLOORS = 12
_COLOUR_STEPS = 24
# One person in outline frame of the replay, as floor_plans.js reads it.
_DOT = [("x", "<u2"), ("y", "<u2"), ("floor", "u1"), ("colour", "u1")]
_FULL_SCALE = 65535  # of x and y, across the whole plan
_ABSENT = 255  # the colour of someone who is not there


def svg_path(wkt: str) -> str:
    """Polygons in well-known text as an SVG path, in which y runs downward."""
    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shapely.from_wkt(wkt))))
    return "".join("M" + " ".join(f"{x:.2f},{-y:.2f}" for x, y in ring.coords[:-1]) + "Z" for ring in rings)


def _shading(title: str, unit: str, scale: str, values: Array) -> dict[str, Any]:
    """The fill of each outline, and its legend. `values` are by strategy and outline."""
    colours = sample_colorscale(scale, list(np.linspace(0, 0.85, _COLOUR_STEPS + 1)))
    most = float(values.max())
    steps = np.ceil(values / (most or 1) * _COLOUR_STEPS).astype(int)
    return {
        "title": title,
        "unit": unit,
        "most": f"{most:.3g}",
        "ramp": ", ".join(colours[::4]),
        "values": [[f"{value:.3g}" for value in row] for row in values],
        "fills": np.where(values > 0, np.array(colours)[steps], "#fff").tolist(),
    }


def floor_plans(
    plan: dict[str, Any],
    places: pd.DataFrame,
    breakdowns: dict[str, Breakdown],
    loads: pd.DataFrame | None,
    days: int,
) -> dict[str, Any]:
    """What the page needs to draw the floors with the most infections.

    `days` is the number of midnights at which loads were kept.
    """
    west, south, east, north = plan["bounds"]
    rooms = [outline["place"] for outline in plan["outlines"]]
    infections = np.array([breakdown.by_place[rooms] for breakdown in breakdowns.values()])
    shadings = [_shading("Infections", "infections a run", "OrRd", infections)]
    if loads is not None:
        summed = loads.pivot_table("load_per_m3", index="strategy", columns="place", aggfunc="sum")
        summed = summed.reindex(list(breakdowns), columns=rooms).fillna(0)
        shadings.append(
            _shading("Load in the air", "per m³", "Purples", summed.to_numpy(float) / max(days, 1))
        )
    outlines = [
        {
            "number": i,
            "floor": outline["floor"],
            "path": svg_path(outline["shape"]),
            "name": places["name"][outline["place"]],
        }
        for i, outline in enumerate(plan["outlines"])
    ]
    floor_of_room = [outline["floor"] for outline in outlines]
    by_floor = np.bincount(floor_of_room, weights=infections.sum(axis=0), minlength=len(plan["floors"]))
    shown_floors = sorted(np.argsort(-by_floor, kind="stable")[:_MOST_FLOORS].tolist())
    ruler_m = 10 ** math.floor(math.log10((east - west) / 3))
    return {
        "view": f"{west:.2f} {-north:.2f} {east - west:.2f} {north - south:.2f}",
        "scale": {"metres": ruler_m, "percent": 100 * ruler_m / (east - west)},
        "aspect": (east - west) / (north - south),
        "floors": [
            {
                "number": number,
                "name": plan["floors"][number]["name"],
                "walls": svg_path(plan["floors"][number]["walls"]),
                "outlines": [outline for outline in outlines if outline["floor"] == number],
            }
            for number in shown_floors
        ],
        "floors_left_out": max(len(by_floor) - _MOST_FLOORS, 0),
        "shadings": shadings,
    }


def replay(plan: dict[str, Any], positions: pd.DataFrame, strategies: list[str]) -> dict[str, Any]:
    """What the page needs to replay a day: a dot for each strategy, frame and person."""
    west, south, east, north = plan["bounds"]
    people, person = np.unique(positions["person"], return_inverse=True)
    minutes = positions["minute"].to_numpy()
    every = math.gcd(*np.unique(minutes).tolist())
    frames = np.zeros((len(strategies), DAY // every, len(people)), _DOT)
    strategy = pd.Index(strategies).get_indexer(positions["strategy"])
    frame = minutes // every - 1  # positions are kept at the end of each interval
    at = (strategy, frame, person)
    frames["colour"] = _ABSENT
    frames["x"][at] = (_FULL_SCALE * (positions["x"] - west) / (east - west)).clip(0, _FULL_SCALE)
    frames["y"][at] = (_FULL_SCALE * (north - positions["y"]) / (north - south)).clip(0, _FULL_SCALE)
    frames["floor"][at] = positions["floor"]
    roles = positions["role"].replace({"ward": "infectious", "icu": "infectious"})
    frames["colour"][at] = pd.Index(ROLE_COLOURS).get_indexer(roles)
    return {
        "day": int(positions["day"].iloc[0]),
        "every": every,
        "frames": frames.shape[1],
        "people": len(people),
        "most": MOST_FILMED,
        "colours": ROLE_COLOURS,
        "data": [base64.b64encode(strategy_frames.tobytes()).decode() for strategy_frames in frames],
    }
