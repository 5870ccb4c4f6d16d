"""Buildings, points of interest, grounds and streets from an OpenStreetMap file, or a download of ours."""

from itertools import groupby
from pathlib import Path

import geopandas as gpd
import osmium
import shapely

from epitown.core.errors import InputError
from epitown.inputs.layers import read_layer
from epitown.inputs.text import require

CREDIT = "Map data © OpenStreetMap contributors, Open Database License."
KEYS = (
    "building",
    "amenity",
    "shop",
    "leisure",
    "tourism",
    "healthcare",
    "office",
    "craft",
    "man_made",
    "landuse",
)
TAGS = (*KEYS, "name", "access", "building:levels", "building:flats", "height")
_NOT_STREETS = ("proposed", "construction", "abandoned", "raceway", "platform")


def _source(path: Path) -> osmium.io.File:
    return osmium.io.File(str(path), "pbf") if path.suffix.lower() == ".pbf" else osmium.io.File(str(path))


def read_streets(path: Path) -> gpd.GeoSeries:
    """Every road and path, as lines. A way that the extract cuts keeps the parts that it has."""
    if path.suffix.lower() == ".parquet":
        frame = read_layer(path)
        shapes = frame.geometry[frame["highway"].notna() & ~frame["highway"].isin(_NOT_STREETS)]
        return shapes[shapes.geom_type != "Point"].reset_index(drop=True)
    lines = []
    ways = (
        osmium.FileProcessor(_source(path)).with_locations().with_filter(osmium.filter.KeyFilter("highway"))
    )
    for way in ways:
        if isinstance(way, osmium.osm.Way) and way.tags["highway"] not in _NOT_STREETS:
            for is_known, nodes in groupby(way.nodes, lambda node: node.location.valid()):
                if is_known and len(points := [(node.lon, node.lat) for node in nodes]) > 1:
                    lines.append(shapely.LineString(points))
    return gpd.GeoSeries(lines, crs=4326)


def read_openstreetmap(path: Path) -> gpd.GeoDataFrame:
    """A row for each feature and a column for each tag. A building with broken rings has no geometry."""
    require(path)
    if path.suffix.lower() == ".parquet":
        frame = read_layer(path).reset_index(drop=True)
        return frame[frame[list(KEYS)].notna().any(axis=1)].reset_index(drop=True)
    factory = osmium.geom.WKBFactory()
    rows: dict[tuple[str, int], tuple[str | None, ...]] = {}
    try:
        wanted = osmium.filter.KeyFilter(*KEYS)
        for item in osmium.FileProcessor(_source(path)).with_areas(wanted).with_filter(wanted):
            tags = tuple(item.tags.get(tag) for tag in TAGS)
            try:
                if isinstance(item, osmium.osm.Area):
                    name = ("w" if item.from_way() else "r", item.orig_id())
                    rows[name] = (*tags, factory.create_multipolygon(item))
                elif isinstance(item, osmium.osm.Node):
                    rows["n", item.id] = (*tags, factory.create_point(item))
                elif "building" in item.tags:
                    rows.setdefault((item.type_str(), item.id), (*tags, None))
            except (RuntimeError, osmium.InvalidLocationError):
                continue  # no shape; a building is still counted through its way or relation
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: cannot be read as OpenStreetMap data ({error}). It may be cut short: download it again."
        ) from None
    ordered = [rows[name] for name in sorted(rows)]
    columns = {tag: [row[i] for row in ordered] for i, tag in enumerate(TAGS)}
    shapes = shapely.from_wkb([row[-1] for row in ordered]) if ordered else []
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


def may_be_cut_short(path: Path) -> bool:
    """The format has no end mark, but relations come last, and any real town has some."""
    if path.suffix.lower() != ".pbf":
        return False
    relations = osmium.FileProcessor(_source(path), osmium.osm.RELATION)
    return next(iter(relations), None) is None
