"""The days of the `errands` model, after CoV-ABM: emergencies first, then shifts, meet-ups and errands."""

import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.random import Key, generator, stream
from epitown.mobility.agenda import Agenda, Morning
from epitown.mobility.daily.base import with_buses
from epitown.mobility.daily.errands.emergencies import (
    Emergencies,
    add_emergencies,
    build_emergencies,
    initial_stays,
)
from epitown.mobility.daily.errands.groups import friend_groups, relative_groups, with_group_ties
from epitown.mobility.daily.errands.meetups import Meetups, add_meetups, build_meetups
from epitown.mobility.daily.errands.needs import Needs, add_errands, build_needs, first_due, opening_hours
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.daily.errands.shifts import Shifts, add_shifts, draw_shifts
from epitown.mobility.plans import Plans, sorted_plans
from epitown.mobility.schedule import hour_bits, new_schedule
from epitown.world.assignment.hospitals import with_a_hospital
from epitown.world.geography.streets import read_network
from epitown.world.model import World
from epitown.world.population.health import DISABLED, has_attribute


class _Tables(NamedTuple):
    """What the planners of all runs share."""

    home: Array  # by person
    open_hours: Array  # as `opening_hours` gives them
    emergencies: Emergencies
    shifts: Shifts
    meetups: dict[str, Meetups]  # by the name of their random stream
    needs: Needs


def build_agenda(
    world: World, settings: ErrandsSettings, map_file: Path | None, seed: int
) -> tuple[World, Agenda]:
    """Returns the world and the agenda.

    The world gains buses, and a hospital if it has none. Its ties of friendship become those within the
    groups that meet.
    """
    world, buses = with_buses(with_a_hospital(world), settings)
    people = world.people
    streets = read_network(map_file, world.metadata)
    world.metadata.notes.append(
        f"Errands go by distance {'along the streets' if streets else 'in a straight line'}."
    )
    is_disabled = has_attribute(world, DISABLED)
    if is_disabled is None:
        is_disabled = np.zeros(len(people.age), bool)
    can_run_errands = ~is_disabled & (people.age >= settings.errand_age)

    rng = generator(seed, "agendas")
    shifts = draw_shifts(world, settings, buses, rng)
    friends = friend_groups(world, settings.friends, rng)
    relatives = relative_groups(world, settings.relatives, rng)
    tables = _Tables(
        home=people.home,
        open_hours=opening_hours(world, settings.waking_time),
        shifts=shifts,
        needs=build_needs(world, settings, can_run_errands, streets),
        emergencies=build_emergencies(world, settings, is_disabled),
        meetups={
            "friends": build_meetups(world, settings, settings.friends, friends, rng),
            "relatives": build_meetups(world, settings, settings.relatives, relatives, rng),
        },
    )
    return with_group_ties(world, [friends, relatives]), partial(_ErrandsPlanner, tables)


class _ErrandsPlanner:
    """Plans the days of one run. Stays in hospital, and errands not yet run, carry over between days."""

    def __init__(self, tables: _Tables, key: Key, first_day: int) -> None:
        self.tables = tables
        self.key = key
        self.first_day = first_day
        self.schedule = new_schedule(len(tables.home))
        self.hospital_stays = initial_stays(len(tables.home))
        self.due_hours = first_due(tables.needs, generator(key, "needs"))

    def __call__(self, morning: Morning) -> Plans:
        tables = self.tables
        schedule = self.schedule
        day = morning.day
        permits = morning.permits
        weekday = datetime.date.fromordinal(self.first_day + day).weekday()
        open_hours = tables.open_hours[weekday]

        schedule.clear()
        key = stream(self.key, "emergencies")
        add_emergencies(
            key, day, tables.emergencies, self.hospital_stays, morning.admitted, permits, schedule
        )
        add_shifts(stream(self.key, "shifts"), day, weekday, tables.shifts, permits, schedule)
        # Those who are too ill keep their shifts on paper, but join no meet-up and run no errand.
        schedule.busy_hours[permits.is_unable] = hour_bits(0, 24)
        for name, meetups in tables.meetups.items():
            add_meetups(stream(self.key, name, day), weekday, meetups, open_hours, permits, schedule)
        key = stream(self.key, "errands", day)
        add_errands(key, day, tables.needs, self.due_hours, open_hours, permits, schedule)
        return sorted_plans(tables.home, schedule.visit_counts, [schedule.added()], DAY)
