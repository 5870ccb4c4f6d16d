"""Layers that GDAL reads, and GeoParquet."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
from pyproj import CRS
from pyproj.exceptions import CRSError

from epitown.core.errors import InputError, suggest
from epitown.inputs.conventions import CONVENTIONS
from epitown.inputs.tables import Table, plain, typed_text
from epitown.inputs.text import parts_of, require

_MOST_DEGREES = [360, 90, 360, 90]  # of a bounding box's west, south, east and north


def read_layer(path: Path, layer: str | None = None, crs: str | None = None) -> gpd.GeoDataFrame:
    """Reads the features in the file's coordinates, or in `crs` if that is given.

    The frame has no `crs` if the file names none. A feature that is broken has no shape.
    """
    require(path)
    is_parquet = path.suffix.lower() in (".parquet", ".geoparquet")
    if is_parquet and layer is not None:
        raise InputError(f"{path}: has no layers, so world.layer has no effect. Remove it.")
    try:
        if path.suffix.lower() == ".shp":
            frame = _read_shapefile(path, layer)
        elif is_parquet:
            frame = gpd.read_parquet(path)
        else:
            frame = _read(path, layer, path)
    except (RuntimeError, ValueError, OSError, pa.ArrowException) as error:
        reason = str(error).split(";")[0].strip().rstrip(".")
        raise InputError(
            f"{path}: cannot be read as a map ({reason}). It may be cut short: copy or export it again."
        ) from None
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{path}: is a table with no shapes. Give a layer of polygons.")
    if crs is not None:
        try:
            frame = frame.set_crs(CRS.from_user_input(crs), allow_override=True)
        except CRSError:
            raise InputError(
                f'{path}: world.crs "{crs}" is not a known coordinate system. '
                'Use a code such as "EPSG:25832".'
            ) from None
    if frame.crs is not None and not (frame.crs.is_geographic or frame.crs.is_projected):
        return frame.set_crs(None, allow_override=True)
    return frame


def read_attributes(path: Path) -> pd.DataFrame:
    """Reads the table of a shapefile that has lost its shapes."""
    try:
        return pyogrio.read_dataframe(path, read_geometry=False)
    except (RuntimeError, ValueError, OSError):
        raise InputError(f"{path}: cannot be read. Copy it again, or remove it.") from None


def could_be_degrees(frame: gpd.GeoDataFrame) -> bool:
    """Returns whether coordinates are within the Earth's, and the features too small to be in metres."""
    bounds = frame.bounds.dropna()
    if bounds.empty or not (bounds.abs() <= _MOST_DEGREES).all(axis=None):
        return False
    widest = (bounds["maxx"] - bounds["minx"]).max()
    if widest == 0:  # they are all points
        return bool(np.ptp(bounds["minx"]) < 3)
    return bool(widest < 1)


def in_degrees(path: Path, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Returns the features in longitude and latitude, and refuses any that would lie off the Earth."""
    moved = frame.to_crs(4326)
    if moved.geometry.notna().any() and not np.all(np.abs(moved.total_bounds) <= _MOST_DEGREES):
        raise InputError(
            f"{path}: its coordinates do not fit its coordinate system, {frame.crs.name}. "
            'Export it with the right one, or for a map of buildings set world.crs, such as "EPSG:25832".'
        )
    return moved


def local_crs(degrees: gpd.GeoDataFrame) -> str:
    """Returns a projection to metres that is centred on the features.

    Areas are only true in a projection made for the spot; Web Mercator's can be several times off.
    """
    west, south = degrees.bounds[["minx", "miny"]].median()
    return f"+proj=aeqd +lat_0={south:.4f} +lon_0={west:.4f} +datum=WGS84 +units=m"


def _read_shapefile(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    """Reads a copy whose parts are named alike. A lost index is rebuilt, and other parts can be missing."""
    # GDAL reads a shapefile that was cut short without complaint; its header holds the true length.
    with path.open("rb") as file:
        if 2 * int.from_bytes(file.read(28)[24:], "big") > path.stat().st_size:
            raise ValueError("it is shorter than its header says")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"{path.stem}.shp")
        for part in parts_of(path):
            if part.stat().st_size:
                shutil.copyfile(part, copy.with_suffix(part.suffix.lower()))
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": not copy.with_suffix(".shx").exists()})
        try:
            return _read(copy, layer, path)
        except UnicodeDecodeError:
            copy.with_suffix(".cpg").write_text(CONVENTIONS.get().encoding or "ISO-8859-1")
            return _read(copy, layer, path)
        finally:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})


def _read(source: Path, layer: str | None, path: Path) -> gpd.GeoDataFrame:
    """Reads one layer of `source` with GDAL. Messages name `path`, of which it may be a copy."""
    names = [name for name, shape in pyogrio.list_layers(source) if shape is not None]
    if layer is None and len(names) > 1:
        raise InputError(
            f"{path}: has several layers ({', '.join(names)}). "
            "Export the one you mean, or for a map of buildings name it in world.layer."
        )
    if layer is not None and layer not in names:
        raise InputError(f'{path}: world.layer "{layer}" is not in it. {suggest(layer, names)}')
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about shapes that are counted as broken later
        return pyogrio.read_dataframe(
            source, layer=layer or next(iter(names), None), force_2d=True, on_invalid="fix"
        )


def find_column(frame: gpd.GeoDataFrame, usual_names: Sequence[str]) -> str | None:
    """Returns the column that has the first of these names, which are in `plain` form, if any does."""
    columns = _columns_by_plain_name(frame)
    return next((columns[name] for name in usual_names if name in columns), None)


def named_column(path: Path, frame: gpd.GeoDataFrame, name: str, key: str) -> str:
    """Returns the column that the scenario's `key` names, whatever its case and punctuation."""
    columns = _columns_by_plain_name(frame)
    if plain(name) not in columns:
        raise InputError(
            f'{path}: {key} "{name}" is not one of its columns. {suggest(name, columns.values())}'
        )
    return name if name in frame.columns else columns[plain(name)]


def as_table(path: Path, frame: gpd.GeoDataFrame, wanted: Mapping[str, Sequence[str]]) -> Table:
    """Returns those of the wanted columns that a layer has, as text, with its features numbered from 1.

    Each wanted column is given with the headings that it may have, in `plain` form.
    """
    headings = {}
    for name, usual_names in wanted.items():
        if heading := find_column(frame, usual_names):
            headings[name] = heading
    columns = {
        name: [typed_text(cell).strip() for cell in frame[heading]] for name, heading in headings.items()
    }
    return Table(path, pd.DataFrame(columns, index=range(1, len(frame) + 1)), headings, {})


def _columns_by_plain_name(frame: gpd.GeoDataFrame) -> dict[str, str]:
    return {plain(str(name)): str(name) for name in frame.columns if name != frame.geometry.name}
