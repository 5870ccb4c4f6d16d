"""A census of each district by age and sex."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epitown.core.errors import InputError, suggest
from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.inputs.tables import plain, read_table
from epitown.world.model import FEMALE, MALE, SEXES, WorldMetadata
from epitown.world.population import census, person_rows
from epitown.world.population.households import Residents

_TOTAL = re.compile(r"\b((sub|grand)?total|(ins)?gesamt)\b")


class DistrictAges(NamedTuple):
    path: Path
    people: dict[str, Array]  # by district: by sex and single year

    def heads(self) -> dict[str, float]:
        return {name: float(own.sum()) for name, own in self.people.items()}

    def matched(self, metadata: WorldMetadata) -> "DistrictAges":
        """Under the names, and in the order, of a layer's districts."""
        known = {plain(name): name for name in metadata.districts} | {
            name: name for name in metadata.districts
        }
        found = {}
        for name, own in self.people.items():
            if (match := known.get(name) or known.get(plain(name))) is None or match in found:
                raise InputError(
                    f'{self.path}: "{name}" is not in world.districts, or is spelt in two ways. '
                    f"{suggest(name, metadata.districts[:50])}"
                )
            found[match] = own
        if empty := [name for name in metadata.districts if name not in found]:
            metadata.warnings.append(
                f"{self.path.name} has no row for {len(empty):,} of the districts, which stay empty: "
                f"{', '.join(empty[:5])}{' and more' * (len(empty) > 5)}."
            )
        nobody = np.zeros((len(SEXES), MAX_AGE + 1))
        return DistrictAges(self.path, {name: found.get(name, nobody) for name in metadata.districts})


def read_district_ages(path: Path, warnings: list[str]) -> DistrictAges:
    headings = {"district": (*census.DISTRICT_HEADINGS, "tract"), "age": census.BAND_HEADINGS}
    counts = tuple(name for name in census.COUNT_HEADINGS if name not in ("share", "percent"))
    table = read_table(path, headings | {"people": counts}, {"sex": person_rows.SEX_HEADINGS})
    for column in ("district", "age", "sex"):
        table = table.without_totals(column) if column in table.cells else table
    sex, cells = person_rows.sexes_in(table), table.cells
    if "sex" in cells and not sex.all():
        table.fail(sex == 0, "sex", "is neither female nor male. Correct it, or remove a row of totals.")
    if (cells["district"] == "").any():
        table.fail((cells["district"] == "").to_numpy(), "district", "")
    rows: dict[tuple[str, int], list[census.Row]] = {}
    spelt: dict[str, str] = {}
    for row, name, own, band, count in zip(
        cells.index, cells["district"], sex, cells["age"], table.numbers("people"), strict=True
    ):
        name = spelt.setdefault(name.casefold(), name)
        rows.setdefault((name, own), []).append(census.Row(f"{path}, row {row}", band, count))
    people = {name: np.zeros((len(SEXES), MAX_AGE + 1)) for name in spelt.values()}
    for (name, own), listed in rows.items():
        people[name][own] = census.by_single_years(path, listed)
    if sum(own.sum() for own in people.values()) < 1:
        raise InputError(f"{path}: counts nobody. Give numbers of people.")
    whole = np.sum(list(people.values()), axis=0)
    for name, own in people.items():
        if _TOTAL.search(name.casefold()) or (len(people) > 2 and own.any() and np.allclose(2 * own, whole)):
            raise InputError(f'{path}: "{name}" looks like a total of other districts. Remove its rows.')
    bands = {
        name: {(own, plain(row.label)) for own in range(3) for row in rows.get((name, own), ())}
        for name in people
    }
    if short := [name for name, own in bands.items() if len(own) < max(map(len, bands.values()))]:
        warnings.append(
            f'In {path.name}, {len(short):,} of the districts, such as "{short[0]}", have fewer rows than '
            "others. An age or sex with no row counts as nobody."
        )
    return DistrictAges(path, people)


def with_sexes(residents: Residents, people: Array, rng: np.random.Generator) -> Residents:
    """Shares the sexes out as a district's census has them, to within one person in any band of ages."""
    if not people[FEMALE:].any():
        return residents
    order = np.lexsort((rng.random(len(residents.age)), residents.age))
    men = np.cumsum(
        people[MALE, residents.age[order]] / np.maximum(people.sum(axis=0), 1e-300)[residents.age[order]]
    )
    residents.sex[order] = FEMALE + np.diff(np.floor(men + rng.random()), prepend=0)
    return residents
