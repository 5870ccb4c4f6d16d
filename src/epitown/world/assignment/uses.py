"""Schools and jobs by the map's own building types, with no limit on room. What the town lacks is outside."""

from collections.abc import Iterable

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.inputs.tables import plain
from epitown.world.assignment.choice import Options, pick
from epitown.world.kinds import CODE, OUTSIDE, PLACE_TYPES
from epitown.world.model import MALE, NONE, NOWHERE, PUPIL, WORKER, Places, WorldMetadata
from epitown.world.population.households import ADULT, Residents
from epitown.world.settings import Choice, Uses, WorldSettings

UNEMPLOYED = "is_unemployed"  # as an attribute; where it is empty, it is drawn
_TRUTH = {"true": 1, "1": 1, "yes": 1, "false": 0, "0": 0, "no": 0, "": -1}
# The word for a place that came from no COMOKIT dataset, where it is not just its place type.
_GENERIC = {"workplace": "working", "hospital": "working", "venue": "leisure$sport$other activity"}
_OUTINGS = {
    "eating": "restaurant",
    "shopping": "shop",
    "outdoors": "park",
    "leisure": "venue",
    "sport": "venue",
}
_POWER, _NEAR_M = 0.5, 20.0  # COMOKIT 2.0's gravity


def functions(word: str) -> set[str]:
    return {part.strip().casefold() for part in word.split("$")}


def place_type_of(word: str, uses: Uses) -> str:
    """The place type that best describes a building, homes aside, or nothing if it serves no activity."""

    def serves(words: Iterable[str]) -> bool:
        return bool(functions(word) & {one.casefold() for one in words})

    for name, youngest, oldest in uses.school:
        if serves([name]):
            return "kindergarten" if oldest < 6 else "university" if youngest >= ADULT else "school"
    for activity, kind in _OUTINGS.items():
        if serves(getattr(uses, activity)):
            return kind
    return "workplace" if serves(name for name, _ in uses.work) else "venue" if serves(uses.other) else ""


def of_type(word: str, places: Places, metadata: WorldMetadata) -> Array:
    """The places in the town, other than dwellings, that are of one building type."""
    words = [*metadata.uses, *(_GENERIC.get(kind, kind) for kind in PLACE_TYPES)]
    matches = np.array([word.casefold() in functions(other) for other in words])
    own = np.where(places.use >= 0, places.use, len(metadata.uses) + places.type.astype(int))
    return np.flatnonzero(matches[own] & (places.type != CODE["home"]) & ~places.outside)


def outside_of(places: Places) -> int:
    return int(np.flatnonzero(places.type == OUTSIDE)[0])


def choose(
    choice: Choice,
    homes: Array,
    offered: Array,
    weight: Array,
    places: Places,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """`count` draws for each home, with gravity by `weight` times area."""
    xy = places.xy()
    options = Options(xy[offered], weight * places.area_m2[offered], _NEAR_M)
    return np.asarray(offered[pick(choice, _POWER, xy[homes], options, count, rng)])


def draw_occupations(
    uses: Uses, residents: Residents, metadata: WorldMetadata, rng: np.random.Generator
) -> Array:
    age, studies = residents.age, np.zeros(len(residents.age), bool)
    for _, youngest, oldest in uses.school:
        studies |= (age >= youngest) & (age <= oldest)
    chance = np.where(residents.sex == MALE, uses.unemployed_men, uses.unemployed_women)
    is_idle = rng.random(len(age)) < chance
    for column, (name, words) in enumerate(metadata.attributes.items()):
        if plain(name) == plain(UNEMPLOYED):
            for word in (word for word in words if word.casefold() not in _TRUTH):
                raise SettingError(
                    f'world: the population\'s {name} has "{word}". Make it true, false or empty.'
                )
            stated = np.array([_TRUTH[word.casefold()] for word in words])[residents.extra[:, column]]
            is_idle = np.where(stated < 0, is_idle, stated == 1)
    oldest_pupil = max((oldest for *_, oldest in uses.school), default=ADULT - 1)
    works = (age > oldest_pupil) & (age < uses.retirement_age)
    return np.select([studies, works & ~is_idle], [PUPIL, WORKER], NONE).astype(np.uint8)


def assign_bases(
    settings: WorldSettings,
    uses: Uses,
    age: Array,
    occupation: Array,
    home: Array,
    places: Places,
    metadata: WorldMetadata,
    rng: np.random.Generator,
) -> tuple[Array, Places]:
    """Someone who works at home has no base."""
    places = places.with_stand_ins("outside", 1)
    base, lacking = np.full(len(age), NOWHERE, np.int32), dict.fromkeys(("pupils", "workers"), 0)

    def assign(
        noun: str, people: Array, types: list[tuple[str, float]], choice: Choice, outside: float
    ) -> None:
        weight = np.zeros(len(places.type))
        for word, own in types:
            offered = of_type(word, places, metadata)
            weight[offered] = np.maximum(weight[offered], own)
        base[people] = outside_of(places)
        people = people[rng.random(len(people)) >= outside]
        if len(offered := np.flatnonzero(weight)):
            base[people] = choose(choice, home[people], offered, weight[offered], places, 1, rng)[:, 0]
        else:
            lacking[noun] += len(people)

    for year in np.unique(age[occupation == PUPIL]):
        types = [(word, 1.0) for word, youngest, oldest in uses.school if youngest <= year <= oldest]
        assign(
            "pupils",
            np.flatnonzero((occupation == PUPIL) & (age == year)),
            types,
            settings.school_choice,
            uses.study_outside,
        )
    commuters = np.flatnonzero((occupation == WORKER) & (rng.random(len(age)) >= uses.work_at_home))
    assign("workers", commuters, uses.work, settings.work_choice, uses.work_outside)
    metadata.warnings += [
        f"The town has no building for {count:,} {noun}, who go outside it and meet no resident there."
        for noun, count in lacking.items()
        if count
    ]
    return base, places
