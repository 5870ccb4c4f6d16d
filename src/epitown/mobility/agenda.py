"""The interface between the engine and a mobility model that plans each day afresh at midnight."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import Key
from epitown.mobility.permits import Permits
from epitown.mobility.plans import Plans


class Morning(NamedTuple):
    """What a planner is told of the run as a day begins."""

    day: int
    permits: Permits
    admitted: Array  # people who have been given a bed for the disease since yesterday's midnight
    delay_minutes: Array = np.empty(0, np.int64)  # by person: how much later their timetable runs; or empty


# A planner belongs to one run, and is called for one day after another. It keeps what carries over from day
# to day, such as errands not yet run.
Planner = Callable[[Morning], Plans]
# An agenda is shared by all runs. It makes a run's planner from the run's random key and the date of its
# day 0, as an ordinal.
Agenda = Callable[[Key, int], Planner]
