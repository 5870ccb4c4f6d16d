"""A built world, as columns. It never changes, and all runs share it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.world.kinds import CODE, KINDS

NOWHERE = -1
SEXES = ("unknown", "female", "male")
FEMALE, MALE = 1, 2
OCCUPATIONS = ("none", "pupil", "worker")
NONE, PUPIL, WORKER = range(3)
TIE_KINDS = ("household", "classmates", "colleagues", "friends", "neighbours")
HOUSEHOLD, CLASSMATES, COLLEAGUES, FRIENDS, NEIGHBOURS = range(5)


class People(NamedTuple):
    """Numbered by home, and homes along a curve through the town, so that neighbours share memory."""

    age: Array
    sex: Array  # index into SEXES
    home: Array  # a place; it is also the number of the household
    occupation: Array  # index into OCCUPATIONS
    attends: Array  # the school or workplace, or NOWHERE
    extra: Array  # by person and column of `WorldMetadata.attributes`: index into its values
    health: Array  # up to 1, which is strongest; or empty
    respondent: Array  # whose `WorldMetadata.answers` they have; or empty

    def first_members(self) -> Array:
        """Household h is the people from element h up to the next."""
        return np.append(0, np.cumsum(np.bincount(self.home)))


class Places(NamedTuple):
    """Each household's dwelling, then every other place. A building can hold several."""

    type: Array  # index into PLACE_TYPES
    x: Array  # metres, in `WorldMetadata.crs`
    y: Array
    area_m2: Array
    district: Array  # index into `WorldMetadata.districts`, or -1
    name: Array  # index into `WorldMetadata.names`, or -1
    outside: Array  # a stand-in for a place beyond the map
    building: Array  # the same for places under one roof that has dwellings; otherwise -1
    use: Array  # index into `WorldMetadata.uses`, or -1 where its type says it all

    def xy(self) -> Array:
        return np.column_stack([self.x, self.y])

    def first_in_building(self) -> Array:
        first = np.arange(len(self.type), dtype=np.int32)
        shared = np.flatnonzero(self.building >= 0)[::-1]
        earliest = np.zeros(self.building.max(initial=-1) + 1, np.int32)
        earliest[self.building[shared]] = shared
        first[shared] = earliest[self.building[shared]]
        return first

    def joined(self, more: "Places") -> "Places":
        return Places(*(np.concatenate([a, b.astype(a.dtype)]) for a, b in zip(self, more, strict=True)))

    def only(self, rows: Array) -> "Places":
        return Places(*(column[rows] for column in self))

    def with_stand_ins(self, kind: str, count: int) -> "Places":
        """These places, then `count` of a typical size beyond the map."""
        centre = [np.median(axis[~self.outside]) for axis in (self.x, self.y)]
        values = (CODE[kind], *centre, KINDS[kind].typical_m2, -1, -1, True, -1, -1)
        return self.joined(Places(*(np.full(count, value) for value in values)))


def new_places(kind: Array | int, x: Array, y: Array, area_m2: Array | float, **more: Array | int) -> Places:
    """Places in the town. Any column that is not given is -1."""
    given = {"type": kind, "x": x, "y": y, "area_m2": area_m2, "outside": False} | more
    kinds = {"type": np.uint8, "outside": np.bool_} | dict.fromkeys(("x", "y", "area_m2"), np.float32)
    return Places(
        *(np.full(len(x), given.get(name, -1), kinds.get(name, np.int32)) for name in Places._fields)
    )


class Ties(NamedTuple):
    """Person p's ties of kind k are `others[span[p, k, 0]:span[p, k, 1]]`, less p where p is among them."""

    span: Array
    others: Array


@dataclass
class WorldMetadata:
    """What is known about a world besides its columns."""

    title: str
    crs: str | None = None  # None for a generated town, or a map that does not say where on Earth it is
    credit: str = ""
    districts: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    uses: list[str] = field(default_factory=list)  # the map's own words for buildings, or the catalogue's
    catalogue: dict[str, dict[str, Any]] = field(default_factory=dict)  # by use: the keys of `Use`
    attributes: dict[str, list[str]] = field(default_factory=dict)  # further columns of the population
    survey: dict[str, Any] = field(default_factory=dict)  # its profiles, and how well they fit
    # By need, quantity and respondent.
    answers: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    plan: dict[str, Any] = field(default_factory=dict)  # of a plane or of buildings: see `world.spaces`
    outlines: list[str] = field(default_factory=list)  # of a region's areas, as well-known text; or none
    is_listed: bool = False  # whether the people come from a file
    source_crs: str | None = None  # the map's own
    buildings: dict[str, int] = field(default_factory=dict)  # by use
    dropped: dict[str, int] = field(default_factory=dict)  # by reason
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class World(NamedTuple):
    people: People
    places: Places
    ties: Ties
    metadata: WorldMetadata


class Site(NamedTuple):
    """A town before anyone lives there."""

    housing: Places  # one row for each building that has dwellings, with their floor area
    flats: Array  # for each of those buildings; 0 where unknown
    venues: Places
    metadata: WorldMetadata
    words: Array | None = None  # for each venue, what the map calls it
    districts: Array | None = None  # for each building with dwellings, its district as the map names it
