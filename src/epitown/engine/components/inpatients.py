"""The `[inpatients]` table: patients lie in the town's hospitals, which work less well as they fill."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from epitown.core.errors import SettingError
from epitown.core.settings import Amount, Positive
from epitown.engine.components.base import ComponentSettings
from epitown.engine.kernels.wards import WAITING, WITH_OTHER_ILLNESS, WITH_THE_DISEASE, Wards
from epitown.engine.run import Component, Run, Table
from epitown.engine.tables import day_by_label
from epitown.mobility.plans import EMERGENCY
from epitown.results.folder import HOSPITALS
from epitown.world.assignment.hospitals import catchments, hospitals_of
from epitown.world.model import World


class Inpatients(ComponentSettings):
    """Each patient with a bed lies in the hospital of their household. Nobody is turned away for its size.

    A hospital with C beds and n patients of any kind divides the rate of death by
    `1 + disease.hospital_benefit * C / (C + crowding * n)`. Someone whom it saves starts their state afresh.
    """

    crowding: Amount = Field(1, le=100, description="How fast the benefit falls as it fills.")
    m2_per_bed: Positive = Field(100, description="A hospital's floor area for each bed.")

    def wards(self, world: World, benefit: float) -> Wards:
        place = hospitals_of(world.places)
        if not len(place):
            raise SettingError(
                "inpatients: the town has no hospital. Add one in world.places, or set inpatients = false."
            )
        beds = np.maximum(np.rint(world.places.area_m2[place].astype(float) / self.m2_per_bed), 1)
        return Wards(catchments(world), place, beds, benefit, self.crowding)

    def component(self, run: Run) -> Component:
        return HospitalOccupancy(run)


class HospitalOccupancy(Component):
    """Counts each hospital's patients with other illnesses, whom daily plans may send there."""

    needs_midnight = False

    def __init__(self, run: Run) -> None:
        self._old_plans = run.context.plans

    def start_day(self, run: Run, day: int) -> None:
        plans = run.context.plans
        if plans is self._old_plans:
            return
        self._old_plans = plans
        hospitals = run.context.wards.place
        emergencies = plans.visits[np.flatnonzero(plans.visits["activity"] == EMERGENCY)]
        overnight = emergencies["place"][emergencies["end"] == plans.period]
        counts = np.bincount(np.searchsorted(hospitals, overnight), minlength=len(hospitals))
        run.state.patients[:, WITH_OTHER_ILLNESS] = counts

    def tables(self, run: Run) -> Iterator[Table]:
        wards = run.context.wards
        patients = run.state.patients_by_day
        values = {
            "beds": np.tile(wards.beds.astype(np.int32), len(patients)),
            "patients": patients[:, :, WITH_THE_DISEASE],
            "other_patients": patients[:, :, WITH_OTHER_ILLNESS],
            "waiting": patients[:, :, WAITING],
        }
        yield HOSPITALS, day_by_label(len(patients), "place", wards.place, values)
