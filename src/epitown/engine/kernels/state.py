"""What a run reads and what it changes, as tuples of arrays."""

from typing import NamedTuple

import numpy as np

from epitown.core.clock import Clock
from epitown.core.jit import Array, inline
from epitown.core.random import Key
from epitown.disease.course import INFECTIOUS_INTERVAL, Course
from epitown.disease.strains import Strains
from epitown.engine.inpatients import Wards
from epitown.mobility.plans import EMERGENCY, Plans

END = -1
SEED_ROUTE, IMPORT_ROUTE, FIRST_ROUTE = range(3)
NO_TICK = np.iinfo(np.int32).max
# Counts for each day. The last three are levels at its end.
TALLIES = (
    "reinfections",
    "admissions",
    "deaths",
    "deaths_without_bed",
    "confirmed",
    "icu",
    "ward_occupied",
    "icu_occupied",
)
REINFECTIONS, ADMISSIONS, DEATHS, DEATHS_WITHOUT_BED, CONFIRMED = range(5)
ICU_NEEDED, WARD_OCCUPIED, ICU_OCCUPIED = range(5, 8)

INFECTION = np.dtype(
    [
        ("person", "i4"),
        ("parent", "i4"),  # the infector's row, or END
        ("tick", "i4"),
        ("place", "i4"),
        ("generation", "i4"),
        ("luck", "f4"),
        ("route", "u1"),
        ("variant", "u1"),
    ]
)
_OWN = np.dtype(
    [
        ("case", "i4"),  # the latest row in `infections`, or END
        ("charged", "i4"),  # the tick up to which hours lost are counted
        ("episodes", "u4"),  # infections so far
        ("reprieves", "u4"),  # deaths that a hospital has averted in this one
        ("coming", "u1"),  # the next state
        ("variant", "u1"),
        ("vaccine_status", "u1"),  # as it was at infection
        ("had", "u1"),  # a bit for each variant recovered from
    ]
)
_STAY = np.dtype(
    [
        ("entered", "i4"),  # the state that needs a bed
        ("waiting_since", "i4"),
        ("waited", "i4"),
        ("infected", "i4"),  # the tick, kept for a course with daily chances alone
        ("is_confirmed", "?"),  # by a test, a hospital or death
        ("is_queued", "?"),
        ("was_admitted", "?"),
        ("negatives", "u2"),
    ],
    align=True,
)
# Beds come in pools: 0 is the scenario's `care`, and the rest are the policies. Kinds of bed index these.
POOL = np.dtype(
    [("beds", "i8", 3), ("used", "i8", 3), ("bit", "i8"), ("negative_tests", "i8"), ("specificity", "f8")]
)
_FILLED = np.dtype(
    [
        (name, "i8")
        for name in ("infections", "spells", "first_unbooked_tick", "queue", "stirred", "rules_since")
    ]
)


class RunContext(NamedTuple):
    """Fixed for the whole run, but for the plans under daily agendas."""

    clock: Clock
    course: Course
    strains: Strains
    course_key: Key
    plans: Plans
    risk: Array  # by person: the class
    age_group: Array  # by class
    base: Array
    place_type: Array
    building: Array  # by place: the first place in its building
    season: Array  # by day: the factor on transmissibility, as a share of its highest
    household_exposure: tuple[int, float]  # the route, and its share
    wards: Wards


class Calendar(NamedTuple):
    """Items due at each tick, as linked lists."""

    first: Array  # by tick
    next: Array  # by item


class RunState(NamedTuple):
    # By person
    state: Array
    status_flags: Array
    vaccine_status: Array
    own: Array
    wanes: Array  # the day; or empty
    bed: Array  # 4 * pool + kind, or 0
    stay: Array
    exits: Calendar

    queue: Array  # of people who need a bed
    pools: Array
    infections: Array
    spells: Array  # not yet booked
    filled: Array  # one record: the rows in use, and the like
    patients: Array  # by hospital: those with the disease, and the others
    in_state: Array  # by age group and state
    census: Array  # by day, age group and state
    onsets: Array  # of symptoms, by day and age group
    patients_by_day: Array  # with those who wait for a bed as a third kind
    tallies: Array  # by name and day
    minutes_lost: Array  # by day and activity
    minutes_missed: Array


def new_calendar(ticks: int, items: int) -> Calendar:
    return Calendar(np.full(ticks, END, np.int32), np.empty(items, np.int32))


def new_health(setting: RunContext, ticks: int, policies: int) -> RunState:
    """Everyone susceptible. The logs have room to spare, as rows never used take no memory."""
    people, course, days = len(setting.risk), setting.course, setting.clock.days
    filled, own, groups = np.zeros(1, _FILLED), np.zeros(people, _OWN), int(setting.age_group.max()) + 1
    in_state, hospitals = np.zeros((groups, len(course.states)), np.int64), len(setting.wards.place)
    filled["first_unbooked_tick"], own["case"] = NO_TICK, END
    in_state[:, 0] = np.bincount(
        setting.age_group, np.bincount(setting.risk, minlength=len(setting.age_group))
    )
    return RunState(
        state=np.zeros(people, np.uint8),
        status_flags=np.zeros(people, np.uint8),
        vaccine_status=np.zeros(people, np.uint8),
        own=own,
        wanes=np.zeros(people if len(setting.strains.waning_days) else 0, np.int32),
        bed=np.zeros(people, np.uint16),
        stay=np.zeros(people, _STAY),
        exits=new_calendar(ticks, people),
        queue=np.empty(people, np.int32),
        pools=np.zeros(1 + policies, POOL),
        infections=np.empty(3 * people, INFECTION),
        spells=np.empty(
            3 * people * min(course.longest, int(np.count_nonzero(course.states["shedding"]))),
            INFECTIOUS_INTERVAL,
        ),
        filled=filled,
        in_state=in_state,
        patients=np.zeros((hospitals, 2), np.int32),
        census=np.zeros((days, *in_state.shape), np.int32),
        onsets=np.zeros((days, groups), np.int32),
        patients_by_day=np.zeros((days, hospitals, 3), np.int32),
        tallies=np.zeros((len(TALLIES), days), np.int64),
        minutes_missed=np.zeros((days, EMERGENCY + 1), np.int64),
        minutes_lost=np.zeros((days, EMERGENCY + 1), np.int64),
    )


@inline
def is_cramped(health: RunState) -> bool:
    """Whether the logs could overflow in one more tick. Only reinfection gets them that far."""
    filled = health.filled[0]
    return bool(
        filled["infections"] + len(health.state) > len(health.infections)
        or 3 * filled["spells"] > 2 * len(health.spells)
    )


def with_room(health: RunState) -> RunState:
    if not is_cramped(health):
        return health
    infections, spells = (
        np.concatenate([log, np.empty_like(log)]) for log in (health.infections, health.spells)
    )
    return health._replace(infections=infections, spells=spells)


@inline
def schedule(calendar: Calendar, item: int, tick: int) -> None:
    calendar.next[item] = calendar.first[tick]
    calendar.first[tick] = item
