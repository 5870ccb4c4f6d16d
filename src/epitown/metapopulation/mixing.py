"""A day's contacts. In each hour, everyone at a site meets everyone else there at the site's rate."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, kernel
from epitown.metapopulation.allowances import Allowance
from epitown.metapopulation.model import Region


class ByFlow(NamedTuple):
    """A quantity for each flow: for those who go to its site, and for those who stay at home instead."""

    at_site: Array
    at_home: Array


class Sources(NamedTuple):
    """Infectious people who have the same allowance."""

    allowance: Allowance
    infectiousness: Array  # summed, by group


class _Timetable(NamedTuple):
    """One day of a region's agenda."""

    first_entry: Array  # by hour, with one more at the end
    flow: Array  # by entry
    share: Array  # by entry


class Mixing:
    """Homogeneous mixing within each site of a region."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._groups = len(region.band)
        self.group_of_flow = np.ascontiguousarray(region.flows["group"])
        self._sites = ByFlow(np.ascontiguousarray(region.flows["site"]), region.home[self.group_of_flow])

    def contacts(self, weekday: int, all_sources: Iterable[Sources]) -> ByFlow:
        """For a member of each flow's group: a day's contacts with the sources, by their infectiousness."""
        region = self._region
        group = self.group_of_flow
        emitted_at_site = np.zeros(len(group))
        emitted_at_home = np.zeros(len(group))
        for allowance, infectiousness in all_sources:
            emitted_at_site += infectiousness[group] * allowance.going * allowance.emission
            home_emission = allowance.emission[: self._groups]
            emitted_at_home += (infectiousness * home_emission)[group] * (1 - allowance.going)

        first_entry = region.first_entry[24 * weekday : 24 * weekday + 25]
        hours = ByFlow(np.zeros(len(group)), np.zeros(len(group)))
        _add_hours_with_sources(
            _Timetable(first_entry, region.entry_flow, region.entry_share),
            self._sites,
            ByFlow(emitted_at_site, emitted_at_home),
            np.empty(len(region.pair_rate)),
            hours,
        )
        return ByFlow(
            hours.at_site * region.pair_rate[self._sites.at_site],
            hours.at_home * region.pair_rate[self._sites.at_home],
        )

    def exposure(self, contacts: ByFlow, allowance: Allowance) -> ByFlow:
        """What a person with that allowance takes in from those contacts, on average."""
        home_intake = allowance.intake[: self._groups][self.group_of_flow] * (1 - allowance.going)
        return ByFlow(contacts.at_site * allowance.going * allowance.intake, contacts.at_home * home_intake)

    def by_group(self, exposure: ByFlow) -> Array:
        """The whole exposure of one member of each group."""
        return np.bincount(self.group_of_flow, exposure.at_site + exposure.at_home, self._groups)

    def by_site(self, exposure: ByFlow, counts: Array) -> Array:
        """The exposure at each site, summed over so many members of each group."""
        weight = counts[self.group_of_flow]
        sites = len(self._region.pair_rate)
        of_those_who_go = np.bincount(self._sites.at_site, weight * exposure.at_site, sites)
        of_those_who_stay = np.bincount(self._sites.at_home, weight * exposure.at_home, sites)
        return of_those_who_go + of_those_who_stay


@kernel
def _add_hours_with_sources(
    timetable: _Timetable, sites: ByFlow, emitted: ByFlow, present: Array, hours: ByFlow
) -> None:
    """Adds to `hours` the infectiousness that each flow shares a site with, hour by hour.

    `present` is scratch space, by site.
    """
    for hour in range(len(timetable.first_entry) - 1):
        first = timetable.first_entry[hour]
        last = timetable.first_entry[hour + 1]
        present[:] = 0
        for entry in range(first, last):
            flow = timetable.flow[entry]
            present[sites.at_site[flow]] += timetable.share[entry] * emitted.at_site[flow]
            present[sites.at_home[flow]] += timetable.share[entry] * emitted.at_home[flow]
        for entry in range(first, last):
            flow = timetable.flow[entry]
            hours.at_site[flow] += timetable.share[entry] * present[sites.at_site[flow]]
            hours.at_home[flow] += timetable.share[entry] * present[sites.at_home[flow]]
