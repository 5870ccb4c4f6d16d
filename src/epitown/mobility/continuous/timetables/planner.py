"""People in buildings: their roles and rooms, and each day's timetable."""

import numpy as np

from epitown.core.clock import DAY
from epitown.core.errors import SettingError
from epitown.core.jit import Array, kernel
from epitown.core.random import Key, generator
from epitown.mobility.agenda import Agenda, Morning, Planner
from epitown.mobility.continuous.timetables.routing import ERRAND, STILL, Network, Occupants
from epitown.mobility.continuous.timetables.settings import HOME, Role, TimetablesSettings
from epitown.mobility.geometry import Geometry
from epitown.mobility.plans import ACTIVITIES, VISIT, Plans
from epitown.world.geography.catalogue import select
from epitown.world.model import NONE, NOWHERE, WORKER, World
from epitown.world.population.households import apportion

# Stretches are laid over each other in order. Minutes count from today's midnight.
_STRETCH = np.dtype([(name, "i4") for name in ("person", "start", "end", "place", "activity", "day")])
_NO_SHIFT = -2


def set_up(
    world: World, settings: TimetablesSettings, step_minutes: int, seed: int
) -> tuple[World, Agenda, Geometry]:
    """The world gains each person's role and own room."""
    from epitown.mobility.continuous.timetables.paths import network_of  # the GIS libraries are slow to load

    network, walls, first_wall = network_of(world)
    rooms = _rooms(world, settings, network)
    world, members = _cast(world, settings, rooms, generator(seed, "roles"))
    days = {
        name: _days(role, len(members[name]), generator(seed, "days", name))
        for name, role in settings.roles.items()
    }
    people, grain = world.people, settings.step_minutes

    def start(key: Key, first_day: int) -> Planner:
        def shifts(day: int, delays: Array) -> Array:
            own = np.concatenate(
                [
                    _shifts(
                        role,
                        members[name][days[name][:, day % role.cycle_days]],
                        people.attends,
                        rooms,
                        generator(key, day, name),
                    )
                    for name, role in settings.roles.items()
                ]
            )
            own["day"] = day  # of the shift
            delay = delays[own["person"]] if len(delays) else 0
            for edge in ("start", "end"):
                own[edge] = (own[edge] + delay + grain // 2) // grain * grain
            return own

        left: list[Array] = []  # yesterday's stretches, once there is a yesterday

        def plan(morning: Morning) -> Plans:
            earlier = left.pop() if left else shifts(morning.day - 1, morning.delay_minutes)
            earlier["start"] -= DAY
            earlier["end"] -= DAY
            left.append(
                np.concatenate([earlier[earlier["end"] > 0], shifts(morning.day, morning.delay_minutes)])
            )
            stretches = left[0][np.argsort(left[0]["person"], kind="stable")]
            plans = Plans(
                people.home,
                np.zeros(len(people.home) + 1, np.int32),
                np.empty(2 * len(stretches), VISIT),
                DAY,
            )
            _overlay(stretches, people.attends, np.empty(DAY, np.int64), plans)
            return plans._replace(visits=plans.visits[: plans.first[-1]])

        return plan

    def mover(key: Key) -> Occupants:
        errands = np.zeros(len(people.home), ERRAND)
        speed = (
            np.clip(generator(key, "speed").normal(1, 0.25, len(errands)), 0.5, 1.5)
            * settings.speed_km_per_hour
        )
        errands["step_m"] = speed * 1000 / 60 * step_minutes
        errands["place"] = NOWHERE
        errands["node"] = STILL
        errands["edge"] = errands["counted"] = -1
        return Occupants(network, errands, np.zeros(len(network.edges), np.int64), step_minutes, key)

    return (
        world,
        start,
        Geometry(mover, _bounds(world, network), len(first_wall) - 1, walls, first_wall, False),
    )


def _bounds(world: World, network: Network) -> Array:
    bounds = np.column_stack([world.places.x, world.places.y] * 2).astype(float)
    for place in np.flatnonzero(np.diff(network.first_triangle)):
        corners = network.corners[network.first_triangle[place] : network.first_triangle[place + 1]]
        bounds[place] = *corners.min(axis=(0, 1)), *corners.max(axis=(0, 1))
    return bounds


def _rooms(world: World, settings: TimetablesSettings, network: Network) -> dict[tuple[str, ...], Array]:
    """By list of uses: the places that can be reached."""
    is_reached = np.diff(network.first_triangle) > 0
    rooms: dict[tuple[str, ...], Array] = {(HOME,): np.array([NOWHERE])}
    if cut_off := [world.metadata.names[name] for name in world.places.name[~is_reached] if name >= 0]:
        world.metadata.warnings.append(
            f"No door or lift leads to {', '.join(cut_off[:12])}{' and more' * (len(cut_off) > 12)}, so "
            "nobody goes there."
        )
    for name, role in settings.roles.items():
        wanted = {"room": role.room} | {
            f"stops[{i}].at": stop.at for i, stop in enumerate(role.stops) if stop.at != [HOME]
        }
        for key, uses in wanted.items():
            where = f"mobility.roles.{name}.{key}"
            rooms[tuple(uses)] = np.flatnonzero(select(world, uses, where) & is_reached)
            if not len(rooms[tuple(uses)]):
                there = ", ".join(world.metadata.uses[use] for use in np.unique(world.places.use[is_reached]))
                raise SettingError(
                    f"{where}: no {' or '.join(uses)} can be reached. Name a use among: {there}."
                )
    return rooms


def _cast(
    world: World, settings: TimetablesSettings, rooms: dict[tuple[str, ...], Array], rng: np.random.Generator
) -> tuple[World, dict[str, Array]]:
    people, district = world.people, world.places.district.copy()
    counts = apportion(np.array([role.share for role in settings.roles.values()]), len(people.age))
    code = rng.permutation(np.repeat(np.arange(len(counts), dtype=np.int32), counts))
    members = {name: np.flatnonzero(code == i) for i, name in enumerate(settings.roles)}
    age, base, occupation = people.age.copy(), people.attends.copy(), people.occupation.copy()
    for name, role in settings.roles.items():
        own = members[name]
        base[own] = rng.choice(rooms[tuple(role.room)], len(own))
        occupation[own] = WORKER if role.activity == "work" else NONE
        if role.ages:
            age[own] = rng.integers(role.ages[0], role.ages[1] + 1, len(own))
    district[people.home] = district[base]  # so that a floor's people are those whose room is on it
    if "role" in world.metadata.attributes:
        raise SettingError(
            'world.population: its column "role" is not read, as mobility.roles gives the roles. Rename it.'
        )
    world.metadata.attributes["role"] = list(settings.roles)
    people = people._replace(
        age=age, attends=base, occupation=occupation, extra=np.column_stack([people.extra, code])
    )
    return world._replace(people=people, places=world.places._replace(district=district)), members


def _days(role: Role, count: int, rng: np.random.Generator) -> Array:
    """By member and day of the cycle: whether they come."""
    order = np.arange(role.cycle_days) + rng.integers(role.cycle_days, size=(count, 1))
    order = order % role.cycle_days if role.in_a_row else rng.permuted(order % role.cycle_days, axis=1)
    return np.asarray(order < rng.integers(role.days_per_cycle[0], role.days_per_cycle[1] + 1, (count, 1)))


def _shifts(
    role: Role, people: Array, base: Array, rooms: dict[tuple[str, ...], Array], rng: np.random.Generator
) -> Array:
    def draw(bounds: tuple[int, int]) -> Array:
        return rng.integers(bounds[0], bounds[1] + 1, len(people))

    def stretch(start: Array, end: Array, place: Array, activity: str) -> Array:
        rows = np.empty(len(people), _STRETCH)
        rows["person"], rows["start"], rows["end"] = people, np.maximum(start, arrive), np.minimum(end, leave)
        rows["place"], rows["activity"] = place, ACTIVITIES.index(activity)
        return rows[rows["start"] < rows["end"]]

    arrive, leave = map(draw, role.stay)
    parts = [stretch(arrive, leave, base[people], role.activity)]
    for stop in role.stops:
        start = draw(role.start_of(stop))
        end = start + draw(stop.minutes) * (rng.random(len(people)) < stop.share)
        each = stop.room_minutes or DAY
        for since in range(0, stop.minutes[1], each):
            place = rng.choice(rooms[tuple(stop.at)], len(people))
            parts.append(
                stretch(
                    start + since,
                    np.minimum(end, start + since + each),
                    place,
                    stop.activity or role.activity,
                )
            )
    return np.concatenate(parts)


@kernel
def _overlay(stretches: Array, base: Array, uppermost: Array, plans: Plans) -> None:
    """Each person's stretches as visits. The rest of a shift falls with its first stay in their own room."""
    row = count = 0
    for person in range(len(plans.home)):
        uppermost[:] = -1
        while row < len(stretches) and stretches[row]["person"] == person:
            uppermost[min(max(stretches[row]["start"], 0), DAY) : max(stretches[row]["end"], 0)] = row
            row += 1
        start, begun = 0, _NO_SHIFT
        for end in range(1, DAY + 1):
            if end == DAY or uppermost[end] != uppermost[start]:
                if uppermost[start] >= 0 and stretches[uppermost[start]]["place"] != NOWHERE:
                    own, visit = stretches[uppermost[start]], plans.visits[count]
                    visit["chained"] = own["day"] == begun
                    if not visit["chained"]:
                        begun = own["day"] if own["place"] == base[person] else _NO_SHIFT
                    visit["place"], visit["activity"] = own["place"], own["activity"]
                    visit["start"], visit["end"] = start, end
                    count += 1
                start = end
        plans.first[person + 1] = count
