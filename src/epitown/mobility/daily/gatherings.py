"""Parties and other events, laid over the plans of any daily agenda."""

from functools import partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.random import Key, generator
from epitown.core.settings import Ages, Count, Date, Settings, Share, SomeDays
from epitown.mobility.agenda import Agenda, Morning
from epitown.mobility.plans import EMERGENCY, GATHERING, VISIT, Plans, UnsortedVisits, sorted_plans
from epitown.world.detail import Hours
from epitown.world.geography.catalogue import places_matching
from epitown.world.model import World


class Gathering(Settings):
    """An event that takes the place of whatever its guests had planned. Its activity is `gathering`."""

    date: Date = Field(description="When it is held.")
    every_days: SomeDays | None = Field(
        None, description="Repeats it from then on. If unset, it is held once."
    )
    time: Hours = Field((20, 24), description="`[from, until]`.")
    share: Share = Field(
        description="Share of households that come; with `ages`, of the people of those ages."
    )
    ages: Ages | None = Field(None, description="`[youngest, oldest]`, who come on their own.")
    size: Count = Field(description="People at each party. There are as many parties as it takes.")
    at: list[str] | None = Field(
        None, min_length=1, description="Place types, uses or categories. If unset, the home of a guest."
    )

    def is_held(self, ordinal: int) -> bool:
        """Whether it is held on the date with that ordinal."""
        days_since = ordinal - self.date.toordinal()
        if self.every_days is None:
            return days_since == 0
        return days_since >= 0 and days_since % self.every_days == 0


class _Event(NamedTuple):
    """A gathering, with its places and times worked out for a town."""

    gathering: Gathering
    venues: Array  # empty if it is held in homes
    start: int  # minutes of the day
    end: int


def with_gatherings(agenda: Agenda, world: World, gatherings: list[Gathering], grain_minutes: int) -> Agenda:
    """An agenda that follows the given one, but for the guests of any gathering that is held on the day."""
    if not gatherings:
        return agenda
    events = []
    for i, gathering in enumerate(gatherings):
        start, end = (60 * hour // grain_minutes * grain_minutes for hour in gathering.time)
        events.append(_Event(gathering, _venues(world, gathering, f"mobility.gatherings[{i}]"), start, end))
    return partial(_GatheringPlanner, agenda, world, events)


def _venues(world: World, gathering: Gathering, setting_name: str) -> Array:
    if gathering.at is None:
        return np.empty(0, np.int64)
    venues = np.flatnonzero(
        places_matching(world, gathering.at, f"{setting_name}.at") & ~world.places.outside
    )
    if not len(venues):
        world.metadata.warnings.append(
            f"{setting_name} finds no such place in the town, and is held in homes."
        )
    return venues


class _GatheringPlanner:
    """Lays each day's gatherings over the plans that another agenda makes for one run."""

    def __init__(self, agenda: Agenda, world: World, events: list[_Event], key: Key, first_day: int) -> None:
        self.usual_planner = agenda(key, first_day)
        self.world = world
        self.events = events
        self.key = key
        self.first_day = first_day

    def __call__(self, morning: Morning) -> Plans:
        plans = self.usual_planner(morning)
        for i, event in enumerate(self.events):
            if event.gathering.is_held(self.first_day + morning.day):
                rng = generator(self.key, "gathering", i, morning.day)
                guests, places = _invite(event, self.world, rng)
                plans = _with_event(plans, guests, places, event.start, event.end)
        return plans


def _invite(event: _Event, world: World, rng: np.random.Generator) -> tuple[Array, Array]:
    """Returns the guests, and the place of each one's party."""
    people = world.people
    gathering = event.gathering
    # A household shares one draw, unless people come on their own. The draw also orders the guests.
    unit = np.arange(len(people.home)) if gathering.ages else people.home
    attendance_draw = rng.random(unit[-1] + 1)[unit]
    comes = attendance_draw < gathering.share
    if gathering.ages:
        youngest, oldest = gathering.ages
        comes &= (people.age >= youngest) & (people.age <= oldest)
    guests = np.flatnonzero(comes)
    guests = guests[np.argsort(attendance_draw[guests], kind="stable")]
    # A household joins the party that has room for its first member.
    first_of_household = np.searchsorted(attendance_draw[guests], attendance_draw[guests])
    party = first_of_household // gathering.size
    if not len(event.venues):
        hosts = guests[np.searchsorted(party, party)]
        return guests, people.home[hosts]
    venue_of_party = np.resize(rng.permutation(event.venues), party.max(initial=0) + 1)
    return guests, venue_of_party[party]


def _with_event(plans: Plans, guests: Array, places: Array, start: int, end: int) -> Plans:
    """Adds the guests' visits, and cuts their others short. Anyone with an emergency then does not come."""
    owners = plans.owners()
    visits = plans.visits
    overlaps = (visits["start"] < end) & (visits["end"] > start)
    is_guest = np.zeros(len(plans.home), bool)
    is_guest[guests] = True
    is_guest[owners[overlaps & (visits["activity"] == EMERGENCY)]] = False
    clashes = overlaps & is_guest[owners]

    leaves_home = is_guest[guests] & (places != plans.home[guests])
    party_visits = np.zeros(np.count_nonzero(leaves_home), VISIT)
    party_visits["place"] = places[leaves_home]
    party_visits["start"] = start
    party_visits["end"] = end
    party_visits["activity"] = GATHERING
    batches = [
        UnsortedVisits(owners[~clashes], visits[~clashes]),
        UnsortedVisits(guests[leaves_home].astype(np.int32), party_visits),
    ]

    before = visits[clashes]
    before["end"] = start
    after = visits[clashes]
    after["start"] = end
    for remainder in (before, after):
        has_length = remainder["start"] < remainder["end"]
        batches.append(UnsortedVisits(owners[clashes][has_length], remainder[has_length]))
    visit_counts = sum(np.bincount(batch.owners, minlength=len(plans.home)) for batch in batches)
    return sorted_plans(plans.home, np.asarray(visit_counts), batches, DAY)
