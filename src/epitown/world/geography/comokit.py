"""The buildings of a COMOKIT dataset, whose own types say which activities they serve."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.inputs.comokit import buildings_of, find_file
from epitown.inputs.layers import as_table, read_layer
from epitown.world.assignment.uses import functions, place_type_of
from epitown.world.geography.features import MOST_FLATS, usable_in_metres
from epitown.world.kinds import CODE
from epitown.world.model import NO_BUILDING, Places, TownMap, WorldMetadata, new_places
from epitown.world.settings import Uses

_POINT_M2 = 100.0


def read_buildings(folder: Path, uses: Uses, crs: str | None) -> TownMap:
    """Reads a dataset's buildings. One that is a home and also serves an activity gives two places."""
    path = buildings_of(folder)
    metadata = WorldMetadata(folder.resolve().name)
    buildings = _read_features(folder, path, crs, metadata)
    buildings["use"], words = pd.factorize(buildings["word"])
    metadata.uses = list(words)

    home_words = {word.casefold() for word in uses.home}
    is_home = np.array([bool(functions(word) & home_words) for word in metadata.uses])[buildings["use"]]
    place_type = np.array([place_type_of(word, uses) for word in metadata.uses])[buildings["use"]]
    is_venue = place_type != ""
    if not is_home.any():
        raise InputError(
            f"{path}: no building has a type that is a home. Add its word for one to world.uses.home."
        )
    _report_unused(buildings["word"][~is_home & ~is_venue], len(buildings), metadata)
    counts = pd.Series(np.where(is_home, "home", place_type)).value_counts()
    metadata.buildings = {name: int(counts[name]) for name in CODE if name in counts}

    housing = _places(buildings[is_home], np.full(is_home.sum(), "home"))
    venues = _places(buildings[is_venue], place_type[is_venue])
    # A shop in a house shares its roof.
    row_of_housing = np.where(is_home, np.cumsum(is_home) - 1, NO_BUILDING)
    venues = venues._replace(building=row_of_housing[is_venue].astype(np.int32))
    return TownMap(housing, buildings["flats"][is_home].to_numpy(), venues, metadata)


def _read_features(folder: Path, path: Path, crs: str | None, metadata: WorldMetadata) -> gpd.GeoDataFrame:
    """Returns the buildings in metres, with their `word` and number of `flats`."""
    layer = read_layer(path, crs=crs).reset_index(drop=True)
    if layer.crs is None:
        layer = _with_crs_of_boundary(layer, folder, path, metadata)
    table = as_table(path, layer, {"type": ("type",), "flats": ("flats",)})
    if "type" not in table.cells:
        metadata.warnings.append(f'{path.name} has no column "type", so every building is untyped.')
    cells = (
        table.cells.reindex(columns=["type", "flats"], fill_value="").reset_index(drop=True).astype(object)
    )
    flats = pd.to_numeric(cells["flats"].str.replace(",", "."), errors="coerce")
    columns = {
        "is_building": True,
        "word": cells["type"],
        "flats": flats.fillna(1).clip(1, MOST_FLATS).round(),
    }
    return usable_in_metres(path, gpd.GeoDataFrame(columns, geometry=layer.geometry), metadata)


def _with_crs_of_boundary(
    layer: gpd.GeoDataFrame, folder: Path, path: Path, metadata: WorldMetadata
) -> gpd.GeoDataFrame:
    boundary = find_file(folder, "boundary", (".shp",))
    crs = read_layer(boundary).crs if boundary else None
    if not (boundary and crs):
        return layer
    metadata.warnings.append(
        f"{path.name} names no coordinate system, and is taken to have that of {boundary.name}."
    )
    return layer.set_crs(crs)


def _report_unused(words: pd.Series, buildings: int, metadata: WorldMetadata) -> None:
    if words.empty:
        return
    metadata.count_dropped("type that serves no activity", len(words))
    commonest = ", ".join(f'"{word}" ({count:,})' for word, count in words.value_counts().head(12).items())
    metadata.remark(
        f"{len(words):,} buildings have a type that serves no activity in world.uses: {commonest}.",
        is_warning=len(words) > 0.05 * buildings,
    )


def _places(buildings: gpd.GeoDataFrame, place_types: Array) -> Places:
    spots = buildings.representative_point().to_numpy()
    codes = np.array([CODE[place_type] for place_type in place_types])
    area_m2 = buildings.area.mask(buildings.area == 0, _POINT_M2).to_numpy()
    return new_places(
        codes, shapely.get_x(spots), shapely.get_y(spots), area_m2, use=buildings["use"].to_numpy()
    )
