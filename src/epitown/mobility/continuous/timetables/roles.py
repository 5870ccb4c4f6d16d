"""Who has which role in a building, and which rooms each role can use."""

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.mobility.continuous.timetables.routing import Network
from epitown.mobility.continuous.timetables.settings import HOME, TimetablesSettings
from epitown.world.geography.catalogue import places_matching
from epitown.world.model import NONE, NOWHERE, WORKER, World
from epitown.world.population.households import apportion

# By each list of uses that a role names: the places to draw from. That of `["home"]` is NOWHERE.
Rooms = dict[tuple[str, ...], Array]
_MOST_ROOMS_NAMED = 12


def reachable_rooms(world: World, settings: TimetablesSettings, network: Network) -> Rooms:
    """Finds the rooms that the roles name, leaving out those that no path leads to."""
    is_reached = np.diff(network.first_triangle) > 0
    _warn_of_cut_off_rooms(world, is_reached)
    rooms: Rooms = {(HOME,): np.array([NOWHERE])}
    for name, role in settings.roles.items():
        uses_by_key = {f"mobility.roles.{name}.room": role.room}
        for i, stop in enumerate(role.stops):
            if stop.at != [HOME]:
                uses_by_key[f"mobility.roles.{name}.stops[{i}].at"] = stop.at
        for key, uses in uses_by_key.items():
            places = np.flatnonzero(places_matching(world, uses, key) & is_reached)
            if not len(places):
                reached = [world.metadata.uses[use] for use in np.unique(world.places.use[is_reached])]
                raise SettingError(
                    f"{key}: no {' or '.join(uses)} can be reached. Name a use among: {', '.join(reached)}."
                )
            rooms[tuple(uses)] = places
    return rooms


def _warn_of_cut_off_rooms(world: World, is_reached: Array) -> None:
    names = [world.metadata.names[name] for name in world.places.name[~is_reached] if name >= 0]
    if not names:
        return
    listed = ", ".join(names[:_MOST_ROOMS_NAMED])
    if len(names) > _MOST_ROOMS_NAMED:
        listed += " and more"
    world.metadata.warnings.append(f"No door or lift leads to {listed}, so nobody goes there.")


def assign_roles(
    world: World, settings: TimetablesSettings, rooms: Rooms, seed: int
) -> tuple[World, dict[str, Array]]:
    """Returns the world with each person's role, own room and age set, and the members of each role."""
    if "role" in world.metadata.attributes:
        raise SettingError(
            'world.population: its column "role" is not read, as mobility.roles gives the roles. Rename it.'
        )
    world.metadata.attributes["role"] = list(settings.roles)
    people = world.people
    rng = generator(seed, "roles")
    head_counts = apportion(np.array([role.share for role in settings.roles.values()]), len(people.age))
    role_code = rng.permutation(np.repeat(np.arange(len(head_counts), dtype=np.int32), head_counts))
    members_by_role = {name: np.flatnonzero(role_code == code) for code, name in enumerate(settings.roles)}

    age = people.age.copy()
    attends = people.attends.copy()
    occupation = people.occupation.copy()
    for name, role in settings.roles.items():
        members = members_by_role[name]
        attends[members] = rng.choice(rooms[tuple(role.room)], len(members))
        occupation[members] = WORKER if role.activity == "work" else NONE
        if role.ages:
            youngest, oldest = role.ages
            age[members] = rng.integers(youngest, oldest + 1, len(members))
    extra = np.column_stack([people.extra, role_code])
    people = people._replace(age=age, attends=attends, occupation=occupation, extra=extra)

    # A floor is a district, and its people are those whose room is on it.
    district = world.places.district.copy()
    district[people.home] = district[attends]
    places = world.places._replace(district=district)
    return world._replace(people=people, places=places), members_by_role
