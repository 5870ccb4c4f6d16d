"""Delaware's counties and Dover as `[world]` tables: from the census and hospital files, or stand-ins."""

from pathlib import Path
from typing import Any

import numpy as np

from epitown.core.errors import InputError
from epitown.core.files import replacing
from epitown.inputs.tables import Table, read_table
from epitown.reproductions.runner import data_file
from epitown.scenario.layering import Keys

AGE_GROUPS = ("0-4", "5-17", "18-44", "45-64", "65+")
# The paper's populations, and the census columns of its Table 4.
PEOPLE = {"New Castle": 558_000, "Sussex": 234_000, "Kent": 180_000, "Dover": 38_000}
CENSUS = {
    "New Castle": (5.6, 15.7, 36.1, 26.7, 15.6),
    "Sussex": (5.2, 14.0, 27.1, 28.4, 25.0),
    "Kent": (6.3, 17.0, 35.6, 25.3, 15.8),
}
_CODES = {"New Castle": "003", "Sussex": "005", "Kent": "001"}
_BANDS = {f"age{age}{age + 4}tot": f"{age}-{age + 4}" for age in range(0, 85, 5)} | {"age85plustot": "85+"}
_HOUSEHOLDS = {
    "all": ("totalhouseholds",),
    "alone": ("totalhouseholdsnonfamilyhouseholdshouseholderlivingalone",),
    "mean": ("totalhouseholdsaveragehouseholdsize",),
}
_M2_PER_BED = 100
_DOVER_TRACTS = 9
_LARGEST_HOUSEHOLD = 9
_DOVER = (-75.524, 39.158)


def stand_ins() -> dict[str, Keys]:
    ages = {name: dict(zip(AGE_GROUPS, shares, strict=True)) for name, shares in CENSUS.items()}
    return {name: {"people": people, "ages": ages.get(name, ages["Kent"])} for name, people in PEOPLE.items()}


def from_files(data: Path, folder: Path) -> dict[str, Keys]:
    """Writes each area's tracts and hospitals into `folder`. "Delaware" is the three counties as one."""
    import geopandas as gpd  # slow to load

    from epitown.inputs.layers import read_layer

    census = read_table(
        data_file(data, "cc-est2019-agesex-10.csv"),
        {"county": ("ctyname",)} | {key: (key,) for key in _BANDS},
    )
    homes = read_table(
        data_file(data, "demographics_by_county.csv"), {"county": ("geography",)} | _HOUSEHOLDS
    )
    tracts = read_layer(path := data_file(data, "tracts.geojson"))
    hospitals = _hospitals(data_file(data, "hospitals.csv"))
    if not {"GEOID", "COUNTYFP", "ALAND"} <= set(tracts.columns):
        raise InputError(
            f"{path}: lacks GEOID, COUNTYFP or ALAND. Use the Census Bureau's tracts as published."
        )
    tracts = tracts[tracts["ALAND"] > 0].to_crs(4326)
    worlds: dict[str, Keys] = {}
    for name, counties in (
        {name: [name] for name in _CODES} | {"Dover": ["Kent"], "Delaware": list(_CODES)}
    ).items():
        rows = [[_row(table, county) for county in counties] for table in (census, homes)]
        ages = np.array([census.numbers(key)[rows[0]] for key in _BANDS])
        own = tracts[tracts["COUNTYFP"].isin([_CODES[county] for county in counties])].copy()
        heads = dict(zip((_CODES[county] for county in counties), ages.sum(axis=0), strict=True))
        if name == "Dover":
            spots, heads = own.representative_point(), {_CODES["Kent"]: PEOPLE["Dover"]}
            own = own.loc[
                np.hypot(0.78 * (spots.x - _DOVER[0]), spots.y - _DOVER[1]).nsmallest(_DOVER_TRACTS).index
            ]
        # The file has no populations, and tracts are drawn to hold about as many people each.
        people = own["COUNTYFP"].map(heads) / own.groupby("COUNTYFP")["GEOID"].transform("size")
        near = hospitals[hospitals["county"].isin([county.upper() for county in counties])]
        layers = {
            "districts": gpd.GeoDataFrame({"name": own["GEOID"], "people": people}, geometry=own.geometry),
            "places": gpd.GeoDataFrame(
                near[["name", "type", "area_m2"]], geometry=gpd.points_from_xy(near["x"], near["y"]), crs=4326
            ),
        }
        worlds[name] = {
            "ages": dict(zip(_BANDS.values(), ages.sum(axis=1).tolist(), strict=True)),
            "household_sizes": _sizes(*(homes.numbers(key)[rows[1]] for key in _HOUSEHOLDS)),
        }
        for key, layer in layers.items():
            worlds[name][key] = folder / f"{name.lower().replace(' ', '-')}-{key}.geojson"
            with replacing(worlds[name][key]) as scratch:
                scratch.write_text(layer.to_json(), encoding="utf-8")
    return worlds


def _row(table: Table, county: str) -> int:
    found = np.flatnonzero(table.cells["county"].str.casefold() == f"{county} county".casefold())
    if len(found) != 1:
        raise InputError(f"{table.path}: has {len(found)} rows for {county} County. Keep one, for July 2019.")
    return int(found[0])


def _sizes(households: Any, alone: Any, mean: Any) -> dict[str, float]:
    """The census's share of people alone and its mean size. Larger households fall off geometrically."""
    single, mean = alone.sum() / households.sum(), np.average(mean, weights=households)
    stop = 1 / ((mean - single) / (1 - single) - 1)
    larger = {
        str(size): (1 - single) * stop * (1 - stop) ** (size - 2) for size in range(2, _LARGEST_HOUSEHOLD + 1)
    }
    return {size: round(float(share), 4) for size, share in ({"1": single} | larger).items()}


def _hospitals(path: Path) -> Any:
    """The general hospitals, with their staffed beds or else their licensed ones."""
    headings = {"name": "name", "kind": "hospitaltype", "county": "county", "x": "longitude", "y": "latitude"}
    headings |= {"beds": "staffedallbeds", "licensed": "licensedallbeds"}
    table = read_table(path, {key: (heading,) for key, heading in headings.items()})
    cells = table.cells[table.cells["kind"].str.upper() == "GENERAL ACUTE CARE"]
    cells = cells.assign(
        beds=cells["beds"].mask(cells["beds"] == "", cells["licensed"]), county=cells["county"].str.upper()
    )
    table = Table(path, cells, table.headings, {})
    beds, name = table.numbers("beds"), cells["name"].str.title()
    # The row for Wilmington Hospital holds its whole system, which includes Christiana Hospital.
    beds = (
        beds - name.str.endswith("Wilmington Hospital") * beds[name.str.endswith("Christiana Hospital")].sum()
    )
    at = {axis: table.numbers(axis, can_be_negative=True) for axis in "xy"}
    return cells.assign(name=name, type="hospital", area_m2=beds * _M2_PER_BED, **at)
