"""The effects of all policies in force, composed afresh whenever they change.

Each effect gets one bit. It applies to a contact when its bit is set in every table that describes the
contact, so permissions are ANDed, factors multiply, and no policy can overwrite another. Factors from one
kind of policy do not stack, as two mandates put one mask on a face: the strongest counts.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, derive
from epitown.disease.course import AWAY, HOUSEBOUND, SYMPTOMATIC
from epitown.mobility.permits import Borders, Permits, beyond_border, is_enforced
from epitown.mobility.plans import ACTIVITIES, Plans, is_return, origin_of, visit_at, within_period
from epitown.mobility.town import Town
from epitown.policy.effects import Apart, Beds, Catchment, Effect, Forbid, Scale, Ventilate, both, same
from epitown.policy.queues import Queue
from epitown.world.kinds import PLACE_TYPES
from epitown.world.model import NOWHERE, World

MAX_IN_FORCE = 20  # at three effects each, these fit in 63 bits
MAX_BY_VISIT = 8
EMISSION, INTAKE = range(2)
_BIT = np.dtype([("factor", "f8", 2), ("kind", "i4"), ("policy", "i4")])


class ActiveEffect(NamedTuple):
    effect: Effect
    kind: str
    policy: int  # its number in the strategy


class Rules(NamedTuple):
    forbidding: int
    lenient: int
    together: int
    apart: int
    catchments: int
    beds: int
    without_symptoms: int
    at_own_home: int
    away_from_home: int
    within_household: int
    by_person: Array
    by_activity: Array
    by_place: Array
    borders: Borders
    by_visit: Array  # for the lowest bits alone
    any_visit: int  # all the others
    bits: Array  # by bit. Scaling bits of one kind are adjacent.
    tolerance: Array  # by bit
    fresh_air: Array  # by place: air changes added an hour; or empty
    key: Key


def _visits_of(active: ActiveEffect) -> Queue | None:
    return active.effect._visits if isinstance(active.effect, Forbid) else None


def _in_order(active_effects: Sequence[ActiveEffect]) -> list[ActiveEffect]:
    return sorted(active_effects, key=lambda active: (_visits_of(active) is None, active.kind))


def _bits(applies: Iterable[bool]) -> int:
    return sum(1 << bit for bit, yes in enumerate(applies) if yes)


def _table(size: int, masks: Iterable[Array | None], dtype: type = np.int64) -> Array:
    listed = list(masks)
    if any(mask is not None and len(mask) != size for mask in listed):
        raise SettingError(f"An effect's mask must have a value for each of the {size:,} places.")
    filled: Array = np.full(size if listed else 0, _bits(mask is None for mask in listed), dtype)
    for bit, mask in enumerate(listed):
        if mask is not None:
            _set_bit(filled, mask, bit)
    return filled


def updated(rules: Rules, old: Sequence[ActiveEffect], new: Sequence[ActiveEffect], world: World) -> Rules:
    """The same object if nothing has changed, and one with the same `bits` if only the people have."""
    pairs = list(zip(old, new, strict=False))
    if len(old) != len(new) or not all(
        a.policy == b.policy and a.effect._is_like(b.effect) for a, b in pairs
    ):
        return compose(new, world, rules.key)
    if all(same(a.effect.people, b.effect.people) for a, b in pairs):
        return rules
    return rules._replace(
        by_person=_table(len(rules.by_person), (one.effect.people for one in _in_order(new)))
    )


def with_queues(rules: Rules, active_effects: Sequence[ActiveEffect], town: Town) -> Rules:
    """Fills in `by_visit`, which the other functions leave empty since it takes the plans."""
    firm, masks = rules.forbidding & rules.any_visit & rules.without_symptoms & ~rules.lenient, []
    for bit, active in enumerate(_in_order(active_effects)):
        if queue := _visits_of(active):
            rows = None
            if firm or not (active.effect.people is None or active.effect.people.all()):
                rows = np.empty(len(town.plans.visits), np.int8)
                _sort_visits(rules, (firm, 1 << bit, queue.unbound), town.plans, queue.counts, rows)
            masks.append(queue(town, rows))
    return rules._replace(by_visit=_table(len(town.plans.visits), masks, np.uint8)) if masks else rules


@kernel
def _sort_visits(rules: Rules, terms: tuple[int, int, int], plans: Plans, counts: Array, rows: Array) -> None:
    """Visits that other bans stop take no room, and those that the limit does not bind always do."""
    bans, limit, unbound = terms
    for person in range(len(plans.home)):
        own, falls = rules.by_person[person], False
        for v in range(plans.first[person], plans.first[person + 1]):
            activity, is_chained = plans.visits[v]["activity"], plans.visits[v]["chained"]
            is_banned = (falls and is_chained) or (
                _at(rules, own & bans & rules.by_activity[activity], person, plans.visits[v]["place"]) != 0
            )
            falls = falls if is_chained else is_banned
            rows[v] = (
                -1 if is_banned | (counts[activity] < 0) else counts[activity] if own & limit else unbound
            )


def felt_by(rules: Rules, week: Plans) -> Array:
    """By person: the bans, distances and precautions that touch their usual week, if they follow them."""
    bits = np.zeros(len(week.home), np.int64)
    if len(rules.bits):
        _add_up_felt(rules, week, bits)
    return bits


@kernel
def _add_up_felt(rules: Rules, week: Plans, bits: Array) -> None:
    for person in range(len(bits)):
        felt = rules.at_own_home & rules.by_place[week.home[person]]
        for visit in week.visits[week.first[person] : week.first[person + 1]]:
            away = rules.by_activity[visit["activity"]] | rules.apart | rules.away_from_home
            felt |= _at(rules, away, person, visit["place"])
        bits[person] = felt & rules.without_symptoms


def permits_of(rules: Rules, status_flags: Array, midnight: int) -> Permits:
    """Leaves out the bans that depend on who else comes."""
    return Permits(
        rules.forbidding & rules.any_visit & ~rules.together,
        rules.without_symptoms,
        rules.lenient,
        rules.by_person,
        rules.by_activity,
        rules.by_place,
        rules.borders,
        rules.tolerance,
        rules.key,
        midnight,
        status_flags & SYMPTOMATIC != 0,
        status_flags & (AWAY | HOUSEBOUND) != 0,
    )


def compose(active_effects: Sequence[ActiveEffect], world: World, key: Key) -> Rules:
    active_effects = _in_order(active_effects)
    effects, kinds = [active.effect for active in active_effects], [active.kind for active in active_effects]
    if len(effects) > 63:
        raise SettingError("The policies in force on one day have over 63 effects. Merge some.")
    types = world.places.type
    by_type = np.array([_bits(name in e.place_types for e in effects) for name in PLACE_TYPES], np.int64)
    fresh_air = np.zeros(len(types) * any(isinstance(e, Ventilate) for e in effects), np.float32)
    for effect in effects:
        if isinstance(effect, Ventilate):
            fitted = both(np.isin(PLACE_TYPES, list(effect.place_types))[types], effect.places)
            fresh_air[fitted] = np.maximum(fresh_air[fitted], effect.air_changes_per_hour)
    rows = [
        (
            (e.emission, e.intake) if isinstance(e, Scale) else (1, 1),
            kinds.index(kind),
            policy,
        )
        for e, kind, policy in active_effects
    ]
    by_place = _table(len(types), (e.places for e in effects))
    return Rules(
        forbidding=_bits(isinstance(e, Forbid) for e in effects),
        lenient=_bits(isinstance(e, Forbid) and e._tolerance > 0 for e in effects),
        together=_bits(isinstance(e, Forbid) and e._together for e in effects),
        apart=_bits(isinstance(e, Apart) for e in effects),
        catchments=_bits(isinstance(e, Catchment) for e in effects),
        beds=_bits(isinstance(e, Beds) for e in effects),
        without_symptoms=_bits(not e.only_with_symptoms for e in effects),
        at_own_home=_bits(isinstance(e, Scale) and e.at_own_home for e in effects),
        away_from_home=_bits(isinstance(e, Scale) and e.away_from_home for e in effects),
        within_household=_bits(isinstance(e, Scale) and e.within_household for e in effects),
        by_person=_table(len(world.people.age), (e.people for e in effects)),
        by_activity=np.array(
            [_bits(isinstance(e, Forbid) and a in e.activities for e in effects) for a in (*ACTIVITIES, "")],
            np.int64,
        ),
        by_place=by_place & by_type.take(types[: len(by_place)]),
        borders=Borders(
            _bits(isinstance(e, Forbid) and e._beyond_border for e in effects),
            world.places.district,
            world.people.home,
        ),
        by_visit=np.empty(0, np.uint8),
        any_visit=-1 << sum(_visits_of(active) is not None for active in active_effects),
        bits=np.array(rows, _BIT),
        tolerance=np.array([e._tolerance if isinstance(e, Forbid) else 0 for e in effects], float),
        fresh_air=fresh_air,
        key=key,
    )


@kernel
def _set_bit(table: Array, mask: Array, bit: int) -> None:
    for i in range(len(table)):
        table[i] |= np.int64(mask[i]) << bit


@inline
def binding(rules: Rules, among: int, person: int, status_flags: int) -> int:
    """Those of some bits that hold for a person."""
    if not status_flags & SYMPTOMATIC:
        among &= rules.without_symptoms
    return wide(among & rules.by_person[person]) if among else 0


@inline
def _at(rules: Rules, bits: int, person: int, place: int) -> int:
    """Those of some bits that hold for a person's visit to a place."""
    return beyond_border(rules.borders, wide(bits & rules.by_place[place]), person, wide(place))


@inline
def _is_refused(rules: Rules, bits: int, visits: Array, v: int, person: int, monday: int) -> bool:
    bits &= rules.by_activity[visits[v]["activity"]]
    if bits:
        bits = _at(rules, bits, person, visits[v]["place"])
    if bits & ~rules.any_visit:
        bits &= rules.any_visit | wide(rules.by_visit[v])
    if bits == 0 or bits & ~rules.lenient:
        return bits != 0
    minute, party = monday + visits[v]["start"], derive(rules.key, -2 - visits[v]["place"])
    return is_enforced(
        bits & ~rules.together, rules.tolerance, derive(rules.key, person), minute
    ) or is_enforced(bits & rules.together, rules.tolerance, party, minute)


@inline
def is_forbidden(rules: Rules, bits: int, visits: Array, v: int, person: int, monday: int) -> bool:
    """Whether the `binding` bans stop a visit in the period that starts at that minute."""
    origin = origin_of(visits, wide(v))
    for turn in range(1 if origin == v or is_return(visits, origin, wide(v)) else 2):
        if _is_refused(rules, bits, visits, v if turn else origin, person, monday):
            return True
    return False


@inline
def whereabouts(rules: Rules, plans: Plans, person: int, status_flags: int, minute: int) -> int:
    """Where the plan puts a person, or at home if they cannot go, or NOWHERE if in hospital or dead."""
    if status_flags & AWAY:
        return NOWHERE
    within = within_period(plans, minute)
    v = -1 if status_flags & HOUSEBOUND else visit_at(plans, person, within)
    if v >= 0:
        bans = binding(rules, rules.forbidding, person, status_flags)
        if not (bans and is_forbidden(rules, bans, plans.visits, v, person, minute - within)):
            return wide(plans.visits[v]["place"])
    return wide(plans.home[person])


@inline
def factor(
    rules: Rules, side: int, person: int, status_flags: int, place: int, at_own_home: bool, housemates: bool
) -> float:
    """The factor on a person's EMISSION or INTAKE."""
    bits = rules.at_own_home if at_own_home else rules.away_from_home
    bits = binding(rules, bits & rules.within_household if housemates else bits, person, status_flags)
    if bits == 0:
        return 1.0
    bits &= rules.by_place[place]
    product, strongest, kind = 1.0, 1.0, -1
    for bit in range(len(rules.bits)):
        if bits >> bit & 1:
            if rules.bits[bit]["kind"] != kind:
                product, strongest, kind = product * strongest, 1.0, rules.bits[bit]["kind"]
            strongest = min(strongest, rules.bits[bit]["factor"][side])
    return product * strongest


@inline
def keep_apart(rules: Rules, one: int, other: int, place: int) -> bool:
    return bool(rules.apart & rules.by_person[one] & rules.by_person[other] & rules.by_place[place])
