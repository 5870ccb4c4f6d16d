"""Parties and other events, laid over the plans of any daily agenda."""

import numpy as np
from pydantic import Field

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.random import Key, generator
from epitown.core.settings import Ages, Count, Date, Settings, Share, SomeDays
from epitown.mobility.agenda import Agenda, Morning, Planner
from epitown.mobility.diary import sorted_plans
from epitown.mobility.plans import EMERGENCY, GATHERING, VISIT, Plans
from epitown.world.detail import Hours
from epitown.world.geography.catalogue import select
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
        since = ordinal - self.date.toordinal()
        return since >= 0 and since % self.every_days == 0 if self.every_days else since == 0


def with_gatherings(agenda: Agenda, world: World, gatherings: list[Gathering], grain: int) -> Agenda:
    venues = [
        None
        if one.at is None
        else np.flatnonzero(select(world, one.at, f"mobility.gatherings[{i}].at") & ~world.places.outside)
        for i, one in enumerate(gatherings)
    ]
    for i, offered in enumerate(venues):
        if offered is not None and not len(offered):
            world.metadata.warnings.append(
                f"mobility.gatherings[{i}] finds no such place in the town, and is held in homes."
            )

    def start(key: Key, first_day: int) -> Planner:
        planner = agenda(key, first_day)

        def plan(morning: Morning) -> Plans:
            plans = planner(morning)
            for i, one in enumerate(gatherings):
                if one.is_held(first_day + morning.day):
                    guests, place = _invite(
                        one, world, venues[i], generator(key, "gathering", i, morning.day)
                    )
                    begin, end = (60 * hour // grain * grain for hour in one.time)
                    plans = _overlaid(plans, guests, place, begin, end)
            return plans

        return plan

    return start if venues else agenda


def _invite(
    event: Gathering, world: World, venues: Array | None, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The guests, and where each goes."""
    people = world.people
    unit = np.arange(len(people.home)) if event.ages else people.home
    turn = rng.random(unit[-1] + 1)[unit]
    comes = turn < event.share
    if event.ages:
        comes &= (people.age >= event.ages[0]) & (people.age <= event.ages[1])
    guests = np.flatnonzero(comes)
    guests = guests[np.argsort(turn[guests], kind="stable")]
    # A household joins the party that has room for its first member.
    party = np.searchsorted(turn[guests], turn[guests]) // event.size
    if venues is None or not len(venues):
        return guests, people.home[guests[np.searchsorted(party, party)]]
    return guests, np.resize(rng.permutation(venues), party.max(initial=0) + 1)[party]


def _overlaid(plans: Plans, guests: Array, place: Array, start: int, end: int) -> Plans:
    """Cuts the guests' other visits short, but for emergencies."""
    owners, visits, is_guest = plans.owners(), plans.visits, np.zeros(len(plans.home), bool)
    clashes = (visits["start"] < end) & (visits["end"] > start)
    is_guest[guests] = True
    is_guest[owners[clashes & (visits["activity"] == EMERGENCY)]] = False
    clashes &= is_guest[owners]
    before, after = visits[clashes], visits[clashes]
    before["end"], after["start"] = start, end
    goes = is_guest[guests] & (place != plans.home[guests])
    new = np.zeros(np.count_nonzero(goes), VISIT)
    new["place"], new["start"], new["end"], new["activity"] = place[goes], start, end, GATHERING
    parts = [(owners[~clashes], visits[~clashes]), (guests[goes].astype(np.int32), new)]
    for cut in (before, after):
        parts.append((owners[clashes][cut["start"] < cut["end"]], cut[cut["start"] < cut["end"]]))
    counts = sum(np.bincount(who, minlength=len(plans.home)) for who, _ in parts)
    return sorted_plans(plans.home, np.asarray(counts), parts, DAY)
