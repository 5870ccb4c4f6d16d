"""Layers that GDAL reads, and GeoParquet."""

import shutil
import tempfile
import warnings
from collections.abc import Sequence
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
from epitown.inputs.tables import plain
from epitown.inputs.text import parts_of, require


def read_layer(path: Path, layer: str | None = None, crs: str | None = None) -> gpd.GeoDataFrame:
    """The features in the file's coordinates, with no `crs` if it names none. A broken one has no shape."""
    require(path)
    is_parquet = path.suffix.lower() in (".parquet", ".geoparquet")
    if is_parquet and layer is not None:
        raise InputError(f"{path}: has no layers, so world.layer has no effect. Remove it.")
    try:
        if path.suffix.lower() == ".shp":
            frame = _read_shapefile(path, layer)
        else:
            frame = gpd.read_parquet(path) if is_parquet else _read(path, layer, path)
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
    """Of a shapefile that has lost its shapes."""
    try:
        return pyogrio.read_dataframe(path, read_geometry=False)
    except (RuntimeError, ValueError, OSError):
        raise InputError(f"{path}: cannot be read. Copy it again, or remove it.") from None


def could_be_degrees(frame: gpd.GeoDataFrame) -> bool:
    """Whether unnamed coordinates are within the Earth's, and the features too small to be in metres."""
    bounds = frame.bounds.dropna()
    size = (bounds["maxx"] - bounds["minx"]).max()
    return bool(
        len(bounds)
        and (bounds.abs() <= [360, 90, 360, 90]).all(axis=None)
        and (size < 1 if size else np.ptp(bounds["minx"]) < 3)
    )


def in_degrees(path: Path, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    moved = frame.to_crs(4326)
    if moved.geometry.notna().any() and not np.all(np.abs(moved.total_bounds) <= [360, 90, 360, 90]):
        raise InputError(
            f"{path}: its coordinates do not fit its coordinate system, {frame.crs.name}. "
            'Export it with the right one, or for a map of buildings set world.crs, such as "EPSG:25832".'
        )
    return moved


def local_crs(degrees: gpd.GeoDataFrame) -> str:
    """Areas are only true in a projection made for the spot; Web Mercator's can be several times off."""
    west, south = degrees.bounds[["minx", "miny"]].median()
    return f"+proj=aeqd +lat_0={south:.4f} +lon_0={west:.4f} +datum=WGS84 +units=m"


def _read_shapefile(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    """From a copy with its parts named alike. The index can be rebuilt, and the other parts done without."""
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


def find_column(
    path: Path, frame: gpd.GeoDataFrame, key: str, given: str | None, usual: Sequence[str]
) -> str | None:
    """The column that a setting names, or else the first with a usual name."""
    columns = {plain(str(name)): str(name) for name in frame.columns if name != frame.geometry.name}
    if given is None:
        return next((columns[name] for name in usual if name in columns), None)
    if plain(given) not in columns:
        raise InputError(
            f'{path}: {key} "{given}" is not one of its columns. {suggest(given, columns.values())}'
        )
    return given if given in frame.columns else columns[plain(given)]
