"""What a user knows of the residents: ages, household sizes, head counts, or the people themselves."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError, SettingError, suggest
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.inputs.tables import MISSING, Table, plain, read_table
from epitown.world.households import ADULT, Residents
from epitown.world.model import FEMALE, MALE, SEXES, Facts

COUNT_HEADINGS = (
    "people",
    "population",
    "persons",
    "residents",
    "count",
    "number",
    "total",
    "share",
    "percent",
)
DISTRICT_HEADINGS = ("name", "district", "districtname")
AGE_HEADINGS, SEX_HEADINGS = ("age", "ageyears"), ("sex", "gender")
BAND_HEADINGS = ("age", "ages", "agegroup", "ageband")
MAX_HOUSEHOLD = 50
_SEX_WORDS = dict.fromkeys(("f", "female", "females", "w", "woman", "women"), FEMALE)
_SEX_WORDS |= dict.fromkeys(("m", "male", "males", "man", "men"), MALE)

# Per cent in France in 2020, from the UN's World Population Prospects as distributed with Prem et al. 2021.
_FRANCE = (5.5, 6.0, 6.1, 6.0, 5.7, 5.6, 6.0, 6.2, 6.0, 6.7, 6.7, 6.5, 6.1, 5.8, 5.4, 3.4, 2.8, 2.0, 1.0, 0.3)
DEFAULT_AGES = {f"{5 * i}-{5 * i + 4}": share for i, share in enumerate(_FRANCE)}
DEFAULT_SIZES = {"1": 35, "2": 32, "3": 14, "4": 13, "5": 4.5, "6": 1.5}  # assumed; like western Europe's

Source = Path | dict[str, float]


class Row(NamedTuple):
    where: str
    label: str
    amount: float


def _rows(source: Source, key: str, labels: tuple[str, ...], counts: tuple[str, ...]) -> list[Row]:
    if isinstance(source, dict):
        rows = [Row(f"world.{key}", label.strip(), count) for label, count in source.items()]
    else:
        table = read_table(source, {labels[0]: labels, counts[0]: counts}).without_totals(labels[0])
        cells = zip(table.cells[labels[0]].items(), table.numbers(counts[0]), strict=True)
        rows = [Row(f"{source}, row {row}", label, count) for (row, label), count in cells]
    if not any(row.amount for row in rows):
        raise _error(
            source,
            f"{f'world.{key}' if isinstance(source, dict) else source}: counts nobody. "
            "Give a count above zero.",
        )
    return rows


def _error(source: Source, message: str) -> InputError:
    return SettingError(message) if isinstance(source, dict) else InputError(message)


def _band(label: str) -> tuple[int, int | None] | None:
    """The least and most in "5-9", "5 to 9", "under 5", "85+" or "7". An open band has no most."""
    text = re.sub(r"\b(years?|yrs?|old|aged?|persons?|people)\b|\s", "", label.casefold())
    if match := re.fullmatch(r"(\d+)(?:(?:[-–—−]|to)(\d+)|\.0*)?", text):
        return int(match[1]), int(match[2] or match[1])
    if match := re.fullmatch(r"(?:under|lessthan|<)(\d+)", text):
        return 0, int(match[1]) - 1
    if match := re.fullmatch(r"(\d+)(?:\+|plus|(?:and|or)(?:over|older|more|above))|(?:>=|≥)(\d+)", text):
        return int(match[1] or match[2]), None
    return None


def _spread(
    source: Source, rows: list[Row], limits: tuple[int, int], tail: Array, example: str
) -> tuple[Array, Array]:
    """The count at each whole number, and which numbers some band covers. `tail` shapes an open band."""
    weights, covered = np.zeros(limits[1] + 1), np.zeros(limits[1] + 1, bool)
    for where, label, count in rows:
        least, most = _band(label) or (-1, -1)
        if not limits[0] <= least <= (least if most is None else most) <= limits[1]:
            raise _error(
                source,
                f'{where}: "{label}" is not a band from {limits[0]} to {limits[1]}. Write it like {example}.',
            )
        band = slice(least, None if most is None else most + 1)
        if covered[band].any():
            raise _error(source, f'{where}: "{label}" overlaps another band. Give each value one row.')
        shape = tail[band] if most is None else np.ones(most + 1 - least)
        weights[band], covered[band] = count * shape / shape.sum(), True
    return weights, covered


def age_weights(source: Source | None) -> Array:
    source = DEFAULT_AGES if source is None else source
    return by_single_years(source, _rows(source, "ages", BAND_HEADINGS, COUNT_HEADINGS))


def by_single_years(source: Source, rows: list[Row]) -> Array:
    tail = np.append(np.repeat(_FRANCE, 5), 1e-3 * 0.5 ** np.arange(MAX_AGE + 1 - 5 * len(_FRANCE)))
    weights, covered = _spread(source, rows, (0, MAX_AGE), tail, '"0-4", "37" or "85+"')
    listed = np.flatnonzero(covered)
    # Bands written by their first age alone (0, 5, 10) would otherwise pass for single years.
    if len(gaps := listed[:-1][np.diff(listed) > 1]):
        where = "world.ages" if isinstance(source, dict) else source
        raise _error(
            source,
            f"{where}: no band holds age {gaps[0] + 1}. "
            'Write bands with both ends, like "0-4", and 0 for an empty one.',
        )
    return weights


def size_weights(source: Source | None) -> Array:
    source = DEFAULT_SIZES if source is None else source
    counts = ("households", "count", "number", "total", "share", "percent")
    rows = _rows(source, "household_sizes", ("size", "householdsize"), counts)
    return _spread(source, rows, (1, MAX_HOUSEHOLD), 0.35 ** np.arange(MAX_HOUSEHOLD + 1), '"2" or "6+"')[0]


def head_counts(source: Source) -> dict[str, float]:
    heads: dict[str, float] = {}
    for where, name, count in _rows(source, "districts", DISTRICT_HEADINGS, COUNT_HEADINGS):
        if not name or name in heads:
            raise _error(
                source, f'{where}: the name "{name}" is empty or comes twice. Give each district its own.'
            )
        heads[name] = count
    return heads


def read_population(path: Path, districts: list[str], facts: Facts) -> Residents:
    """The file's people, with households in their order of first appearance."""
    required = {"age": AGE_HEADINGS, "household": ("household", "householdid", "hhid")}
    optional = {"sex": SEX_HEADINGS, "district": ("district",)}
    table = read_table(path, required, optional)
    age = ages_in(table)
    household = households_in(table, "household", age, facts)

    sex, others = sexes_in(table), table.others
    if "sex" in table.cells and (unread := int(np.count_nonzero(sex == SEXES.index("unknown")))):
        facts.notes.append(f"{unread:,} people have a sex other than f or m, kept as unknown.")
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
    return in_households(household, district, age, sex, attributes_of(others, len(age), path, facts))


def ages_in(table: Table) -> Array:
    age = table.numbers("age")
    if (age > MAX_AGE).any():
        table.fail(age > MAX_AGE, "age", f"is over {MAX_AGE}. Give it in years.")
    return age


def sexes_in(table: Table) -> Array:
    if "sex" not in table.cells:
        return np.zeros(len(table.cells), int)
    return table.parse("sex", lambda cell: _SEX_WORDS.get(plain(cell), 0), "").astype(int)


def households_in(table: Table, column: str, age: Array, facts: Facts) -> Array:
    """Each person's household, numbered in order of first appearance."""
    missing = table.cells[column].str.casefold().isin(MISSING)
    if missing.any():
        table.fail(missing.to_numpy(), column, "names no household. Give one to everyone.")
    household: Array = pd.factorize(table.cells[column].str.replace(r"^(\d+)\.0$", r"\1", regex=True))[0]
    adults = np.bincount(household, age >= ADULT)
    if minors := int(np.count_nonzero(adults == 0)):
        (facts.warnings if minors > 0.1 * len(adults) else facts.notes).append(
            f"{minors:,} of the {len(adults):,} households in {table.path.name} have no adult."
        )
    return household


def in_households(
    household: Array, district: Array | None, age: Array, sex: Array, extra: Array
) -> Residents:
    order, size = np.argsort(household, kind="stable"), np.bincount(household)
    district = np.full(len(size), -1) if district is None else district
    return Residents(size, district, age.astype(np.uint8)[order], sex.astype(np.uint8)[order], extra[order])


def attributes_of(columns: Mapping[str, pd.Series], people: int, path: Path, facts: Facts) -> Array:
    """Keeps a population's further columns, for policies to pick people by."""
    extra = np.zeros((people, len(columns)), np.int32)
    for i, (name, cells) in enumerate(columns.items()):
        extra[:, i], values = pd.factorize(cells)
        facts.attributes[name] = list(values)
    if columns:
        facts.notes.append(f"Further columns of {path.name}, for a policy's `who`: {', '.join(columns)}.")
    return extra
