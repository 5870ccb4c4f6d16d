"""A run at one moment, as dots for people or as counts in shapes: cells, places, rooms or areas."""

import base64
from collections.abc import Callable
from typing import Any

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.disease.course import ROLES
from epitown.engine.run import Run
from epitown.metapopulation.run import RegionRun
from epitown.report.area_map import area_outlines
from epitown.report.floor_plans import svg_path
from epitown.study.backends.base import Backend
from epitown.study.backends.individuals import Individuals
from epitown.study.backends.metapopulation import Metapopulation
from epitown.world.model import NOWHERE
from epitown.world.summary import summarise_world
from epitown.world.tables import places_table

MOST_DOTS, _CELLS, _MOST_PLACES, _FULL = 30_000, 64, 1500, 65535
SHOWN = ("susceptible", "latent", "infectious", "recovered", "dead")
_SHOWN_AS = np.array([SHOWN.index(role if role in SHOWN else "infectious") for role in ROLES])


def _packed(*columns: Array) -> str:
    return base64.b64encode(np.column_stack(columns).astype("<u2").tobytes()).decode()


def _square(left: float, top: float, side: float) -> str:
    return f"M{left:.1f},{top:.1f}h{side:.1f}v{side:.1f}h{-side:.1f}Z"


def _circle(x: float, y: float, r: float) -> str:
    half = f"a{r:.1f},{r:.1f} 0 1 0"
    return f"M{x - r:.1f},{y:.1f}{half} {2 * r:.1f},0{half} {-2 * r:.1f},0"


def _counts(shape: Array, state: Array, heads: Array | None = None) -> list[list[int]]:
    """For each shape that holds anyone: its number, and the people in each state but the dead."""
    counts = np.bincount(shape * len(SHOWN) + state, heads, len(SHOWN) * (shape.max(initial=0) + 1))
    counts = counts.reshape(-1, len(SHOWN))[:, :-1]
    held = np.flatnonzero(counts.any(axis=1))
    return list(np.column_stack([held, counts[held]]).astype(int).tolist())


def _totals(state: Array, heads: Array | None = None) -> dict[str, int]:
    return dict(zip(SHOWN, np.bincount(state, heads, len(SHOWN)).astype(int).tolist(), strict=True))


class TownMap:
    """Of individuals. The page's y runs downward."""

    def __init__(self, backend: Individuals) -> None:
        places, self.town = backend.world.places, summarise_world(backend.world)
        self._places, self._plan = places, self.town["plan"]
        self._state = _SHOWN_AS[backend.model.course.states["role"]]
        if self._plan:
            west, south, east, north = self._plan["bounds"]
            self._shaped = np.array([one["place"] for one in self._plan["outlines"]])
        else:
            # A few far farms would leave the town a speck.
            inside = np.flatnonzero(~places.outside)
            (west, east), (south, north) = (
                np.quantile(axis[inside], [0.002, 0.998]).tolist() for axis in (places.x, places.y)
            )
            pad = 0.04 * max(east - west, north - south, 100)
            west, south, east, north = west - pad, south - pad, east + pad, north + pad
            visits = np.bincount(backend.model.town.plans.visits["place"], minlength=len(places.x))
            venues = inside[inside > backend.world.people.home[-1]]
            self._shaped = venues[np.argsort(-visits[venues], kind="stable")[:_MOST_PLACES]]
            self._radius = pad * (
                0.1 + 0.5 * np.sqrt(visits[self._shaped] / max(visits[self._shaped].max(initial=0), 1))
            )
            self._spot = generator("spots").normal(0, pad / 12, (2, self.town["people"]))
        self._box = west, -north, east - west, north - south
        labels = places_table(backend.world).iloc[self._shaped].astype(object)
        self._names = labels["name"].fillna(labels["use"]).fillna(labels["place_type"]).tolist()
        self._shape_of = np.full(len(places.x), -1)
        self._shape_of[self._shaped] = np.arange(len(self._shaped))
        self._cell_m, self._has_dots = max(self._box[2:]) / _CELLS, self.town["people"] <= MOST_DOTS

    def outline(self) -> dict[str, Any]:
        (left, top, *_), side, places = self._box, self._cell_m, self._places
        cells = [
            {
                "path": _square(left + side * column, top + side * row, side),
                "name": "This square",
            }
            for row, column in np.ndindex(_CELLS, _CELLS)
            if not self._has_dots
        ]
        if plan := self._plan:
            shapes = [{"path": svg_path(one["shape"]), "floor": one["floor"]} for one in plan["outlines"]]
            floors = [{"name": one["name"], "walls": svg_path(one["walls"])} for one in plan["floors"]]
        else:
            shapes, floors = (
                [
                    {"path": _circle(x, -y, r)}
                    for x, y, r in zip(
                        places.x[self._shaped], places.y[self._shaped], self._radius, strict=True
                    )
                ],
                [],
            )
        named = [shape | {"name": name} for shape, name in zip(shapes, self._names, strict=True)]
        return {
            "box": self._box,
            "floors": floors,
            "shapes": {"people": cells, "places": named},
            "credit": self.town["credit"],
        }

    def picture(self, run: Run, view: str, floor: int) -> dict[str, Any]:
        state = self._state[run.state.disease_state]
        bodies = run.positions()
        if bodies is not None and run.tick:
            place, x, y = bodies["place"], bodies["x"], bodies["y"]
            is_shown = (place != NOWHERE) & (bodies["floor"] == floor)
        else:
            place = run.whereabouts()
            x, y = self._places.x[place], self._places.y[place]
            is_shown = (place != NOWHERE) & ~self._places.outside[place]
            if self._has_dots and not self._plan:
                x, y = x + self._spot[0], y + self._spot[1]
        left, top, width, height = self._box
        across, down = x - left, -y - top
        is_shown &= (across >= 0) & (across < width) & (down >= 0) & (down < height)
        found: dict[str, Any] = {
            "totals": _totals(state),
            "off_map": int((~is_shown & (state < len(SHOWN) - 1)).sum()),
        }
        across, down, state, place = across[is_shown], down[is_shown], state[is_shown], place[is_shown]
        if view == "places":
            shape = self._shape_of[place]
            return found | {"counts": _counts(shape[shape >= 0], state[shape >= 0])}
        if self._has_dots:
            return found | {"dots": _packed(_FULL * across / width, _FULL * down / height, state)}
        row, column = (np.minimum(axis // self._cell_m, _CELLS - 1).astype(int) for axis in (down, across))
        return found | {"counts": _counts(row * _CELLS + column, state)}


class RegionMap:
    """Of groups, by the area where they live."""

    def __init__(self, backend: Metapopulation) -> None:
        self.town, self._state = (
            summarise_world(backend.world, backend.weights),
            _SHOWN_AS[backend.model.course.states["role"]],
        )
        self._area = backend.world.places.district[backend.model.region.home]

    def outline(self) -> dict[str, Any]:
        paths, box = area_outlines(self.town)
        shapes = [
            {"path": path, "name": name} for path, name in zip(paths, self.town["districts"], strict=True)
        ]
        return {"box": box, "floors": [], "shapes": {"places": shapes}, "credit": self.town["credit"]}

    def picture(self, run: RegionRun, view: str, floor: int) -> dict[str, Any]:
        state, heads = self._state[run.people["state"]], run.people.heads
        return {
            "totals": _totals(state, heads),
            "off_map": 0,
            "counts": _counts(self._area[run.people["group"]], state, heads),
        }


_MAPS: dict[type[Any], Callable[[Any], TownMap | RegionMap]] = {
    Individuals: TownMap,
    Metapopulation: RegionMap,
}


def map_of(backend: Backend[Any]) -> TownMap | RegionMap:
    return _MAPS[type(backend)](backend)
