"""Districts from outlines, or from a column of the map."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.inputs.layers import could_be_degrees, find_column, in_degrees, local_crs, read_layer
from epitown.inputs.tables import Table, typed_text
from epitown.world.model import Places, Site, WorldMetadata
from epitown.world.population.census import COUNT_HEADINGS, DISTRICT_HEADINGS


def read_beside_map(path: Path, metadata: WorldMetadata) -> gpd.GeoDataFrame:
    """A layer in the town's coordinates. If either names none, both are taken to have the same."""
    layer = read_layer(path).reset_index(drop=True)
    if metadata.crs is None:
        return layer
    if layer.crs is None:
        layer = layer.set_crs(metadata.source_crs)
        assumed = f"{path.name} names no coordinate system, and is taken to have the map's."
        if assumed not in metadata.warnings:
            metadata.warnings.append(assumed)
    return in_degrees(path, layer).to_crs(metadata.crs)


def inside(path: Path, places: Places, metadata: WorldMetadata) -> Array:
    """Which places lie in any polygon of a layer."""
    area = shapely.union_all(read_beside_map(path, metadata).geometry.make_valid().to_numpy())
    found: Array = shapely.intersects_xy(area, places.x, places.y)
    if not found.any():
        raise InputError(
            f"{path}: no place in the town lies in its polygons. Check that both cover the same town."
        )
    return found


def _names_and_heads(path: Path, layer: gpd.GeoDataFrame) -> tuple[list[str], dict[str, float] | None]:
    name_column = find_column(path, layer, "name", None, DISTRICT_HEADINGS)
    if name_column is None:
        raise InputError(f'{path}: has no column "name". Add one that names each district.')
    count_column = find_column(path, layer, "people", None, COUNT_HEADINGS)
    columns = {"name": name_column} | ({"people": count_column} if count_column else {})
    cells = pd.DataFrame(
        {key: [typed_text(cell).strip() for cell in layer[name]] for key, name in columns.items()}
    )
    table = Table(path, cells.set_axis(range(1, len(cells) + 1)), columns, {})
    if (wrong := (cells["name"].duplicated() | (cells["name"] == "")).to_numpy()).any():
        table.fail(wrong, "name", "comes twice. Merge its polygons into one feature, or rename one.")
    names = list(cells["name"])
    return names, dict(zip(names, table.numbers("people"), strict=True)) if count_column else None


def outlines(path: Path, needs_heads: bool) -> tuple[WorldMetadata, dict[str, float], Array]:
    """For a town to be generated in. Without head counts, the districts are of one size, as census tracts
    are.
    """
    layer = read_layer(path).reset_index(drop=True)
    names, heads = _names_and_heads(path, layer)
    metadata = WorldMetadata("A synthetic town", districts=names)
    if layer.crs is None and could_be_degrees(layer):
        layer = layer.set_crs(4326)
    if layer.crs is not None:
        metadata.source_crs = layer.crs.to_string()
        layer = in_degrees(path, layer)
        metadata.crs = local_crs(layer)
        layer = layer.to_crs(metadata.crs)
    shapes = layer.geometry.make_valid().to_numpy()
    for i in np.flatnonzero(~(shapely.area(shapes) > 1)):
        raise InputError(f'{path}: "{names[i]}" has no outline. Give each district a polygon.')
    if heads is None and needs_heads:
        metadata.warnings.append(
            f'{path.name} has no column "people", so each district gets as many residents.'
        )
    return metadata, heads or dict.fromkeys(names, 0.0), shapes


def from_column(site: Site, heads: dict[str, float] | None, path: Path) -> Site:
    """Other places lie in the district of the nearest home."""
    assert site.districts is not None
    known = sorted(set(site.districts) - {""}, key=lambda name: (len(name) * name.isdecimal(), name))
    site.metadata.districts = names = list(heads or known)
    district = pd.Index(names, dtype=object).get_indexer(site.districts).astype(np.int32)
    if (beyond := int(np.count_nonzero(district < 0))) == len(district):
        raise InputError(
            f"{path}: no home has a district{' of world.districts' if heads else ''}. Check "
            f"world.district_column."
        )
    if beyond and heads:
        site.metadata.warnings.append(f"{beyond:,} residential buildings lie in no district, and stay empty.")
    _, nearest = KDTree(site.housing.xy()).query(site.venues.xy())
    return site._replace(
        housing=site.housing._replace(district=district),
        venues=site.venues._replace(district=district[nearest]),
    )


def overlay(path: Path, site: Site, needs_heads: bool) -> tuple[Site, dict[str, float] | None]:
    """The site with each place in its district, and the head counts if the layer has them."""
    layer = read_beside_map(path, site.metadata)
    site.metadata.districts, heads = _names_and_heads(path, layer)
    tree = shapely.STRtree(layer.geometry.make_valid().to_numpy())

    def located(places: Places) -> Places:
        place, polygon = tree.query(shapely.points(places.x, places.y), predicate="intersects")
        # Slivers along a border are usual; a district inside another is not.
        twice = np.flatnonzero(np.diff(place) == 0)
        if places is site.housing and len(twice) > 0.02 * len(places.x):
            one, other = (site.metadata.districts[i] for i in polygon[twice[0] : twice[0] + 2])
            raise InputError(f'{path}: "{one}" and "{other}" overlap. Keep districts of one level only.')
        district: Array = np.full(len(places.x), -1, np.int32)
        district[place] = polygon
        return places._replace(district=district)

    site = site._replace(housing=located(site.housing), venues=located(site.venues))
    beyond = int(np.count_nonzero(site.housing.district < 0))
    if beyond == len(site.housing.district):
        raise InputError(
            f"{path}: no home on the map lies in any district. Check that both cover the same town."
        )
    if heads is None and needs_heads:
        site.metadata.warnings.append(
            f'{path.name} has no column "people", so residents follow floor area and not head counts'
            + (f"; {beyond:,} residential buildings lie in no district." if beyond else ".")
        )
        return site, None
    if beyond:
        site.metadata.warnings.append(f"{beyond:,} residential buildings lie in no district, and stay empty.")
    return site, heads
