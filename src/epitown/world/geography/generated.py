"""A synthetic town of any size, with enough of everything for its residents."""

import math
from collections.abc import Callable

import numpy as np

from epitown.core.jit import Array
from epitown.world.assignment.housing import M2_PER_PERSON
from epitown.world.geography.catalogue import jobs_in
from epitown.world.kinds import CODE, KINDS, SCHOOL_TYPES, visitor_capacity
from epitown.world.model import Places, Site, WorldMetadata, new_places
from epitown.world.population.households import apportion

_PEOPLE_PER_KM2 = 3500
_PEOPLE_PER_BUILDING = 5
_SLACK = 1.25
# Floor area per resident, and the typical size of one.
_AMENITIES = {"shop": (1.6, 250), "restaurant": (0.35, 150), "venue": (0.5, 400), "park": (4.0, 3000)}
_HOSPITAL_M2_PER_PERSON, _PEOPLE_PER_HOSPITAL = 0.6, 150_000
_WORKPLACE_M2 = 500
Scatter = Callable[[Array, float], Array]  # from districts and a spread to points, as complex numbers


def default_districts(people: int) -> dict[str, float]:
    """Names, and relative sizes."""
    count = int(np.clip(np.sqrt(people / 600), 1, 60))
    return {f"District {i + 1}": (i + 2) ** -0.5 for i in range(count)}


def _on_a_spiral(heads: Array, rng: np.random.Generator) -> Scatter:
    # Districts lie on a sunflower spiral, each at the radius that encloses those before it.
    radius_m = np.sqrt(heads / _PEOPLE_PER_KM2 / np.pi) * 1000
    distance = (
        np.sqrt((np.cumsum(heads) - heads / 2) / _PEOPLE_PER_KM2 / np.pi) * 1000 * (np.arange(len(heads)) > 0)
    )
    centre = distance * np.exp(2.39996j * np.arange(len(heads)))

    def scatter(district: Array, spread: float) -> Array:
        offset = np.sqrt(rng.beta(1, 1.6, len(district))) * np.exp(2j * np.pi * rng.random(len(district)))
        return np.asarray(centre[district] + spread * radius_m[district] * offset)

    return scatter


def _in_outlines(shapes: Array, rng: np.random.Generator) -> Scatter:
    import shapely  # slow to load

    triangles = [shapely.get_parts(shapely.constrained_delaunay_triangles(shape)) for shape in shapes]
    corners = shapely.get_coordinates(np.concatenate(triangles)).reshape(-1, 4, 2) @ [1, 1j]
    # District d's triangles lie end to end from d to d + 1, each as long as its share of the area.
    ends = np.concatenate(
        [d + np.cumsum(area := shapely.area(own)) / area.sum() for d, own in enumerate(triangles)]
    )

    def scatter(district: Array, spread: float) -> Array:
        drawn = np.searchsorted(ends, district + rng.uniform(1e-9, 1 - 1e-9, len(district)))
        return np.asarray((corners[drawn, :3] * rng.dirichlet((1, 1, 1), len(district))).sum(axis=1))

    return scatter


def generate(
    heads: Array,
    demand: dict[str, int],
    metadata: WorldMetadata,
    shapes: Array | None,
    rng: np.random.Generator,
) -> Site:
    """`heads` and `shapes` are by district; `demand` is how many need each kind of school, and a job."""
    people = int(heads.sum())
    place = _on_a_spiral(heads, rng) if shapes is None else _in_outlines(shapes, rng)

    def scatter(
        kind: str, area_m2: Array, spread: float, district: Array | None = None, use: int = -1
    ) -> Places:
        if district is None:
            district = np.repeat(np.arange(len(heads)), apportion(heads, len(area_m2)))
        at = place(district, spread)
        return new_places(CODE[kind], at.real, at.imag, area_m2, district=district, use=use)

    def sizes(total_m2: float, typical_m2: float, sigma: float) -> Array:
        weights = rng.lognormal(0, sigma, int(np.ceil(total_m2 / typical_m2)))
        return np.asarray(weights / max(weights.sum(), 1e-9) * max(total_m2, typical_m2))

    district = np.repeat(np.arange(len(heads)), -(-heads // _PEOPLE_PER_BUILDING))
    floor = sizes(people * M2_PER_PERSON, people * M2_PER_PERSON / (len(district) - 0.5), 0.7)
    housing = scatter("home", floor, 1.15, district)
    venues, entries = housing.only(district[:0]), [metadata.catalogue[name] for name in metadata.uses]
    for use, entry in enumerate(entries):
        if count := (entry["per_1000_people"] or 0) * people / 1000:
            # Fewer than one is one that is smaller, so that a village is as crowded as a city.
            area_m2 = sizes(count * entry["area_m2"], min(count, 1) * entry["area_m2"], 0.3)
            if entry["staff"] > 0:
                entry["staff"] = math.ceil(entry["staff"] * min(count, 1))
            venues = venues.joined(scatter(entry["type"], area_m2, 0.8, use=use))
    listed = set(venues.type)

    def add(
        kind: str, total_m2: float, typical_m2: float, sigma: float, spread: float, use: int = -1
    ) -> None:
        nonlocal venues
        venues = venues.joined(scatter(kind, sizes(total_m2, typical_m2, sigma), spread, use=use))

    def build_for(kind: str, room: float, sigma: float, spread: float) -> None:
        """Makes room for so many pupils or workers, shared evenly among the uses that are built as needed."""
        uses = {
            use: own
            for use, own in enumerate(entries)
            if own["type"] == kind and own["per_1000_people"] is None
        }
        usual_m2 = _WORKPLACE_M2 if kind == "workplace" else KINDS[kind].typical_m2
        usual = {"area_m2": usual_m2, "m2_per_worker": KINDS[kind].m2_per_worker, "staff": -1}
        for use, own in (uses or {-1: usual}).items():
            m2_each = own["area_m2"] / own["staff"] if own["staff"] > 0 else own["m2_per_worker"]
            m2_each = m2_each if kind == "workplace" else KINDS[kind].m2_per_visitor
            add(kind, room * m2_each / max(len(uses), 1), own["area_m2"], sigma, spread, use)

    if CODE["hospital"] not in listed:
        typical_m2 = _HOSPITAL_M2_PER_PERSON * min(people, _PEOPLE_PER_HOSPITAL)
        add("hospital", _HOSPITAL_M2_PER_PERSON * people, typical_m2, 0.2, 0.5)
    for kind in SCHOOL_TYPES:
        seats = visitor_capacity(venues.type, venues.area_m2)[venues.type == CODE[kind]].sum()
        build_for(kind, max(_SLACK * demand[kind] - seats, 0), 0.3, 0.9)
    for kind, (m2_per_person, typical_m2) in _AMENITIES.items():
        if CODE[kind] not in listed:
            add(kind, people * m2_per_person, typical_m2, 0.8, 1.1 if kind == "park" else 0.7)
    build_for("workplace", max(_SLACK * demand["workplace"] - jobs_in(venues, metadata).sum(), 1), 1.1, 1.0)

    uses = np.bincount(np.concatenate([housing.type, venues.type]), minlength=len(KINDS))
    metadata.buildings = {
        kind: int(count) for kind, count in zip(KINDS, uses, strict=True) if count and kind != "park"
    }
    return Site(housing, np.zeros(len(floor)), venues, metadata)
