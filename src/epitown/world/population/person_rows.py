"""Tables with a row for each person: a population file, and the columns that others share with it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from epitown.core.errors import suggest
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.inputs.tables import MISSING, Table, plain, read_table
from epitown.world.model import FEMALE, MALE, NO_DISTRICT, UNKNOWN_SEX, WorldMetadata
from epitown.world.population.households import ADULT, Residents

AGE_HEADINGS = ("age", "ageyears")
SEX_HEADINGS = ("sex", "gender")
_SEX_WORDS = dict.fromkeys(("f", "female", "females", "w", "woman", "women"), FEMALE)
_SEX_WORDS |= dict.fromkeys(("m", "male", "males", "man", "men"), MALE)


def read_population(path: Path, districts: list[str], metadata: WorldMetadata) -> Residents:
    """Returns the file's people, with households in their order of first appearance.

    If the world has no `districts`, a column of districts is kept as a further attribute.
    """
    required = {"age": AGE_HEADINGS, "household": ("household", "householdid", "hhid")}
    optional = {"sex": SEX_HEADINGS, "district": ("district",)}
    table = read_table(path, required, optional)
    age = ages_in(table)
    household = households_in(table, "household", age, metadata)
    sex = sexes_in(table)
    unknown = np.count_nonzero(sex == UNKNOWN_SEX)
    if "sex" in table.cells and unknown:
        metadata.notes.append(f"{unknown:,} people have a sex other than f or m, kept as unknown.")

    further_columns = dict(table.others)
    district = None
    if "district" in table.cells:
        district = _districts_in(table, household, districts)
        if not districts:
            district = None
            further_columns["district"] = table.cells["district"]
    return in_households(
        household, district, age, sex, attributes_of(further_columns, len(age), path, metadata)
    )


def _districts_in(table: Table, household: Array, districts: list[str]) -> Array:
    """Returns each household's district, on which all its members must agree."""
    names = districts or list(table.cells["district"].unique())
    codes = {plain(name): code for code, name in enumerate(names)}
    by_person = table.parse(
        "district",
        lambda cell: codes.get(plain(cell)),
        f"is not in world.districts. {suggest('', districts)}",
    )
    by_household = np.full(household.max() + 1, NO_DISTRICT)
    by_household[household] = by_person
    table.refuse(
        by_household[household] != by_person,
        "district",
        "differs from that of a housemate. Give each household one district, and a number of its own.",
    )
    return by_household


def ages_in(table: Table) -> Array:
    """Reads and checks the column `age`."""
    age = table.numbers("age")
    table.refuse(age > MAX_AGE, "age", f"is over {MAX_AGE}. Give it in years.")
    return age


def sexes_in(table: Table) -> Array:
    """Reads the column `sex`, if there is one. A word that is not known gives UNKNOWN_SEX."""
    if "sex" not in table.cells:
        return np.full(len(table.cells), UNKNOWN_SEX)
    return table.parse("sex", lambda cell: _SEX_WORDS.get(plain(cell), UNKNOWN_SEX), "").astype(int)


def households_in(table: Table, column: str, age: Array, metadata: WorldMetadata) -> Array:
    """Returns each person's household, numbered in order of first appearance."""
    is_missing = table.cells[column].str.casefold().isin(MISSING)
    table.refuse(is_missing.to_numpy(), column, "names no household. Give one to everyone.")
    labels = table.cells[column].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    household, _ = pd.factorize(labels)
    adults = np.bincount(household, age >= ADULT)
    if without_adults := int(np.count_nonzero(adults == 0)):
        metadata.remark(
            f"{without_adults:,} of the {len(adults):,} households in {table.path.name} have no adult.",
            is_warning=without_adults > 0.1 * len(adults),
        )
    return np.asarray(household)


def in_households(
    household: Array, district: Array | None, age: Array, sex: Array, extra: Array
) -> Residents:
    """Sorts people by household. `district` is by household, and the other arrays are by person."""
    order = np.argsort(household, kind="stable")
    size = np.bincount(household)
    if district is None:
        district = np.full(len(size), NO_DISTRICT)
    return Residents(size, district, age.astype(np.uint8)[order], sex.astype(np.uint8)[order], extra[order])


def attributes_of(
    columns: Mapping[str, pd.Series], people: int, path: Path, metadata: WorldMetadata
) -> Array:
    """Returns a population's further columns as `People.extra`, and keeps their labels in the metadata."""
    extra = np.zeros((people, len(columns)), np.int32)
    for i, (name, cells) in enumerate(columns.items()):
        extra[:, i], values = pd.factorize(cells)
        metadata.attributes[name] = list(values)
    if columns:
        metadata.notes.append(f"Further columns of {path.name}, for a policy's `who`: {', '.join(columns)}.")
    return extra
