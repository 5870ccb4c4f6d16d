"""Distances along streets."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from epitown.core.jit import Array
from epitown.world.model import WorldMetadata
from epitown.world.settings import is_openstreetmap

_CELLS_A_BATCH = 1 << 24
_LEAST_CONNECTED = 0.5  # share of the street corners


class Streets(NamedTuple):
    """A connected street network."""

    corners: KDTree
    lengths: sparse.csr_array  # in metres, between corners that a street joins


def read_network(path: Path | None, metadata: WorldMetadata) -> Streets | None:
    """Returns the map's largest connected network, if it has one. Every street goes both ways."""
    if path is None or not is_openstreetmap(path):
        return None
    import shapely  # the GIS libraries are slow to load

    from epitown.inputs.openstreetmap import read_streets

    lines = read_streets(path).to_crs(metadata.crs).to_numpy()
    points, line = shapely.get_coordinates(lines, return_index=True)
    if not len(points):
        return None
    # As complex numbers, points can be told apart and measured in one step.
    corners, corner = np.unique(points @ [1, 1j], return_inverse=True)
    segments = np.column_stack([corner[:-1], corner[1:]])[line[:-1] == line[1:]]
    start, end = np.unique(np.sort(segments), axis=0).T
    lengths = sparse.csr_array(
        (np.abs(corners[start] - corners[end]), (start, end)), shape=(len(corners), len(corners))
    )
    _, component = csgraph.connected_components(lengths, directed=False)
    kept = np.flatnonzero(component == np.bincount(component).argmax())
    if len(kept) < _LEAST_CONNECTED * len(corners):
        metadata.warnings.append("The map's streets do not join up, so distances are straight lines.")
        return None
    lengths = lengths[kept][:, kept]
    return Streets(KDTree(np.column_stack([corners[kept].real, corners[kept].imag])), lengths + lengths.T)


def street_distances(streets: Streets, starts: Array, ends: Array, wanted: Array) -> Array:
    """Returns the metres from each start to the ends in its row of `wanted`.

    A trip goes straight to the nearest corner, along the streets, and straight from the corner by its end.
    """
    to_street_m, start_corner = streets.corners.query(starts)
    from_street_m, end_corner = streets.corners.query(ends)
    along_m = np.empty(wanted.shape)
    batch = max(_CELLS_A_BATCH // streets.corners.n, 1)
    for first in range(0, len(ends), batch):
        rows, columns = np.nonzero((wanted >= first) & (wanted < first + batch))
        to_corners_m = csgraph.dijkstra(streets.lengths, indices=end_corner[first : first + batch])
        along_m[rows, columns] = to_corners_m[wanted[rows, columns] - first, start_corner[rows]]
    return np.asarray(along_m + to_street_m[:, None] + from_street_m[wanted])
