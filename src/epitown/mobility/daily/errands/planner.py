"""The `errands` agendas, after CoV-ABM: emergencies come first, then shifts, meet-ups and errands."""

import datetime
from pathlib import Path

import numpy as np

from epitown.core.clock import DAY
from epitown.core.random import Key, generator, stream
from epitown.mobility.agenda import Agenda, Morning, Planner
from epitown.mobility.daily.base import with_vehicles
from epitown.mobility.daily.errands import emergencies, meetups, needs, shifts
from epitown.mobility.daily.errands.settings import ErrandsSettings
from epitown.mobility.diary import hours_of, new_diary, sorted_plans, wipe
from epitown.mobility.plans import Plans
from epitown.world.assignment.hospitals import with_a_hospital
from epitown.world.geography.streets import read_network
from epitown.world.model import FRIENDS, World
from epitown.world.population.health import DISABLED, has
from epitown.world.population.ties import with_pairs


def set_up(world: World, settings: ErrandsSettings, map_file: Path | None, seed: int) -> tuple[World, Agenda]:
    """The world gains buses, and its ties of friendship become those within the groups."""
    world, buses = with_vehicles(with_a_hospital(world), settings)
    rng = generator(seed, "agendas")
    people, streets = world.people, read_network(map_file, world.metadata)
    world.metadata.notes.append(
        f"Errands go by distance {'along the streets' if streets else 'in a straight line'}."
    )
    is_disabled = np.zeros(len(people.age), bool) if (stated := has(world, DISABLED)) is None else stated
    rota = shifts.draw_shifts(world, settings, buses, rng)
    opening = needs.opening_hours(world, settings.waking_time)
    errands = needs.list_needs(world, settings, ~is_disabled & (people.age >= settings.errand_age), streets)
    urgent = emergencies.list_emergencies(world, settings, is_disabled)
    circles = {
        "friends": meetups.friend_groups(world, settings.friends, rng),
        "relatives": meetups.relative_groups(world, settings.relatives, rng),
    }
    social = {
        name: meetups.list_meetups(world, settings, getattr(settings, name), groups, rng)
        for name, groups in circles.items()
    }
    one, other = (np.concatenate(side) for side in zip(*map(meetups.pairs_in, circles.values()), strict=True))
    world = world._replace(ties=with_pairs(world.ties, FRIENDS, people.home, one, other))

    def start(key: Key, first_day: int) -> Planner:
        diary, stays = new_diary(len(people.age)), emergencies.first_stays(len(people.age))
        due = needs.first_due(errands, generator(key, "needs"))

        def plan(morning: Morning) -> Plans:
            day, permits, admitted, _ = morning
            weekday = datetime.date.fromordinal(first_day + day).weekday()
            wipe(diary)
            emergencies.write_emergencies(
                stream(key, "emergencies"), day, urgent, stays, admitted, permits, diary
            )
            shifts.write_shifts(stream(key, "shifts"), (day, weekday), rota, permits, diary)
            diary.busy[permits.is_unable] = hours_of(0, 24)
            for name, own in social.items():
                meetups.write_meetups(stream(key, name, day), weekday, own, opening[weekday], permits, diary)
            needs.write_errands(
                stream(key, "errands", day), day, errands, due, opening[weekday], permits, diary
            )
            written = diary.owners[: diary.written[0]], diary.visits[: diary.written[0]]
            return sorted_plans(people.home, diary.load, [written], DAY)

        return plan

    return world, start
