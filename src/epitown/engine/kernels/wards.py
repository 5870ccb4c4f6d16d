"""The town's hospitals, which work less well as they fill."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline

# The kinds of patient that each hospital counts.
WITH_THE_DISEASE, WITH_OTHER_ILLNESS, WAITING = range(3)


class Wards(NamedTuple):
    hospital_of_home: Array  # index into the next two; empty without `[inpatients]`
    place: Array
    beds: Array
    benefit: float
    crowding: float


NO_WARDS = Wards(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), 0.0, 0.0)


@inline
def hospital_factor(wards: Wards, hospital: int, patients: int) -> float:
    """What a hospital divides its patients' rate of death by: CoV-ABM, equation 22."""
    beds = wards.beds[hospital]
    return float(1 + wards.benefit * beds / (beds + wards.crowding * patients))
