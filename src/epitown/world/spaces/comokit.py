"""The layers of a COMOKIT Micro dataset."""

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import Geometry

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.inputs.comokit import LAYERS, find
from epitown.inputs.layers import could_be_degrees, find_column, in_degrees, local_crs, read_layer
from epitown.world.geography.catalogue import as_word
from epitown.world.model import WorldMetadata
from epitown.world.spaces.drawing import LIFT, Drawing, Room, Shell
from epitown.world.spaces.settings import MAX_ROOMS

_MOST_LEVELS, _MOST_ACROSS_M = 100, 2000


class _Layer(NamedTuple):
    path: Path
    frame: gpd.GeoDataFrame

    @property
    def shapes(self) -> list[Geometry]:
        return list(self.frame.geometry)

    def fail(self, is_wrong: Array, problem: str) -> None:
        if is_wrong.any():
            raise InputError(f"{self.path}, feature {self.frame.index[is_wrong][0] + 1}: {problem}")

    def column(self, *names: str) -> pd.Series | None:
        name = find_column(self.path, self.frame, "", None, names)
        return None if name is None else self.frame[name]

    def numbers(self, usual: int | None, *names: str) -> Array:
        """Whole ones. Without the column they are `usual`, if there is such a value."""
        if (column := self.column(*names)) is None:
            if usual is None and len(self.frame):
                raise InputError(f'{self.path}: has no column "{names[0]}". Add it.')
            return np.full(len(self.frame), usual or 0)
        values = pd.to_numeric(column.astype(str).str.strip(), errors="coerce").to_numpy(float)
        self.fail(
            ~(np.abs(values) <= _MOST_LEVELS) | (values % 1 != 0),
            f'"{column.name}" must be a whole number up to {_MOST_LEVELS}.',
        )
        return np.asarray(values.astype(int))

    def by_level(self, is_flat: bool) -> list[tuple[int, Geometry]]:
        return list(
            zip(self.numbers(0 if is_flat else None, "floor", "level").tolist(), self.shapes, strict=True)
        )


def _read(folder: Path, crs: str | None, metadata: WorldMetadata) -> dict[str, _Layer]:
    """In metres. A layer that may be left out is then empty."""
    layers: dict[str, _Layer] = {}
    first: gpd.GeoDataFrame | None = None
    for name in (
        "Buildings",
        "Rooms",
        "Room_entries",
        "Building_entries",
        "Area_entries",
        "Elevators",
        "Walls",
        "pedestrian paths",
    ):
        if (path := find(folder, name, LAYERS)) is None:
            if name not in ("Elevators", "Walls", "pedestrian paths"):
                raise InputError(f"{folder}: has no {name}.shp, which a Micro dataset needs. Add it.")
            layers[name] = _Layer(folder / f"{name}.shp", gpd.GeoDataFrame(geometry=[]))
            continue
        frame = read_layer(path, crs=crs)
        if lost := int((is_lost := frame.geometry.isna() | frame.geometry.is_empty).sum()):
            metadata.warnings.append(f"{lost:,} features of {path.name} have no shape, and are left out.")
        frame = frame[~is_lost]
        if first is None:
            if frame.empty:
                raise InputError(f"{path}: has no buildings. Draw at least one.")
            first = frame = frame.set_crs(4326) if frame.crs is None and could_be_degrees(frame) else frame
            metadata.crs = local_crs(in_degrees(path, frame)) if frame.crs else None
        if metadata.crs:
            frame = in_degrees(path, frame if frame.crs else frame.set_crs(first.crs)).to_crs(metadata.crs)
        frame = frame.set_geometry(frame.geometry.make_valid(method="structure")).explode(index_parts=False)
        layers[name] = _Layer(path, frame)
    # Single precision is too coarse for coordinates in the millions.
    origin = np.zeros(2) if metadata.crs else layers["Buildings"].frame.total_bounds[:2]
    for name, (path, frame) in layers.items():
        layers[name] = layer = _Layer(path, frame.set_geometry(frame.translate(*-origin)))
        is_far = ~(np.abs(layer.frame.bounds.to_numpy()) <= _MOST_ACROSS_M).all(axis=1)
        layer.fail(
            is_far,
            f"lies over {_MOST_ACROSS_M:,} m from the buildings. Check its coordinate system, or set "
            f"world.crs.",
        )
    return layers


def read_drawing(folder: Path, crs: str | None, metadata: WorldMetadata) -> Drawing:
    layers = _read(folder, crs, metadata)
    buildings = layers["Buildings"]
    above, below = buildings.numbers(1, "nbfloors", "floors", "levels"), buildings.numbers(0, "nbunders")
    buildings.fail((above < 1) | (below < 0), "needs nb_floors of at least 1, and nb_unders of at least 0.")
    for name in ("Buildings", "Rooms", "Elevators"):
        layers[name].fail(
            shapely.area(layers[name].shapes) < 1,
            "is no polygon of 1 m² or more. Redraw it, or set world.crs.",
        )
    shells = [
        Shell(f"Building {i}", shape, range(-below[i], above[i])) for i, shape in enumerate(buildings.shapes)
    ]
    is_flat = (above + below == 1).all()
    if (count := len(layers["Rooms"].frame) + len(layers["Elevators"].frame)) > MAX_ROOMS:
        raise InputError(
            f"{layers['Rooms'].path}: has {count:,} rooms and lifts, and the limit is {MAX_ROOMS}. Use fewer."
        )
    if (types := layers["Rooms"].column("type", "use")) is None:
        raise InputError(
            f'{layers["Rooms"].path}: has no column "type". Add one, with words such as "office".'
        )
    if not metadata.crs:
        typical = layers["Rooms"].frame.area.median()
        metadata.warnings.append(
            f"{buildings.path.name} names no coordinate system, so its unit is taken as a metre. That makes "
            f"a typical room {typical:,.0f} m². If that is wrong, set world.crs."
        )
    for name in ("Room_entries", "Walls", "pedestrian paths"):
        level = layers[name].numbers(0 if is_flat else None, "floor", "level")
        layers[name].fail(
            (level < -below.max()) | (level >= above.max()),
            f"is on no floor from {-below.max()} to {above.max() - 1}. The ground floor is 0.",
        )
    uses = [as_word(str(word)) or "room" for word in types.fillna("")]
    rooms = _rooms(layers["Rooms"], uses, shells, is_flat)
    rooms += _rooms(layers["Elevators"], [LIFT] * len(layers["Elevators"].frame), shells, is_flat)
    if not layers["Area_entries"].shapes:
        raise InputError(f"{layers['Area_entries'].path}: is empty. Draw where people enter the site.")
    doors, walls, paths = (
        layers[name].by_level(is_flat) for name in ("Room_entries", "Walls", "pedestrian paths")
    )
    if not paths:
        metadata.notes.append("The dataset has no pedestrian paths, so they are derived from its walls.")
    return Drawing(
        shells, rooms, doors, layers["Building_entries"].shapes, layers["Area_entries"].shapes, walls, paths
    )


def _rooms(layer: _Layer, uses: list[str], shells: list[Shell], is_flat: bool) -> list[Room]:
    """Each in the building that holds most of it."""
    rooms: list[Room] = []
    names, tree = layer.column("name"), shapely.STRtree([shell.shape for shell in shells])
    for i, (level, shape) in enumerate(layer.by_level(is_flat)):
        is_this, around = np.arange(len(uses)) == i, tree.query(shape)
        shared = shapely.area(shapely.intersection(tree.geometries[around], shape))
        layer.fail(
            is_this & (shared.max(initial=0) < shape.area / 2),
            "lies in no building. Move it, or draw the building.",
        )
        shell = int(around[shared.argmax()])
        floors = shells[shell].levels
        layer.fail(
            is_this & (level not in floors),
            f"is on floor {level}, but its building has floors {floors[0]} to {floors[-1]}. Correct one.",
        )
        twins = [
            room for room in rooms if room.level == level and (room.shape & shape).area > shape.area / 10
        ]
        layer.fail(is_this & bool(twins), "overlaps another on its floor. Remove or redraw one.")
        name = "" if names is None or pd.isna(names.iloc[i]) else str(names.iloc[i]).strip()
        rooms.append(Room(uses[i], level, shell, shape, name))
    return rooms
