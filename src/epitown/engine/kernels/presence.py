"""Where everyone is at one moment. A run itself never asks."""

from epitown.core.jit import Array, kernel
from epitown.mobility.plans import Plans
from epitown.policy.rules import Rules, whereabouts


@kernel
def find(rules: Rules, plans: Plans, status_flags: Array, minute: int, places: Array) -> None:
    for person in range(len(places)):
        places[person] = whereabouts(rules, plans, person, status_flags[person], minute)
