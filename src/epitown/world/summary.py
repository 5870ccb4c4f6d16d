"""A world in a few numbers, for `epitown check` and the report."""

from dataclasses import asdict
from typing import Any

import numpy as np

from epitown.core.jit import Array
from epitown.world.kinds import PLACE_TYPES
from epitown.world.model import OCCUPATIONS, World

_AGE_BANDS = {"0-5": 0, "6-17": 6, "18-29": 18, "30-44": 30, "45-64": 45, "65-79": 65, "80+": 80}
_LARGEST_SIZE = 6


def summarise_world(world: World, heads: Array | None = None) -> dict[str, Any]:
    """`heads` are for a region, whose rows of people each stand for so many."""
    people, places = world.people, world.places

    def counts(names: Any, codes: Any, weights: Array | None = None) -> dict[str, int]:
        return dict(zip(names, np.bincount(codes, weights, len(names)).astype(int).tolist(), strict=True))

    sizes = np.bincount(people.home) if heads is None else np.empty(0, int)
    size_names = [*map(str, range(1, _LARGEST_SIZE)), f"{_LARGEST_SIZE}+"]
    district = places.district[people.home]
    metadata = {
        name: value
        for name, value in asdict(world.metadata).items()
        if name not in ("names", "uses", "attributes", "catalogue", "answers")
    }
    if plan := metadata["plan"]:
        floors = [{key: floor[key] for key in ("name", "walls")} for floor in plan["floors"]]
        metadata["plan"] = {"bounds": plan["bounds"], "floors": floors, "outlines": plan["outlines"]}
    return metadata | {
        "people": len(people.age) if heads is None else int(heads.sum()),
        "households": len(sizes),
        "ages": counts(_AGE_BANDS, np.digitize(people.age, list(_AGE_BANDS.values())) - 1, heads),
        "household_sizes": counts(size_names, np.minimum(sizes, _LARGEST_SIZE) - 1),
        "occupations": counts(OCCUPATIONS, people.occupation, heads),
        "districts": counts(world.metadata.districts, district[district >= 0], heads),
        "places": counts(PLACE_TYPES, places.type[~places.outside]),
        "places_outside": counts(PLACE_TYPES, places.type[places.outside]),
    }
