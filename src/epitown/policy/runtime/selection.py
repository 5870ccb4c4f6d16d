"""From `who` and `where` to masks over a town's people and places."""

from pathlib import Path

import numpy as np

from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.inputs.tables import plain, read_table
from epitown.policy.effects import both
from epitown.policy.modifiers import Where, Who
from epitown.world.model import OCCUPATIONS, SEXES, World


def select_people(who: Who, world: World, key: str) -> Array:
    people = world.people
    chosen = np.ones(len(people.age), bool)
    if who.ages:
        chosen &= (people.age >= who.ages[0]) & (people.age <= who.ages[1])
    columns = {"sex": (people.sex, list(SEXES)), "occupation": (people.occupation, list(OCCUPATIONS))}
    columns |= {
        name: (people.extra[:, i], own) for i, (name, own) in enumerate(world.metadata.attributes.items())
    }
    for name, values in (who.attributes or {}).items():
        codes, labels = list(columns.values())[
            find_names([name], list(columns), f"{key}.attributes").argmax()
        ]
        chosen &= find_names(values, labels, f"{key}.attributes.{name}")[codes]
    if who.people is not None:
        listed = np.zeros(len(chosen), bool)
        listed[_numbers(who.people, len(chosen), f"{key}.people")] = True
        chosen &= listed
    return chosen


def find_names(names: list[str], known: list[str], key: str) -> Array:
    """A mask over what is known. Case and punctuation count only where a name is there exactly."""
    found = np.isin(known, names)
    for name in sorted(set(names) - set(known)):
        alike = np.array([plain(other) == plain(name) for other in known], bool)
        if not alike.any():
            fix = suggest(name, known[:50]) if known else "This town has none."
            raise SettingError(f'{key}: "{name}" is not known. {fix}')
        found |= alike
    return found


def _numbers(people: list[int] | Path, count: int, key: str) -> Array:
    problem = f"is no resident. They are numbered from 0 to {count - 1:,}."
    if isinstance(people, list):
        if max(people, default=0) >= count:
            raise SettingError(f"{key}: {max(people)} {problem}")
        return np.array(people, int)
    table = read_table(people, {"person": ("person",)})
    numbers = table.numbers("person")
    if (wrong := (numbers >= count) | (numbers % 1 != 0)).any():
        table.fail(wrong, "person", problem)
    return numbers.astype(int)


def select_places(where: Where, world: World, key: str) -> Array | None:
    """The part of the area that does not move."""
    places, chosen = world.places, None
    if where.districts:
        named = np.append(find_names(where.districts, world.metadata.districts, f"{key}.districts"), False)
        chosen = named[places.district]
    if where.places:
        named = np.append(find_names(where.places, world.metadata.names, f"{key}.places"), False)
        chosen = both(chosen, named[places.name])
    if where.polygons:
        from epitown.world.geography.districts import inside  # the GIS libraries are slow to load

        chosen = both(chosen, inside(where.polygons, places, world.metadata) & ~places.outside)
    return chosen
