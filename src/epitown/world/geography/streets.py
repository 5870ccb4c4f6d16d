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
    corners: KDTree
    lengths: sparse.csr_array


def read_network(path: Path | None, metadata: WorldMetadata) -> Streets | None:
    """The largest connected network of the map, if it has one. Every street goes both ways."""
    if path is None or not is_openstreetmap(path):
        return None
    import shapely  # the GIS libraries are slow to load

    from epitown.inputs.openstreetmap import read_streets

    points, line = shapely.get_coordinates(
        read_streets(path).to_crs(metadata.crs).to_numpy(), return_index=True
    )
    if not len(points):
        return None
    corners, corner = np.unique(points @ [1, 1j], return_inverse=True)
    pairs = np.unique(np.sort(np.column_stack([corner[:-1], corner[1:]])[line[:-1] == line[1:]]), axis=0).T
    lengths = sparse.csr_array(
        (np.abs(corners[pairs[0]] - corners[pairs[1]]), tuple(pairs)), (len(corners),) * 2
    )
    _, part = csgraph.connected_components(lengths, directed=False)
    kept = np.flatnonzero(part == np.bincount(part).argmax())
    if len(kept) < _LEAST_CONNECTED * len(corners):
        metadata.warnings.append("The map's streets do not join up, so distances are straight lines.")
        return None
    lengths = lengths[kept][:, kept]
    return Streets(KDTree(np.column_stack([corners[kept].real, corners[kept].imag])), lengths + lengths.T)


def street_distances(streets: Streets, starts: Array, ends: Array, wanted: Array) -> Array:
    """From each start to its row of `wanted` ends: straight to the nearest corner, then along the streets."""
    (walk_from, start), (walk_to, end) = streets.corners.query(starts), streets.corners.query(ends)
    found, batch = np.empty(wanted.shape), max(_CELLS_A_BATCH // streets.corners.n, 1)
    for first in range(0, len(ends), batch):
        rows, columns = np.nonzero((wanted >= first) & (wanted < first + batch))
        along = csgraph.dijkstra(streets.lengths, indices=end[first : first + batch])
        found[rows, columns] = along[wanted[rows, columns] - first, start[rows]]
    return np.asarray(found + walk_from[:, None] + walk_to[wanted])
