"""Floor plans, or a plane's zones, shaded by infections and by load; and the replay of a day."""

import base64
import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from plotly.colors import sample_colorscale

from epitown.core.jit import Array
from epitown.engine.continuous.film import MOST_FILMED
from epitown.results.breakdown import Breakdown

ROLE_COLOURS = {
    "susceptible": "#6b8aa6",
    "latent": "#e69f00",
    "infectious": "#d1341f",
    "recovered": "#009e73",
}
_MOST_FLOORS, _STEPS = 12, 24
_ABSENT, _FULL = 255, 65535


def svg_path(text: str) -> str:
    """As SVG, where y runs downward."""
    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shapely.from_wkt(text))))
    return "".join("M" + " ".join(f"{x:.2f},{-y:.2f}" for x, y in ring.coords[:-1]) + "Z" for ring in rings)


def _shading(title: str, unit: str, scale: str, values: Array) -> dict[str, Any]:
    """`values` are by strategy and outline."""
    colours, most = sample_colorscale(scale, list(np.linspace(0, 0.85, _STEPS + 1))), float(values.max())
    steps = np.ceil(values / (most or 1) * _STEPS).astype(int)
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
    """`days` is the number of midnights at which loads were kept."""
    (west, south, east, north), shown = plan["bounds"], [one["place"] for one in plan["outlines"]]
    infections = np.array([one.by_place[shown] for one in breakdowns.values()])
    shadings = [_shading("Infections", "infections a run", "OrRd", infections)]
    if loads is not None:
        summed = loads.pivot_table("load_per_m3", "strategy", "place", "sum").reindex(
            list(breakdowns), columns=shown
        )
        shadings.append(
            _shading("Load in the air", "per m³", "Purples", summed.fillna(0).to_numpy(float) / max(days, 1))
        )
    outlines = [
        {
            "number": i,
            "floor": one["floor"],
            "path": svg_path(one["shape"]),
            "name": places["name"][one["place"]],
        }
        for i, one in enumerate(plan["outlines"])
    ]
    by_floor = np.bincount([one["floor"] for one in outlines], infections.sum(axis=0), len(plan["floors"]))
    metres = 10 ** math.floor(math.log10((east - west) / 3))
    return {
        "view": f"{west:.2f} {-north:.2f} {east - west:.2f} {north - south:.2f}",
        "scale": {"metres": metres, "percent": 100 * metres / (east - west)},
        "aspect": (east - west) / (north - south),
        "floors": [
            {
                "number": number,
                "name": plan["floors"][number]["name"],
                "walls": svg_path(plan["floors"][number]["walls"]),
                "outlines": [one for one in outlines if one["floor"] == number],
            }
            for number in sorted(np.argsort(-by_floor, kind="stable")[:_MOST_FLOORS].tolist())
        ],
        "floors_left_out": max(len(by_floor) - _MOST_FLOORS, 0),
        "shadings": shadings,
    }


def replay(plan: dict[str, Any], positions: pd.DataFrame, strategies: list[str]) -> dict[str, Any]:
    """By strategy, frame and person: x and y in 16 bits each, the floor, and the colour."""
    west, south, east, north = plan["bounds"]
    minutes, frame = np.unique(positions["minute"], return_inverse=True)
    people, person = np.unique(positions["person"], return_inverse=True)
    every = math.gcd(*minutes.tolist())
    frames = np.zeros(
        (len(strategies), 1440 // every, len(people)),
        [("x", "<u2"), ("y", "<u2"), ("floor", "u1"), ("colour", "u1")],
    )
    at = pd.Index(strategies).get_indexer(positions["strategy"]), minutes[frame] // every - 1, person
    frames["colour"] = _ABSENT
    frames["x"][at] = (_FULL * (positions["x"] - west) / (east - west)).clip(0, _FULL)
    frames["y"][at] = (_FULL * (north - positions["y"]) / (north - south)).clip(0, _FULL)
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
        "data": [base64.b64encode(own.tobytes()).decode() for own in frames],
    }
