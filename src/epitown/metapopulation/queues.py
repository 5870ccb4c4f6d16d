"""A disease as queues: for those who enter a state, the chance of each way out on each later day."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.disease.course import RECOVERED, SUSCEPTIBLE, Course
from epitown.disease.profile import branch_days, flows
from epitown.disease.strains import Strains
from epitown.metapopulation.cohorts import NOT_DUE, Cohorts

_CASES = 20_000  # for each band, to sample the lengths


def _by_whole_days(days: Array, weights: Array, most: int) -> Array:
    """Each length is shared between the whole days around it, which keeps the mean."""
    whole, part = np.divmod(np.clip(days, 0, most), 1)
    chances = sum(
        np.bincount(whole.astype(int) + up, weights * own, most + 2)
        for up, own in enumerate((1 - part, part))
    )
    return np.asarray(chances / np.sum(chances))


def lengths(course: Course, mixes: Array, most: int) -> Array:
    """By band, branch and whole days: their chances. `mixes` are the bands' shares of each class of risk."""
    found = np.zeros((len(mixes), len(course.to), most + 2))
    taking = flows(course, course.threshold[0, 0])
    for band, mix in enumerate(mixes):
        risk = generator("lengths").choice(len(mix), _CASES, p=mix)
        days = branch_days(course, risk)
        for branch in range(len(course.to)):
            found[band, branch] = _by_whole_days(days[:, branch], taking[branch, risk] + 1e-30, most)
    return found


class _Ways(NamedTuple):
    to: Array
    days: Array
    chance: Array


class Queues:
    def __init__(self, course: Course, strains: Strains, mixes: Array, by_days: Array) -> None:
        self._course, self._strains, self._mixes, self._by_days = course, strains, mixes, by_days
        self._shape = len(course.states), *course.threshold.shape[:2], len(mixes), 2
        self._known: dict[int, _Ways] = {}
        self._is_timed = np.diff(course.first_branch) > 0
        self._is_timed |= (course.states["role"] == RECOVERED) & bool(len(strains.waning_days))

    def _ways(self, key: int) -> _Ways:
        state, variant, vaccine_status, band, is_late = np.unravel_index(key, self._shape)
        course, most = self._course, self._by_days.shape[2] - 2
        if course.states["role"][state] == RECOVERED:
            waning = self._strains.waning_days
            to, chances = np.array([SUSCEPTIBLE]), _by_whole_days(waning, np.ones(len(waning)), most)[None]
        else:
            branches = slice(course.first_branch[state], course.first_branch[state + 1])
            shares = flows(course, course.threshold[variant, vaccine_status])[branches] @ self._mixes[band]
            to, chances = course.to[branches], shares[:, None] * self._by_days[band, branches]
        if is_late and state == 1 and not course.states["shedding"][1]:
            sooner = np.pad(chances[:, 1:], ((0, 0), (0, 1)))
            sooner[:, 0] += chances[:, 0]
            chances = chances + sooner
        way, days = np.nonzero(chances > 0)
        order = np.argsort(-chances[way, days], kind="stable")  # a multinomial draw stops once nobody is left
        return _Ways(to[way[order]], days[order], chances[way, days][order] / chances[way, days].sum())

    def join(
        self, entering: Cohorts, band: Array, midnight: int, is_late: bool, rng: np.random.Generator
    ) -> Cohorts:
        """The same people, each with their next state and its day.

        `is_late` says that new cases are those of the day before, and so half a day old on average.
        """
        entering["due"][:], entering["coming"][:] = NOT_DUE, 0
        entering = entering.merged()
        columns = (
            entering["state"],
            entering["variant"],
            entering["vaccine_status_at_infection"],
            band[entering["group"]],
        )
        keys = np.where(
            self._is_timed[entering["state"]], np.ravel_multi_index((*columns, int(is_late)), self._shape), -1
        )
        rows = np.flatnonzero(keys < 0)
        joined = entering.copy_of(rows, entering.heads[rows])
        for key in np.unique(keys[keys >= 0]).tolist():
            if key not in self._known:
                self._known[key] = self._ways(key)
            ways, rows = self._known[key], np.flatnonzero(keys == key)
            heads = rng.multinomial(entering.heads[rows], ways.chance)
            row, way = np.nonzero(heads)
            cells = entering.copy_of(rows[row], heads[row, way])
            cells["coming"][:], cells["due"][:] = ways.to[way], midnight + ways.days[way]
            joined.add(cells)
        return joined
