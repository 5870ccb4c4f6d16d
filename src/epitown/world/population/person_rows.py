"""Tables with a row for each person: a population file, and the columns that others share with it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from epitown.core.errors import suggest
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.inputs.tables import MISSING, Table, plain, read_table
from epitown.world.model import FEMALE, MALE, SEXES, WorldMetadata
from epitown.world.population.households import ADULT, Residents

AGE_HEADINGS, SEX_HEADINGS = ("age", "ageyears"), ("sex", "gender")
_SEX_WORDS = dict.fromkeys(("f", "female", "females", "w", "woman", "women"), FEMALE)
_SEX_WORDS |= dict.fromkeys(("m", "male", "males", "man", "men"), MALE)


def read_population(path: Path, districts: list[str], metadata: WorldMetadata) -> Residents:
    """The file's people, with households in their order of first appearance."""
    required = {"age": AGE_HEADINGS, "household": ("household", "householdid", "hhid")}
    optional = {"sex": SEX_HEADINGS, "district": ("district",)}
    table = read_table(path, required, optional)
    age = ages_in(table)
    household = households_in(table, "household", age, metadata)

    sex, others = sexes_in(table), table.others
    if "sex" in table.cells and (unread := int(np.count_nonzero(sex == SEXES.index("unknown")))):
        metadata.notes.append(f"{unread:,} people have a sex other than f or m, kept as unknown.")
    district = np.full(household.max() + 1, -1)
    if "district" in table.cells:
        known = districts or list(table.cells["district"].unique())
        codes = {plain(name): code for code, name in enumerate(known)}
        own = table.parse(
            "district",
            lambda cell: codes.get(plain(cell)),
            f"is not in world.districts. {suggest('', districts)}",
        )
        district[household] = own
        if (district[household] != own).any():
            table.fail(
                district[household] != own,
                "district",
                "differs from that of a housemate. Give each household one district, and a number of "
                "its own.",
            )
        if not districts:
            district[:] = -1
            others = others | {"district": table.cells["district"]}
    return in_households(household, district, age, sex, attributes_of(others, len(age), path, metadata))


def ages_in(table: Table) -> Array:
    age = table.numbers("age")
    if (age > MAX_AGE).any():
        table.fail(age > MAX_AGE, "age", f"is over {MAX_AGE}. Give it in years.")
    return age


def sexes_in(table: Table) -> Array:
    if "sex" not in table.cells:
        return np.zeros(len(table.cells), int)
    return table.parse("sex", lambda cell: _SEX_WORDS.get(plain(cell), 0), "").astype(int)


def households_in(table: Table, column: str, age: Array, metadata: WorldMetadata) -> Array:
    """Each person's household, numbered in order of first appearance."""
    missing = table.cells[column].str.casefold().isin(MISSING)
    if missing.any():
        table.fail(missing.to_numpy(), column, "names no household. Give one to everyone.")
    household: Array = pd.factorize(table.cells[column].str.replace(r"^(\d+)\.0$", r"\1", regex=True))[0]
    adults = np.bincount(household, age >= ADULT)
    if minors := int(np.count_nonzero(adults == 0)):
        (metadata.warnings if minors > 0.1 * len(adults) else metadata.notes).append(
            f"{minors:,} of the {len(adults):,} households in {table.path.name} have no adult."
        )
    return household


def in_households(
    household: Array, district: Array | None, age: Array, sex: Array, extra: Array
) -> Residents:
    order, size = np.argsort(household, kind="stable"), np.bincount(household)
    district = np.full(len(size), -1) if district is None else district
    return Residents(size, district, age.astype(np.uint8)[order], sex.astype(np.uint8)[order], extra[order])


def attributes_of(
    columns: Mapping[str, pd.Series], people: int, path: Path, metadata: WorldMetadata
) -> Array:
    """Keeps a population's further columns, for policies to pick people by."""
    extra = np.zeros((people, len(columns)), np.int32)
    for i, (name, cells) in enumerate(columns.items()):
        extra[:, i], values = pd.factorize(cells)
        metadata.attributes[name] = list(values)
    if columns:
        metadata.notes.append(f"Further columns of {path.name}, for a policy's `who`: {', '.join(columns)}.")
    return extra
