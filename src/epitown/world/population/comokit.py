"""The people of a COMOKIT dataset: `population.csv`, decoded by `Population Records.csv`."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.core.settings import MAX_AGE
from epitown.inputs.comokit import Record, find_file, read_records
from epitown.inputs.tables import Table, plain, read_table
from epitown.world.assignment.uses import UNEMPLOYED
from epitown.world.model import FEMALE, MALE, UNKNOWN_SEX, WorldMetadata
from epitown.world.population import person_rows
from epitown.world.population.households import Residents

_USUAL_HEADINGS = {
    "age": ("age",),
    "householdid": ("householdid", "household", "parentid"),
    "sex": ("sex", "gender"),
    "isunemployed": ("isunemployed",),
}


def read_population(folder: Path, metadata: WorldMetadata, seed: int) -> Residents | None:
    """Returns the dataset's people, or None if it lists none. What it leaves open is drawn from the seed."""
    path = find_file(folder, "population")
    records_path = find_file(folder, "Population Records")
    if path is None and records_path:
        raise InputError(
            f"{records_path}: has no population.csv beside it. Give the people's file that name, or remove "
            "this one."
        )
    if path is None:
        return None
    decoded_by = f", decoded by {records_path.name}" if records_path else ""
    metadata.notes.append(f"The people are those of {path.name}{decoded_by}.")
    records = read_records(records_path) if records_path else {}
    table = _read_columns(path, records)

    rng = generator(seed, "records")
    age = _ages(table, records, rng)
    sex = _sexes(table, records, metadata, rng)
    further_columns = dict(table.others)
    if "isunemployed" in table.cells:
        further_columns[UNEMPLOYED] = _decoded(table, "isunemployed", records)
    household = person_rows.households_in(table, "householdid", age, metadata)
    extra = person_rows.attributes_of(further_columns, len(age), path, metadata)
    return person_rows.in_households(household, None, age, sex, extra)


def _read_columns(path: Path, records: dict[str, Record]) -> Table:
    """Reads each variable from the column that its record names, or else from one with a usual heading."""
    if unknown := sorted(set(records) - {*_USUAL_HEADINGS, "individualid"}):
        raise records[unknown[0]].row.fail(
            "is none of age, sex, is_unemployed, household_id and individual_id. Correct it."
        )
    headings = {
        name: (plain(records[name].column),) if name in records else usual
        for name, usual in _USUAL_HEADINGS.items()
    }
    required = {name: headings[name] for name in headings if name in ("age", "householdid", *records)}
    return read_table(path, required, headings)


def _decoded(table: Table, name: str, records: dict[str, Record]) -> pd.Series:
    """Returns a variable as COMOKIT's values in lower case, which are empty where the records give none."""

    def tidy(cell: str) -> str:
        return re.sub(r"^(\d+)\.0$", r"\1", cell.casefold())

    if name not in table.cells:
        return pd.Series("", table.cells.index)
    cells = table.cells[name].map(tidy)
    record = records.get(name)
    if record is None or not record.codes:
        return cells
    codes = {"" if code == "EMPTY" else tidy(code): tidy(meaning) for code, meaning in record.codes.items()}
    return cells.map(codes).fillna(codes.get("other", ""))


def _ages(table: Table, records: dict[str, Record], rng: np.random.Generator) -> Array:
    """Where ages are coded, each is drawn evenly from the range that its code stands for."""
    if "age" not in records or not records["age"].codes:
        return person_rows.ages_in(table)
    bands = _decoded(table, "age", records).str.extract(r"^\D?(?P<least>\d+)(?:\D+(?P<most>\d+))?\D?$")
    least = bands["least"].astype(float)
    most = bands["most"].astype(float).fillna(least)
    is_a_range = (least <= most) & (most <= MAX_AGE)
    table.refuse(
        ~is_a_range.to_numpy(),
        "age",
        'is mapped to no age in the records. Add it there, with a range like "5-15".',
    )
    return np.asarray(rng.integers(least.to_numpy(int), most.to_numpy(int) + 1))


def _sexes(
    table: Table, records: dict[str, Record], metadata: WorldMetadata, rng: np.random.Generator
) -> Array:
    words = _decoded(table, "sex", records)
    # COMOKIT's own codes are 0 and 1; the ODD's example maps to 1 and 2.
    numbers = {"1": MALE, "2": FEMALE} if (words == "2").any() else {"0": MALE, "1": FEMALE}
    meanings = numbers | {"m": MALE, "male": MALE, "f": FEMALE, "female": FEMALE}
    sex = np.array(words.map(meanings).fillna(UNKNOWN_SEX), np.uint8)
    if unknown := int(np.count_nonzero(sex == UNKNOWN_SEX)):
        sex[sex == UNKNOWN_SEX] = rng.integers(FEMALE, MALE + 1, unknown)
        metadata.notes.append(
            f"{unknown:,} people in {table.path.name} have no sex that the records map, and draw one."
        )
    return sex
