"""Districts from outlines, or from a column of the map."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.inputs.layers import as_table, could_be_degrees, in_degrees, local_crs, read_layer
from epitown.world.model import NO_DISTRICT, Places, TownMap, WorldMetadata
from epitown.world.population.census import COUNT_HEADINGS, DISTRICT_HEADINGS

_MOST_IN_TWO_DISTRICTS = (
    0.02  # share of homes; slivers along a border are usual, but nested districts are not
)


def read_beside_map(path: Path, metadata: WorldMetadata) -> gpd.GeoDataFrame:
    """Reads a layer in the town's coordinates. If either names no system, both are taken to have the same."""
    layer = read_layer(path).reset_index(drop=True)
    if metadata.crs is None:
        return layer
    if layer.crs is None:
        layer = layer.set_crs(metadata.source_crs)
        warning = f"{path.name} names no coordinate system, and is taken to have the map's."
        if warning not in metadata.warnings:
            metadata.warnings.append(warning)
    return in_degrees(path, layer).to_crs(metadata.crs)


def places_in_polygons(path: Path, places: Places, metadata: WorldMetadata) -> Array:
    """Returns a mask of the places that lie in any polygon of a layer."""
    area = shapely.union_all(read_beside_map(path, metadata).geometry.make_valid().to_numpy())
    is_inside: Array = shapely.intersects_xy(area, places.x, places.y)
    if not is_inside.any():
        raise InputError(
            f"{path}: no place in the town lies in its polygons. Check that both cover the same town."
        )
    return is_inside


def read_outlines(path: Path, needs_head_counts: bool) -> tuple[WorldMetadata, dict[str, float], Array]:
    """Reads districts for a town to be generated in.

    Returns the town's metadata, the districts' head counts, which are 0 if the layer has none, and their
    outlines in metres.
    """
    layer = read_layer(path).reset_index(drop=True)
    names, head_counts = _names_and_head_counts(path, layer)
    metadata = WorldMetadata("A synthetic town", districts=names)
    if layer.crs is None and could_be_degrees(layer):
        layer = layer.set_crs(4326)
    if layer.crs is not None:
        metadata.source_crs = layer.crs.to_string()
        layer = in_degrees(path, layer)
        metadata.crs = local_crs(layer)
        layer = layer.to_crs(metadata.crs)
    outlines = layer.geometry.make_valid().to_numpy()
    has_area = shapely.area(outlines) > 1
    if not has_area.all():
        raise InputError(
            f'{path}: "{names[has_area.argmin()]}" has no outline. Give each district a polygon.'
        )
    if head_counts is None and needs_head_counts:
        metadata.warnings.append(
            f'{path.name} has no column "people", so each district gets as many residents.'
        )
    return metadata, head_counts or dict.fromkeys(names, 0.0), outlines


def from_column(town_map: TownMap, head_counts: dict[str, float] | None, path: Path) -> TownMap:
    """Puts each home in the district that the map names, and any other place in that of the nearest home."""
    assert town_map.districts is not None
    names = list(head_counts or sorted(set(town_map.districts) - {""}, key=_numbers_by_value))
    town_map.metadata.districts = names
    district = pd.Index(names, dtype=object).get_indexer(town_map.districts).astype(np.int32)
    beyond = int(np.count_nonzero(district == NO_DISTRICT))
    if beyond == len(district):
        raise InputError(
            f"{path}: no home has a district{' of world.districts' if head_counts else ''}. Check "
            "world.district_column."
        )
    if beyond and head_counts:
        _warn_of_empty_buildings(town_map.metadata, beyond)
    _, nearest_home = KDTree(town_map.housing.xy()).query(town_map.venues.xy())
    return town_map._replace(
        housing=town_map.housing._replace(district=district),
        venues=town_map.venues._replace(district=district[nearest_home]),
    )


def overlay(
    path: Path, town_map: TownMap, needs_head_counts: bool
) -> tuple[TownMap, dict[str, float] | None]:
    """Puts each place in the polygon that it lies in. Also returns the head counts, if the layer has them."""
    metadata = town_map.metadata
    layer = read_beside_map(path, metadata)
    metadata.districts, head_counts = _names_and_head_counts(path, layer)
    polygons = shapely.STRtree(layer.geometry.make_valid().to_numpy())

    def located(places: Places, refuse_overlaps: bool) -> Places:
        place, polygon = polygons.query(shapely.points(places.x, places.y), predicate="intersects")
        in_two = np.flatnonzero(np.diff(place) == 0)
        if refuse_overlaps and len(in_two) > _MOST_IN_TWO_DISTRICTS * len(places.x):
            first = metadata.districts[polygon[in_two[0]]]
            second = metadata.districts[polygon[in_two[0] + 1]]
            raise InputError(f'{path}: "{first}" and "{second}" overlap. Keep districts of one level only.')
        district: Array = np.full(len(places.x), NO_DISTRICT, np.int32)
        district[place] = polygon
        return places._replace(district=district)

    housing = located(town_map.housing, refuse_overlaps=True)
    venues = located(town_map.venues, refuse_overlaps=False)
    beyond = int(np.count_nonzero(housing.district == NO_DISTRICT))
    if beyond == len(housing.district):
        raise InputError(
            f"{path}: no home on the map lies in any district. Check that both cover the same town."
        )
    if head_counts is None and needs_head_counts:
        metadata.warnings.append(
            f'{path.name} has no column "people", so residents follow floor area and not head counts'
            + (f"; {beyond:,} residential buildings lie in no district." if beyond else ".")
        )
    elif beyond:
        _warn_of_empty_buildings(metadata, beyond)
    return town_map._replace(housing=housing, venues=venues), head_counts


def _names_and_head_counts(path: Path, layer: gpd.GeoDataFrame) -> tuple[list[str], dict[str, float] | None]:
    table = as_table(path, layer, {"name": DISTRICT_HEADINGS, "people": COUNT_HEADINGS})
    if "name" not in table.cells:
        raise InputError(f'{path}: has no column "name". Add one that names each district.')
    table.refuse_repeats("name", "comes twice. Merge its polygons into one feature, or rename one.")
    names = list(table.cells["name"])
    if "people" not in table.cells:
        return names, None
    return names, dict(zip(names, table.numbers("people"), strict=True))


def _numbers_by_value(name: str) -> tuple[int, str]:
    """Sorts district 9 before district 10."""
    return len(name) if name.isdecimal() else 0, name


def _warn_of_empty_buildings(metadata: WorldMetadata, count: int) -> None:
    metadata.warnings.append(f"{count:,} residential buildings lie in no district, and stay empty.")
