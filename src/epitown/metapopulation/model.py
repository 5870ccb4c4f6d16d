"""A region: groups of people, and the share of each that is at each site in each hour of the week."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from epitown.core.jit import Array
from epitown.mobility.plans import EMERGENCY
from epitown.world.model import World

AT_HOME, HOURS = EMERGENCY + 1, 168  # as an activity; in a week
LINE = np.dtype([("group", "i4"), ("site", "i4"), ("activity", "i4")])


class Region(NamedTuple):
    """The world's districts are the areas, and its places the sites: all buildings of one type in an area.

    A row of its people stands for all who are alike. A line is something that a group does at a site, and
    line g is group g at home.
    """

    world: World
    heads: Array  # by row of people
    group: Array  # the same
    band: Array  # by group: which ages it has
    lines: Array
    first_entry: Array  # by hour, with one more at the end
    entry_line: Array
    entry_share: Array  # of the line's group
    pair_rate: Array  # by site: contacts an hour between two who are there

    @property
    def sizes(self) -> Array:
        return np.bincount(self.group, self.heads).astype(np.int64)

    @property
    def home(self) -> Array:
        """By group: a site."""
        return self.lines["site"][: len(self.band)]

    @property
    def agenda(self) -> sparse.csr_array:
        """Shares by hour and line."""
        return sparse.csr_array(
            (self.entry_share, self.entry_line, self.first_entry), (HOURS, len(self.lines))
        )

    def mean_of(self, values: Array) -> Array:
        """By group, of a value for each row of people."""
        return np.asarray(np.bincount(self.group, self.heads * values) / self.sizes)


def line_up(home: Array, group: Array, site: Array, activity: Array) -> tuple[Array, Array]:
    """The lines of some visits, after those at home; and the line of each visit."""
    sizes = len(home), int(max(site.max(initial=0), home.max())) + 1, AT_HOME + 1
    keys, line = np.unique(np.ravel_multi_index((group, site, activity), sizes), return_inverse=True)
    columns = np.unravel_index(keys, sizes)
    is_away = (columns[1] != home[columns[0]]) | (columns[2] != AT_HOME)
    lines = np.zeros(len(home) + is_away.sum(), LINE)
    at_home = {"group": np.arange(len(home)), "site": home, "activity": np.full(len(home), AT_HOME)}
    for name, column in zip(at_home, columns, strict=True):
        lines[name] = np.append(at_home[name], column[is_away])
    return lines, np.where(is_away, len(home) + np.cumsum(is_away) - 1, columns[0])[line]


def new_region(
    world: World, rows: tuple[Array, Array], band: Array, lines: Array, agenda: sparse.csr_array
) -> Region:
    """`rows` are the heads and the groups. Nobody meets until it is given its rates."""
    entries = agenda.indptr.astype(np.int64), agenda.indices.astype(np.int32), agenda.data.astype(np.float32)
    return Region(world, *rows, band, lines, *entries, np.zeros(len(world.places.type)))
