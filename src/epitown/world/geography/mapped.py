"""Making sense of a map: which buildings are homes, and which places there are."""

from collections import Counter

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from epitown.core.jit import Array
from epitown.world.geography.vocabulary import UNUSED
from epitown.world.kinds import CODE, KINDS, SCHOOL_TYPES
from epitown.world.model import Places, Site, WorldMetadata, new_places

SHED_M2 = 40  # an untyped footprint under this houses nobody
HALL_M2 = 1500  # an untyped, low footprint over this is a workplace, outside residential land
_LEAST_M2 = 20
_LEAST_PARK_M2 = 100
# What is in use on an ordinary day. By its full area a stadium would draw most of a town's outings.
_MOST_M2 = {"kindergarten": 1500, "restaurant": 600, "venue": 1500, "park": 8000}
_INSTITUTIONS = (*SCHOOL_TYPES, "hospital")
_STREET_LEVEL = ("shop", "restaurant", "workplace")


def site_of(features: gpd.GeoDataFrame, metadata: WorldMetadata) -> Site:
    features = features.assign(spot=features.representative_point().to_numpy(), footprint=features.area)
    buildings, tenants = _buildings(features, metadata)
    others = features[~features["is_building"] & ~features["function"].isin(["", UNUSED])]
    others = others.assign(use=others["function"], floor=others["point_m2"])
    is_park, has_outline = others["use"] == "park", others["footprint"] > 0
    parks = others[is_park & (others["footprint"] >= _LEAST_PARK_M2)]
    parks = parks.assign(floor=parks["footprint"])
    points = pd.concat([others[~is_park & ~has_outline], tenants], ignore_index=True)

    grounds, points = _merge_grounds(others[~is_park & has_outline], buildings, points, metadata)
    _infer_uses(buildings, features[(features["landuse"] != "") & (features["footprint"] > 0)], metadata)
    points = _move_in(points, buildings, metadata)

    used = buildings[buildings["use"] != UNUSED]
    metadata.buildings = {kind: count for kind in KINDS if (count := int((used["use"] == kind).sum()))}
    standing = used[~used["in_grounds"] & (used["floor"] >= _LEAST_M2)]
    homes = standing[standing["use"] == "home"]
    venues = pd.concat([standing[standing["use"] != "home"], grounds, points, parks])
    venues["floor"] = np.fmin(venues["floor"].to_numpy(float), venues["use"].map(_MOST_M2).to_numpy(float))
    metadata.names = sorted(set(venues["name"]) - {""})
    site = Site(
        _places(homes, metadata), homes["flats"].fillna(0).to_numpy(), _places(venues, metadata), metadata
    )
    return site._replace(words=venues["word"].to_numpy(object), districts=homes["district"].to_numpy(object))


def _drop(metadata: WorldMetadata, reason: str, count: int) -> None:
    if count:
        metadata.dropped[reason] = metadata.dropped.get(reason, 0) + int(count)


def _within(spots: pd.Series, areas: pd.DataFrame) -> Array:
    """For each spot, the position of the smallest area around it, or -1."""
    tree = shapely.STRtree(np.asarray(areas["geometry"], object))
    spot, area = tree.query(np.asarray(spots, object), predicate="intersects")
    largest_first = np.argsort(-areas["footprint"].to_numpy()[area], kind="stable")
    found = np.full(len(spots), -1)
    found[spot[largest_first]] = area[largest_first]
    return found


def _lookup(column: pd.Series, positions: Array) -> Array:
    """The column's text at each position, and nothing at -1."""
    return np.asarray(np.append(column.to_numpy(object), "")[positions])


def _buildings(features: gpd.GeoDataFrame, metadata: WorldMetadata) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Buildings with their stated use and floor area, and the shops that take only their ground floor."""
    buildings = pd.DataFrame(features[features["is_building"]]).reset_index(drop=True)
    is_block = (buildings["built_as"] == "home") | (
        (buildings["built_as"] == "") & (buildings["levels"] >= 3)
    )
    is_tenant = buildings["function"].isin(_STREET_LEVEL) & is_block
    tenants = buildings.assign(use=buildings["function"], floor=buildings["point_m2"])[is_tenant]
    buildings.loc[is_tenant, "function"] = ""
    buildings["use"] = (
        buildings["function"].where(buildings["function"] != "", buildings["built_as"]).astype(object)
    )
    _drop(metadata, "garage, roof or the like", (buildings["use"] == UNUSED).sum())

    is_point = buildings["footprint"] == 0
    typical = (
        buildings["use"]
        .map({name: kind.typical_m2 for name, kind in KINDS.items()})
        .fillna(KINDS["home"].typical_m2)
    )
    buildings["footprint"] = buildings["footprint"].mask(is_point, typical)
    # Where few buildings give their storeys, those that do are the tall ones, and no guide to the rest.
    stated = buildings["levels"].notna()
    usual = float(buildings["levels"].median()) if stated.mean() >= 0.2 else 2.0
    is_low = is_point | buildings["use"].isin(["shop", "restaurant", "venue", "park"])
    is_low |= (buildings["use"] == "workplace") & (buildings["footprint"] > HALL_M2)
    buildings["floor"] = buildings["footprint"] * buildings["levels"].fillna(
        is_low.map({True: 1.0, False: usual})
    )
    buildings["in_grounds"] = False
    if not stated.all():
        metadata.notes.append(
            f"{(~stated).sum():,} of {len(stated):,} buildings give no height. "
            f"Homes among them get {usual:g} storeys."
        )
    return buildings, tenants


def _merge_grounds(
    grounds: pd.DataFrame, buildings: pd.DataFrame, points: pd.DataFrame, metadata: WorldMetadata
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Makes one place of each set of grounds. Returns those, and the points that are not part of one."""
    around = _within(buildings["spot"], grounds)
    use = _lookup(grounds["use"], around)
    is_plain = (buildings["function"] == "") & buildings["use"].isin(["", "workplace"])
    joins = ((around >= 0) & (is_plain | (buildings["use"] == use))).to_numpy()
    buildings.loc[joins, "use"], buildings.loc[joins, "in_grounds"] = use[joins], True
    is_low = joins & ~np.isin(use, _INSTITUTIONS) & buildings["levels"].isna()
    buildings.loc[is_low, "floor"] = buildings["footprint"]
    floor = np.bincount(around[joins], buildings["floor"][joins], len(grounds))
    grounds = grounds.assign(
        floor=np.where(floor > 0, floor, np.minimum(grounds["footprint"], grounds["point_m2"]))
    )
    repeats = _lookup(grounds["use"], _within(points["spot"], grounds)) == points["use"]
    repeats &= points["use"].isin(_INSTITUTIONS)
    _drop(metadata, "second mark for one place", repeats.sum())
    return grounds, points[~repeats]


def _infer_uses(buildings: pd.DataFrame, land: pd.DataFrame, metadata: WorldMetadata) -> None:
    """Gives each untyped building a use, from its size and the land it stands on."""
    untyped = buildings["use"] == ""
    zone = _lookup(land["landuse"], _within(buildings["spot"], land))
    is_shed = untyped & (buildings["footprint"] < SHED_M2) & buildings["flats"].isna()
    is_hall = (buildings["footprint"] > HALL_M2) & ~(buildings["levels"] >= 3) & (zone == "")
    use = np.select(
        [is_shed, buildings["flats"] > 1, is_hall, zone != ""], [UNUSED, "home", "workplace", zone], "home"
    )
    buildings.loc[untyped, "use"] = use[untyped]
    is_low = untyped & buildings["use"].isin(["workplace", "shop"]) & buildings["levels"].isna()
    buildings.loc[is_low, "floor"] = buildings["footprint"]
    _drop(metadata, f"shed: untyped and under {SHED_M2} m²", is_shed.sum())
    _drop(metadata, "on allotments, a cemetery or the like", (untyped & ~is_shed & (use == UNUSED)).sum())
    if untyped.any():
        counts = Counter(use[untyped])
        metadata.notes.append(
            f"{untyped.sum():,} buildings have no stated use. By size and land use, {counts['home']:,} "
            f"count as homes and {counts['workplace'] + counts['shop']:,} as places of work."
        )


def _move_in(points: pd.DataFrame, buildings: pd.DataFrame, metadata: WorldMetadata) -> pd.DataFrame:
    """Gives each point its share of the building around it, and drops those that only repeat it."""
    host = _within(points["spot"], buildings)
    is_institution = points["use"].isin(_INSTITUTIONS).to_numpy()
    is_same = _lookup(buildings["use"], host) == points["use"]
    repeats = (is_same & (is_institution | (points["use"] == "venue"))).to_numpy()
    _drop(metadata, "second mark for one place", repeats.sum())
    points, host, is_institution = points[~repeats].copy(), host[~repeats], is_institution[~repeats]
    inside, host = host >= 0, host[host >= 0]
    room = np.where(
        is_institution[inside], buildings["floor"].to_numpy()[host], buildings["footprint"].to_numpy()[host]
    )
    floor = np.minimum(points["floor"].to_numpy(float)[inside], room / np.bincount(host)[host])
    points.loc[inside, "floor"] = np.maximum(floor, _LEAST_M2)
    buildings["floor"] -= np.bincount(host, floor, len(buildings))
    return points


def _places(rows: pd.DataFrame, metadata: WorldMetadata) -> Places:
    spots = np.asarray(rows["spot"], object)
    name = pd.Index(metadata.names, dtype=object).get_indexer(rows["name"])
    codes = np.array([CODE[use] for use in rows["use"]])
    return new_places(codes, shapely.get_x(spots), shapely.get_y(spots), rows["floor"].to_numpy(), name=name)
