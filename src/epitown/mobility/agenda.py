"""What an agenda that is drawn afresh each midnight gets to know, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import Key
from epitown.mobility.permits import Permits
from epitown.mobility.plans import Plans


class Morning(NamedTuple):
    day: int
    permits: Permits
    admitted: Array  # people who have been given a bed for the disease since yesterday's midnight
    delay_minutes: Array = np.empty(0, np.int64)  # by person: how much later their timetable runs; or empty


# Called for one day after another. It keeps what carries over, such as errands not yet run.
Planner = Callable[[Morning], Plans]
# From the key of a run, and the date of its day 0 as an ordinal.
Agenda = Callable[[Key, int], Planner]
