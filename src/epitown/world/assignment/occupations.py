"""Who studies or works, and where."""

import numpy as np

from epitown.core.jit import Array
from epitown.core.settings import for_each_age
from epitown.world.assignment.choice import Options, enrol
from epitown.world.geography.catalogue import jobs_in
from epitown.world.kinds import CODE, KINDS, SCHOOL_TYPES, visitor_capacity
from epitown.world.model import NONE, NOWHERE, PUPIL, WORKER, Places, WorldMetadata
from epitown.world.population.households import ADULT
from epitown.world.settings import WorldSettings

_SCHOOL_AGE = 6


def draw_occupations(settings: WorldSettings, age: Array, kind: Array, rng: np.random.Generator) -> Array:
    """`kind` is of each person's district."""

    def draw(key: str) -> Array:
        tables = [getattr(own, key) for own in settings.district_kinds.values()] or [None]
        shares = np.array([for_each_age(table or getattr(settings, key)) for table in tables])
        return np.asarray(rng.random(len(age)) < shares[kind, age])

    studies, works = draw("enrolment"), draw("employment")
    if retirement := settings.retirement:  # CoV-ABM, equation 6
        works &= age <= rng.normal(retirement.mean_years, retirement.sd_years, len(age))
    return np.select([studies, works], [PUPIL, WORKER], NONE).astype(np.uint8)


def needs(age: Array, occupation: Array) -> dict[str, Array]:
    """The people who need each kind of school, then those who need a job."""
    stage = np.digitize(age, [_SCHOOL_AGE, ADULT])
    pupils = {
        kind: np.flatnonzero((occupation == PUPIL) & (stage == i)) for i, kind in enumerate(SCHOOL_TYPES)
    }
    return pupils | {"workplace": np.flatnonzero(occupation == WORKER)}


def assign_bases(
    settings: WorldSettings,
    wanted: dict[str, Array],
    home: Array,
    places: Places,
    metadata: WorldMetadata,
    rng: np.random.Generator,
) -> tuple[Array, Places]:
    """Each person's school or workplace, and the places with stand-ins added for what the town lacks."""
    base = np.full(len(home), NOWHERE, np.int32)
    for kind, people in wanted.items():
        if kind == "workplace":
            choice, power, who, m2_each = settings.work_choice, 1, "workers", KINDS[kind].m2_per_worker
            capacity = jobs_in(places, metadata) * ~places.outside
        else:
            choice = settings.school_choice
            power = 2
            who = f"{kind} {'students' if kind == 'university' else 'pupils'}"
            m2_each = KINDS[kind].m2_per_visitor
            capacity = visitor_capacity(places.type, places.area_m2) * (places.type == CODE[kind])
        xy = places.xy()
        offered = np.flatnonzero(capacity)
        chosen = enrol(choice, power, xy[home[people]], Options(xy[offered], capacity[offered]), rng)
        base[people[chosen >= 0]] = offered[chosen[chosen >= 0]]
        if len(left := people[chosen < 0]):
            count = int(np.ceil(len(left) / (KINDS[kind].typical_m2 // m2_each)))
            base[left] = len(places.type) + rng.permutation(len(left)) % count
            places = places.with_stand_ins(kind, count)
            metadata.warnings.append(
                f"The town has no room for {len(left):,} of its {len(people):,} {who}, who go to "
                "places outside it."
            )
    return base, places
