"""Districts of several kinds, each with its own households and occupations."""

import numpy as np

from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.core.ranges import ranges
from epitown.world.model import WorldMetadata
from epitown.world.population import census, households
from epitown.world.population.district_ages import DistrictAges, with_sexes
from epitown.world.population.households import Residents
from epitown.world.population.settings import DistrictKind
from epitown.world.settings import WorldSettings

ATTRIBUTE = "district_kind"  # the residents' attribute that holds the kind of their district
_NO_KIND = -1


def classify_districts(settings: WorldSettings, head_counts: Array | None, metadata: WorldMetadata) -> Array:
    """Returns each district's kind, as an index into `world.district_kinds`, or 0 if that is empty.

    One more element at the end is for homes in no district, whose NO_DISTRICT indexes it.
    """
    kinds = settings.district_kinds
    if head_counts is None and len(kinds) > 1:
        metadata.warnings.append(
            f'The town has no districts with head counts, so all of it is of the kind "{next(iter(kinds))}".'
        )
    if head_counts is None or not kinds:
        return np.zeros(len(metadata.districts) + 1, np.int64)
    kind_by_district = _classify_by_name(kinds, metadata.districts)
    _classify_rest_by_share(kinds, head_counts, kind_by_district)
    unclassified = np.flatnonzero(kind_by_district == _NO_KIND)
    if len(unclassified):
        raise SettingError(
            f'world.district_kinds: "{metadata.districts[unclassified[0]]}" is of no kind. List it under one.'
        )
    return np.append(kind_by_district, 0)


def _classify_by_name(kinds: dict[str, DistrictKind], districts: list[str]) -> Array:
    kind_by_district = np.full(len(districts), _NO_KIND)
    for code, (name, kind) in enumerate(kinds.items()):
        for district in kind.districts or ():
            where = f'world.district_kinds.{name}.districts: "{district}"'
            if district not in districts:
                raise SettingError(f"{where} is no district. {suggest(district, districts[:50])}")
            if kind_by_district[districts.index(district)] != _NO_KIND:
                raise SettingError(f"{where} is of another kind too. List it once.")
            kind_by_district[districts.index(district)] = code
    return kind_by_district


def _classify_rest_by_share(
    kinds: dict[str, DistrictKind], head_counts: Array, kind_by_district: Array
) -> None:
    """A kind that names no districts takes them in order up to its share, and the last takes the rest."""
    shares = {code: kind.share for code, kind in enumerate(kinds.values()) if kind.districts is None}
    for code, share in shares.items():
        if share is None or code == max(shares):
            share = 1
        is_free = kind_by_district == _NO_KIND
        free_people = np.where(is_free, head_counts, 0)
        is_within_share = np.cumsum(free_people) - free_people / 2 <= share * head_counts.sum()
        kind_by_district[is_free & is_within_share] = code


def synthesise(
    settings: WorldSettings,
    head_counts: Array | None,
    kind_by_district: Array,
    people: int,
    district_ages: DistrictAges | None,
    rng: np.random.Generator,
) -> Residents:
    """Draws the households of all districts, each with the household sizes of its kind."""
    size_tables = [kind.household_sizes for kind in settings.district_kinds.values()] or [None]
    size_weights = [census.size_weights(settings.household_sizes or table) for table in size_tables]
    if head_counts is None:
        return households.synthesise(None, people, census.age_weights(settings.ages), size_weights[0], rng)

    parts = []
    if district_ages:
        for district, by_sex_and_age in enumerate(district_ages.people.values()):
            if head_counts[district]:
                sizes = size_weights[kind_by_district[district]]
                part = households.synthesise(
                    None, head_counts[district], by_sex_and_age.sum(axis=0), sizes, rng
                )
                part = with_sexes(part, by_sex_and_age, rng)
                parts.append(part._replace(district=np.full(len(part.size), district)))
    else:
        ages = census.age_weights(settings.ages)
        for kind, sizes in enumerate(size_weights):
            counts = np.where(kind_by_district[:-1] == kind, head_counts, 0)
            if counts.any():
                parts.append(households.synthesise(counts, int(counts.sum()), ages, sizes, rng))
    return _merged_by_district(parts)


def _merged_by_district(parts: list[Residents]) -> Residents:
    if len(parts) == 1:
        return parts[0]
    size, district, age, sex, extra = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(district, kind="stable")
    first_member = np.cumsum(size) - size
    rows = ranges(first_member[order], size[order])
    return Residents(size[order], district[order], age[rows], sex[rows], extra[rows])
