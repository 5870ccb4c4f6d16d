"""Everyone's plans, by whichever kind of agenda the scenario has."""

import datetime

import numpy as np

from epitown.core.errors import SettingError
from epitown.mobility import errands, fellows, markov, rounds, routines, timetables, walks
from epitown.mobility.agenda import Agenda
from epitown.mobility.bodies import Ground
from epitown.mobility.daily import sample_week, warn_of_crowds
from epitown.mobility.gatherings import with_gatherings
from epitown.mobility.markov_settings import Markov
from epitown.mobility.plans import VISIT, Plans
from epitown.mobility.settings import Fellows, Mobility, Rounds, Routines
from epitown.mobility.timetable_settings import Timetables
from epitown.mobility.walks import Walks
from epitown.world.build import map_of
from epitown.world.model import World
from epitown.world.settings import WorldSettings


def plan_week(world: World, settings: Mobility, built_by: WorldSettings, seed: int) -> tuple[Plans, World]:
    """The plans that are worth caching, and the world with the places or ties that they add."""
    if not isinstance(settings, Routines | Fellows):
        return Plans(world.people.home, np.empty(0, np.int32), np.empty(0, VISIT)), world
    if isinstance(settings, Routines):
        return routines.plan_week(world, settings, seed)
    if built_by.uses is None:
        raise SettingError('mobility.kind: "fellows" needs world.uses. Add it, or use preset = "comokit".')
    return fellows.plan_week(world, settings, built_by.uses, seed)


def set_going(
    world: World,
    week: Plans,
    settings: Mobility,
    built_by: WorldSettings,
    timing: tuple[datetime.date, int],
    seed: int,
) -> tuple[World, Plans, Agenda | None, Ground | None]:
    """From what `plan_week` gave, the date of day 0 and the step in minutes.

    Under daily agendas the plans are a sample week, which leaves out the gatherings.
    """
    start, step_minutes = timing
    ground = None
    if isinstance(settings, Routines | Fellows):
        return world, week, None, None
    if isinstance(settings, Walks):
        return world, walks.all_day(world), None, walks.ground_of(world, settings, step_minutes)
    if isinstance(settings, Timetables):
        world, agenda, ground = timetables.set_up(world, settings, step_minutes, seed)
    elif isinstance(settings, Markov):
        world, agenda = markov.set_up(world, settings)
    elif isinstance(settings, Rounds):
        world, agenda = rounds.set_up(world, settings, seed)
    else:
        world, agenda = errands.set_up(world, settings, map_of(built_by), seed)
    week = sample_week(agenda, len(world.people.age), start, seed)
    warn_of_crowds(world, week)
    return world, week, with_gatherings(agenda, world, settings), ground
