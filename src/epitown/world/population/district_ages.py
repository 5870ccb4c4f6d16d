"""A census of each district by age and sex."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epitown.core.errors import InputError, suggest
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.inputs.tables import Table, plain, read_table
from epitown.world.model import FEMALE, MALE, SEXES, UNKNOWN_SEX, WorldMetadata
from epitown.world.population import census, person_rows
from epitown.world.population.households import Residents

_TOTAL = re.compile(r"\b((sub|grand)?total|(ins)?gesamt)\b")
_RowsBySex = dict[int, list[census.Row]]


class DistrictAges(NamedTuple):
    """The table of `world.district_ages`."""

    path: Path
    people: dict[str, Array]  # by district: by sex and single year of age

    def head_counts(self) -> dict[str, float]:
        """Returns each district's number of residents."""
        return {name: float(counts.sum()) for name, counts in self.people.items()}

    def matched(self, metadata: WorldMetadata) -> "DistrictAges":
        """Returns the table under the names, and in the order, of the world's districts."""
        spellings = {plain(name): name for name in metadata.districts}
        spellings |= {name: name for name in metadata.districts}
        people = {}
        for name, counts in self.people.items():
            district = spellings.get(name) or spellings.get(plain(name))
            if district is None or district in people:
                raise InputError(
                    f'{self.path}: "{name}" is not in world.districts, or is spelt in two ways. '
                    f"{suggest(name, metadata.districts[:50])}"
                )
            people[district] = counts
        if empty := [name for name in metadata.districts if name not in people]:
            metadata.warnings.append(
                f"{self.path.name} has no row for {len(empty):,} of the districts, which stay empty: "
                f"{', '.join(empty[:5])}{' and more' if len(empty) > 5 else ''}."
            )
        nobody = np.zeros((len(SEXES), MAX_AGE + 1))
        return DistrictAges(self.path, {name: people.get(name, nobody) for name in metadata.districts})


def read_district_ages(path: Path, warnings: list[str]) -> DistrictAges:
    """Reads and checks the table, and adds any doubts about it to `warnings`."""
    rows = _rows_by_district(_read_without_totals(path))
    people = {name: np.zeros((len(SEXES), MAX_AGE + 1)) for name in rows}
    for name, rows_by_sex in rows.items():
        for sex, bands in rows_by_sex.items():
            people[name][sex] = census.by_single_years(path, bands)
    if sum(counts.sum() for counts in people.values()) < 1:
        raise InputError(f"{path}: counts nobody. Give numbers of people.")
    _check_no_district_is_a_total(path, people)
    if incomplete := _districts_with_fewer_rows(rows):
        warnings.append(
            f'In {path.name}, {len(incomplete):,} of the districts, such as "{incomplete[0]}", have fewer '
            "rows than others. An age or sex with no row counts as nobody."
        )
    return DistrictAges(path, people)


def _read_without_totals(path: Path) -> Table:
    required = {
        "district": (*census.DISTRICT_HEADINGS, "tract"),
        "age": census.BAND_HEADINGS,
        "people": tuple(name for name in census.COUNT_HEADINGS if name not in ("share", "percent")),
    }
    table = read_table(path, required, {"sex": person_rows.SEX_HEADINGS})
    for column in ("district", "age", "sex"):
        if column in table.cells:
            table = table.without_totals(column)
    return table


def _rows_by_district(table: Table) -> dict[str, _RowsBySex]:
    """Names that differ only in case are one district, which keeps its first spelling."""
    cells = table.cells
    sexes = person_rows.sexes_in(table)
    if "sex" in cells:
        table.refuse(
            sexes == UNKNOWN_SEX, "sex", "is neither female nor male. Correct it, or remove a row of totals."
        )
    table.refuse((cells["district"] == "").to_numpy(), "district", "")
    rows: dict[str, _RowsBySex] = {}
    first_spelling: dict[str, str] = {}
    for number, name, sex, band, count in zip(
        cells.index, cells["district"], sexes, cells["age"], table.numbers("people"), strict=True
    ):
        rows_by_sex = rows.setdefault(first_spelling.setdefault(name.casefold(), name), {})
        rows_by_sex.setdefault(sex, []).append(census.Row(f"{table.path}, row {number}", band, count))
    return rows


def _check_no_district_is_a_total(path: Path, people: dict[str, Array]) -> None:
    everyone = np.sum(list(people.values()), axis=0)
    for name, counts in people.items():
        is_sum_of_the_rest = len(people) > 2 and counts.any() and np.allclose(2 * counts, everyone)
        if is_sum_of_the_rest or _TOTAL.search(name.casefold()):
            raise InputError(f'{path}: "{name}" looks like a total of other districts. Remove its rows.')


def _districts_with_fewer_rows(rows: dict[str, _RowsBySex]) -> list[str]:
    strata = {
        name: len({(sex, plain(row.label)) for sex, bands in rows_by_sex.items() for row in bands})
        for name, rows_by_sex in rows.items()
    }
    most = max(strata.values())
    return [name for name, count in strata.items() if count < most]


def with_sexes(residents: Residents, people: Array, rng: np.random.Generator) -> Residents:
    """Shares the sexes out as a district's census has them, to within one person in any band of ages.

    `people` is by sex and single year of age. The men are a systematic sample of the residents by age.
    """
    if not people[FEMALE:].any():
        return residents
    order = np.lexsort((rng.random(len(residents.age)), residents.age))
    male_share = people[MALE] / np.maximum(people.sum(axis=0), 1e-300)
    expected_men = np.cumsum(male_share[residents.age[order]])
    is_male = np.diff(np.floor(expected_men + rng.random()), prepend=0) > 0
    residents.sex[order] = np.where(is_male, MALE, FEMALE)
    return residents
