"""Running a strategy through one history: each midnight, from what is known to the rules of the day."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from epitown.behaviour.public import News
from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.core.random import sample, stream
from epitown.disease.course import DEAD
from epitown.policy.base import Policy
from epitown.policy.books import NEVER, Books
from epitown.policy.effects import Cover, Delay, Effect, both
from epitown.policy.rules import Rules, Ruling, compose, felt_by, updated, with_queues
from epitown.policy.strategy import Strategy
from epitown.policy.timing import Switch, turn_all
from epitown.policy.today import Scene, Today
from epitown.policy.tracing import Trace
from epitown.transmission.attempts import Town


def _delays(rulings: list[Ruling]) -> Array:
    """By person, in minutes; or empty. Of several, the longest counts."""
    each = [one.minutes * one.people for one, _, _ in rulings if isinstance(one, Delay)]
    return np.max(each, axis=0) if each else np.empty(0, np.int64)


class Authority:
    def __init__(self, strategy: Strategy, scene: Scene) -> None:
        self._strategy, self._scene, self._people = strategy, scene, len(scene.state)
        self.books = Books(self._people, scene.clock.days, scene.can_recur)
        self.switches = [Switch(node.branch) for node in strategy]
        policies = [node.branch.policy for node in strategy]
        lookback = max((policy.lookback_days for policy in policies if isinstance(policy, Trace)), default=0)
        self.books.past = deque(maxlen=lookback)
        self._memories: list[dict[str, Any]] = [{} for _ in strategy]
        self._following: dict[int, Array] = {}
        self._covers: dict[int, Cover] = {}
        self._lasting: dict[int, list[Effect]] = {}
        # By radius and place: the last day on which a case was found that near.
        radii = {metres for node in strategy for metres, _ in node.scope.circles}
        self._case_near = {
            metres: np.full(len(scene.town.world.places.x), NEVER, np.int16) for metres in radii
        }
        self._week = scene.town.plans
        self._felt: tuple[Array, Array] | None = None  # the bits of some rules, and `felt_by` for them
        self.rulings: list[Ruling] = []
        self.rules = compose([], scene.town.world, stream(scene.key, "tolerance"))

    def open_day(self, day: int, plan: Callable[[Rules, Array], Town] | None) -> None:
        """Sets `rules`, which stays the same object for as long as nothing changes.

        Under daily agendas, `plan` gives the town of the day once people know the rules and their delays.
        """
        signals = {**self.books.counts, **self._scene.tallies}
        in_force = turn_all(self.switches, signals, day, self._people)
        self._forget_moving()
        for number in in_force:
            self._policy(number).act(self._today(number, day, is_acting=True))
        self.books.take_results(day)
        self._draw_circles(day)
        for people, old, new in self.books.shields_due.pop(day, ()):
            self._scene.shield[people if old is None else people[self._scene.shield[people] == old]] = new
        if public := self._scene.public:
            public.turn(day, self._news(day, public.society.settings.fatigue is not None))
        self._forget_moving()

        rulings = [
            Ruling(effect, self._policy(number).kind, number)
            for number in in_force
            for effect in self._effects(number, day)
        ]
        rules = updated(self.rules, self.rulings, rulings, self._scene.town.world)
        if plan:
            self._scene = self._scene._replace(town=plan(rules, _delays(rulings)))
        if plan or rules is not self.rules:
            rules = with_queues(rules, rulings, self._scene.town)
        self.rules, self.rulings = rules, rulings
        if self.books.past.maxlen:
            self.books.past.append((rules, self._scene.standing.copy(), self._scene.town))

    def _policy(self, number: int) -> Policy:
        return self._strategy[number].branch.policy

    def _news(self, day: int, has_fatigue: bool) -> News:
        scene, rules, is_restricted = self._scene, self.rules, np.zeros(self._people, bool)
        if has_fatigue and len(rules.bits):
            if self._felt is None or self._felt[0] is not rules.bits:
                self._felt = rules.bits, felt_by(rules, self._week)
            is_restricted = rules.by_person & self._felt[1] != 0
        is_dead = (scene.course.states["role"] == DEAD).take(scene.state)
        return News(is_dead, scene.tallies["deaths"][:day], is_restricted)

    def _today(self, number: int, day: int, is_acting: bool) -> Today:
        def covered() -> Array:
            cover = self._cover(number, day)
            return cover.willing_today() if is_acting else cover.people

        shield = self._strategy[number].first_shield
        return Today(self._scene, self.books, day, self._memories[number], shield, covered)

    def _effects(self, number: int, day: int) -> list[Effect]:
        node, daily = self._strategy[number], self._policy(number).effects(self._today(number, day, False))
        if not isinstance(daily, list | tuple) or not all(isinstance(effect, Effect) for effect in daily):
            raise InputError(f"{node.branch.key}: its effects must be a list of Forbid and Scale.")
        if number not in self._lasting:
            self._lasting[number] = [effect._within(self._cover(number, day)) for effect in node.lasting]
        return self._lasting[number] + [effect._within(self._cover(number, day)) for effect in daily]

    def _forget_moving(self) -> None:
        for number, node in enumerate(self._strategy):
            if node.scope.circles or node.scope.tolerance or node.scope.by_opinions:
                self._covers.pop(number, None)
                self._lasting.pop(number, None)

    def _cover(self, number: int, day: int) -> Cover:
        if number in self._covers:
            return self._covers[number]
        policy, scope, key = self._policy(number), self._strategy[number].scope, self._scene.key
        # One draw for each person and kind of policy: the same people wear masks in every phase and strategy.
        own_key = stream(key, "comply", policy.kind)
        if number not in self._following:
            is_exempt = sample(stream(key, "exempt"), self._people, scope.exempt)
            self._following[number] = sample(own_key, self._people, scope.compliance) & ~is_exempt
        area, named = scope.area, scope.people
        for metres, days in scope.circles:
            area = both(area, self._case_near[metres] > day - days)
        if area is not None and not policy.is_about_places:
            named, area = both(named, area.take(self._scene.town.plans.home)), None
        willing, share = self._following[number], scope.compliance * (1 - scope.exempt)
        if scope.by_opinions and (public := self._scene.public):
            willing, share = willing & public.accepting, share * public.acceptance
        self._covers[number] = Cover(
            named=named,
            people=both(named, willing),
            places=area,
            following=share,
            tolerance=scope.tolerance,
            key=own_key,
            day_key=stream(own_key, day),
        )
        return self._covers[number]

    def _draw_circles(self, day: int) -> None:
        if not self._case_near or not len(self.books.new_positives):
            return
        places = self._scene.town.world.places
        xy = np.column_stack([places.x, places.y])
        cases = KDTree(xy[np.unique(self._scene.town.plans.home[self.books.new_positives])])
        distance, _ = cases.query(xy, distance_upper_bound=max(self._case_near) + 1)
        for metres, last_day in self._case_near.items():
            last_day[(distance <= metres) & ~places.outside] = day
