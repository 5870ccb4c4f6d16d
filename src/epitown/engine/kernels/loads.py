"""Loads in buildings and rooms. They are stepped and not booked, as they saturate or outlast the plans."""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.clock import minute_of
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import Key, below, derive, uniform
from epitown.core.records import in_order
from epitown.engine.kernels.exposure import Exposure, expose
from epitown.engine.kernels.state import RunContext, RunState
from epitown.mobility.plans import prefetch_plans, steady_minutes, within_period
from epitown.mobility.rosters import ENTRY, Rosters, roster_of
from epitown.policy.rules import EMISSION, Rules, factor, whereabouts
from epitown.transmission.scheduled.contacts import within_building
from epitown.transmission.stepped.load import Load
from epitown.world.kinds import OUTSIDE
from epitown.world.model import NOWHERE

# A cell is one variant in one building or room. Its `donor` is a case drawn in proportion to what each left
# there.
_CELL = np.dtype([("level", "f8"), ("donor", "i4"), ("is_listed", "?")], align=True)
# A spell, with where its shedding goes while the plan, the day's rules and the standing stay the same.
_SOURCE = np.dtype(
    [
        *((name, "i4") for name in ("person", "end", "variant", "until", "status_flags", "cell", "case")),
        ("strength", "f4"),
        ("amount", "f4"),
    ]
)
_COUNTS = np.dtype([("sources", "i8"), ("listed", "i8")])
_NOT_BEGUN = -1  # as a standing
_NO_ROSTERS = Rosters(np.empty(0, np.int32), np.empty(0, ENTRY), np.empty(0, np.int32), 1)
_NO_LOAD = Load(0.0, 0.0, 0.0, 1.0, (0.0, 0.0), False, np.empty(0, np.float32), _NO_ROSTERS)


class Loads(NamedTuple):
    load: Load
    route: int
    key: Key
    cells: Array
    listed: Array  # the cells with any load
    sources: Array  # spells that are not over
    counts: Array


def new_loads(route: int | None, key: Key, setting: RunContext) -> Loads:
    cells = 0 if route is None else len(setting.building) * len(setting.strains.strength)
    empty = np.zeros(cells, _CELL), np.empty(cells, np.int32), np.empty(0, _SOURCE), np.zeros(1, _COUNTS)
    return Loads(_NO_LOAD, route or 0, key, *empty)


def add_sources(loads: Loads, spells: Array) -> Loads:
    known = int(loads.counts[0]["sources"])
    if known + len(spells) > len(loads.sources):
        loads = loads._replace(
            sources=np.concatenate([loads.sources[:known], np.empty(known + 2 * len(spells), _SOURCE)])
        )
    rows = loads.sources[known : known + len(spells)]
    for name in ("person", "end", "variant", "strength"):
        rows[name] = spells[name]
    rows["until"], rows["status_flags"] = spells["begin"], _NOT_BEGUN
    loads.counts["sources"] += len(spells)
    return loads


def put_in_order(loads: Loads) -> None:
    """Lets the steps that follow read memory from one end to the other."""
    sources = loads.sources[: loads.counts[0]["sources"]]
    sources[:] = in_order(sources, sources["person"])
    loads.listed[: loads.counts[0]["listed"]].sort()


def densities(loads: Loads, variants: int) -> tuple[Array, Array]:
    """The rooms that hold a load, and that load per volume."""
    level = loads.cells["level"].reshape(-1, variants).sum(axis=1)
    rooms = np.flatnonzero(level)
    return rooms.astype(np.int32), (level[rooms] / loads.load.volume[rooms]).astype(np.float32)


@kernel
def step_loads(
    setting: RunContext, rules: Rules, health: RunState, loads: Loads, now: tuple[int, int]
) -> None:
    _decay(setting, rules, loads)
    _release(setting, rules, health, loads, now[0])
    _infect(setting, rules, health, loads, now)


@inline
def _air_changes(setting: RunContext, rules: Rules, place: int) -> float:
    return float(rules.fresh_air[place] * setting.clock.step_minutes / 60) if len(rules.fresh_air) else 0.0


@inline
def _unaired(changes: float) -> float:
    """Of a steady flow during a step, the share that the step's changes of air leave at its end."""
    return -math.expm1(-changes) / changes if changes else 1.0


@inline
def _decay(setting: RunContext, rules: Rules, loads: Loads) -> None:
    load, kept = loads.load, 0
    left = load.kept_per_hour ** (setting.clock.step_minutes / 60)
    for number in loads.listed[: loads.counts[0]["listed"]]:
        cell, lost = loads.cells[number], load.decay_per_minute * setting.clock.step_minutes
        if len(rules.fresh_air):
            changes = _air_changes(setting, rules, number // len(setting.strains.strength))
            cell["level"] *= math.exp(-changes)
            lost *= _unaired(changes)
        cell["level"] = cell["level"] * left - lost
        cell["is_listed"] = cell["level"] > load.limits[0]
        cell["level"] *= cell["is_listed"]
        loads.listed[kept] = number
        kept += cell["is_listed"]
    loads.counts[0]["listed"] = kept


@inline
def _follow(setting: RunContext, rules: Rules, health: RunState, loads: Loads, row: int, tick: int) -> None:
    source, minute, step = loads.sources[row], minute_of(setting.clock, tick), setting.clock.step_minutes
    person = wide(source["person"])
    status_flags = health.status_flags[person]
    source["until"] = (
        tick
        + (steady_minutes(setting.plans, person, within_period(setting.plans, minute)) + step - 1) // step
    )
    source["status_flags"], source["amount"], source["case"] = status_flags, 0.0, health.own[person]["case"]
    place = whereabouts(rules, setting.plans, person, status_flags, minute)
    if health.bed[person] and len(setting.wards.of_home) and not loads.load.is_by_building:
        place = wide(setting.wards.place[setting.wards.of_home[setting.plans.home[person]]])
    if place != NOWHERE and setting.place_type[place] != OUTSIDE:
        amount = source["strength"] * loads.load.release_per_minute * step
        amount *= factor(
            rules, EMISSION, person, status_flags, place, place == setting.plans.home[person], True
        )
        room = wide(setting.building[place]) if loads.load.is_by_building else place
        source["amount"] = amount * _unaired(_air_changes(setting, rules, room))
        source["cell"] = room * len(setting.strains.strength) + source["variant"]


@inline
def _release(setting: RunContext, rules: Rules, health: RunState, loads: Loads, tick: int) -> None:
    counts, key, kept = loads.counts[0], derive(loads.key, 2 * tick), 0
    for row in range(counts["sources"]):
        source, soon = loads.sources[row], loads.sources[min(row + 6, counts["sources"] - 1)]
        if soon["until"] <= tick:
            prefetch(health.own, wide(soon["person"]))
            prefetch_plans(
                setting.plans,
                wide(soon["person"]),
                wide(loads.sources[min(row + 12, counts["sources"] - 1)]["person"]),
            )
        if source["end"] <= tick:
            continue
        has_begun = source["status_flags"] != _NOT_BEGUN
        if source["until"] <= tick or (
            has_begun and source["status_flags"] != health.status_flags[source["person"]]
        ):
            _follow(setting, rules, health, loads, row, tick)
        loads.sources[kept] = source
        kept += 1
        if source["status_flags"] == _NOT_BEGUN or source["amount"] == 0:
            continue
        cell = loads.cells[source["cell"]]
        takes_over = uniform(key, source["person"]) * (cell["level"] + source["amount"]) < source["amount"]
        cell["donor"] = source["case"] if takes_over else cell["donor"]
        cell["level"] = min(cell["level"] + source["amount"], loads.load.limits[1])
        if not cell["is_listed"]:
            cell["is_listed"], loads.listed[counts["listed"]] = True, source["cell"]
            counts["listed"] += 1
    counts["sources"] = kept


@inline
def _share_for_guests(rules: Rules, person: int, status_flags: int, home: int) -> float:
    """Of the load that someone leaves at home: less than all if they keep away from guests."""
    for_housemates = factor(rules, EMISSION, person, status_flags, home, True, True)
    return (
        factor(rules, EMISSION, person, status_flags, home, True, False) / for_housemates
        if for_housemates
        else 0.0
    )


@inline
def _infect(setting: RunContext, rules: Rules, health: RunState, loads: Loads, now: tuple[int, int]) -> None:
    load, minute, variants = (
        loads.load,
        within_period(setting.plans, minute_of(setting.clock, now[0])),
        len(setting.strains.strength),
    )
    for number in loads.listed[: loads.counts[0]["listed"]]:
        room, variant = (wide(number), 0) if variants == 1 else (number // variants, number % variants)
        roster, cell = roster_of(load.rosters, room, minute), loads.cells[number]
        first, count = load.rosters.first[roster], load.rosters.first[roster + 1] - load.rosters.first[roster]
        expected = count * cell["level"] * load.contacts_per_minute * setting.clock.step_minutes
        expected *= setting.strains.strength[variant] / (load.volume[room] if len(load.volume) else 1.0)
        key, events = derive(derive(loads.key, 2 * now[0] + 1), number), 0
        # A Poisson process. A wait is never less than its draw, which mostly spares the logarithm.
        while uniform(key, 3 * events) < expected:
            expected += math.log1p(-uniform(key, 3 * events))
            if expected <= 0:
                break
            entry = load.rosters.entries[first + below(key, 3 * events + 1, count)]
            if (
                entry["start"] <= minute < entry["end"]
                and setting.strains.is_susceptible[health.state[entry["person"]]]
            ):
                donor, home = wide(health.infections[cell["donor"]]["person"]), setting.plans.home
                luck, housemates = (
                    uniform(key, 3 * events + 2),
                    load.is_by_building or home[donor] == home[entry["person"]],
                )
                if not housemates and room == home[donor]:
                    luck /= _share_for_guests(rules, donor, health.status_flags[donor], room)
                exposure = Exposure(
                    wide(entry["person"]),
                    wide(cell["donor"]),
                    wide(variant),
                    within_building(room) if load.is_by_building else room,
                    loads.route,
                    luck,
                )
                expose(setting, rules, health, exposure, housemates, now)
            events += 1
