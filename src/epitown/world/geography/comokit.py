"""A COMOKIT dataset's buildings and people."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.core.settings import MAX_AGE
from epitown.inputs.comokit import Record, buildings_of, find, read_records
from epitown.inputs.layers import find_column, read_layer
from epitown.inputs.tables import Table, plain, read_table, typed_text
from epitown.world.assignment.uses import UNEMPLOYED, functions, place_type_of
from epitown.world.geography.features import on_the_ground
from epitown.world.kinds import CODE
from epitown.world.model import FEMALE, MALE, Places, Site, WorldMetadata, new_places
from epitown.world.population import person_rows
from epitown.world.population.households import Residents
from epitown.world.settings import Uses

_POINT_M2 = 100.0
_USUAL_COLUMNS = {
    "age": ("age",),
    "householdid": ("householdid", "household", "parentid"),
    "sex": ("sex", "gender"),
    "isunemployed": ("isunemployed",),
}


def read_site(folder: Path, uses: Uses, crs: str | None) -> Site:
    path, metadata = buildings_of(folder), WorldMetadata(folder.resolve().name)
    raw = read_layer(path, crs=crs).reset_index(drop=True)
    if (
        raw.crs is None
        and (boundary := find(folder, "boundary", (".shp",)))
        and (its := read_layer(boundary).crs)
    ):
        raw = raw.set_crs(its)
        metadata.warnings.append(
            f"{path.name} names no coordinate system, and is taken to have that of {boundary.name}."
        )

    def column(name: str) -> pd.Series:
        found = find_column(path, raw, name, None, (name,))
        if found is None and name == "type":
            metadata.warnings.append(f'{path.name} has no column "type", so every building is untyped.')
        cells = [""] * len(raw) if found is None else [typed_text(cell).strip() for cell in raw[found]]
        return pd.Series(cells, dtype=object)

    flats = (
        pd.to_numeric(column("flats").str.replace(",", "."), errors="coerce")
        .fillna(1)
        .clip(1, 10_000)
        .round()
    )
    columns = {"is_building": True, "word": column("type"), "flats": flats}
    rows = on_the_ground(path, gpd.GeoDataFrame(columns, geometry=raw.geometry), metadata)
    rows["use"], words = pd.factorize(rows["word"])
    metadata.uses = list(words)
    homes = {word.casefold() for word in uses.home}
    is_home = np.array([bool(functions(word) & homes) for word in metadata.uses])[rows["use"]]
    kind = np.array([place_type_of(word, uses) for word in metadata.uses])[rows["use"]]
    if not is_home.any():
        raise InputError(
            f"{path}: no building has a type that is a home. Add its word for one to world.uses.home."
        )
    if len(unused := rows["word"][~is_home & (kind == "")]):
        metadata.dropped["type that serves no activity"] = len(unused)
        listed = ", ".join(f'"{word}" ({count:,})' for word, count in unused.value_counts().head(12).items())
        (metadata.warnings if len(unused) > 0.05 * len(rows) else metadata.notes).append(
            f"{len(unused):,} buildings have a type that serves no activity in world.uses: {listed}."
        )
    counts = pd.Series(np.where(is_home, "home", kind)).value_counts()
    metadata.buildings = {name: int(counts[name]) for name in CODE if name in counts}
    housing = _places(rows[is_home], ["home"] * is_home.sum())
    venues = _places(rows[kind != ""], kind[kind != ""])
    # A shop in a house shares its roof.
    venues = venues._replace(
        building=np.where(is_home, np.cumsum(is_home) - 1, -1)[kind != ""].astype(np.int32)
    )
    return Site(housing, rows["flats"][is_home].to_numpy(), venues, metadata)


def _places(rows: gpd.GeoDataFrame, kinds: Array | list[str]) -> Places:
    spots, codes = rows.representative_point().to_numpy(), np.array([CODE[kind] for kind in kinds])
    area_m2 = rows.area.mask(rows.area == 0, _POINT_M2).to_numpy()
    return new_places(codes, shapely.get_x(spots), shapely.get_y(spots), area_m2, use=rows["use"].to_numpy())


def read_population(folder: Path, metadata: WorldMetadata, seed: int) -> Residents | None:
    """The people of `population.csv`, if there is one, decoded by `Population Records.csv`."""
    path, coding = find(folder, "population"), find(folder, "Population Records")
    if path is None and coding:
        raise InputError(
            f"{coding}: has no population.csv beside it. Give the people's file that name, or remove "
            "this one."
        )
    if path is None:
        return None
    metadata.notes.append(
        f"The people are those of {path.name}" + (f", decoded by {coding.name}." if coding else ".")
    )
    records = read_records(coding) if coding else {}
    for name in sorted(set(records) - {*_USUAL_COLUMNS, "individualid"}):
        raise records[name].row.fail(
            "is none of age, sex, is_unemployed, household_id and individual_id. Correct it."
        )
    wanted = {
        name: (plain(records[name].column),) if name in records else usual
        for name, usual in _USUAL_COLUMNS.items()
    }
    needed = {name: headings for name, headings in wanted.items() if name in ("age", "householdid", *records)}
    table = read_table(path, needed, wanted)
    rng = generator(seed, "records")

    def decoded(name: str) -> pd.Series:
        return _decoded(table, name, records.get(name))

    age = (
        _ages(table, decoded("age"), rng)
        if "age" in records and records["age"].codes
        else person_rows.ages_in(table)
    )
    sexes = decoded("sex")
    # COMOKIT's own codes are 0 and 1; the ODD's example maps to 1 and 2.
    male, female = ("1", "2") if (sexes == "2").any() else ("0", "1")
    known = {male: MALE, "m": MALE, "male": MALE, female: FEMALE, "f": FEMALE, "female": FEMALE}
    sex = np.array(sexes.map(known).fillna(0), np.uint8)
    if unknown := int(np.count_nonzero(sex == 0)):
        sex[sex == 0] = rng.integers(FEMALE, MALE + 1, unknown)
        metadata.notes.append(
            f"{unknown:,} people in {path.name} have no sex that the records map, and draw one."
        )
    others = dict(table.others)
    if "isunemployed" in table.cells:
        others[UNEMPLOYED] = decoded("isunemployed")
    household = person_rows.households_in(table, "householdid", age, metadata)
    return person_rows.in_households(
        household, None, age, sex, person_rows.attributes_of(others, len(age), path, metadata)
    )


def _decoded(table: Table, name: str, record: Record | None) -> pd.Series:
    """COMOKIT's values in lower case, and nothing where the records give none."""

    def tidy(cell: str) -> str:
        return re.sub(r"^(\d+)\.0$", r"\1", cell.casefold())

    if name not in table.cells:
        return pd.Series("", table.cells.index)
    cells = table.cells[name].map(tidy)
    if record is None or not record.codes:
        return cells
    codes = {"" if code == "EMPTY" else tidy(code): tidy(meaning) for code, meaning in record.codes.items()}
    return cells.map(codes).fillna(codes.get("other", ""))


def _ages(table: Table, bands: pd.Series, rng: np.random.Generator) -> Array:
    """Each drawn evenly from the range that its code stands for."""
    ends = bands.str.extract(r"^\D?(\d+)(?:\D+(\d+))?\D?$").astype(float)
    least, most = ends[0], ends[1].fillna(ends[0])
    if not (is_sound := (least <= most) & (most <= MAX_AGE)).all():
        table.fail(
            ~is_sound.to_numpy(),
            "age",
            'is mapped to no age in the records. Add it there, with a range like "5-15".',
        )
    return np.asarray(rng.integers(least.to_numpy(int), most.to_numpy(int) + 1))
