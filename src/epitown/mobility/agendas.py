"""Everyone's plans, by whichever kind of agenda the scenario has."""

import datetime

from epitown.core.errors import SettingError
from epitown.mobility import errands, fellows, markov, rounds, routines
from epitown.mobility.agenda import Agenda
from epitown.mobility.daily import sample_week, warn_of_crowds, with_gatherings
from epitown.mobility.errands_settings import Errands
from epitown.mobility.markov_settings import Markov
from epitown.mobility.plans import Plans
from epitown.mobility.settings import Fellows, Rounds, Routines
from epitown.world.build import map_of
from epitown.world.model import World
from epitown.world.settings import WorldSettings


def plan_week(
    world: World, settings: Routines | Fellows, built_by: WorldSettings, seed: int
) -> tuple[Plans, World]:
    """The plans, and the world with the places or ties that they add."""
    if isinstance(settings, Routines):
        return routines.plan_week(world, settings, seed)
    if built_by.uses is None:
        raise SettingError('mobility.kind: "fellows" needs world.uses. Add it, or use preset = "comokit".')
    return fellows.plan_week(world, settings, built_by.uses, seed)


def plan_days(
    world: World,
    settings: Errands | Markov | Rounds,
    built_by: WorldSettings,
    start: datetime.date,
    seed: int,
) -> tuple[World, Plans, Agenda]:
    """The same for daily agendas, whose sample week leaves out the gatherings."""
    if isinstance(settings, Markov):
        world, agenda = markov.set_up(world, settings)
    elif isinstance(settings, Rounds):
        world, agenda = rounds.set_up(world, settings, seed)
    else:
        world, agenda = errands.set_up(world, settings, map_of(built_by), seed)
    week = sample_week(agenda, len(world.people.age), start, seed)
    warn_of_crowds(world, week)
    return world, week, with_gatherings(agenda, world, settings)
