"""The Markov chain of the `markov` model, after AbCSim (section 4.3): its matrices, and a day's steps."""

from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key, derive
from epitown.mobility.daily.markov.settings import HOME_STATE, STATES, MarkovSettings, Matrices

_STATES = len(STATES)
_MATRIX_CELLS = _STATES**2
# One 64-bit hash gives the draws of four steps.
_BITS_PER_DRAW = 16
_DRAWS_PER_HASH = 4
_DRAW_LEVELS = 1 << _BITS_PER_DRAW

# The columns of a table of changes, which has a row for each person of a block. The row lists the person's
# changes of state, between two cells at each end that are working space.
_STATE = 0
CHANGE_COUNT = 1
FIRST_CHANGE = 2
_RANDOM_BITS = -2
_MATRICES_START = -1
_PEOPLE_PER_BLOCK = 32


class Steps(NamedTuple):
    """The steps of a day, and which matrices each person follows in them."""

    first_minute: int
    minutes: int  # of one step
    slot: Array  # by step: its time slot
    matrices_start: Array  # by person: where their matrices start among the `transition_thresholds`


def age_bands(settings: MarkovSettings) -> list[int]:
    """Every age at which any matrix changes."""
    tables = [bands for chain in settings.chains.values() for bands in chain.values()]
    tables.append(settings.weekend_shift or [])
    return sorted({age for bands in tables for age, _ in bands})


def build_steps(settings: MarkovSettings, age: Array, district_kind: Array) -> Steps:
    """The steps for people of those ages, who live in those kinds of district."""
    ages = age_bands(settings)
    band = np.digitize(age, ages) - 1
    cells_per_band = _MATRIX_CELLS * (len(settings.slot_hours) - 1)
    minutes = np.arange(60 * settings.slot_hours[0], 60 * settings.slot_hours[-1], settings.step_minutes)
    return Steps(
        first_minute=int(minutes[0]),
        minutes=settings.step_minutes,
        slot=np.searchsorted(settings.slot_hours, minutes / 60, "right") - 1,
        matrices_start=((district_kind * len(ages) + band) * cells_per_band).astype(np.int32),
    )


def matrices(
    settings: MarkovSettings, name: str, kinds: list[str] | None, ages: list[int], is_weekend: bool
) -> Array:
    """The transition probabilities of a chain, by kind of district, age, slot, state left and state entered.

    A town with no kinds of district takes the chain's first kind.
    """
    chain = settings.chains[name]
    kinds = kinds or list(chain)[:1]
    missing = sorted(set(kinds) - set(chain))
    if missing:
        raise SettingError(
            f'mobility.chains.{name}: has nothing for the kind of district "{missing[0]}". Add it.'
        )
    table = np.array([_at_ages(chain[kind], ages) for kind in kinds])
    if is_weekend and settings.weekend_shift:
        table = np.maximum(table + _at_ages(settings.weekend_shift, ages), 0)
    return np.asarray(table / table.sum(axis=-1, keepdims=True))


def _at_ages(bands: list[tuple[int, Matrices]], ages: list[int]) -> Array:
    return np.array([next(slots for since, slots in reversed(bands) if since <= age) for age in ages])


def transition_thresholds(
    settings: MarkovSettings, name: str, kinds: list[str] | None, is_weekend: bool
) -> Array:
    """A chain's `matrices` in one flat array, as cumulative chances along each row, scaled to a draw."""
    cumulative = np.cumsum(matrices(settings, name, kinds, age_bands(settings), is_weekend), axis=-1)
    return np.asarray(np.rint(cumulative * _DRAW_LEVELS), np.int32).ravel()


def new_changes(steps: Steps) -> Array:
    """A table of changes, with room for one at every step and one more to end the day."""
    working_cells = 4
    return np.empty((_PEOPLE_PER_BLOCK, len(steps.slot) + 1 + working_cells), np.int64)


@inline
def pack_change(step: int, state: int) -> int:
    """A change of state as one number: the state that is entered takes the lowest two bits."""
    return _STATES * step + state


@inline
def unpack_change(change: int) -> tuple[int, int]:
    """The step, and the state that is entered at it."""
    return change >> 2, change & 3


@inline
def draw_changes(key: Key, block: range, steps: Steps, thresholds: Array, changes: Array) -> None:
    """Steps a block of people through a day from home, and lists each one's changes in a row of `changes`.

    They advance side by side, so that the processor need not wait for one person's last step.
    """
    for i in range(len(block)):
        changes[i, _STATE] = HOME_STATE
        changes[i, CHANGE_COUNT] = 0
        changes[i, _MATRICES_START] = steps.matrices_start[block.start + i]
    for step in range(len(steps.slot)):
        slot_offset = _MATRIX_CELLS * steps.slot[step]
        shift = _BITS_PER_DRAW * (step % _DRAWS_PER_HASH)
        for i in range(len(block)):
            if step % _DRAWS_PER_HASH == 0:
                changes[i, _RANDOM_BITS] = wide(derive(derive(key, step), block.start + i))
            draw = (changes[i, _RANDOM_BITS] >> shift) & (_DRAW_LEVELS - 1)
            state = changes[i, _STATE]
            count = changes[i, CHANGE_COUNT]
            # Unsigned indices spare the check for negative ones.
            row = np.uint64(changes[i, _MATRICES_START] + slot_offset + _STATES * state)
            next_state = (
                wide(draw >= thresholds[row])
                + wide(draw >= thresholds[row + np.uint64(1)])
                + wide(draw >= thresholds[row + np.uint64(2)])
            )
            # Every step is written and only a change is counted, which spares an unpredictable branch.
            changes[i, np.uint64(FIRST_CHANGE + count)] = pack_change(step, next_state)
            changes[i, _STATE] = next_state
            changes[i, CHANGE_COUNT] = count + (next_state != state)
