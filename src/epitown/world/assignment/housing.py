"""Moving households into buildings."""

import numpy as np

from epitown.core.jit import Array
from epitown.world.model import Places, Site
from epitown.world.population.households import Residents

M2_PER_PERSON = 45.0
M2_PER_FLAT = 100.0


def living_area(site: Site) -> Array:
    """Each building's floor area for living in. A known number of flats overrides its outline."""
    return np.where(site.flats > 0, site.flats * M2_PER_FLAT, site.housing.area_m2)


def along_curve(x: Array, y: Array) -> Array:
    """Each point's position on a Z-shaped curve, which keeps most neighbours close together."""
    code = np.zeros(len(x), np.int64)
    for shift, axis in enumerate((x, y)):
        cell = ((axis - axis.min()) / (np.ptp(axis) + 1) * 2**16).astype(np.int64)
        for bit in range(16):
            code |= (cell >> bit & 1) << (2 * bit + shift)
    return code


def flats_in(site: Site) -> Array:
    return np.where(
        site.flats > 0, site.flats, np.maximum(np.rint(site.housing.area_m2 / M2_PER_FLAT), 1)
    ).astype(np.int64)


def house(site: Site, residents: Residents, lots: np.random.Generator | None = None) -> Places:
    """A dwelling for each household, in a building of its district, so that people follow floor area.

    With `lots`, each draws a flat instead, and the draw starts over once all are taken. Households must come
    in random order within their districts and sorted by those, or all have district -1 to live anywhere.
    """
    area = living_area(site).astype(float)
    order = np.argsort(along_curve(site.housing.x, site.housing.y), kind="stable")
    building = np.empty(len(residents.size), np.int64)
    for district in np.unique(residents.district):
        households = np.flatnonzero(residents.district == district)
        offered = order if district < 0 else order[site.housing.district[order] == district]
        if lots:
            flats = np.repeat(np.arange(len(offered)), flats_in(site)[offered])
            building[households] = offered[np.sort(np.resize(lots.permutation(flats), len(households)))]
            continue
        size = residents.size[households]
        middle = (np.cumsum(size) - size / 2) / size.sum()
        building[households] = offered[
            np.searchsorted(np.cumsum(area[offered]) / area[offered].sum(), middle)
        ]
    share = residents.size / np.bincount(building, residents.size)[building]
    # A map with too few or too many buildings for its people must not make homes airless or airy.
    own_area = np.clip(area[building] * share, 20 + 10 * residents.size, 80 + 40 * residents.size)
    homes = site.housing.only(building)
    return homes._replace(
        area_m2=own_area.astype(np.float32),
        name=np.full(len(building), -1, np.int32),
        building=building.astype(np.int32),
    )
