"""A map of either sort as one table of features, in metres on the ground."""

from collections import Counter
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from epitown.core.errors import InputError, suggest
from epitown.inputs.layers import could_be_degrees, find_column, in_degrees, local_crs, read_layer
from epitown.inputs.openstreetmap import CREDIT, may_be_cut_short, read_openstreetmap
from epitown.inputs.tables import typed_text
from epitown.world.geography.catalogue import as_word
from epitown.world.geography.vocabulary import (
    BUILDING_WORDS,
    LANDUSE,
    LARGE_SHOPS,
    SAYS_NOTHING,
    function_of,
    word_of,
)
from epitown.world.kinds import KINDS
from epitown.world.model import WorldMetadata
from epitown.world.settings import WorldSettings, is_openstreetmap

_STOREY_M = 3.0
_STRAY_M = 50_000.0
_LARGE_SHOP_M2 = 1200.0


def read_features(path: Path, settings: WorldSettings) -> tuple[gpd.GeoDataFrame, WorldMetadata]:
    """Columns: `is_building`; the uses `built_as`, `function` and `landuse`, each possibly empty;
    `levels` and `flats`, possibly NaN; `name`; the map's own `word` and `district`;
    and `point_m2`, the size to assume without an outline.
    """
    metadata = WorldMetadata(
        path.name.split(".")[0].replace("-", " ").replace("_", " ").strip().title() or path.name
    )
    metadata.title = settings.place or metadata.title
    features = (
        _from_openstreetmap(path, metadata)
        if is_openstreetmap(path)
        else _from_layer(path, settings, metadata)
    )
    return on_the_ground(path, features, metadata), metadata


def on_the_ground(path: Path, features: gpd.GeoDataFrame, metadata: WorldMetadata) -> gpd.GeoDataFrame:
    """The usable features, in metres."""
    whole = features.geometry.notna() & ~features.geometry.is_empty
    whole &= ~features.geom_type.isin(["LineString", "MultiLineString"])
    if broken := int((features["is_building"] & ~whole).sum()):
        metadata.dropped["broken or missing outline"] = broken
    features = features[whole].reset_index(drop=True)
    if not features["is_building"].any():
        raise InputError(
            f"{path}: has no buildings{', only lines or broken shapes' if broken else ''}. "
            "Use a map with building outlines, or leave world.map out for a generated town."
        )
    fix = 'If that is wrong, set world.crs, such as "EPSG:25832".'
    if features.crs is None and could_be_degrees(features):
        features = features.set_crs(4326)
        metadata.warnings.append(
            f"{path.name} names no coordinate system, and is taken to be in degrees. {fix}"
        )
    if features.crs is None:
        metadata.warnings.append(
            f"{path.name} names no coordinate system, and is taken to be in true metres. {fix}"
        )
    else:
        metadata.source_crs = features.crs.to_string()
        features = in_degrees(path, features)
        metadata.crs = local_crs(features[features["is_building"]])
        features = features.to_crs(metadata.crs)
    invalid = ~features.is_valid
    features.loc[invalid, "geometry"] = features.geometry[invalid].make_valid()
    return _without_strays(features, metadata)


def _without_strays(features: gpd.GeoDataFrame, metadata: WorldMetadata) -> gpd.GeoDataFrame:
    """Drops second copies, and what lies far from everything else, such as a shape left at 0, 0."""
    corner = features.bounds
    distance = np.hypot(*(corner[axis] - corner[axis].median() for axis in ("minx", "miny")))
    is_far = ~(distance <= max(10 * distance.quantile(0.9, interpolation="lower"), _STRAY_M))
    is_copy = features["is_building"] & (features.area > 0)
    is_copy &= (
        pd.DataFrame(features.drop(columns="geometry")).assign(shape=features.geometry.to_wkb()).duplicated()
    )
    for reason, rows in (("far from the rest of the map", is_far), ("exact copy of another", is_copy)):
        if rows.any():
            metadata.dropped[reason] = int(rows.sum())
    return features[~is_far & ~is_copy].reset_index(drop=True)


def _text(column: pd.Series) -> pd.Series:
    return column.astype(object).map(lambda cell: typed_text(cell).strip()).astype(object)


def _number(column: pd.Series, most: float) -> pd.Series:
    """The number a tag starts with, as in "12 m" or "3;4", where it is believable."""
    number = _text(column).str.replace(",", ".").str.extract(r"^(\d+\.?\d*(?:e[+-]\d+)?)")[0].astype(float)
    return number.where((number >= 1) & (number <= most))


def _from_openstreetmap(path: Path, metadata: WorldMetadata) -> gpd.GeoDataFrame:
    raw = read_openstreetmap(path)
    metadata.credit = CREDIT
    if may_be_cut_short(path):
        metadata.warnings.append(
            f"{path.name} has no relations, which end a whole extract, so it may be cut short. "
            "If buildings are missing, download it again."
        )
    tags = pd.DataFrame({name: _text(raw[name]) for name in raw.columns if name != "geometry"})
    rows = tags.to_dict("records")
    function = pd.Series([function_of(row) for row in rows], dtype=object)
    typical = function.map({name: kind.typical_m2 for name, kind in KINDS.items()}).astype(float)
    columns = {
        "is_building": ~tags["building"].isin(["", "no"]),
        "built_as": tags["building"].map(BUILDING_WORDS).fillna(""),
        "function": function,
        "landuse": tags["landuse"].map(LANDUSE).fillna(""),
        "levels": _number(tags["building:levels"], 170).fillna(
            np.round(_number(tags["height"], 600) / _STOREY_M).clip(1)
        ),
        "flats": _number(tags["building:flats"], 10_000),
        "name": tags["name"],
        "word": pd.Series([word_of(row) for row in rows], dtype=object),
        "district": "",
        "point_m2": typical.mask(tags["shop"].isin(LARGE_SHOPS), _LARGE_SHOP_M2),
    }
    return gpd.GeoDataFrame(columns, geometry=raw.geometry)


def _from_layer(path: Path, settings: WorldSettings, metadata: WorldMetadata) -> gpd.GeoDataFrame:
    raw = read_layer(path, settings.layer, settings.crs).reset_index(drop=True)

    def column(what: str, given: str | None, *usual: str) -> pd.Series:
        name = find_column(path, raw, f"world.{what}_column", given, usual)
        if name is None:
            return pd.Series("", index=raw.index, dtype=object)
        metadata.notes.append(f'The column "{name}" gives each building\'s {what}.')
        return _text(raw[name])

    words = column("type", settings.type_column, "type", "building", "use").map(as_word)
    if not (words.any() or settings.places):
        metadata.warnings.append(
            f"{path.name} gives no building types, so uses are guessed. Name their column in "
            "world.type_column."
        )
    own = {as_word(word): use for word, use in (settings.building_types or {}).items()}
    for word in sorted(set(own) - set(words)):
        raise InputError(
            f'{path}: world.building_types has "{word}", but no building is of that type. '
            f"{suggest(word, sorted(set(words))[:50])}"
        )
    known = BUILDING_WORDS | own
    built_as = words.map(lambda word: known.get(word) or known.get(word.replace("$", ";").split(";")[0], ""))
    if strange := Counter(words[(built_as == "") & ~words.isin(SAYS_NOTHING)]):
        listed = ", ".join(f'"{word}" ({count:,})' for word, count in strange.most_common(8))
        metadata.warnings.append(
            f"{strange.total():,} buildings have a type that is not known, and count as untyped: {listed}. "
            "Say what they are in world.building_types."
        )
    flats = column("flats", settings.flats_column, "flats", "buildingflats")
    if zeros := int((flats.isin(["0", "0.0"]) & built_as.isin(["", "home"])).sum()):
        metadata.warnings.append(
            f"{zeros:,} buildings have 0 flats, which is read as not known, so people may live there. "
            'If nobody does, give them the type "none" or another use.'
        )
    columns = {
        "is_building": True,
        "built_as": built_as,
        "function": "",
        "landuse": "",
        "levels": _number(column("levels", settings.levels_column, "levels", "buildinglevels"), 170),
        "flats": _number(flats, 10_000),
        "name": column("name", None, "name"),
        "word": words,
        "district": column("district", settings.district_column),
        "point_m2": np.nan,
    }
    return gpd.GeoDataFrame(columns, geometry=raw.geometry)
