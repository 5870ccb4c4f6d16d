"""How many residents a world has, from whichever source says so."""

from epitown.core.errors import SettingError
from epitown.world.assignment import housing
from epitown.world.model import TownMap, WorldMetadata
from epitown.world.population.households import Residents
from epitown.world.settings import DEFAULT_PEOPLE, WorldSettings

_BELIEVABLE_M2_PER_PERSON = (12, 200)


def count_residents(settings: WorldSettings, given: Residents | None) -> int:
    """Returns the number of people who are given, or else `world.people`, or else the default."""
    return _stated_count(settings, given) or DEFAULT_PEOPLE


def count_town_residents(
    settings: WorldSettings,
    given: Residents | None,
    head_counts: dict[str, float] | None,
    town_map: TownMap | None,
    metadata: WorldMetadata,
) -> int:
    """Returns a town's population, and records where its sources disagree.

    The first of these that is known settles it: the people who are given, `world.people`, the districts'
    head counts, the floor area of the map's homes, and the default.
    """
    census_total = None if head_counts is None else round(sum(head_counts.values()))
    if census_total == 0:
        raise SettingError("world.districts: the head counts add up to nobody. Give numbers of people.")
    people = _stated_count(settings, given) or census_total
    if census_total and people != census_total:
        metadata.warnings.append(
            f"The districts' head counts add up to {census_total:,}. They are scaled to {people:,}."
        )
    if town_map is None:
        return people or DEFAULT_PEOPLE
    if people is None:
        people = _estimate_from_floor_area(town_map)
    if settings.uses:
        _note_shared_flats(town_map, given)
    else:
        _note_floor_area(town_map, people)
    return people


def _stated_count(settings: WorldSettings, given: Residents | None) -> int | None:
    if given is None:
        return settings.people
    if settings.people not in (None, len(given.age)):
        raise SettingError(
            f"world.people is {settings.people:,}, but {settings.population or settings.comokit} lists "
            f"{len(given.age):,}. Remove it."
        )
    return len(given.age)


def _estimate_from_floor_area(town_map: TownMap) -> int:
    people: int = max(round(housing.living_area(town_map).sum() / housing.M2_PER_PERSON), 1)
    town_map.metadata.warnings.append(
        f"The {people:,} residents are a rough guess from floor area, at {housing.M2_PER_PERSON:g} m² "
        "each. Set world.people if you know the number."
    )
    return people


def _note_shared_flats(town_map: TownMap, given: Residents | None) -> None:
    flats = housing.flats_in(town_map).sum()
    if given and len(given.size) > flats:
        town_map.metadata.notes.append(f"{len(given.size):,} households share {flats:,} flats.")


def _note_floor_area(town_map: TownMap, people: int) -> None:
    least, most = _BELIEVABLE_M2_PER_PERSON
    m2_each = housing.living_area(town_map).sum() / people
    town_map.metadata.remark(
        f"The map's homes give each resident {m2_each:,.0f} m² of floor; {least} to {most} is believable.",
        is_warning=not least <= m2_each <= most,
    )
