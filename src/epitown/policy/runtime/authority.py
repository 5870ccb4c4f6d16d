"""Running a strategy through one history: each midnight, from what is known to the rules of the day."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from epitown.behaviour.dynamics import News
from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.random import sample, stream
from epitown.disease.course import DEAD
from epitown.mobility.town import Town
from epitown.policy.base import Policy
from epitown.policy.effects import Coverage, Delay, Effect, both
from epitown.policy.measures.tracing import Trace
from epitown.policy.rules import ActiveEffect, Rules, compose, felt_by, updated, with_queues
from epitown.policy.runtime.strategy import Strategy
from epitown.policy.runtime.timing import Switch, turn_all
from epitown.policy.surveillance import LONG_AGO, SurveillanceRecords
from epitown.policy.today import RunView, Today


def _delays(active_effects: list[ActiveEffect]) -> Array:
    """By person, in minutes; or empty. Of several, the longest counts."""
    each = [one.minutes * one.people for one, _, _ in active_effects if isinstance(one, Delay)]
    return np.max(each, axis=0) if each else np.empty(0, np.int64)


class Authority:
    def __init__(self, strategy: Strategy, view: RunView) -> None:
        self._strategy, self._view, self._people = strategy, view, len(view.state)
        self.surveillance = SurveillanceRecords(self._people, view.clock.days, view.has_reinfection)
        self.switches = [Switch(node.branch) for node in strategy]
        policies = [node.branch.policy for node in strategy]
        lookback = max((policy.lookback_days for policy in policies if isinstance(policy, Trace)), default=0)
        self.surveillance.past = deque(maxlen=lookback)
        self._memories: list[dict[str, Any]] = [{} for _ in strategy]
        self._following: dict[int, Array] = {}
        self._coverages: dict[int, Coverage] = {}
        self._lasting: dict[int, list[Effect]] = {}
        # By radius and place: the last day on which a case was found that near.
        radii = {metres for node in strategy for metres, _ in node.scope.circles}
        self._case_near = {
            metres: np.full(len(view.town.world.places.x), LONG_AGO, np.int16) for metres in radii
        }
        self._week = view.town.plans
        self._felt: tuple[Array, Array] | None = None  # the bits of some rules, and `felt_by` for them
        self.active_effects: list[ActiveEffect] = []
        self.rules = compose([], view.town.world, stream(view.key, "tolerance"))

    def open_day(self, day: int, plan: Callable[[Rules, Array], Town] | None) -> None:
        """Sets `rules`, which stays the same object for as long as nothing changes.

        Under daily agendas, `plan` gives the town of the day once people know the rules and their delays.
        """
        signals = {**self.surveillance.counts, **self._view.tallies}
        in_force = turn_all(self.switches, signals, day, self._people)
        self._forget_moving()
        for number in in_force:
            self._policy(number).act(self._today(number, day, is_acting=True))
        self.surveillance.take_results(day)
        self._draw_circles(day)
        for people, old, new in self.surveillance.protection_due.pop(day, ()):
            self._view.vaccine_status[
                people if old is None else people[self._view.vaccine_status[people] == old]
            ] = new
        if opinion_dynamics := self._view.opinion_dynamics:
            opinion_dynamics.turn(
                day, self._news(day, opinion_dynamics.opinion_model.settings.fatigue is not None)
            )
        self._forget_moving()

        active_effects = [
            ActiveEffect(effect, self._policy(number).kind, number)
            for number in in_force
            for effect in self._effects(number, day)
        ]
        rules = updated(self.rules, self.active_effects, active_effects, self._view.town.world)
        if plan:
            self._view = self._view._replace(town=plan(rules, _delays(active_effects)))
        if plan or rules is not self.rules:
            rules = with_queues(rules, active_effects, self._view.town)
        self.rules, self.active_effects = rules, active_effects
        if self.surveillance.past.maxlen:
            self.surveillance.past.append((rules, self._view.status_flags.copy(), self._view.town))

    def _policy(self, number: int) -> Policy:
        return self._strategy[number].branch.policy

    def _news(self, day: int, has_fatigue: bool) -> News:
        view, rules, is_restricted = self._view, self.rules, np.zeros(self._people, bool)
        if has_fatigue and len(rules.bits):
            if self._felt is None or self._felt[0] is not rules.bits:
                self._felt = rules.bits, felt_by(rules, self._week)
            is_restricted = rules.by_person & self._felt[1] != 0
        is_dead = (view.course.states["role"] == DEAD).take(view.state)
        return News(is_dead, view.tallies["deaths"][:day], is_restricted)

    def _today(self, number: int, day: int, is_acting: bool) -> Today:
        def covered() -> Array:
            coverage = self._coverage(number, day)
            return coverage.willing_today() if is_acting else coverage.people

        vaccine_status = self._strategy[number].first_vaccine_status
        return Today(self._view, self.surveillance, day, self._memories[number], vaccine_status, covered)

    def _effects(self, number: int, day: int) -> list[Effect]:
        node, daily = self._strategy[number], self._policy(number).effects(self._today(number, day, False))
        if not isinstance(daily, list | tuple) or not all(isinstance(effect, Effect) for effect in daily):
            raise InputError(f"{node.branch.key}: its effects must be a list of Forbid and Scale.")
        if number not in self._lasting:
            self._lasting[number] = [effect._within(self._coverage(number, day)) for effect in node.lasting]
        return self._lasting[number] + [effect._within(self._coverage(number, day)) for effect in daily]

    def _forget_moving(self) -> None:
        for number, node in enumerate(self._strategy):
            if node.scope.circles or node.scope.tolerance or node.scope.by_opinions:
                self._coverages.pop(number, None)
                self._lasting.pop(number, None)

    def _coverage(self, number: int, day: int) -> Coverage:
        if number in self._coverages:
            return self._coverages[number]
        policy, scope, key = self._policy(number), self._strategy[number].scope, self._view.key
        # One draw for each person and kind of policy: the same people wear masks in every phase and strategy.
        own_key = stream(key, "comply", policy.kind)
        if number not in self._following:
            is_exempt = sample(stream(key, "exempt"), self._people, scope.exempt)
            self._following[number] = sample(own_key, self._people, scope.compliance) & ~is_exempt
        area, named = scope.area, scope.people
        for metres, days in scope.circles:
            area = both(area, self._case_near[metres] > day - days)
        if area is not None and not policy.is_about_places:
            named, area = both(named, area.take(self._view.town.plans.home)), None
        willing, share = self._following[number], scope.compliance * (1 - scope.exempt)
        if scope.by_opinions and (opinion_dynamics := self._view.opinion_dynamics):
            willing, share = willing & opinion_dynamics.accepting, share * opinion_dynamics.acceptance
        self._coverages[number] = Coverage(
            named=named,
            people=both(named, willing),
            places=area,
            following=share,
            tolerance=scope.tolerance,
            key=own_key,
            day_key=stream(own_key, day),
        )
        return self._coverages[number]

    def _draw_circles(self, day: int) -> None:
        if not self._case_near or not len(self.surveillance.new_positives):
            return
        places = self._view.town.world.places
        xy = np.column_stack([places.x, places.y])
        cases = KDTree(xy[np.unique(self._view.town.plans.home[self.surveillance.new_positives])])
        distance, _ = cases.query(xy, distance_upper_bound=max(self._case_near) + 1)
        for metres, last_day in self._case_near.items():
            last_day[(distance <= metres) & ~places.outside] = day
