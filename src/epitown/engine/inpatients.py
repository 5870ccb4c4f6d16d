"""The `[inpatients]` table: patients lie in the town's hospitals, which work less well as they fill."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from epitown.core.errors import SettingError
from epitown.core.jit import Array, inline
from epitown.core.settings import Amount, Positive, Settings
from epitown.mobility.plans import EMERGENCY, Plans
from epitown.world.assignment.hospitals import catchments, hospitals_of
from epitown.world.model import World


class Wards(NamedTuple):
    of_home: Array  # index into the other columns; or empty
    place: Array
    beds: Array
    benefit: float
    crowding: float


NO_WARDS = Wards(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), 0.0, 0.0)


class Inpatients(Settings):
    """Each patient with a bed lies in the hospital of their household. Nobody is turned away for its size.

    A hospital with C beds and n patients of any kind divides the rate of death by
    `1 + disease.hospital_benefit * C / (C + crowding * n)`. Someone whom it saves starts their state afresh.
    """

    crowding: Amount = Field(1, le=100, description="How fast the benefit falls as it fills.")
    m2_per_bed: Positive = Field(100, description="A hospital's floor area for each bed.")

    def wards(self, world: World, benefit: float) -> Wards:
        if not len(place := hospitals_of(world.places)):
            raise SettingError(
                "inpatients: the town has no hospital. Add one in world.places, or set inpatients = false."
            )
        beds = np.maximum(np.rint(world.places.area_m2[place].astype(float) / self.m2_per_bed), 1)
        return Wards(catchments(world), place, beds, benefit, self.crowding)


@inline
def hospital_factor(wards: Wards, hospital: int, patients: int) -> float:
    """CoV-ABM, equation 22."""
    return float(
        1 + wards.benefit * wards.beds[hospital] / (wards.beds[hospital] + wards.crowding * patients)
    )


def other_patients(wards: Wards, plans: Plans) -> Array:
    """By hospital: those who are there for another illness at the end of the plans' day."""
    visits = plans.visits[np.flatnonzero(plans.visits["activity"] == EMERGENCY)]
    staying = visits["place"][visits["end"] == plans.period]
    return np.bincount(np.searchsorted(wards.place, staying), minlength=len(wards.place))
