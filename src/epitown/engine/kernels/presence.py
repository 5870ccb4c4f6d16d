"""Where everyone is at one moment. It is for maps: a run itself never asks."""

from epitown.core.jit import Array, kernel
from epitown.engine.kernels.state import RunContext, RunState, place_of
from epitown.policy.rules import Rules


@kernel
def locate_everyone(context: RunContext, rules: Rules, state: RunState, tick: int, places: Array) -> None:
    for person in range(len(places)):
        places[person] = place_of(context, rules, state, person, tick)
