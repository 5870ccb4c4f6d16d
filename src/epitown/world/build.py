"""From the `[world]` table to a world."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from epitown.core.errors import InputError, SettingError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.inputs.comokit import buildings_of
from epitown.inputs.download import download_map
from epitown.world.assignment import housing, occupations, uses
from epitown.world.geography import generated
from epitown.world.geography.catalogue import give_uses, read_catalogue
from epitown.world.model import NONE, NOWHERE, WORKER, People, Places, Site, World, WorldMetadata
from epitown.world.population import census, district_kinds, families, households, person_rows
from epitown.world.population.district_ages import read_district_ages
from epitown.world.population.health import draw_health, with_attributes
from epitown.world.population.households import Residents, apportion
from epitown.world.population.ties import build_contact_network
from epitown.world.settings import WorldSettings
from epitown.world.spaces import build as spaces
from epitown.world.survey.population import poll

DEFAULT_PEOPLE = 10_000
_BELIEVABLE_M2_PER_PERSON = (12, 200)


def build_world(
    settings: WorldSettings, seed: int, admit: Callable[[int], None] = lambda people: None
) -> World:
    """`admit` hears the number of residents as soon as it is known, and may refuse it."""
    warnings: list[str] = []
    counted = read_district_ages(settings.district_ages, warnings) if settings.district_ages else None
    metadata, site, heads, shapes = _read_site(settings, counted and counted.heads(), seed)
    if counted:
        metadata.warnings += warnings
        counted = counted.matched(metadata)
        heads = counted.heads()
    given = _read_people(settings, metadata, seed)
    rng = generator(seed, "households")
    metadata.is_listed = given is not None
    recipe = None if given or counted or settings.ages or settings.household_sizes else settings.families
    if recipe and site and not (settings.people or heads):
        admit(flats := int(housing.flats_in(site).sum()))
        given = families.draw_families(recipe, flats, rng)
        (metadata.notes if site.flats.all() else metadata.warnings).append(
            f"A household lives in each of {'' if site.flats.all() else 'a guess of '}{flats:,} flats. "
            "Set world.people if you know the number of residents."
        )
    count = _count_people(settings, site, heads, given, metadata)
    admit(count)
    if site is None and heads is None and not settings.is_space:
        heads = generated.default_districts(count)
        metadata.districts = list(heads)
    shares = apportion(np.array(list(heads.values())), count) if heads else None

    kind_of_district = district_kinds.sort_districts(settings, shares, metadata)
    if recipe and given is None:
        given = families.families_for(recipe, count, rng)
    if given is None:
        residents = district_kinds.synthesise(settings, shares, kind_of_district, count, counted, rng)
    else:
        residents = households.sort_into_districts(given, shares, rng)
    kind = np.repeat(kind_of_district[residents.district], residents.size)
    if kinds := settings.district_kinds:
        residents = with_attributes(residents, metadata, {district_kinds.ATTRIBUTE: (kind, list(kinds))})
    rng = generator(seed, "occupations")
    health = np.empty(0, np.float32)
    if settings.is_space:
        occupation = np.full(count, NONE, np.uint8)
    elif settings.uses:
        occupation = uses.draw_occupations(settings.uses, residents, metadata, rng)
    else:
        occupation = occupations.draw_occupations(settings, residents.age, kind, rng)
    respondent = np.empty(0, np.int32)
    if settings.survey:
        residents, respondent, stated = poll(settings.survey, residents, metadata, seed)
        if (stated >= 0).any() and not settings.uses:
            occupation = np.where(stated >= 0, stated, occupation).astype(np.uint8)
            metadata.notes.append("Which adults work or study follows the survey's economic_activity.")
    if settings.health:
        health, is_disabled, residents = draw_health(
            settings.health, residents, metadata, generator(seed, "health")
        )
        occupation[is_disabled & (occupation == WORKER)] = NONE
    home = np.repeat(np.arange(len(residents.size), dtype=np.int32), residents.size)
    if settings.is_space:
        places = spaces.lay_out(settings, residents.district, count, metadata, generator(seed, "site"))
        base = np.full(count, NOWHERE, np.int32)
    else:
        base, places = _settle(
            settings, (residents, occupation, kind, home), (metadata, site, shapes), rng, seed
        )
    people = People(residents.age, residents.sex, home, occupation, base, residents.extra, health, respondent)
    return World(
        people, places, build_contact_network(people, settings.ties, generator(seed, "ties")), metadata
    )


def _settle(
    settings: WorldSettings,
    people: tuple[Residents, Array, Array, Array],
    town: tuple[WorldMetadata, Site | None, Array | None],
    rng: np.random.Generator,
    seed: int,
) -> tuple[Array, Places]:
    """Each person's school or workplace, and the town's places. It is generated if it has no site."""
    (residents, occupation, kind, home), (metadata, site, shapes) = people, town
    kinds, count = settings.district_kinds, len(home)
    goes_outside = np.zeros(count, bool)
    if any(outside := [own.work_outside for own in kinds.values()]):
        goes_outside = (occupation == WORKER) & (rng.random(count) < np.take(outside, kind))
    wanted = occupations.needs(residents.age, np.where(goes_outside, NONE, occupation))
    if site is None:
        living = np.bincount(residents.district, residents.size, len(metadata.districts)).astype(np.int64)
        demand = {name: len(people) for name, people in wanted.items()}
        site = generated.generate(living, demand, metadata, shapes, generator(seed, "site"))
    if settings.places:
        from epitown.world.geography.points import with_points

        site = with_points(settings.places, site)
    for code in np.setdiff1d(residents.district[residents.district >= 0], site.housing.district):
        raise InputError(
            f"{settings.districts if isinstance(settings.districts, Path) else 'world.districts'}: "
            f'"{metadata.districts[code]}" has people but no home on the map. '
            "Use a map that covers it, or set its people to 0."
        )

    lots = generator(seed, "flats") if settings.uses else None
    places = housing.house(site, residents, lots).joined(site.venues)
    for code, own in enumerate(kinds.values()):
        if own.home_m2:
            places.area_m2[home[kind == code]] = own.home_m2
    rng = generator(seed, "bases")
    if settings.uses:
        base, places = uses.assign_bases(
            settings, settings.uses, residents.age, occupation, home, places, metadata, rng
        )
    else:
        base, places = occupations.assign_bases(settings, wanted, home, places, metadata, rng)
    if goes_outside.any():
        base[goes_outside] = len(places.type)
        places = places.with_stand_ins("outside", 1)
    return base, places


def _read_people(settings: WorldSettings, metadata: WorldMetadata, seed: int) -> Residents | None:
    if settings.population:
        return person_rows.read_population(settings.population, metadata.districts, metadata)
    if settings.comokit is None or settings.is_space:
        return None
    from epitown.world.geography.comokit import read_population

    given = read_population(settings.comokit, metadata, seed)
    if given and (settings.ages or settings.district_ages or settings.household_sizes):
        raise SettingError(
            "world: ages, district_ages and household_sizes have no effect beside the dataset's population. "
            "Remove them."
        )
    return given


def map_of(settings: WorldSettings) -> Path | None:
    """The file with the buildings, which is downloaded if need be."""
    if settings.place:
        return download_map(settings.place)
    return buildings_of(settings.comokit) if settings.comokit else settings.map


def _read_site(
    settings: WorldSettings, counted: dict[str, float] | None, seed: int
) -> tuple[WorldMetadata, Site | None, dict[str, float] | None, Array | None]:
    """The facts; and the map, the districts' head counts and outlines to generate a town in, if given."""
    source, site, shapes = settings.districts, None, None
    heads = counted if source is None or settings.has_outlines else census.head_counts(source)
    metadata = WorldMetadata("A synthetic town", districts=list(heads or ()))
    outlined = source if settings.has_outlines else None
    if settings.is_space:
        metadata, heads = spaces.first_facts(settings)
    elif (path := map_of(settings)) or outlined:
        from epitown.world.geography import districts  # the GIS libraries are slow to load

        if path:
            site = _read_map(path, settings)
            site = districts.from_column(site, heads, path) if settings.district_column else site
        if isinstance(outlined, Path) and site:
            site, heads = districts.overlay(outlined, site, not counted)
        elif isinstance(outlined, Path):
            metadata, heads, shapes = districts.outlines(outlined, not counted)
            if not any(heads.values()):
                heads = dict.fromkeys(heads, (settings.people or DEFAULT_PEOPLE) / len(heads))
        metadata = site.metadata if site else metadata
    if catalogue := read_catalogue(settings):
        metadata.catalogue, metadata.uses = catalogue, list(catalogue)
        site = site and give_uses(site, generator(seed, "uses"))
    return metadata, site, heads, shapes


def _read_map(path: Path, settings: WorldSettings) -> Site:
    from epitown.world.geography.comokit import read_site
    from epitown.world.geography.features import read_features
    from epitown.world.geography.mapped import site_of

    if settings.comokit and settings.uses:
        site = read_site(settings.comokit, settings.uses, settings.crs)
    else:
        site = site_of(*read_features(path, settings))
        site.metadata.title = settings.comokit.resolve().name if settings.comokit else site.metadata.title
    if not len(site.housing.x):
        raise InputError(
            f"{path}: none of its buildings could be a home. Use a map with homes, or for a layer "
            "check world.type_column, world.building_types and world.crs."
        )
    return site


def _count_people(
    settings: WorldSettings,
    site: Site | None,
    heads: dict[str, float] | None,
    given: Residents | None,
    metadata: WorldMetadata,
) -> int:
    counted = None if heads is None or settings.is_space else round(sum(heads.values()))
    if counted == 0:
        raise SettingError("world.districts: the head counts add up to nobody. Give numbers of people.")
    if given is not None and settings.people not in (None, len(given.age)):
        raise SettingError(
            f"world.people is {settings.people:,}, but {settings.population or settings.comokit} lists "
            f"{len(given.age):,}. Remove it."
        )
    count = len(given.age) if given else settings.people or counted
    if counted and count != counted:
        metadata.warnings.append(
            f"The districts' head counts add up to {counted:,}. They are scaled to {count:,}."
        )
    if site is None:
        return count or DEFAULT_PEOPLE
    area: Array = housing.living_area(site)
    if count is None:
        count = max(round(area.sum() / housing.M2_PER_PERSON), 1)
        metadata.warnings.append(
            f"The {count:,} residents are a rough guess from floor area, at {housing.M2_PER_PERSON:g} m² "
            "each. Set world.people if you know the number."
        )
    if settings.uses:
        if (households := len(given.size) if given else 0) > (flats := housing.flats_in(site).sum()):
            metadata.notes.append(f"{households:,} households share {flats:,} flats.")
        return count
    least, most = _BELIEVABLE_M2_PER_PERSON
    (metadata.notes if least <= area.sum() / count <= most else metadata.warnings).append(
        f"The map's homes give each resident {area.sum() / count:,.0f} m² of floor; "
        f"{least} to {most} is believable."
    )
    return count
