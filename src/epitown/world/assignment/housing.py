"""Moving households into buildings."""

from pathlib import Path

import numpy as np

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.world.model import NO_DISTRICT, NO_NAME, Places, TownMap
from epitown.world.population.households import Residents
from epitown.world.settings import WorldSettings

M2_PER_PERSON = 45.0
M2_PER_FLAT = 100.0


def living_area(town_map: TownMap) -> Array:
    """Returns each building's floor area for living in. A known number of flats overrides its outline."""
    return np.where(town_map.flats > 0, town_map.flats * M2_PER_FLAT, town_map.housing.area_m2)


def flats_in(town_map: TownMap) -> Array:
    """Returns each building's number of flats, which is estimated from floor area where it is not known."""
    estimate = np.maximum(np.rint(town_map.housing.area_m2 / M2_PER_FLAT), 1)
    return np.where(town_map.flats > 0, town_map.flats, estimate).astype(np.int64)


def house_residents(
    settings: WorldSettings, town_map: TownMap, residents: Residents, district_kind: Array, seed: int
) -> Places:
    """Returns a dwelling for each household, in a building of its district.

    Households must be sorted by district and in random order within each, or all have NO_DISTRICT to live
    anywhere. `district_kind` is by person.
    """
    _check_districts_have_homes(settings, town_map, residents)
    area_m2 = living_area(town_map).astype(float)
    flats = flats_in(town_map)
    rng = generator(seed, "flats")
    order = np.argsort(_z_order(town_map.housing.x, town_map.housing.y), kind="stable")
    building = np.empty(len(residents.size), np.int64)
    for district in np.unique(residents.district):
        households = np.flatnonzero(residents.district == district)
        offered = order if district == NO_DISTRICT else order[town_map.housing.district[order] == district]
        if settings.uses:
            chosen = _draw_flats(len(households), flats[offered], rng)
        else:
            chosen = _spread_by_floor_area(residents.size[households], area_m2[offered])
        building[households] = offered[chosen]

    homes = town_map.housing.only(building)._replace(
        area_m2=_dwelling_areas(residents.size, building, area_m2),
        name=np.full(len(building), NO_NAME, np.int32),
        building=building.astype(np.int32),
    )
    for code, kind in enumerate(settings.district_kinds.values()):
        if kind.home_m2:
            homes.area_m2[residents.homes()[district_kind == code]] = kind.home_m2
    return homes


def _check_districts_have_homes(settings: WorldSettings, town_map: TownMap, residents: Residents) -> None:
    inhabited = residents.district[residents.district != NO_DISTRICT]
    without_homes = np.setdiff1d(inhabited, town_map.housing.district)
    if len(without_homes):
        source = settings.districts if isinstance(settings.districts, Path) else "world.districts"
        raise InputError(
            f'{source}: "{town_map.metadata.districts[without_homes[0]]}" has people but no home on the map. '
            "Use a map that covers it, or set its people to 0."
        )


def _z_order(x: Array, y: Array) -> Array:
    """Returns each point's position on a Z-order curve, which keeps most neighbours close together."""
    code = np.zeros(len(x), np.int64)
    for shift, axis in enumerate((x, y)):
        cell = ((axis - axis.min()) / (np.ptp(axis) + 1) * 2**16).astype(np.int64)
        for bit in range(16):
            code |= (cell >> bit & 1) << (2 * bit + shift)
    return code


def _draw_flats(households: int, flats: Array, rng: np.random.Generator) -> Array:
    """Returns each household's building, by a draw of flats that starts over once all are taken."""
    building_of_flat = np.repeat(np.arange(len(flats)), flats)
    return np.sort(np.resize(rng.permutation(building_of_flat), households))


def _spread_by_floor_area(household_size: Array, area_m2: Array) -> Array:
    """Returns each household's building, so that a building's share of people is its share of floor area."""
    share_before = (np.cumsum(household_size) - household_size / 2) / household_size.sum()
    return np.asarray(np.searchsorted(np.cumsum(area_m2) / area_m2.sum(), share_before))


def _dwelling_areas(household_size: Array, building: Array, building_m2: Array) -> Array:
    """Shares each building's floor area among its households by their size."""
    share = household_size / np.bincount(building, household_size)[building]
    # A map with too few or too many buildings for its people must not make homes airless or airy.
    least_m2 = 20 + 10 * household_size
    most_m2 = 80 + 40 * household_size
    return np.asarray(np.clip(building_m2[building] * share, least_m2, most_m2), np.float32)
