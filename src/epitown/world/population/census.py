"""What a user knows of the residents: counts by age, by size of household and by district."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epitown.core.errors import InputError, SettingError
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.inputs.tables import read_table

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
BAND_HEADINGS = ("age", "ages", "agegroup", "ageband")
MAX_HOUSEHOLD = 50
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
