"""The zonal city's walkers: out from home in some direction, back again, and out once more."""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key, derive, generator, uniform
from epitown.mobility.continuous.walks.settings import WalksSettings
from epitown.mobility.geometry import Geometry, Grid, near
from epitown.mobility.plans import OUTDOORS, VISIT, Plans
from epitown.world.model import NOWHERE, World

_TURNS = 256
_TRIP = np.dtype(
    [
        *((name, "f8") for name in ("dx", "dy", "home_x", "home_y", "length_m")),
        ("left_m", "f8"),  # of the way out; the way back is at 0 and below
        ("home", "i4"),
        ("zone", "i4"),
    ]
)


class Walkers(NamedTuple):
    trips: Array  # by person
    zones: Array  # west, south, east and north; and after the last, the whole plane
    across: int  # zones in a row
    first_street: int  # the place of zone 0
    step_m: float
    distancing_m: float
    turns: Array  # cosines and sines, all as likely
    key: Key

    def move(self, bodies: Array, grid: Grid, tick: int) -> None:
        for person in range(len(bodies)):
            if bodies[person]["keeps_distance"] and bodies[person]["place"] >= self.first_street:
                _steer(self, bodies, grid, person)
            else:
                _head_home(self, bodies, person)
        key = derive(self.key, tick)
        for person in range(len(bodies)):
            _walk(self, bodies, person, derive(key, person))


def all_day(world: World) -> Plans:
    """One visit a day, to the streets of a person's own zone, which stands for wherever they walk."""
    home = world.people.home
    visits = np.zeros((len(home), 7), VISIT)
    visits["place"], visits["activity"] = (home[-1] + 1 + world.places.district[home])[:, None], OUTDOORS
    visits["start"], visits["end"] = DAY * np.arange(7), DAY * np.arange(1, 8)
    return Plans(home, 7 * np.arange(len(home) + 1, dtype=np.int32), visits.ravel())


def turns_of(degrees: float, step_m: float) -> Array:
    """The variance grows with the length of a step, so that the shape of a walk does not depend on it."""
    angles = np.linspace(-1, 1, _TURNS) * min(math.radians(degrees) * math.sqrt(3 * step_m), math.pi)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def geometry_of(world: World, settings: WalksSettings, step_minutes: int) -> Geometry:
    places, home, count = world.places, world.people.home, len(world.metadata.districts)
    across, first_street = math.isqrt(count), int(home[-1]) + 1
    side = world.metadata.plan["bounds"][2] / across
    row, column = np.divmod(np.arange(count), across)
    zones = side * np.vstack([np.column_stack([column, row, column + 1, row + 1]), [0, 0, across, across]])
    trips, step_m = np.zeros(len(home), _TRIP), settings.speed_m_per_day * step_minutes / DAY
    trips["home"], trips["home_x"], trips["home_y"] = home, places.x[home], places.y[home]
    trips["zone"] = places.district[home]
    terms = step_m, float(settings.distancing_m), turns_of(settings.turn_degrees, step_m)

    def mover(key: Key) -> Walkers:
        own = trips.copy()
        own["length_m"] = generator(key, "trips").choice(settings.trips_m, len(own))
        return Walkers(own, zones, across, first_street, *terms, key)

    homes = np.column_stack([places.x, places.y] * 2)[:first_street]
    return Geometry(
        mover, np.vstack([homes, zones[:-1]]), 1, np.empty((0, 4)), np.zeros(2, np.int64), True, step_m
    )


@inline
def stroll(body: Array, heading: Array, turn: Array, step_m: float, bounds: Array) -> None:
    """Turns a little and takes a step, bouncing off the bounds. It takes single records."""
    dx = heading["dx"] * turn[0] - heading["dy"] * turn[1]
    dy = heading["dx"] * turn[1] + heading["dy"] * turn[0]
    x, y = body["x"] + step_m * dx, body["y"] + step_m * dy
    if bounds[0] <= x < bounds[2]:
        body["x"], heading["dx"] = x, dx
    else:
        heading["dx"] = -dx
    if bounds[1] <= y < bounds[3]:
        body["y"], heading["dy"] = y, dy
    else:
        heading["dy"] = -dy


@inline
def _head_home(walkers: Walkers, bodies: Array, person: int, is_near_m: float = 0.0) -> None:
    body, trip = bodies[person], walkers.trips[person]
    if trip["left_m"] <= 0:
        dx, dy = trip["home_x"] - body["x"], trip["home_y"] - body["y"]
        distance = math.sqrt(dx * dx + dy * dy)
        if distance <= walkers.step_m + is_near_m:
            trip["left_m"] = np.inf  # to set out afresh
        else:
            trip["dx"], trip["dy"] = dx / distance, dy / distance


@inline
def _steer(walkers: Walkers, bodies: Array, grid: Grid, person: int) -> None:
    body, trip = bodies[person], walkers.trips[person]
    # Someone who stays at home would otherwise keep a housemate circling it for ever.
    _head_home(walkers, bodies, person, walkers.distancing_m)
    least, away_x, away_y = np.inf, 0.0, 0.0
    for other in grid.found[: near(grid, bodies, body["x"], body["y"], 0, walkers.distancing_m)]:
        dx, dy = body["x"] - bodies[other]["x"], body["y"] - bodies[other]["y"]
        if 0 < dx * dx + dy * dy < least:
            least, away_x, away_y = dx * dx + dy * dy, dx, dy
    if least < np.inf:
        trip["dx"], trip["dy"] = away_x / math.sqrt(least), away_y / math.sqrt(least)


@inline
def _walk(walkers: Walkers, bodies: Array, person: int, luck: Key) -> None:
    body, trip = bodies[person], walkers.trips[person]
    is_out = body["wanted"] >= walkers.first_street
    is_stray = body["stays_in_district"] and body["place"] != walkers.first_street + trip["zone"]
    if not is_out or is_stray or body["place"] == NOWHERE:
        body["x"], body["y"], trip["left_m"] = trip["home_x"], trip["home_y"], np.inf
    if not is_out:
        body["place"] = body["wanted"]
        return
    if trip["left_m"] == np.inf:
        angle = 2 * math.pi * uniform(luck, 0)
        trip["dx"], trip["dy"], trip["left_m"] = math.cos(angle), math.sin(angle), trip["length_m"]
    bounds = walkers.zones[trip["zone"] if body["stays_in_district"] else len(walkers.zones) - 1]
    stroll(body, trip, walkers.turns[wide(luck & np.uint64(_TURNS - 1))], walkers.step_m, bounds)
    trip["left_m"] -= walkers.step_m
    per_m, last = 1 / walkers.zones[0, 2], walkers.across - 1
    zone = min(wide(body["y"] * per_m), last) * walkers.across + min(wide(body["x"] * per_m), last)
    body["place"] = walkers.first_street + (trip["zone"] if body["stays_in_district"] else zone)
