"""Buildings as they are drawn, and the places, walls and open ground that follow from that."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from epitown.world.geography.catalogue import entry_for
from epitown.world.kinds import CODE
from epitown.world.model import Places, WorldMetadata, new_places

LIFT, CORRIDOR, GROUNDS = "lift", "corridor", "grounds"
_HALF_WALL_M = 0.05
_DOOR_SLACK_M = 0.3
_MOST_OFF_WALL_M = 1.0
_MARGIN_M = 3.0


class Shell(NamedTuple):
    name: str
    shape: Geometry
    levels: range  # 0 is the ground floor


class Room(NamedTuple):
    use: str
    level: int
    shell: int
    shape: Geometry
    name: str = ""


class Drawing(NamedTuple):
    """In metres. The lists of pairs have a level and a shape."""

    shells: list[Shell]
    rooms: list[Room]  # lifts among them
    doors: list[tuple[int, Geometry]]  # of rooms
    entrances: list[Geometry]  # of buildings, on the ground floor
    gates: list[Geometry]  # of the site
    walls: list[tuple[int, Geometry]]  # besides the outlines of rooms and buildings
    paths: list[tuple[int, Geometry]]


def _on(level: int, listed: list[tuple[int, Geometry]]) -> list[Geometry]:
    return [shape for own, shape in listed if own == level]


def _openings(doors: list[Geometry], shapes: list[Geometry], metadata: WorldMetadata) -> list[Geometry]:
    """A door opens the outline that lies nearest, whichever room its attributes name."""
    outlines, openings = shapely.boundary(shapes), []
    for door in doors:
        gaps = shapely.distance(outlines, door)
        if not len(gaps) or gaps.min() > _MOST_OFF_WALL_M:
            metadata.dropped["doors that lie on no wall"] = (
                metadata.dropped.get("doors that lie on no wall", 0) + 1
            )
            continue
        reach = gaps.min() + _DOOR_SLACK_M + (0.0 if door.area else 0.3)
        openings.append(
            door.buffer(reach, 2) & outlines[gaps.argmin()].buffer(_DOOR_SLACK_M + _HALF_WALL_M, 2)
        )
    return openings


def _walls(drawing: Drawing, level: int, metadata: WorldMetadata) -> Geometry:
    rooms = [room.shape for room in drawing.rooms if room.level == level]
    shells = [shell.shape for shell in drawing.shells if level in shell.levels]
    thin = [*shapely.boundary([*rooms, *shells]), *(one for one in _on(level, drawing.walls) if not one.area)]
    solid = [
        *shapely.buffer(thin, _HALF_WALL_M, join_style="mitre"),
        *(one for one in _on(level, drawing.walls) if one.area),
    ]
    openings = _openings(_on(level, drawing.doors), rooms, metadata)
    openings += _openings(drawing.entrances if level == 0 else [], shells, metadata)
    return (shapely.union_all(solid) - shapely.union_all(openings)).simplify(_HALF_WALL_M / 2)


def _text(shape: Geometry) -> str:
    return str(shapely.to_wkt(shapely.set_precision(shape, 0.01), rounding_precision=2))


def lay_out(drawing: Drawing, first_place: int, metadata: WorldMetadata) -> Places:
    """The rooms, each floor's corridors, and the grounds. It fills in the plan and the districts."""
    shells, rooms = drawing.shells, list(drawing.rooms)
    storeys = [(i, level) for i, shell in enumerate(shells) for level in shell.levels]
    levels = range(min(level for _, level in storeys), max(level for _, level in storeys) + 1)
    site = shapely.union_all([*(shell.shape for shell in shells), *drawing.gates]).convex_hull
    site = site.buffer(_MARGIN_M, join_style="mitre", mitre_limit=2)
    metadata.districts = [f"{shells[i].name} floor {level}".strip().capitalize() for i, level in storeys]
    for (i, level), name in zip(storeys, metadata.districts, strict=True):
        taken = shapely.union_all(
            [room.shape for room in drawing.rooms if (room.shell, room.level) == (i, level)]
        )
        if not (left := shells[i].shape - taken).is_empty:
            rooms.append(Room(CORRIDOR, level, i, left, f"Corridors of {name.lower()}"))
    rooms.append(Room(GROUNDS, 0, -1, site - shapely.union_all([shell.shape for shell in shells]), "Grounds"))

    metadata.uses = list(dict.fromkeys([*metadata.catalogue, *(room.use for room in rooms)]))
    metadata.catalogue = {use: entry_for(use, metadata) for use in metadata.uses}
    counted: Counter[str] = Counter()
    for room in rooms:
        counted[room.use] += 1
        metadata.names.append(room.name or f"{room.use.replace('_', ' ').capitalize()} {counted[room.use]}")
    metadata.buildings = dict(counted)
    lifts = [(first_place + i, room) for i, room in enumerate(rooms) if room.use == LIFT]
    metadata.plan = {
        "bounds": list(site.bounds),
        "floors": [
            {
                "name": f"Floor {level}",
                "walls": _text(_walls(drawing, level, metadata)),
                "ground": _text(
                    shapely.union_all([one.shape for one in shells if level in one.levels]) if level else site
                ),
                "paths": _text(shapely.GeometryCollection(_on(level, drawing.paths))),
            }
            for level in levels
        ],
        "outlines": [
            {"place": first_place + i, "floor": levels.index(room.level), "shape": _text(room.shape)}
            for i, room in enumerate(rooms)
        ],
        "gates": [gate.point_on_surface().coords[0] for gate in drawing.gates],
        "lifts": [
            (i, j)
            for i, one in lifts
            for j, other in lifts
            if other.level == one.level + 1 and one.shape.intersects(other.shape)
        ],
    }
    shapes = [room.shape for room in rooms]
    x, y = shapely.get_coordinates(shapely.point_on_surface(shapes)).T
    return new_places(
        np.array([CODE[metadata.catalogue[room.use]["type"]] for room in rooms]),
        x,
        y,
        shapely.area(shapes),
        district=np.array(
            [storeys.index((room.shell, room.level)) if room.shell >= 0 else -1 for room in rooms]
        ),
        name=np.arange(len(rooms)),
        use=np.array([metadata.uses.index(room.use) for room in rooms]),
    )
