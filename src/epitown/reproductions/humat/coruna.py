"""A Coruña's census tracts as a `[world]` table, from the files that HUMAT's first author published."""

import json
from pathlib import Path

import pandas as pd

from epitown.core.errors import InputError
from epitown.core.files import replacing
from epitown.inputs.text import read_text
from epitown.reproductions.runner import data_file
from epitown.scenario.layering import Keys

# The census counts from age 16, and the paper's people are adults.
_FIELDS = {
    "t7_2": ("male", "18-64"),
    "t7_3": ("male", "65+"),
    "t7_5": ("female", "18-64"),
    "t7_6": ("female", "65+"),
}


def from_files(data: Path, folder: Path) -> Keys:
    """Writes the tracts' outlines and head counts into `folder`, and returns the keys that name them."""
    import shapely  # slow to load

    path = data_file(data, "SectionsData.txt")
    try:
        features = [
            {
                "type": "Feature",
                "properties": {"name": tract["properties"]["secRef"]},
                "geometry": shapely.Polygon(tract["geometry"]["coordinates"]).__geo_interface__,
            }
            for tract in json.loads(read_text(path))["sectionsData"]
        ]
        path = data_file(data, "CensusData.json")
        counts = [
            (tract["secRef"], sex, age, tract[field])
            for tract in json.loads(read_text(path))["censusData"]
            for field, (sex, age) in _FIELDS.items()
        ]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read ({error!r}). Use the file as published.") from None
    world = {"districts": folder / "tracts.geojson", "district_ages": folder / "tract-ages.csv"}
    with replacing(world["districts"]) as outlines, replacing(world["district_ages"]) as ages:
        outlines.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
        pd.DataFrame(counts, columns=["district", "sex", "age", "people"]).to_csv(ages, index=False)
    return world
