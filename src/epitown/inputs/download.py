"""Downloading a town's map by its name, once."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epitown.core.errors import SettingError
from epitown.core.files import cache_folder, replacing

_SERVERS = {"nominatim_url": "EPITOWN_NOMINATIM_URL", "overpass_url": "EPITOWN_OVERPASS_URL"}
_MOST_KM2 = 3000
_INSTEAD = "Or give a file instead: an OpenStreetMap extract as world.map, in place of world.place."


def download_map(place: str) -> Path:
    """Returns the place's map in the cache. It is downloaded the first time, and never renewed."""
    name = " ".join(place.casefold().split())
    stem = re.sub(r"[^a-z0-9]+", "-", name).strip("-")[:40]
    path = cache_folder() / "maps" / f"{stem}-{hashlib.sha256(name.encode()).hexdigest()[:8]}.osm.parquet"
    if not path.is_file():
        features = _fetch(place)
        with replacing(path) as scratch:
            features.to_parquet(scratch)
    return path


@contextlib.contextmanager
def _configured(settings: Any) -> Iterator[None]:
    """Changes OSMnx's settings only for a while, since they are global and the caller may use them too."""
    overrides: dict[str, Any] = {
        key: os.environ[variable] for key, variable in _SERVERS.items() if os.environ.get(variable)
    }
    overrides |= {"use_cache": False, "doh_url_template": None}
    previous = {key: getattr(settings, key) for key in overrides}
    vars(settings).update(overrides)
    try:
        yield
    finally:
        vars(settings).update(previous)


def _fetch(place: str) -> Any:
    try:
        import osmnx
    except ImportError:
        raise SettingError(
            f"world.place: needs OSMnx. Install it with `pip install osmnx`. {_INSTEAD}"
        ) from None
    from epitown.inputs.openstreetmap import KEYS, TAGS

    with _configured(osmnx.settings):
        try:
            outline = osmnx.geocode_to_gdf(place)
            km2 = outline.to_crs(outline.estimate_utm_crs()).area.sum() / 1e6
            if km2 > _MOST_KM2:
                raise SettingError(
                    f'world.place: "{place}" covers {km2:,.0f} km², and the limit is {_MOST_KM2:,}. Name a '
                    f"town. {_INSTEAD}"
                )
            features = osmnx.features_from_polygon(
                outline.union_all(), dict.fromkeys((*KEYS, "highway"), True)
            )
        except OSError as error:
            raise SettingError(
                f'world.place: "{place}" cannot be downloaded ({type(error).__name__}). Check the '
                f"connection. {_INSTEAD}"
            ) from None
        except (ValueError, TypeError) as error:
            raise SettingError(
                f'world.place: the map service gave no town for "{place}" ({str(error)[:150].rstrip(".")}). '
                f'Write it like "Dover, Delaware", or try again later. {_INSTEAD}'
            ) from None
    return (
        features.sort_index()
        .reindex(columns=[*TAGS, "highway", "geometry"])
        .astype(dict.fromkeys((*TAGS, "highway"), "string"))
    )
