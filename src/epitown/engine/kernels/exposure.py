"""The target's side of every attempt, and the log of infections."""

from typing import NamedTuple

from epitown.core.clock import minute_of, ticks_per_day
from epitown.core.jit import inline, kernel, wide
from epitown.core.random import derive, uniform
from epitown.disease.course import AWAY, falls_ill
from epitown.engine.kernels.progression import susceptibility
from epitown.engine.kernels.state import END, RunContext, RunState
from epitown.policy.rules import INTAKE, Rules, factor, keep_apart, whereabouts
from epitown.transmission.scheduled.contacts import ANYWHERE
from epitown.world.model import NOWHERE

_HOUSEHOLDS = -3  # an occasion under the course's key, which no person has


class Exposure(NamedTuple):
    target: int
    parent: int  # the source's row in the log, or END
    variant: int
    place: int  # as an attempt has it
    route: int
    luck: float


@inline
def is_at(setting: RunContext, place: int, wanted: int) -> bool:
    if place == NOWHERE:
        return False
    return bool(
        place == wanted
        or wanted == ANYWHERE
        or (wanted < ANYWHERE and setting.building[place] == -2 - wanted)
    )


@inline
def expose(
    setting: RunContext,
    rules: Rules,
    health: RunState,
    exposure: Exposure,
    housemates: bool,
    now: tuple[int, int],
) -> None:
    """`now` is the tick, and the length that the log had as it began."""
    target, status_flags = exposure.target, health.status_flags[exposure.target]
    place = whereabouts(rules, setting.plans, target, status_flags, minute_of(setting.clock, now[0]))
    if is_at(setting, place, exposure.place):
        passes = share_taken(setting, rules, health, exposure, place, housemates, now[0])
        if exposure.luck < passes:
            log(health, exposure, place, exposure.luck / passes, now)


@inline
def share_taken(
    setting: RunContext,
    rules: Rules,
    health: RunState,
    exposure: Exposure,
    place: int,
    housemates: bool,
    tick: int,
) -> float:
    """The product of the factors on the target's side."""
    target, status_flags = exposure.target, health.status_flags[exposure.target]
    passes = factor(
        rules, INTAKE, target, status_flags, place, place == setting.plans.home[target], housemates
    )
    passes *= susceptibility(setting, health, target, exposure.variant)
    if len(setting.season) and exposure.parent != END:
        passes *= setting.season[tick // ticks_per_day(setting.clock)]
    return passes


@inline
def are_kept_apart(setting: RunContext, rules: Rules, source: int, target: int, place: int) -> bool:
    return bool(
        rules.apart
        and keep_apart(rules, source, target, place)
        and not setting.base[source] == place == setting.base[target]
    )


@kernel
def expose_households(setting: RunContext, health: RunState, now: tuple[int, int]) -> None:
    """The housemates of everyone whose symptoms are due to begin."""
    (route, share), home, person = (
        setting.household_exposure,
        setting.plans.home,
        wide(health.exits.first[now[0]]),
    )
    while person != END:
        own = health.own[person]
        if falls_ill(setting.course, wide(health.state[person]), wide(own["coming"])):
            key, other = (
                derive(derive(derive(setting.course_key, _HOUSEHOLDS), person), own["episodes"]),
                person,
            )
            while other and home[other - 1] == home[person]:
                other -= 1
            while other < len(home) and home[other] == home[person]:
                passes, luck = (
                    share * susceptibility(setting, health, other, wide(own["variant"])),
                    uniform(key, other),
                )
                if luck < passes and not health.status_flags[other] & AWAY:
                    exposure = Exposure(other, wide(own["case"]), wide(own["variant"]), ANYWHERE, route, luck)
                    log(health, exposure, wide(home[person]), luck / passes, now)
                other += 1
        person = wide(health.exits.next[person])


@inline
def log(health: RunState, exposure: Exposure, place: int, luck: float, now: tuple[int, int]) -> None:
    """Of several successes on one person in a tick the luckiest counts, whatever the order of booking."""
    own, parent = health.own[exposure.target], exposure.parent
    if own["case"] < now[1]:
        own["case"] = health.filled[0]["infections"]
        health.filled[0]["infections"] += 1
    elif health.infections[own["case"]]["luck"] <= luck:
        return
    row = health.infections[own["case"]]
    row["person"], row["parent"], row["tick"], row["place"] = exposure.target, parent, now[0], place
    row["generation"] = 0 if parent == END else health.infections[parent]["generation"] + 1
    row["route"], row["variant"], row["luck"] = exposure.route, exposure.variant, luck
