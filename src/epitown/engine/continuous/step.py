"""The loop over ticks in continuous space: people move, and those who are near try to infect each other."""

import math
from typing import Any

import numpy as np

from epitown.core.clock import DAY, minute_of
from epitown.core.jit import inline, kernel, wide
from epitown.core.random import Key, below, derive, uniform
from epitown.disease.course import AWAY, is_final, relative_infectiousness_of
from epitown.engine.continuous.state import Crowd, catch
from epitown.engine.kernels.exposure import Exposure, are_kept_apart, log, share_taken
from epitown.engine.kernels.progression import current_case, susceptibility
from epitown.engine.kernels.state import END, NO_TICK, RunContext, RunState
from epitown.mobility.continuous.walks import stroll
from epitown.mobility.geometry import file, is_walled_off, move, near
from epitown.mobility.permits import is_enforced
from epitown.mobility.plans import OUTDOORS, steady_minutes, within_period
from epitown.policy.rules import EMISSION, Rules, binding, factor, whereabouts
from epitown.world.model import NOWHERE


@kernel
def roam(
    setting: RunContext, rules: Rules, health: RunState, crowd: Crowd, mover: Any, tick: int, until: int
) -> int:
    """Steps up to `until`, or through the first tick that changes anyone's health. Returns the tick."""
    counts = crowd.counts[0]
    _take_stock(setting, health, crowd)
    while tick < until:
        if counts["next_change"] <= tick:
            _direct(setting, rules, health, crowd, tick)
        move(mover, crowd.bodies, crowd.grid, tick)
        file(crowd.grid, crowd.bodies)
        if len(crowd.round.units):
            _patrol(setting, health, crowd, tick)
        if crowd.nearness.contacts_per_step:
            _meet(setting, rules, health, crowd, tick)
        if len(crowd.touch.patches):
            _touch(setting, rules, health, crowd, tick)
        tick += 1
        if counts["caught"] or health.exits.first[tick - 1] != END or health.filled[0]["stirred"]:
            break
    return tick


@kernel
def log_caught(setting: RunContext, health: RunState, crowd: Crowd, tick: int) -> None:
    now = tick, wide(health.filled[0]["infections"])
    for person in crowd.newly_caught[: crowd.counts[0]["caught"]]:
        row = crowd.caught[person]
        exposure = Exposure(
            wide(person), wide(row["parent"]), wide(row["variant"]), END, wide(row["route"]), 0.0
        )
        if susceptibility(setting, health, wide(person), exposure.variant):
            log(health, exposure, wide(row["place"]), row["luck"], now)
        row["luck"] = 1
    crowd.counts[0]["caught"] = 0


@inline
def _take_stock(setting: RunContext, health: RunState, crowd: Crowd) -> None:
    counts = crowd.counts[0]
    counts["sources"] = counts["open"] = 0
    for person in range(len(crowd.own)):
        own, state = crowd.own[person], health.state[person]
        if own["state"] != state or own["case"] != health.own[person]["case"]:
            own["state"], own["case"], own["variant"] = (
                state,
                health.own[person]["case"],
                health.own[person]["variant"],
            )
            relative_infectiousness = relative_infectiousness_of(
                setting.course, current_case(setting, health, person)
            )
            own["strength"] = setting.course.states[state]["shedding"] * relative_infectiousness
        if own["status_flags"] != health.status_flags[person]:
            own["status_flags"], own["until"], counts["next_change"] = health.status_flags[person], 0, 0
        own["is_open"] = setting.strains.is_susceptible[state]
        crowd.sources[counts["sources"]] = crowd.open[counts["open"]] = person
        counts["sources"] += own["strength"] > 0 and not own["status_flags"] & AWAY
        counts["open"] += own["is_open"]


@inline
def _is_held(crowd: Crowd, person: int) -> bool:
    return bool(len(crowd.round.units) and crowd.round.is_held[person] and crowd.round.is_eligible[person])


@inline
def _direct(setting: RunContext, rules: Rules, health: RunState, crowd: Crowd, tick: int) -> None:
    """Tells those whose plan or standing has changed where they are wanted."""
    plans, minute, soonest = setting.plans, minute_of(setting.clock, tick), NO_TICK
    for person in range(len(crowd.own)):
        own, body = crowd.own[person], crowd.bodies[person]
        if own["until"] <= tick:
            status_flags, step = health.status_flags[person], setting.clock.step_minutes
            own["until"] = (
                tick + (steady_minutes(plans, person, within_period(plans, minute)) + step - 1) // step
            )
            body["wanted"] = whereabouts(rules, plans, person, status_flags, minute)
            if body["wanted"] != NOWHERE and _is_held(crowd, person):
                body["wanted"] = plans.home[person]
            held_in = binding(rules, rules.borders.bans & rules.by_activity[OUTDOORS], person, status_flags)
            midnight = minute - minute % DAY
            body["stays_in_district"] = is_enforced(
                held_in, rules.tolerance, derive(rules.key, person), midnight
            )
            apart = binding(rules, rules.apart, person, status_flags)
            body["keeps_distance"] = (
                apart and body["wanted"] != NOWHERE and apart & rules.by_place[body["wanted"]]
            )
        soonest = min(soonest, own["until"])
    crowd.counts[0]["next_change"] = soonest


@inline
def _patrol(setting: RunContext, health: RunState, crowd: Crowd, tick: int) -> None:
    out, counts = crowd.round, crowd.counts[0]
    for i in range(len(out.units)):
        unit, turn = out.units[i], out.turns[below(derive(out.key, tick), i, len(out.turns))]
        stroll(unit, unit, turn, out.step_m, out.beats[i])
        for person in crowd.grid.found[
            : near(crowd.grid, crowd.bodies, unit["x"], unit["y"], 0, out.within_m)
        ]:
            episode = health.own[person]["episodes"] + 1
            if out.stock[i] and out.is_eligible[person] and out.tested_in[person] != episode:
                out.tested_in[person] = episode
                out.stock[i] -= 1
                counts["tests"] += 1
                if not is_final(setting.course, wide(health.state[person])):
                    out.positives[person], out.is_held[person] = True, True
                    crowd.own[person]["until"] = counts["next_change"] = 0


@inline
def _emission(setting: RunContext, rules: Rules, crowd: Crowd, source: int, housemates: bool) -> float:
    place, status_flags = wide(crowd.bodies[source]["place"]), crowd.own[source]["status_flags"]
    passes = factor(
        rules, EMISSION, source, status_flags, place, place == setting.plans.home[source], housemates
    )
    return 0.0 if _is_held(crowd, source) else passes


@inline
def _luck(key: Key, occasion: int, hazard: float) -> float:
    """Under a factor with the chance `1 - exp(-hazard * factor)`. It seldom needs the logarithm."""
    draw = uniform(key, occasion)
    return -math.log1p(-draw) / hazard if draw < hazard else np.inf


@inline
def _meet(setting: RunContext, rules: Rules, health: RunState, crowd: Crowd, tick: int) -> None:
    """Looks around the sources or around their targets, whichever are fewer. The draws are the same."""
    terms, counts, bodies = crowd.nearness, crowd.counts[0], crowd.bodies
    key, from_sources = derive(terms.key, tick), counts["sources"] <= counts["open"]
    for one in crowd.sources[: counts["sources"]] if from_sources else crowd.open[: counts["open"]]:
        body = bodies[one]
        if body["place"] == NOWHERE:
            continue
        x, y, floor = body["x"], body["y"], wide(body["floor"])
        for other in crowd.grid.found[: near(crowd.grid, bodies, x, y, floor, terms.within_m)]:
            source, target = (wide(one), wide(other)) if from_sources else (wide(other), wide(one))
            own, to_x, to_y = crowd.own[source], bodies[other]["x"], bodies[other]["y"]
            if not (own["strength"] and crowd.own[target]["is_open"]):
                continue
            hazard = own["strength"] * setting.strains.strength[own["variant"]] * crowd.transmissibility
            hazard *= terms.contacts_per_step / max(
                ((to_x - x) ** 2 + (to_y - y) ** 2) / terms.full_within_m**2, 1.0
            )
            luck = _luck(derive(key, source), target, hazard)
            if luck >= 1 or is_walled_off(
                terms.walls[terms.first_wall[floor] : terms.first_wall[floor + 1]], x, y, to_x, to_y
            ):
                continue
            place, housemates = (
                wide(bodies[target]["place"]),
                setting.plans.home[source] == setting.plans.home[target],
            )
            if terms.is_steered or housemates or not are_kept_apart(setting, rules, source, target, place):
                passes = _emission(setting, rules, crowd, source, housemates)
                exposure = Exposure(target, wide(own["case"]), wide(own["variant"]), place, terms.route, luck)
                _try(setting, rules, health, crowd, exposure, passes, housemates, tick)


@inline
def _try(
    setting: RunContext,
    rules: Rules,
    health: RunState,
    crowd: Crowd,
    one: Exposure,
    passes: float,
    housemates: bool,
    tick: int,
) -> None:
    passes *= share_taken(setting, rules, health, one, one.place, housemates, tick)
    if one.luck < passes:
        catch(crowd, Exposure(one.target, one.parent, one.variant, one.place, one.route, one.luck / passes))


@inline
def _patch_of(setting: RunContext, crowd: Crowd, person: int) -> int:
    """The first of those under a person, one for each variant."""
    body = crowd.bodies[person]
    tiling = crowd.touch.tilings[body["place"]]
    column = min(max(wide(body["x"] - tiling["west"]), 0), tiling["columns"] - 1)
    row = min(max(wide(body["y"] - tiling["south"]), 0), tiling["rows"] - 1)
    return wide((tiling["first"] + row * tiling["columns"] + column) * len(setting.strains.strength))


@inline
def _level(crowd: Crowd, patch: int, tick: int) -> float:
    own = crowd.touch.patches[patch]
    return float(max(own["level"] - crowd.touch.decay_per_step * (tick - own["tick"]), 0.0))


@inline
def _touch(setting: RunContext, rules: Rules, health: RunState, crowd: Crowd, tick: int) -> None:
    terms, counts = crowd.touch, crowd.counts[0]
    key = derive(terms.key, tick)
    for source in crowd.sources[: counts["sources"]]:
        own = crowd.own[source]
        if crowd.bodies[source]["place"] != NOWHERE:
            amount = (
                own["strength"]
                * terms.release_per_step
                * _emission(setting, rules, crowd, wide(source), False)
            )
            number = _patch_of(setting, crowd, wide(source)) + own["variant"]
            patch, level = terms.patches[number], _level(crowd, number, tick) + amount
            if uniform(key, -1 - source) * level < amount:
                patch["donor"] = own["case"]
            patch["level"], patch["tick"] = min(level, 1.0), tick
    for target in crowd.open[: counts["open"]]:
        place = wide(crowd.bodies[target]["place"])
        for variant in range(len(setting.strains.strength) if place != NOWHERE else 0):
            number = _patch_of(setting, crowd, wide(target)) + variant
            hazard = _level(crowd, number, tick) * terms.contacts_per_step * setting.strains.strength[variant]
            luck = _luck(derive(key, variant), target, hazard * crowd.transmissibility)
            if luck < 1:
                exposure = Exposure(
                    wide(target), wide(terms.patches[number]["donor"]), variant, place, terms.route, luck
                )
                _try(setting, rules, health, crowd, exposure, 1.0, False, tick)
