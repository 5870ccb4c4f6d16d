"""Transmission through surfaces: each square metre holds a load, and infects whoever stands on it."""

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key, derive, stream, uniform
from epitown.engine.continuous.state import (
    PATCH,
    TILING,
    FomiteParams,
    SpatialState,
    draw_against,
    emission_of,
    expose_in_space,
)
from epitown.engine.kernels.exposure import Exposure
from epitown.engine.kernels.state import RunContext, RunState
from epitown.engine.model import Model, route_codes
from epitown.mobility.geometry import Geometry
from epitown.policy.rules import Rules
from epitown.transmission.mechanisms import FomiteRates, Mechanisms, at_most_one
from epitown.world.model import NOWHERE


def fomite_params(model: Model, geometry: Geometry, mechanisms: Mechanisms, key: Key) -> FomiteParams:
    params = FomiteParams(0, key, 0.0, 0.0, 0.0, np.zeros(0, TILING), np.zeros(0, PATCH))
    for name, rates in at_most_one(FomiteRates, mechanisms).items():
        step_days = model.clock.step_minutes / DAY
        tilings, square_metres = _tile(geometry.bounds)
        params = FomiteParams(
            route=route_codes(model)[name],
            key=stream(key, "route", name),
            contacts_per_step=24 * rates.contacts_per_hour * step_days,
            release_per_step=rates.release_per_day * step_days,
            decay_per_step=rates.decay_per_day * step_days,
            tilings=tilings,
            patches=np.zeros(square_metres * (1 + len(model.variants)), PATCH),
        )
    return params


def _tile(bounds: Array) -> tuple[Array, int]:
    """The grid of square metres over each place's bounds, and the number of those in all."""
    west, south, east, north = bounds.T
    tilings = np.zeros(len(bounds), TILING)
    tilings["west"] = west
    tilings["south"] = south
    tilings["columns"] = east - west + 1
    tilings["rows"] = north - south + 1
    sizes = tilings["columns"].astype(np.int64) * tilings["rows"]
    tilings["first"] = np.cumsum(sizes) - sizes
    return tilings, int(sizes.sum())


@inline
def step_fomites(context: RunContext, rules: Rules, state: RunState, space: SpatialState, tick: int) -> None:
    counters = space.counters[0]
    key = derive(space.fomites.key, tick)
    for source in space.infectious[: counters["infectious"]]:
        if space.bodies[source]["place"] != NOWHERE:
            _contaminate(context, rules, space, wide(source), key, tick)
    for target in space.susceptible[: counters["susceptible"]]:
        if space.bodies[target]["place"] != NOWHERE:
            _touch(context, rules, state, space, wide(target), key, tick)


@inline
def _first_patch_under(context: RunContext, space: SpatialState, person: int) -> int:
    """A square metre has a patch for each variant, one after the other."""
    body = space.bodies[person]
    tiling = space.fomites.tilings[body["place"]]
    column = min(max(wide(body["x"] - tiling["west"]), 0), tiling["columns"] - 1)
    row = min(max(wide(body["y"] - tiling["south"]), 0), tiling["rows"] - 1)
    return wide(
        (tiling["first"] + row * tiling["columns"] + column) * len(context.strains.relative_transmissibility)
    )


@inline
def _level_at(params: FomiteParams, patch: Array, tick: int) -> float:
    return max(float(patch["level"] - params.decay_per_step * (tick - patch["tick"])), 0.0)


@inline
def _contaminate(
    context: RunContext, rules: Rules, space: SpatialState, source: int, key: Key, tick: int
) -> None:
    params = space.fomites
    health = space.health[source]
    release = health["strength"] * params.release_per_step * emission_of(context, rules, space, source, False)
    patch = params.patches[_first_patch_under(context, space, source) + health["variant"]]
    level = _level_at(params, patch, tick) + release
    # Infections from a patch are put down to one case, drawn in proportion to what each has left there.
    if uniform(key, -1 - source) * level < release:
        patch["infector_row"] = health["infection_row"]
    patch["level"] = min(level, 1.0)
    patch["tick"] = tick


@inline
def _touch(
    context: RunContext, rules: Rules, state: RunState, space: SpatialState, target: int, key: Key, tick: int
) -> None:
    params = space.fomites
    first_patch = _first_patch_under(context, space, target)
    for variant in range(len(context.strains.relative_transmissibility)):
        patch = params.patches[first_patch + variant]
        hazard = (
            _level_at(params, patch, tick)
            * params.contacts_per_step
            * context.strains.relative_transmissibility[variant]
        )
        draw = draw_against(derive(key, variant), target, hazard * space.transmissibility)
        if draw < 1:
            place = wide(space.bodies[target]["place"])
            exposure = Exposure(
                target, wide(patch["infector_row"]), variant, place, params.route, draw, False
            )
            expose_in_space(context, rules, state, space, exposure, 1.0, tick)
