"""Districts of several kinds, each with its own households and occupations."""

import numpy as np

from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.core.ranges import ranges
from epitown.world.model import WorldMetadata
from epitown.world.population import census, households
from epitown.world.population.district_ages import DistrictAges, with_sexes
from epitown.world.population.households import Residents
from epitown.world.settings import WorldSettings

ATTRIBUTE = "district_kind"


def sort_districts(settings: WorldSettings, heads: Array | None, metadata: WorldMetadata) -> Array:
    """Each district's kind, with one more at the end for homes in none."""
    kinds = settings.district_kinds
    if heads is None:
        if len(kinds) > 1:
            metadata.warnings.append(
                f"The town has no districts with head counts, so all of it is of the kind "
                f'"{next(iter(kinds))}".'
            )
        return np.zeros(len(metadata.districts) + 1, np.int32)
    kind = np.full(len(heads), -1, np.int32)
    for code, (name, own) in enumerate(kinds.items()):
        for district in own.districts or ():
            where = f'world.district_kinds.{name}.districts: "{district}"'
            if district not in metadata.districts:
                raise SettingError(f"{where} is no district. {suggest(district, metadata.districts[:50])}")
            if kind[metadata.districts.index(district)] >= 0:
                raise SettingError(f"{where} is of another kind too. List it once.")
            kind[metadata.districts.index(district)] = code
    unlisted = [(code, own.share) for code, own in enumerate(kinds.values()) if own.districts is None]
    for code, share in unlisted:
        left, most = heads * (kind < 0), 1 if share is None or code == unlisted[-1][0] else share
        kind[(kind < 0) & (np.cumsum(left) - left / 2 <= most * heads.sum())] = code
    for row in np.flatnonzero(kind < 0) if kinds else ():
        raise SettingError(
            f'world.district_kinds: "{metadata.districts[row]}" is of no kind. List it under one.'
        )
    return np.append(np.maximum(kind, 0), 0)


def synthesise(
    settings: WorldSettings,
    heads: Array | None,
    kind: Array,
    people: int,
    counted: DistrictAges | None,
    rng: np.random.Generator,
) -> Residents:
    listed = [own.household_sizes for own in settings.district_kinds.values()] or [None]
    sizes, parts = [census.size_weights(settings.household_sizes or own) for own in listed], []
    if counted and heads is not None:
        for code, own in enumerate(counted.people.values()):
            if heads[code]:
                part = households.synthesise(None, heads[code], own.sum(axis=0), sizes[kind[code]], rng)
                parts.append(with_sexes(part, own, rng)._replace(district=np.full(len(part.size), code)))
    else:
        ages = census.age_weights(settings.ages)
        for code, weights in enumerate(sizes):
            among = None if heads is None else heads * (kind[:-1] == code)
            if count := people * (code == 0) if among is None else int(among.sum()):
                parts.append(households.synthesise(among, count, ages, weights, rng))
    if len(parts) == 1:
        return parts[0]
    size, district, *columns = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(district, kind="stable")
    rows = ranges((np.cumsum(size) - size)[order], size[order])
    return Residents(size[order], district[order], *(column[rows] for column in columns))
