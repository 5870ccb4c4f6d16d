"""A region from a town of individuals."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.ranges import ranges
from epitown.metapopulation.model import HOURS, Region, line_up, new_region
from epitown.mobility.plans import Plans
from epitown.world.kinds import CODE
from epitown.world.model import NOWHERE, OCCUPATIONS, People, Ties, World, WorldMetadata, new_places

_FIRST_AGES = (0, 6, 18, 30, 45, 55, 65, 75, 85)
_PEOPLE_AN_AREA, _MOST_ACROSS, MOST_AREAS = 2500, 8, 500
_VISITS_AT_A_TIME, _SQUARES_ACROSS = 1 << 20, 80


def _areas(world: World) -> tuple[Array, list[str]]:
    """By place. A town without districts is cut into strips, and each strip into areas of like size."""
    places, home, names = world.places, world.people.home, world.metadata.districts
    area = places.district.copy()
    if len(names) > MOST_AREAS:
        raise SettingError(f"scale: groups can be drawn from {MOST_AREAS} districts at most. Merge some.")
    if not (area[home] >= 0).any():
        across = min(max(math.isqrt(len(home) // _PEOPLE_AN_AREA), 1), _MOST_ACROSS)
        strip = np.argsort(np.argsort(places.x[home], kind="stable")) * across // len(home)
        area[:], area[home] = -1, np.argsort(np.lexsort((places.y[home], strip))) * across**2 // len(home)
        names = [f"Area {number + 1}" for number in range(across**2)]
    xy, is_known = np.column_stack([places.x, places.y]), area >= 0
    area[~is_known] = area[is_known][KDTree(xy[is_known]).query(xy[~is_known])[1]]
    return area, names


def _outlines(xy: Array, area: Array, count: int) -> list[str]:
    """Squares of ground near homes, each with the area of the nearest."""
    import shapely  # slow to load

    side = max(round(float(np.ptp(xy, axis=0).max()) / _SQUARES_ACROSS), 10)
    west, south = xy.min(axis=0) // side * side - 2 * side
    corners = np.indices((_SQUARES_ACROSS + 12,) * 2).reshape(2, -1).T * side + (west, south)
    metres, nearest = KDTree(xy).query(corners + side / 2)
    own = np.where(metres < 2 * side, area[nearest], -1)
    squares = shapely.box(*corners.T, *(corners + side).T)
    shapes = (shapely.union_all(squares[own == number]).simplify(0) for number in range(count))
    return [shapely.to_wkt(shape, rounding_precision=0) for shape in shapes]


def derive_region(world: World, week: Plans, first_ages: list[int]) -> Region:
    """Age bands also start at those ages."""
    people, places = world.people, world.places
    area, names = _areas(world)
    is_home = places.type == CODE["home"]
    columns = {
        "area": area,
        "type": places.type,
        "use": np.where(is_home, -1, places.use),
        "outside": places.outside,
    }
    by_site = pd.DataFrame(columns | {"x": places.x, "y": places.y, "area_m2": places.area_m2}).groupby(
        list(columns)
    )
    site = by_site.ngroup().to_numpy(np.int32)
    listed = by_site.agg({"x": "mean", "y": "mean", "area_m2": "sum"}).reset_index()
    kind, x, y, m2, district, use, outside = (
        listed[name].to_numpy() for name in ("type", "x", "y", "area_m2", "area", "use", "outside")
    )
    sites = new_places(kind, x, y, m2, district=np.where(outside, -1, district), use=use, outside=outside)

    edges = np.union1d(_FIRST_AGES, first_ages)
    shape = len(listed), len(edges), len(OCCUPATIONS)
    kinds = site[people.home], np.digitize(people.age, edges) - 1, people.occupation
    keys, group = np.unique(np.ravel_multi_index(kinds, shape), return_inverse=True)
    home, band, _ = np.unravel_index(keys, shape)
    traits = [
        group,
        people.age,
        people.sex,
        people.occupation,
        *people.extra.T,
        *[people.health] * bool(len(people.health)),
    ]
    alike = pd.DataFrame(dict(enumerate(traits))).groupby(list(range(len(traits)))).ngroup().to_numpy()
    _, one, heads = np.unique(alike, return_index=True, return_counts=True)
    rows = People(*(column[one] if len(column) else column for column in people))
    rows = rows._replace(home=site[rows.home], attends=np.full(len(one), NOWHERE, np.int32))

    metadata: WorldMetadata = replace(world.metadata, districts=names, names=[])
    homes = np.flatnonzero(is_home)
    metadata.outlines = _outlines(np.column_stack([places.x, places.y])[homes], area[homes], len(names))
    visitor = group[week.owners()]
    lines, line = line_up(home, visitor, site[week.visits["place"]], week.visits["activity"])
    grouped = World(rows, sites, Ties(np.empty(0, np.int32), np.empty(0, np.int32)), metadata)
    agenda = _agenda(week.visits, line, lines, np.bincount(group))
    return new_region(
        grouped, (heads, group[one].astype(np.int32)), np.unique(band, return_inverse=True)[1], lines, agenda
    )


def _agenda(visits: Array, line: Array, lines: Array, sizes: Array) -> sparse.csr_array:
    minutes = sparse.csr_array((HOURS, len(lines)))
    for first in range(0, len(visits), _VISITS_AT_A_TIME):
        some = slice(first, first + _VISITS_AT_A_TIME)
        start, end = visits["start"][some].astype(np.int64), visits["end"][some].astype(np.int64)
        hours = -(-end // 60) - start // 60
        visit, hour = np.repeat(np.arange(len(start)), hours), ranges(start // 60, hours)
        spent = np.minimum(end[visit], 60 * hour + 60) - np.maximum(start[visit], 60 * hour)
        minutes += sparse.csr_array((spent.astype(float), (hour, line[some][visit])), minutes.shape)
    away = (minutes / (60 * sizes[lines["group"]])).tocoo()
    left = 1 - np.bincount(away.row * len(sizes) + lines["group"][away.col], away.data, HOURS * len(sizes))
    hour, group = np.divmod(np.arange(len(left)), len(sizes))
    return sparse.csr_array(away + sparse.coo_array((np.maximum(left, 0), (hour, group)), minutes.shape))
