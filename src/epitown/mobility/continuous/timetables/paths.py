"""The paths through buildings, as a graph.

The open ground of each floor is cut into triangles. Their middles and the middles of their shared sides are
the nodes, so that no edge can leave the open ground. Drawn paths are added where they meet no wall, and are
preferred.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.mobility.continuous.timetables.routing import EDGE, NODE, Network
from epitown.world.model import World

_CLEARANCE_M, _LONGEST_SIDE_M = 0.15, 3.0
_LIFT_M = 30.0  # a ride of one floor takes as long as a walk of this length
_OFF_PATH_COST = 3.0


class _Floor(NamedTuple):
    points: Array  # the middle of each triangle comes first
    corners: Array  # by triangle
    pairs: Array
    is_drawn: Array  # by pair
    walls: Array


def _segments(shape: Any) -> Array:
    lines = shapely.get_parts(shapely.get_parts(shape))
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(np.hstack([points[:-1], points[1:]])[line[:-1] == line[1:]])


def _cut_up(floor: dict[str, str]) -> _Floor:
    walls, ground, paths = shapely.from_wkt([floor["walls"], floor["ground"], floor["paths"]])
    free = (ground - walls).buffer(-_CLEARANCE_M, join_style="mitre").simplify(_CLEARANCE_M / 3)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(free.segmentize(_LONGEST_SIDE_M)))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    middles, side, uses = np.unique(
        ((corners + np.roll(corners, 1, axis=1)) / 2).reshape(-1, 2),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    number = np.where(uses > 1, len(corners) + np.cumsum(uses > 1) - 1, -1)
    nodes = np.column_stack([np.arange(len(corners)), number[side.reshape(-1, 3)]])  # by triangle
    points = np.vstack([corners.mean(axis=1), middles[uses > 1]])
    pairs = [nodes[:, [i, j]] for i in range(4) for j in range(i)]

    drawn = _segments(paths).reshape(-1, 2, 2)
    lines = shapely.linestrings(drawn)
    ends, end = np.unique(
        drawn[shapely.covers(ground - walls, lines)].reshape(-1, 2), axis=0, return_inverse=True
    )
    which, within = shapely.STRtree(triangles).query(shapely.points(ends), "within")
    pairs += [np.column_stack([len(points) + which, nodes[within, i]]) for i in range(4)]
    derived = np.vstack(pairs)
    derived = derived[(derived >= 0).all(axis=1)]
    joined = np.vstack([derived, len(points) + end.reshape(-1, 2)])
    is_drawn = np.arange(len(joined)) >= len(derived)
    return _Floor(np.vstack([points, ends]), corners, joined, is_drawn, _segments(walls.boundary))


def _places_of(points: Array, outlines: list[dict[str, Any]]) -> Array:
    tree = shapely.STRtree(shapely.from_wkt([one["shape"] for one in outlines]))
    _, nearest = tree.query_nearest(shapely.points(points), all_matches=False)
    return np.asarray(np.array([one["place"] for one in outlines])[nearest])


def network_of(world: World) -> tuple[Network, Array, Array]:
    """With the walls, and the first of each floor. A place that cannot be reached has no triangles."""
    plan, places = world.metadata.plan, len(world.places.type)
    floors = [_cut_up(floor) for floor in plan["floors"]]
    first = np.cumsum([0, *(len(floor.points) for floor in floors)])
    nodes = np.zeros(first[-1], NODE)
    for number, floor in enumerate(floors):
        own = nodes[first[number] : first[number + 1]]
        own["x"], own["y"] = floor.points.T
        own["floor"] = number
        own["place"] = _places_of(floor.points, [one for one in plan["outlines"] if one["floor"] == number])
    corners = np.concatenate([floor.corners for floor in floors])
    middle = np.concatenate([first[i] + np.arange(len(floor.corners)) for i, floor in enumerate(floors)])
    (ax, ay), (bx, by) = ((corners[:, i] - corners[:, 0]).T for i in (1, 2))
    area, place = np.abs(ax * by - ay * bx) / 2, nodes["place"][middle]

    def largest(among: Array) -> Array:
        """By place: the middle of the largest of those triangles, or -1."""
        found, order = np.full(places, -1), np.flatnonzero(among)[np.argsort(area[among], kind="stable")]
        found[place[order]] = middle[order]
        return found

    rides = largest(area > 0)[np.array(plan["lifts"], int).reshape(-1, 2)]
    pairs = np.vstack(
        [rides[(rides >= 0).all(axis=1)], *(first[i] + floor.pairs for i, floor in enumerate(floors))]
    )
    is_drawn = np.concatenate([floor.is_drawn for floor in floors])
    is_preferred = np.append(np.ones(len(pairs) - len(is_drawn), bool), is_drawn | ~is_drawn.any())
    pairs, kept = np.unique(np.sort(pairs, axis=1), axis=0, return_index=True)
    edges, one, other = np.zeros(len(pairs), EDGE), nodes[pairs[:, 0]], nodes[pairs[:, 1]]
    edges["one"], edges["other"] = pairs.T
    across = np.maximum(np.hypot(one["x"] - other["x"], one["y"] - other["y"]), 1e-3)
    edges["length_m"] = np.where(one["floor"] == other["floor"], across, _LIFT_M)
    cost = edges["length_m"] * np.where(is_preferred[kept], 1, _OFF_PATH_COST)
    graph, numbers = (
        sparse.csr_array((values, pairs.T), (len(nodes),) * 2) for values in (cost, np.arange(len(pairs)))
    )

    outdoors = middle[place == places - 1]
    gaps = [np.hypot(nodes["x"][outdoors] - x, nodes["y"][outdoors] - y) for x, y in plan["gates"]]
    gates, part = outdoors[np.argmin(gaps, axis=1)], csgraph.connected_components(graph, directed=False)[1]
    gates = gates[part[gates] == part[gates[0]]]
    is_reached = part[middle] == part[gates[0]]
    first_room = int(world.people.home[-1]) + 1
    roots = np.append(largest(is_reached)[first_room:], gates)
    if (roots[: -len(gates) - 1] < 0).all():
        raise SettingError(
            "world: no room can be reached from the area entries. Check the entries of the buildings and "
            "rooms."
        )
    toward, numbers = np.full((len(roots), len(nodes)), -1, np.int32), numbers + numbers.T
    for row in np.flatnonzero(roots >= 0):
        before = csgraph.dijkstra(graph, directed=False, indices=roots[row], return_predecessors=True)[1]
        toward[row, before >= 0] = numbers[np.flatnonzero(before >= 0), before[before >= 0]]

    order = np.flatnonzero(is_reached)[np.argsort(place[is_reached], kind="stable")]
    first_triangle = np.searchsorted(place[order], np.arange(places + 1))
    network = Network(
        nodes,
        edges,
        toward,
        first_room,
        gates,
        first_triangle,
        np.append(0, np.cumsum(area[order])),
        corners[order],
        middle[order],
    )
    return (
        network,
        np.vstack([floor.walls for floor in floors]),
        np.cumsum([0, *(len(floor.walls) for floor in floors)]),
    )
