"""Reading all that the settings say of a town's geography: its map, its districts and their head counts."""

from pathlib import Path
from typing import NamedTuple

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.world.geography.catalogue import add_catalogue, give_uses
from epitown.world.model import TownMap, WorldMetadata
from epitown.world.population import census
from epitown.world.population.district_ages import DistrictAges, read_district_ages
from epitown.world.settings import DEFAULT_PEOPLE, WorldSettings


class DistrictCensus(NamedTuple):
    """What the user's tables say of the districts' residents, before they are matched with a map."""

    head_counts: dict[str, float] | None
    ages: DistrictAges | None
    warnings: list[str]


class Geography(NamedTuple):
    """What is known of a town before its residents are made."""

    metadata: WorldMetadata
    town_map: TownMap | None  # None if the town is to be generated
    head_counts: dict[str, float] | None  # by district
    outlines: Array | None = None  # of the districts that a town is to be generated in
    district_ages: DistrictAges | None = None


def read_district_census(settings: WorldSettings) -> DistrictCensus:
    """Reads `world.district_ages`, and `world.districts` where that is a table and not a layer."""
    warnings: list[str] = []
    ages = read_district_ages(settings.district_ages, warnings) if settings.district_ages else None
    head_counts = ages.head_counts() if ages else None
    if settings.districts is not None and not settings.has_outlines:
        head_counts = census.head_counts(settings.districts)
    return DistrictCensus(head_counts, ages, warnings)


def read_geography(
    map_path: Path | None, district_census: DistrictCensus, settings: WorldSettings, seed: int
) -> Geography:
    """Reads the map and the districts' outlines, where there are any, and matches the census with them."""
    if map_path:
        geography = _mapped_town(map_path, district_census, settings)
    else:
        geography = _town_to_generate(district_census, settings)
    metadata = geography.metadata

    add_catalogue(settings, metadata)
    if geography.town_map and metadata.catalogue:
        geography = geography._replace(town_map=give_uses(geography.town_map, generator(seed, "uses")))
    if district_census.ages:
        metadata.warnings += district_census.warnings
        ages = district_census.ages.matched(metadata)
        geography = geography._replace(head_counts=ages.head_counts(), district_ages=ages)
    return geography


def _outlines_file(settings: WorldSettings) -> Path | None:
    return settings.districts if settings.has_outlines and isinstance(settings.districts, Path) else None


def _mapped_town(path: Path, district_census: DistrictCensus, settings: WorldSettings) -> Geography:
    from epitown.world.geography import districts  # the GIS libraries are slow to load

    town_map = _read_map(path, settings)
    head_counts = district_census.head_counts
    if settings.district_column:
        town_map = districts.from_column(town_map, head_counts, path)
    if outlines_file := _outlines_file(settings):
        town_map, head_counts = districts.overlay(
            outlines_file, town_map, needs_head_counts=district_census.ages is None
        )
    return Geography(town_map.metadata, town_map, head_counts)


def _town_to_generate(district_census: DistrictCensus, settings: WorldSettings) -> Geography:
    outlines_file = _outlines_file(settings)
    if outlines_file is None:
        metadata = WorldMetadata("A synthetic town", districts=list(district_census.head_counts or ()))
        return Geography(metadata, None, district_census.head_counts)

    from epitown.world.geography import districts  # the GIS libraries are slow to load

    metadata, head_counts, outlines = districts.read_outlines(
        outlines_file, needs_head_counts=district_census.ages is None
    )
    if not any(head_counts.values()):
        # Districts are then taken to be of one size, as census tracts are.
        head_counts = dict.fromkeys(head_counts, (settings.people or DEFAULT_PEOPLE) / len(head_counts))
    return Geography(metadata, None, head_counts, outlines)


def _read_map(path: Path, settings: WorldSettings) -> TownMap:
    from epitown.world.geography.comokit import read_buildings
    from epitown.world.geography.features import read_features
    from epitown.world.geography.mapped import interpret_features

    if settings.comokit and settings.uses:
        town_map = read_buildings(settings.comokit, settings.uses, settings.crs)
    else:
        features, metadata = read_features(path, settings)
        town_map = interpret_features(features, metadata)
        if settings.comokit:
            metadata.title = settings.comokit.resolve().name
    if not len(town_map.housing.x):
        raise InputError(
            f"{path}: none of its buildings could be a home. Use a map with homes, or for a layer "
            "check world.type_column, world.building_types and world.crs."
        )
    return town_map
