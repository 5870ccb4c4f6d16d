"""Holding a population against the limits and the machine."""

from epitown.core import machine
from epitown.core.errors import SettingError
from epitown.scenario.schema import Scenario
from epitown.world.settings import MAX_PEOPLE
from epitown.world.spaces.settings import MAX_INDOORS, MAX_ON_PLANE

# Peak use, measured under each kind of agenda with its preset, and rounded up.
_FIXED_BYTES = 250 << 20
_BYTES_A_PERSON = {
    "routines": (550, 200),
    "fellows": (1700, 200),
    "errands": (900, 450),
    "markov": (1500, 700),
    "rounds": (1100, 400),
    "walks": (500, 700),
    "timetables": (1500, 700),
}


def bytes_a_person(scenario: Scenario) -> tuple[int, int]:
    """For the town, and for each run at a time."""
    town, run = _BYTES_A_PERSON[scenario.mobility.kind]
    if opinions := scenario.opinions:
        contacts = opinions.most_neighbours + int(2 * scenario.world.ties.friends)
        return town + 30 * contacts, run + 500 + 80 * len(opinions.needs) + 20 * contacts
    return town, run


def hold_seeds(scenario: Scenario, people: int) -> None:
    if (seeds := scenario.outbreak.infected + scenario.outbreak.ongoing) > people:
        key = "infected and ongoing" if scenario.outbreak.ongoing else "infected"
        raise SettingError(
            f"outbreak.{key}: {seeds:,} cases, but the town has only {people:,} people. Lower it."
        )


def admit(scenario: Scenario, people: int) -> None:
    """Refuses a number of residents before any work is spent on them."""
    world = scenario.world
    if people > (most := MAX_INDOORS if world.is_indoors else MAX_ON_PLANE if world.plane else MAX_PEOPLE):
        raise SettingError(f"world: has {people:,} people, and the limit is {most:,}. Use fewer.")
    hold_seeds(scenario, people)
    needed = _FIXED_BYTES + people * sum(bytes_a_person(scenario))
    free = machine.free_bytes()
    if needed > free:
        raise SettingError(
            f"world.people: {people:,} people need about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB is free. Use fewer people or a larger machine."
        )
