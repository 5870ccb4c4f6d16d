"""The beds that policies provide."""

import numpy as np

from epitown.core.random import generator
from epitown.disease.course import ICU_BED, WARD_BED
from epitown.engine.kernels.beds import review_discharges
from epitown.engine.run import Component, Run
from epitown.policy.effects import Beds


class HospitalBeds(Component):
    """Each midnight, the pools of beds follow the rules, and patients are reviewed for discharge."""

    needs_midnight = False

    def __init__(self, run: Run) -> None:
        self._old_effects = run.rules.effect_rows
        self._has_had_hospitals = False

    def start_day(self, run: Run, day: int) -> None:
        self._has_had_hospitals |= bool(run.rules.beds)
        if self._has_had_hospitals:
            if run.rules.effect_rows is not self._old_effects:
                _set_pools(run)
            _review_patients(run)
        self._old_effects = run.rules.effect_rows


def _set_pools(run: Run) -> None:
    pools = run.state.bed_pools[1:]  # by policy
    for column in ("beds", "bit", "negative_tests"):
        pools[column] = 0
    for bit, policy in enumerate(run.rules.effect_rows["policy"]):
        pools["bit"][policy] |= run.rules.beds & (1 << bit)
    for effect, _, policy in run.authority.active_effects:
        if isinstance(effect, Beds):
            pools["beds"][policy, WARD_BED] = effect.ward
            pools["beds"][policy, ICU_BED] = effect.icu
            pools["negative_tests"][policy] = effect.negative_tests
            pools["specificity"][policy] = effect.specificity


def _review_patients(run: Run) -> None:
    rng = generator(run.context.course_key, "rounds", run.tick)
    patients = rng.permutation(np.flatnonzero(run.state.bed != 0))
    review_discharges(run.context, run.rules, run.state, patients, run.tick)
    run.state.counters["beds_changed"] = True  # there may be new beds, or others who may have them
