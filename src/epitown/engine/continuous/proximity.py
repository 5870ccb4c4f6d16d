"""Transmission between people whose positions are near."""

from epitown.core.jit import inline, wide
from epitown.core.random import Key, derive, stream
from epitown.engine.continuous.state import (
    ProximityParams,
    SpatialState,
    draw_against,
    emission_of,
    expose_in_space,
)
from epitown.engine.kernels.exposure import Exposure, are_kept_apart
from epitown.engine.kernels.state import RunContext, RunState
from epitown.engine.model import Model, route_codes
from epitown.mobility.geometry import Geometry, find_near, is_walled_off
from epitown.policy.rules import Rules
from epitown.transmission.mechanisms import Mechanisms, ProximityRates, at_most_one
from epitown.world.model import NOWHERE


def proximity_params(model: Model, geometry: Geometry, mechanisms: Mechanisms, key: Key) -> ProximityParams:
    params = ProximityParams(0, key, 0.0, 0.0, 0.0, geometry.walls, geometry.first_wall, geometry.steers)
    for name, rates in at_most_one(ProximityRates, mechanisms).items():
        params = params._replace(
            route=route_codes(model)[name],
            key=stream(key, "route", name),
            contacts_per_step=rates.contacts_per_hour * model.clock.step_minutes / 60,
            within_m=float(rates.within_m),
            full_within_m=float(rates.full_within_m),
        )
    return params


@inline
def step_proximity(
    context: RunContext, rules: Rules, state: RunState, space: SpatialState, tick: int
) -> None:
    """Looks around the infectious or around the susceptible, whichever are fewer. The draws are the same."""
    counters = space.counters[0]
    starts_from_sources = counters["infectious"] <= counters["susceptible"]
    if starts_from_sources:
        people = space.infectious[: counters["infectious"]]
    else:
        people = space.susceptible[: counters["susceptible"]]
    for person in people:
        body = space.bodies[person]
        if body["place"] == NOWHERE:
            continue
        count = find_near(
            space.grid, space.bodies, body["x"], body["y"], wide(body["floor"]), space.proximity.within_m
        )
        for other in space.grid.found[:count]:
            source = wide(person if starts_from_sources else other)
            target = wide(other if starts_from_sources else person)
            if not (space.health[source]["strength"] and space.health[target]["is_susceptible"]):
                continue
            draw = _draw_for_pair(context, space, source, target, tick)
            if draw < 1 and not _is_wall_between(space, wide(person), wide(other)):
                _expose_neighbour(context, rules, state, space, source, target, draw, tick)


@inline
def _draw_for_pair(context: RunContext, space: SpatialState, source: int, target: int, tick: int) -> float:
    params = space.proximity
    health = space.health[source]
    east_m = space.bodies[target]["x"] - space.bodies[source]["x"]
    north_m = space.bodies[target]["y"] - space.bodies[source]["y"]
    dilution = max((east_m**2 + north_m**2) / params.full_within_m**2, 1.0)
    hazard = (
        health["strength"]
        * context.strains.relative_transmissibility[health["variant"]]
        * space.transmissibility
    )
    hazard *= params.contacts_per_step / dilution
    return draw_against(derive(derive(params.key, tick), source), target, hazard)


@inline
def _is_wall_between(space: SpatialState, person: int, other: int) -> bool:
    params = space.proximity
    here = space.bodies[person]
    there = space.bodies[other]
    walls = params.walls[params.first_wall[here["floor"]] : params.first_wall[here["floor"] + 1]]
    return is_walled_off(walls, here["x"], here["y"], there["x"], there["y"])


@inline
def _expose_neighbour(
    context: RunContext,
    rules: Rules,
    state: RunState,
    space: SpatialState,
    source: int,
    target: int,
    draw: float,
    tick: int,
) -> None:
    place = wide(space.bodies[target]["place"])
    are_housemates = context.plans.home[source] == context.plans.home[target]
    # Where people steer, their distance is in their positions already.
    if not (space.proximity.is_steered or are_housemates) and are_kept_apart(
        context, rules, source, target, place
    ):
        return
    infector_row = wide(space.health[source]["infection_row"])
    variant = wide(space.health[source]["variant"])
    exposure = Exposure(target, infector_row, variant, place, space.proximity.route, draw, are_housemates)
    emission = emission_of(context, rules, space, source, are_housemates)
    expose_in_space(context, rules, state, space, exposure, emission, tick)
