"""A run's routes: booking spells with them, and feeding the loads."""

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.random import Key, stream
from epitown.core.records import in_order
from epitown.disease.course import INFECTIOUS_INTERVAL
from epitown.engine.kernels import contact_queue, loads
from epitown.engine.kernels.state import FIRST_ROUTE, NO_TICK, RunContext
from epitown.engine.model import Model
from epitown.transmission.scheduled.contacts import ATTEMPT, Batch, Route
from epitown.transmission.settings import Built
from epitown.transmission.stepped.household import HouseholdExposure
from epitown.transmission.stepped.load import Load
from epitown.transmission.stepped.proximity import InSpace

_SPELLS_A_BATCH = 512  # few enough that their plans are still in the cache for the next route
_LOADS = ("load", "room")


def route_codes(model: Model) -> dict[str, int]:
    return {name: code for code, name in enumerate(model.routes.in_use(), FIRST_ROUTE)}


class Spread:
    def __init__(self, model: Model, key: Key, setting: RunContext, is_immune: Array) -> None:
        self._key, self._setting, self.is_immune, self._codes = key, setting, is_immune, route_codes(model)
        self._transmissibility = model.transmissibility * float(model.weather.factor.max())
        self._celsius = model.weather.celsius
        self.bookings = contact_queue.new_bookings(model.clock.days * DAY // model.clock.step_minutes)
        # Always as many, so that the step loop is compiled once.
        self.loads = tuple(
            loads.new_loads(self._codes.get(name), stream(key, "route", name), setting) for name in _LOADS
        )
        self._routes: list[tuple[int, Key, Route]] = []
        self._scratch, self._later, self._until = (
            np.empty(4096, ATTEMPT),
            [np.empty(0, INFECTIOUS_INTERVAL)],
            NO_TICK,
        )

    def take_up(self, routes: dict[str, Built], day: range | None = None) -> None:
        """The routes for the whole run, or for the ticks of one day."""
        self._routes = [
            (self._codes[name], stream(self._key, "route", name, *([day.start] if day else [])), route)
            for name, route in routes.items()
            if not isinstance(route, Load | HouseholdExposure | InSpace)
        ]
        self.loads = tuple(
            own._replace(
                load=load._replace(contacts_per_minute=load.contacts_per_minute * self._transmissibility)
            )
            if isinstance(load := routes.get(name), Load)
            else own
            for name, own in zip(_LOADS, self.loads, strict=True)
        )
        if day:
            spells, self._later, self._until = np.concatenate(self._later), [], day.stop
            spells["begin"] = np.maximum(spells["begin"], day.start)
            self._book(spells)

    def add(self, spells: Array) -> None:
        self.loads = tuple(loads.add_sources(own, spells) if len(own.cells) else own for own in self.loads)
        if self._routes:
            spells["strength"] *= self._transmissibility * self._setting.strains.strength[spells["variant"]]
            self._book(spells)

    def add_attempts(self, attempts: Array, route: int) -> None:
        self.bookings = contact_queue.add(self.bookings, attempts, route)

    def tidy(self) -> None:
        for own in self.loads:
            if len(own.cells):
                loads.put_in_order(own)

    def room_loads(self) -> tuple[Array, Array]:
        """Of the `room` route, or else of a `load` by volume."""
        own = next(own for own in reversed(self.loads) if len(own.load.volume))
        return loads.densities(own, len(self._setting.strains.strength))

    def _book(self, spells: Array) -> None:
        """As far as the plans are known."""
        if self._until != NO_TICK:
            self._later.append(spells[spells["end"] > self._until])
            spells = spells[spells["begin"] < self._until]
            spells["end"] = np.minimum(spells["end"], self._until)
        # People with near numbers live near each other, and their plans and places share memory.
        spells = in_order(spells, spells["person"])
        for first in range(0, len(spells), _SPELLS_A_BATCH):
            known = (
                self._setting.clock,
                self._celsius,
                spells[first : first + _SPELLS_A_BATCH],
                self.is_immune,
            )
            for code, key, route in self._routes:
                while (count := route(Batch(key, *known, self._scratch))) > len(self._scratch):
                    self._scratch = np.empty(2 * count, ATTEMPT)
                self.add_attempts(self._scratch[:count], code)
