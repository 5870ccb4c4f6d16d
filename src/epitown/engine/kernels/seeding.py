"""Infection and immunity that no resident causes."""

import numpy as np

from epitown.core.clock import DAY, ticks_per_day
from epitown.core.jit import Array, kernel, wide
from epitown.disease.course import AWAY, SUSCEPTIBLE, draw_exit, is_final
from epitown.engine.kernels.exposure import Exposure, log
from epitown.engine.kernels.progression import case_of, recover, set_state, start_cases, susceptibility
from epitown.engine.kernels.state import END, RunContext, RunState
from epitown.mobility.town import Town
from epitown.policy.rules import Rules
from epitown.transmission.scheduled.contacts import ATTEMPT

_MOST_ROUNDS = 200


def introduce(
    setting: RunContext,
    rules: Rules,
    health: RunState,
    what: tuple[int, int, int],
    tick: int,
    rng: np.random.Generator,
    oldest: int = 0,
) -> None:
    """Infects `what`: a count, by a route, with a variant; or as many as can be.

    With `oldest`, each was infected up to so many ticks ago and still is, as under steady incidence.
    """
    wanted, route, variant = what
    for _ in range(_MOST_ROUNDS):
        if not wanted or not len(
            offered := np.flatnonzero(setting.strains.is_susceptible.take(health.state))
        ):
            return
        people = rng.choice(offered, min(len(offered), (20 if oldest else 2) * wanted + 50), replace=False)
        draws = rng.random(len(people)), rng.integers(oldest + 1, size=len(people))
        wanted = _introduce(setting, rules, health, (people, *draws), (int(wanted), route, variant), tick)


@kernel
def _introduce(
    setting: RunContext,
    rules: Rules,
    health: RunState,
    offers: tuple[Array, Array, Array],
    what: tuple[int, int, int],
    tick: int,
) -> int:
    (people, luck, elapsed), (wanted, route, variant) = offers, what
    for i in range(len(people)):
        person = wide(people[i])
        if (
            not wanted
            or health.status_flags[person] & AWAY
            or luck[i] >= susceptibility(setting, health, person, variant)
        ):
            continue
        case = case_of(
            setting, person, health.own[person]["episodes"] + 1, variant, health.vaccine_status[person]
        )
        state, length = 1, 0
        while length <= elapsed[i] and not is_final(setting.course, state):
            state, ticks = draw_exit(setting.course, case, state, ticks_per_day(setting.clock), length)
            length += ticks
        if length > elapsed[i]:
            row = wide(health.filled[0]["infections"])
            log(health, Exposure(person, END, variant, END, route, 0.0), END, 0.0, (tick, row))
            start_cases(setting, rules, health, row, tick, tick - wide(elapsed[i]))
            wanted -= 1
    return wanted


@kernel
def immunise(setting: RunContext, health: RunState, people: Array) -> None:
    for person in people:
        if health.state[person] == SUSCEPTIBLE:
            set_state(setting, health, person, len(setting.course.states) - 2)
            recover(setting, health, wide(person), 0.0)


def attempts_from_outside(
    town: Town, setting: RunContext, per_hour: float, day: int, rng: np.random.Generator
) -> Array:
    """One day's attempts, with no source, on the visits to places outside the town."""
    plans, step = town.plans, setting.clock.step_minutes
    weekday, rows = (
        (setting.clock.first_weekday + day) % (plans.period // DAY),
        np.empty(len(plans.visits) + 1, np.int32),
    )
    rows = rows[: _list_outside(plans.visits, town.world.places.outside, weekday, rows)]
    rows = np.repeat(
        rows, rng.poisson(per_hour / 60 * (plans.visits["end"][rows] - plans.visits["start"][rows]))
    )
    visits, attempts = plans.visits[rows], np.zeros(len(rows), ATTEMPT)
    attempts["source"], attempts["target"] = END, np.searchsorted(plans.first, rows, "right") - 1
    attempts["place"], attempts["luck"] = visits["place"], rng.random(len(rows), np.float32)
    attempts["tick"] = (day * DAY + rng.integers(visits["start"], visits["end"]) % DAY) // step
    return attempts


@kernel
def _list_outside(visits: Array, is_outside: Array, weekday: int, rows: Array) -> int:
    count = 0
    for v in range(len(visits)):
        rows[count] = v
        count += is_outside[visits[v]["place"]] & (visits[v]["start"] // DAY == weekday)
    return count
