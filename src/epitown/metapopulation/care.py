"""Beds for groups. All `hospitals` policies in force make one pool."""

from collections.abc import Callable, Sequence

import numpy as np

from epitown.core.jit import Array
from epitown.disease.course import ICU_BED, WARD_BED
from epitown.engine.kernels.beds import UNLIMITED
from epitown.metapopulation.cohorts import Cohorts
from epitown.policy.measures.hospitals import Hospitals

Tally = Callable[[str, int], None]


def mark(people: Cohorts, rows: Array, flag: str) -> int:
    """Sets a flag, and returns for how many it is new."""
    count = int(people.heads[rows][~people[flag][rows]].sum())
    people[flag][rows] = True
    return count


class Beds:
    def __init__(self, policies: Sequence[Hospitals], has_beds: bool) -> None:
        usual = UNLIMITED * (has_beds and not policies)
        self._beds = {
            ICU_BED: usual + sum(one.icu_beds for one in policies),
            WARD_BED: usual + sum(one.ward_beds for one in policies),
        }
        self.negative_tests, self._specificity = max(
            ((one.negative_tests, one.specificity) for one in policies), default=(0, 1.0)
        )

    def discharge(self, people: Cohorts, need: Array, rng: np.random.Generator) -> None:
        """Each morning's tests of the recovered."""
        held = people.where((people["bed"] > 0) & (need[people["state"]] == 0))
        negative = people.thin(held, self._specificity, rng)
        people["negatives"][negative] += 1
        people["negatives"][held] = 0
        rows = np.append(held, negative)
        rows = rows[people["negatives"][rows] >= self.negative_tests]
        people["bed"][rows] = people["negatives"][rows] = 0

    def assign(self, people: Cohorts, need: Array, tally: Tally, rng: np.random.Generator) -> None:
        """To those who have waited longest. Someone waiting for ICU keeps a ward bed."""
        for kind, beds in self._beds.items():
            free = beds - int(people.heads[people["bed"] == kind].sum())
            if free < 0:
                rows = people.pick(people["bed"] == kind, -free, rng, need[people["state"]] > 0)
                people["bed"][rows] = 0
            elif free:
                is_waiting = (need[people["state"]] == kind) & (people["bed"] != kind)
                rows = people.pick(is_waiting, free, rng, people["entered"])
                people["bed"][rows] = kind
                tally("admissions", mark(people, rows, "was_admitted"))
                tally("confirmed", mark(people, rows, "is_confirmed"))
