"""The `fellows` agendas: writing the week, then settling where each party goes."""

from collections.abc import Sequence

import numpy as np

from epitown.core.clock import WEEK
from epitown.core.jit import Array
from epitown.core.random import generator, stream
from epitown.core.ranges import ranges
from epitown.core.settings import MAX_AGE
from epitown.mobility.diary import Diary, fill_week
from epitown.mobility.plans import ACTIVITIES, CALLING, Plans
from epitown.mobility.weekly.base import WEEKDAYS
from epitown.mobility.weekly.fellows import day
from epitown.mobility.weekly.fellows.settings import OUTINGS, FellowsSettings, Taste
from epitown.world.assignment.uses import choose, of_type, outside_of
from epitown.world.kinds import CODE
from epitown.world.model import NEIGHBOURS, NOWHERE, SEXES, Places, World
from epitown.world.population.ties import with_pairs
from epitown.world.settings import Uses

_SHORTLIST = 4
_DRAWS = 24  # among which the first distinct ones make a shortlist
_TRIES = 40


def plan_week(world: World, settings: FellowsSettings, uses: Uses, seed: int) -> tuple[Plans, World]:
    """The plans, and the world with ties between those who call on a neighbour and that household."""
    people = world.people
    rng = generator(seed, "agendas")
    ages = {
        "youngest": min((youngest for _, youngest, _ in uses.school), default=1),
        "retirement_age": uses.retirement_age,
    }
    habits = day.Habits(*((dict(settings) | ages)[name] for name in day.Habits._fields))
    threshold = _thresholds(settings.activity_weights, OUTINGS)
    lunch_ends = np.zeros(len(people.age), np.int8)

    def fill_day(diary: Diary, order: Array) -> None:
        name = WEEKDAYS[diary.weekday]
        if name not in settings.days_off:
            day.write_duties(
                stream(seed, "duties", name), order, people, world.ties, habits, lunch_ends, diary
            )
        day.write_outings(stream(seed, "outings", name), order, people, world.ties, habits, threshold, diary)

    plans = fill_week(people.home, fill_day, rng)
    visits, owner = plans.visits, plans.owners()
    is_open, outside = visits["place"] < 0, outside_of(world.places)
    for activity in (name for name in OUTINGS if name in Uses.model_fields):
        rows = np.flatnonzero(is_open & (visits["activity"] == ACTIVITIES.index(activity)))
        leaders = -1 - visits["place"][rows].astype(np.int64)
        parties, party = np.unique(leaders * WEEK + visits["start"][rows], return_inverse=True)
        words = getattr(uses, activity)
        found = _destinations(world, settings, words, parties // WEEK, rng)
        if len(found) and not any(len(of_type(word, world.places, world.metadata)) for word in words):
            world.metadata.notes.append(
                f'The town has no building for "{activity}", which is done outside it.'
            )
        leaves = (found == NOWHERE) | (rng.random(len(found)) < settings.go_outside)
        visits["place"][rows] = np.where(leaves, outside, found)[party]
    visits["place"][visits["chained"] & (people.attends[owner] == outside)] = outside

    _warn_of_idle_weights(world, settings, uses)

    calls = np.flatnonzero(visits["activity"] == CALLING)
    visits["place"][calls] = _neighbours(world.places, people.home[owner[calls]], settings.neighbours_m, rng)
    calls = calls[visits["place"][calls] != NOWHERE]
    size = np.bincount(people.home)
    hosts, first = size[visits["place"][calls]], (np.cumsum(size) - size)[visits["place"][calls]]
    ties = with_pairs(
        world.ties, NEIGHBOURS, people.home, np.repeat(owner[calls], hosts), ranges(first, hosts)
    )
    return plans.only(visits["place"] != NOWHERE), world._replace(ties=ties)


def _warn_of_idle_weights(world: World, settings: FellowsSettings, uses: Uses) -> None:
    known = {word.casefold() for name in OUTINGS for word in getattr(uses, name, ())}
    weighted = {word for taste in settings.building_type_weights for word in taste.weights}
    if idle := sorted(word for word in weighted if word.casefold() not in known):
        world.metadata.warnings.append(
            f"These building types have weights, but serve no outing: {', '.join(idle)}."
        )


def _thresholds(tastes: Sequence[Taste], names: Sequence[str]) -> Array:
    """By sex, age and name: the chances summed up to it. All are 0 where nothing has any weight."""
    weights = np.ones((len(SEXES), MAX_AGE + 1, len(names)))
    for taste in tastes:
        sexes = slice(None) if taste.sex is None else SEXES.index(taste.sex)
        own = {name.casefold(): weight for name, weight in taste.weights.items()}
        for i, name in enumerate(names):
            if name.casefold() in own:
                weights[sexes, taste.ages[0] : taste.ages[1] + 1, i] = own[name.casefold()]
    weights[SEXES.index("unknown")] = weights[1:].mean(axis=0)
    summed = np.cumsum(weights, axis=2)
    return np.asarray(summed / np.maximum(summed[:, :, -1:], 1e-300))


def _destinations(
    world: World, settings: FellowsSettings, words: list[str], leaders: Array, rng: np.random.Generator
) -> Array:
    """A type that the town has, by the leader's taste, then one of their usual buildings; or NOWHERE."""
    people, found = world.people, np.full(len(leaders), NOWHERE)
    offers = {word: offered for word in words if len(offered := of_type(word, world.places, world.metadata))}
    threshold = _thresholds(settings.building_type_weights, list(offers))[
        people.sex[leaders], people.age[leaders]
    ]
    drawn = (rng.random((len(leaders), 1)) >= threshold).sum(axis=1)
    for number, offered in enumerate(offers.values()):
        goers, goer = np.unique(leaders[drawn == number], return_inverse=True)
        count = 1 if settings.outing_choice.rule == "nearest" else _DRAWS
        draws = choose(
            settings.outing_choice,
            people.home[goers],
            offered,
            np.ones(len(offered)),
            world.places,
            count,
            rng,
        )
        is_new = np.column_stack([(draws[:, :i] != draws[:, [i]]).all(axis=1) for i in range(count)])
        rank = np.cumsum(is_new, axis=1, dtype=np.int8)[goer]
        wanted = rng.integers(np.minimum(rank[:, -1], _SHORTLIST))
        found[drawn == number] = draws[goer, (rank > wanted[:, None]).argmax(axis=1)]
    return found


def _neighbours(places: Places, homes: Array, radius_m: float, rng: np.random.Generator) -> Array:
    """For each home, another drawn evenly from those within the radius, or NOWHERE."""
    at = (places.x + 1j * places.y)[places.type == CODE["home"]]
    column, row = (
        ((axis - axis.min()) // max(radius_m, 1)).astype(np.int64) + 1 for axis in (at.real, at.imag)
    )
    height = row.max() + 2
    order = np.argsort(cell := column * height + row, kind="stable")
    # The three columns of three cells around each home are three runs of `order`.
    middles = cell[homes][:, None] + height * np.arange(-1, 2)
    first = np.searchsorted(cell[order], middles - 1)
    sizes = np.searchsorted(cell[order], middles + 2) - first
    ends, found = np.cumsum(sizes, axis=1), np.full(len(homes), NOWHERE)
    for _ in range(_TRIES):
        left = np.flatnonzero(found == NOWHERE)
        draw = rng.integers(ends[left, -1])
        run = (draw[:, None] >= ends[left]).sum(axis=1)
        other = order[(first + sizes - ends)[left, run] + draw]
        found[left] = np.where(
            (np.abs(at[other] - at[homes[left]]) <= radius_m) & (other != homes[left]), other, NOWHERE
        )
    return found
