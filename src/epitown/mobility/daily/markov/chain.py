"""The `markov` agendas, after AbCSim (section 4.3)."""

import datetime
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY
from epitown.core.errors import SettingError
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, derive, stream
from epitown.core.settings import MAX_AGE, for_each_age
from epitown.mobility.agenda import Agenda, Morning, Planner
from epitown.mobility.daily.base import with_vehicles
from epitown.mobility.daily.markov.settings import STATES, MarkovSettings, Matrices
from epitown.mobility.plans import LEISURE, SCHOOL, SHOPPING, TRAVEL, VISIT, WORK, Plans
from epitown.world.geography.catalogue import destinations
from epitown.world.kinds import CODE, SCHOOL_CODES
from epitown.world.model import NOWHERE, People, World
from epitown.world.population.district_kinds import ATTRIBUTE

_HOME, _WORK, _LEISURE, _OTHER = range(len(STATES))
_LEVELS = 1 << 16  # of a draw, so that one hash serves four steps
_SATURDAY, _BLOCK = 5, 32


class _Outings(NamedTuple):
    """An option is a row of `leisure` or `other` that the town has places for."""

    threshold: Array  # by state less _LEISURE, age and option: the chances summed up to it
    guide: Array  # by the same two and 256th of a draw: the first option that it can be
    first: Array  # by option and district, counted from -1, with one more at the end
    places: Array
    leave: Array  # by kind of district; negative where any place is as likely
    district: Array  # by place
    activity: Array  # by state and place


class _Steps(NamedTuple):
    first_minute: int
    minutes: int
    slot: Array  # by step
    chain: Array  # by person: where their matrices start among the thresholds
    kind: Array  # by person


def set_up(world: World, settings: MarkovSettings) -> tuple[World, Agenda]:
    world, _ = with_vehicles(world, settings)
    people, attributes = world.people, world.metadata.attributes
    kinds = attributes.get(ATTRIBUTE)
    kind = (
        people.extra[:, list(attributes).index(ATTRIBUTE)] if kinds else np.zeros(len(people.age), np.int32)
    )
    tables = (
        *(own for chain in settings.chains.values() for own in chain.values()),
        settings.weekend_shift or [],
    )
    ages = sorted({age for bands in tables for age, _ in bands})
    minutes = np.arange(60 * settings.slot_hours[0], 60 * settings.slot_hours[-1], settings.step_minutes)
    band = np.digitize(people.age, ages) - 1
    chain_length = len(STATES) ** 2 * (len(settings.slot_hours) - 1)
    steps = _Steps(
        int(minutes[0]),
        settings.step_minutes,
        np.searchsorted(settings.slot_hours, minutes / 60, "right") - 1,
        ((kind * len(ages) + band) * chain_length).astype(np.int32),
        kind.astype(np.uint8),
    )

    def thresholds(name: str, is_weekend: bool) -> Array:
        summed = np.cumsum(matrices(settings, name, kinds, ages, is_weekend), axis=-1)
        return np.asarray(np.rint(summed * _LEVELS), np.int32).ravel()

    by_day = {
        (name, is_weekend): thresholds(name, is_weekend)
        for name in settings.chains
        for is_weekend in (False, True)
    }
    outings = _list_outings(world, settings, kinds or list(next(iter(settings.chains.values())))[:1])

    def start(key: Key, first_day: int) -> Planner:
        # Rows that are never used take no memory.
        scratch = np.empty(len(people.age) * len(minutes) + 1, VISIT)
        changes = np.empty((_BLOCK, len(minutes) + 5), np.int64)

        def plan(morning: Morning) -> Plans:
            date = datetime.date.fromordinal(first_day + morning.day)
            name = next(
                (name for since, name in reversed(settings.phases) if since <= date),
                next(iter(settings.chains)),
            )
            plans = Plans(people.home, np.zeros(len(people.age) + 1, np.int32), scratch, DAY)
            _walk(
                stream(key, morning.day),
                people,
                steps,
                by_day[name, date.weekday() >= _SATURDAY],
                outings,
                plans,
                changes,
            )
            return plans._replace(visits=scratch[: plans.first[-1]].view(np.uint8).copy().view(VISIT))

        return plan

    return world, start


def matrices(
    settings: MarkovSettings, name: str, kinds: list[str] | None, ages: list[int], is_weekend: bool
) -> Array:
    """By kind of district, age, slot, state left and state entered."""
    chain = settings.chains[name]
    for kind in sorted(set(kinds or ()) - set(chain)):
        raise SettingError(f'mobility.chains.{name}: has nothing for the kind of district "{kind}". Add it.')

    def by_age(bands: list[tuple[int, Matrices]]) -> Array:
        return np.array([next(slots for since, slots in reversed(bands) if since <= age) for age in ages])

    table = np.array([by_age(chain[kind]) for kind in kinds or list(chain)[:1]])
    if is_weekend and settings.weekend_shift:
        table = np.maximum(table + by_age(settings.weekend_shift), 0)
    return np.asarray(table / table.sum(axis=-1, keepdims=True))


def _list_outings(world: World, settings: MarkovSettings, kinds: list[str]) -> _Outings:
    places, districts = world.places, np.arange(-1, len(world.metadata.districts) + 1)
    weights, first, offered, lacking = [], [], [np.empty(0, np.int64)], []
    for state, key in enumerate(("leisure", "other")):
        for name, by_age in getattr(settings, key):
            found = destinations(world, [name], f"mobility.{key}")
            if not len(found):
                lacking.append(name)
                continue
            found = found[np.argsort(places.district[found], kind="stable")]
            first.append(sum(map(len, offered)) + np.searchsorted(places.district[found], districts))
            offered.append(found)
            weights.append(
                np.outer(
                    np.arange(2) == state, for_each_age(list(zip(settings.weight_ages, by_age, strict=True)))
                )
            )
    summed = np.cumsum(np.reshape(weights, (-1, 2, MAX_AGE + 1)), axis=0).transpose(1, 2, 0)
    if lacking:
        world.metadata.notes.append(
            f"The town has no {', '.join(lacking)}, so those outings go to other places."
        )
    for state, key in enumerate(("leisure", "other")):
        if not summed[state].any():
            world.metadata.warnings.append(
                f"The town has no place for mobility.{key}, so people stay at home instead."
            )
    activity = np.repeat(np.array([[WORK], [WORK], [LEISURE], [SHOPPING]], np.uint8), len(CODE), axis=1)
    activity[_WORK, SCHOOL_CODES] = SCHOOL
    activity[_LEISURE:, CODE["transport"]] = TRAVEL
    threshold = np.ascontiguousarray(summed / np.maximum(summed[:, :, -1:], 1e-300))
    return _Outings(
        threshold,
        (threshold[:, :, None] <= np.arange(256)[:, None] / 256).sum(axis=-1).astype(np.int16),
        np.array(first, np.int64).reshape(-1, len(districts)),
        np.concatenate(offered).astype(np.int32),
        np.array([settings.leave_district.get(kind, -1.0) for kind in kinds]),
        places.district,
        activity.take(places.type, axis=1),
    )


@inline
def _destination(bits: Key, outings: _Outings, state: int, age: int, district: int, leave: float) -> int:
    """A kind of place by the weights, then one of that kind: in the home district or another, if both have
    one. It splits the 64 bits into three draws.
    """
    draw = wide(bits >> np.uint64(44))
    away = wide(bits >> np.uint64(28)) & 0xFFFF
    which = wide(bits & np.uint64(2**28 - 1))
    option = wide(outings.guide[state - _LEISURE, age, draw >> 12])
    while option < len(outings.first) and outings.threshold[state - _LEISURE, age, option] * 2**20 <= draw:
        option += 1
    if option == len(outings.first):
        return NOWHERE
    first, own_first = outings.first[option, 0], outings.first[option, district + 1]
    own, everywhere = outings.first[option, district + 2] - own_first, outings.first[option, -1] - first
    own *= (leave >= 0) & (own < everywhere)
    leaves = (own == 0) | (away < leave * 2**16)
    row = (first if leaves else own_first) + (which * (everywhere - own if leaves else own) >> 28)
    return wide(outings.places[row + own * (leaves & (row >= own_first))])


@inline
def _list_changes(key: Key, block: range, steps: _Steps, threshold: Array, changes: Array) -> None:
    """A row for each person: their state, how many changes they make, and 4 * step + state for each. The last
    two cells hold their random bits and their chain.

    People advance side by side, so that none waits for their own last step.
    """
    for i in range(len(block)):
        changes[i, 0], changes[i, 1] = _HOME, 0
        changes[i, -1] = steps.chain[block.start + i]
    for step in range(len(steps.slot)):
        slot, shift = 16 * steps.slot[step], 16 * (step % 4)
        for i in range(len(block)):
            if step % 4 == 0:
                changes[i, -2] = wide(derive(derive(key, step), block.start + i))
            draw, state, count = changes[i, -2] >> shift & _LEVELS - 1, changes[i, 0], changes[i, 1]
            row, one = np.uint64(changes[i, -1] + slot + 4 * state), np.uint64(1)
            coming = (
                wide(draw >= threshold[row])
                + wide(draw >= threshold[row + one])
                + wide(draw >= threshold[row + one + one])
            )
            changes[i, np.uint64(2 + count)] = 4 * step + coming
            changes[i, 0], changes[i, 1] = coming, count + (coming != state)


@kernel
def _walk(
    key: Key, people: People, steps: _Steps, threshold: Array, outings: _Outings, plans: Plans, changes: Array
) -> None:
    """Someone with no school or job spends the state of work at home."""
    count = 0
    for first in range(0, len(people.age), len(changes)):
        block = range(first, min(first + len(changes), len(people.age)))
        _list_changes(key, block, steps, threshold, changes)
        for person in block:
            age = wide(people.age[person])
            own = derive(derive(key, -2), person)
            listed = changes[person - first]
            district, leave = wide(outings.district[people.home[person]]), outings.leave[steps.kind[person]]
            listed[2 + listed[1]] = 4 * len(steps.slot)
            for i in range(2, 2 + listed[1]):
                step, state = listed[i] >> 2, listed[i] & 3
                if state >= _LEISURE:
                    place = _destination(derive(own, step), outings, state, age, district, leave)
                else:
                    place = wide(people.attends[person]) if state == _WORK else NOWHERE
                visit = plans.visits[count]
                visit["place"] = place
                visit["activity"] = outings.activity[state, place]
                visit["chained"] = False
                visit["start"] = steps.first_minute + step * steps.minutes
                visit["end"] = steps.first_minute + (listed[i + 1] >> 2) * steps.minutes
                count += place != NOWHERE
            plans.first[person + 1] = count
