"""Who studies or works, and where."""

import numpy as np

from epitown.core.jit import Array
from epitown.core.settings import for_each_age
from epitown.world.assignment.choice import NO_ROOM, Options, enrol
from epitown.world.geography.catalogue import jobs_in
from epitown.world.kinds import CODE, KINDS, SCHOOL_TYPES, visitor_capacity
from epitown.world.model import NONE, NOWHERE, PUPIL, WORKER, Places, WorldMetadata
from epitown.world.population.households import ADULT
from epitown.world.settings import WorldSettings

SCHOOL_AGE = 6
# The gravity model's exponents of distance, unless the settings give others.
_WORK_POWER = 1
_SCHOOL_POWER = 2


def draw_occupations(
    settings: WorldSettings, age: Array, district_kind: Array, rng: np.random.Generator
) -> Array:
    """Draws who studies and who works, by each person's age and the kind of their district."""

    def draw(key: str) -> Array:
        overrides = [getattr(kind, key) for kind in settings.district_kinds.values()] or [None]
        shares = np.array([for_each_age(override or getattr(settings, key)) for override in overrides])
        return np.asarray(rng.random(len(age)) < shares[district_kind, age])

    studies = draw("enrolment")
    works = draw("employment")
    if retirement := settings.retirement:  # CoV-ABM, equation 6
        works &= age <= rng.normal(retirement.mean_years, retirement.sd_years, len(age))
    return np.select([studies, works], [PUPIL, WORKER], NONE).astype(np.uint8)


def draw_outside_workers(
    settings: WorldSettings, occupation: Array, district_kind: Array, rng: np.random.Generator
) -> Array:
    """Draws the workers who meet no resident at work, by `work_outside` of their kind of district."""
    shares = [kind.work_outside for kind in settings.district_kinds.values()]
    if not any(shares):
        return np.zeros(len(occupation), bool)
    return np.asarray((occupation == WORKER) & (rng.random(len(occupation)) < np.take(shares, district_kind)))


def demand_for_places(age: Array, occupation: Array) -> dict[str, Array]:
    """Returns the people who need each type of school, and then those who need a workplace."""
    stage = np.digitize(age, [SCHOOL_AGE, ADULT])
    pupils = {
        place_type: np.flatnonzero((occupation == PUPIL) & (stage == i))
        for i, place_type in enumerate(SCHOOL_TYPES)
    }
    return pupils | {"workplace": np.flatnonzero(occupation == WORKER)}


def assign_within_capacity(
    settings: WorldSettings,
    demand: dict[str, Array],
    home: Array,
    places: Places,
    metadata: WorldMetadata,
    rng: np.random.Generator,
) -> tuple[Array, Places]:
    """Returns each person's school or workplace, and the places with stand-ins for what the town lacks."""
    attends = np.full(len(home), NOWHERE, np.int32)
    for place_type, people in demand.items():
        if place_type == "workplace":
            choice = settings.work_choice
            power = _WORK_POWER
            noun = "workers"
            m2_each = KINDS[place_type].m2_per_worker
            capacity = np.where(places.outside, 0, jobs_in(places, metadata))
        else:
            choice = settings.school_choice
            power = _SCHOOL_POWER
            noun = f"{place_type} {'students' if place_type == 'university' else 'pupils'}"
            m2_each = KINDS[place_type].m2_per_visitor
            capacity = np.where(
                places.type == CODE[place_type], visitor_capacity(places.type, places.area_m2), 0
            )
        xy = places.xy()
        offered = np.flatnonzero(capacity)
        chosen = enrol(choice, power, xy[home[people]], Options(xy[offered], capacity[offered]), rng)
        is_placed = chosen != NO_ROOM
        attends[people[is_placed]] = offered[chosen[is_placed]]

        unplaced = people[~is_placed]
        if len(unplaced):
            stand_ins = int(np.ceil(len(unplaced) / (KINDS[place_type].typical_m2 // m2_each)))
            attends[unplaced] = len(places.type) + rng.permutation(len(unplaced)) % stand_ins
            places = places.with_stand_ins(place_type, stand_ins)
            metadata.warnings.append(
                f"The town has no room for {len(unplaced):,} of its {len(people):,} {noun}, who go to "
                "places outside it."
            )
    return attends, places
