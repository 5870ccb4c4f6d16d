"""What a run in continuous space keeps, besides its mover."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline
from epitown.engine.kernels.exposure import Exposure
from epitown.mobility.geometry import Grid

PERSON = np.dtype(
    [
        ("strength", "f8"),  # of shedding
        ("until", "i4"),  # the tick up to which `wanted` holds
        ("case", "i4"),
        ("state", "u1"),
        ("status_flags", "u1"),
        ("variant", "u1"),
        ("is_open", "?"),
    ],
    align=True,
)
CAUGHT = np.dtype([*((name, "i4") for name in ("parent", "variant", "place", "route")), ("luck", "f8")])
# A square metre, for one variant. Its level is as of `tick`, and its donor as in `engine.kernels.loads`.
PATCH = np.dtype([("level", "f8"), ("tick", "i4"), ("donor", "i4")])
TILING = np.dtype([("west", "f8"), ("south", "f8"), ("first", "i8"), ("columns", "i4"), ("rows", "i4")])
UNIT = np.dtype([(name, "f8") for name in ("x", "y", "dx", "dy")])
COUNTS = np.dtype([(name, "i8") for name in ("sources", "open", "caught", "next_change", "tests")])


class Nearness(NamedTuple):
    route: int
    key: np.uint64
    contacts_per_step: float
    within_m: float
    full_within_m: float
    walls: Array
    first_wall: Array
    is_steered: bool


class Touch(NamedTuple):
    route: int
    key: np.uint64
    contacts_per_step: float
    release_per_step: float
    decay_per_step: float
    tilings: Array  # by place
    patches: Array  # or empty


class Round(NamedTuple):
    """Roaming units. There are none while no such policy is in force."""

    units: Array
    beats: Array  # by unit: its bounds
    stock: Array
    step_m: float
    turns: Array
    within_m: float
    key: np.uint64
    is_eligible: Array
    tested_in: Array
    is_held: Array
    positives: Array  # by person: whether found today


class Crowd(NamedTuple):
    bodies: Array
    grid: Grid
    own: Array
    sources: Array
    open: Array
    caught: Array  # by person: the luckiest success that is not yet logged, where luck is under 1
    newly_caught: Array
    counts: Array
    transmissibility: float
    nearness: Nearness
    touch: Touch
    round: Round


@inline
def catch(crowd: Crowd, exposure: Exposure) -> None:
    """Keeps a success until the engine has caught up with the walkers."""
    row, counts = crowd.caught[exposure.target], crowd.counts[0]
    if row["luck"] == 1:
        crowd.newly_caught[counts["caught"]] = exposure.target
        counts["caught"] += 1
    if exposure.luck < row["luck"]:
        row["parent"], row["variant"], row["place"] = exposure.parent, exposure.variant, exposure.place
        row["route"], row["luck"] = exposure.route, exposure.luck
