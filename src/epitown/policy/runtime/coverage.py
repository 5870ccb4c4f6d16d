"""Whom and where each policy of a strategy covers, in one run."""

import numpy as np
from scipy.spatial import KDTree

from epitown.core.jit import Array
from epitown.core.random import Key, sample, stream
from epitown.policy.effects import Coverage, Effect, intersect
from epitown.policy.runtime.strategy import Strategy
from epitown.policy.surveillance import LONG_AGO
from epitown.policy.today import RunView


class Coverages:
    """Policies go by their number in the strategy. What cannot change is worked out once."""

    def __init__(self, strategy: Strategy, view: RunView) -> None:
        self._strategy = strategy
        self._world = view.town.world
        self._compliers: dict[int, Array] = {}
        self._coverages: dict[int, Coverage] = {}
        self._lasting_effects: dict[int, list[Effect]] = {}
        # By radius and place: the last day on which a case was found that near.
        radii_m = {metres for compiled in strategy for metres, _ in compiled.scope.circles}
        self._case_near = {
            metres: np.full(len(self._world.places.x), LONG_AGO, np.int16) for metres in radii_m
        }

    def forget_changeable(self) -> None:
        """Drops the coverages that follow cases, daily draws or opinions."""
        for number, compiled in enumerate(self._strategy):
            if compiled.scope.circles or compiled.scope.tolerance or compiled.scope.by_opinions:
                self._coverages.pop(number, None)
                self._lasting_effects.pop(number, None)

    def note_cases(self, people: Array, day: int) -> None:
        """Marks the places near the homes of new cases."""
        if not self._case_near or not len(people):
            return
        places = self._world.places
        xy = places.xy()
        case_homes = KDTree(xy[np.unique(self._world.people.home[people])])
        distance_m, _ = case_homes.query(xy, distance_upper_bound=max(self._case_near) + 1)
        for metres, last_day in self._case_near.items():
            last_day[(distance_m <= metres) & ~places.outside] = day

    def of(self, number: int, view: RunView, day: int) -> Coverage:
        if number not in self._coverages:
            self._coverages[number] = self._work_out(number, view, day)
        return self._coverages[number]

    def lasting_effects(self, number: int, view: RunView, day: int) -> list[Effect]:
        """The policy's effects that are the same every day, narrowed to its coverage."""
        if number not in self._lasting_effects:
            effects = self._strategy[number].lasting_effects
            self._lasting_effects[number] = [effect._within(self.of(number, view, day)) for effect in effects]
        return self._lasting_effects[number]

    def _work_out(self, number: int, view: RunView, day: int) -> Coverage:
        policy = self._strategy[number].scheduled.policy
        scope = self._strategy[number].scope
        area = scope.area
        named = scope.people
        for metres, days in scope.circles:
            area = intersect(area, self._case_near[metres] > day - days)
        if area is not None and not policy.is_about_places:
            named = intersect(named, area.take(self._world.people.home))
            area = None

        # One draw for each person and kind of policy: the same people wear masks in every phase and strategy.
        key = stream(view.key, "comply", policy.kind)
        willing = self._compliers_of(number, view.key, key)
        share = scope.compliance * (1 - scope.exempt)
        if scope.by_opinions and view.opinion_dynamics:
            willing = willing & view.opinion_dynamics.accepting
            share *= view.opinion_dynamics.acceptance
        return Coverage(
            named=named,
            people=intersect(named, willing),
            places=area,
            following=share,
            tolerance=scope.tolerance,
            key=key,
            day_key=stream(key, day),
        )

    def _compliers_of(self, number: int, run_key: Key, compliance_key: Key) -> Array:
        if number not in self._compliers:
            scope = self._strategy[number].scope
            people = len(self._world.people.age)
            is_exempt = sample(stream(run_key, "exempt"), people, scope.exempt)
            self._compliers[number] = sample(compliance_key, people, scope.compliance) & ~is_exempt
        return self._compliers[number]
