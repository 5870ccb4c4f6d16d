"""A day's meetings. In each hour, everyone at a site meets everyone else there at the site's rate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, kernel
from epitown.metapopulation.allowances import Allowance
from epitown.metapopulation.model import Region


class Met(NamedTuple):
    """By line: a day's contacts with fully infectious people, for one who goes and for one who stays home."""

    there: Array
    at_home: Array


class Mixing:
    def __init__(self, region: Region) -> None:
        self.region, self._groups = region, len(region.band)
        self.group, self._site = (np.ascontiguousarray(region.lines[name]) for name in ("group", "site"))
        self._home = region.home[self.group]

    def meet(self, weekday: int, sources: Sequence[tuple[Allowance, Array]]) -> Met:
        """Each kind of source has its allowance, and its summed infectiousness by group."""
        region, given = self.region, np.zeros((2, len(self.group)))
        for allowance, shed in sources:
            given[0] += shed[self.group] * allowance.going * allowance.emission
            given[1] += (shed * allowance.emission[: self._groups])[self.group] * (1 - allowance.going)
        met, entries = np.zeros_like(given), (region.entry_line, region.entry_share)
        first = region.first_entry[24 * weekday : 24 * weekday + 25]
        _meet(first, entries, (self._site, self._home), given, np.empty(len(region.pair_rate)), met)
        return Met(met[0] * region.pair_rate[self._site], met[1] * region.pair_rate[self._home])

    def taken(self, met: Met, allowance: Allowance) -> Met:
        at_home = allowance.intake[: self._groups][self.group] * (1 - allowance.going)
        return Met(met.there * allowance.going * allowance.intake, met.at_home * at_home)

    def by_group(self, taken: Met) -> Array:
        return np.bincount(self.group, taken.there + taken.at_home, self._groups)

    def by_site(self, taken: Met, people: Array) -> Array:
        """For so many of each group."""
        weight, sites = people[self.group], len(self.region.pair_rate)
        return np.bincount(self._site, weight * taken.there, sites) + np.bincount(
            self._home, weight * taken.at_home, sites
        )


@kernel
def _meet(
    first: Array,
    entries: tuple[Array, Array],
    ends: tuple[Array, Array],
    given: Array,
    load: Array,
    met: Array,
) -> None:
    (line, share), (site, home) = entries, ends
    for hour in range(len(first) - 1):
        load[:] = 0
        for entry in range(first[hour], first[hour + 1]):
            load[site[line[entry]]] += share[entry] * given[0, line[entry]]
            load[home[line[entry]]] += share[entry] * given[1, line[entry]]
        for entry in range(first[hour], first[hour + 1]):
            met[0, line[entry]] += share[entry] * load[site[line[entry]]]
            met[1, line[entry]] += share[entry] * load[home[line[entry]]]
