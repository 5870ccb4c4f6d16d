"""A tree of policies laid out for one town. All runs share it."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from epitown.core.jit import Array
from epitown.disease.strains import VaccineEfficacy
from epitown.mobility.town import Town
from epitown.policy.base import Policy
from epitown.policy.effects import Effect, both
from epitown.policy.runtime.selection import select_people, select_places

CIRCLE_DAYS = 14


class Branch(NamedTuple):
    """A policy's place in the tree."""

    key: str  # as the scenario has it
    policy: Policy
    parent: int | None  # by number, in the order of `unfold`
    depth: int
    days: range  # those on which it can be in force
    begins: int | None  # the first of them, or before day 0 if so dated; None if nothing says
    is_timetabled: bool  # in force on all of them, as no trigger is involved


def unfold(policies: Mapping[str, Policy], start: datetime.date, days: int) -> list[Branch]:
    """Every policy, each group before its members."""
    branches: list[Branch] = []

    def add(key: str, policy: Policy, parent: int | None) -> None:
        above = Branch("", policy, None, -1, range(days), None, True) if parent is None else branches[parent]
        first, end = policy._window(start)
        is_timetabled = above.is_timetabled and policy.trigger is None
        # A policy dated before day 0 has already run for some of its days, unless it waits for a trigger.
        dated = [day for day in (first, above.begins, None if is_timetabled else 0) if day is not None]
        begin = max(dated, default=0) + policy.after_days
        stop = min(above.days.stop, days if end is None else end)
        if is_timetabled and policy.for_days is not None:
            stop = min(stop, begin + policy.for_days)
        number = len(branches)
        branches.append(
            Branch(
                key,
                policy,
                parent,
                above.depth + 1,
                range(max(begin, 0), stop),
                begin if dated or begin else None,
                is_timetabled,
            )
        )
        for i, member in enumerate(policy._members()):
            add(f"{key}.policies[{i}]", member, number)

    for key, policy in policies.items():
        add(key, policy, None)
    return branches


@dataclass(frozen=True)
class Scope:
    """The modifiers of a policy and of all the groups around it. A mask of None is no limit."""

    people: Array | None = None
    area: Array | None = None
    circles: tuple[tuple[float, int], ...] = ()  # metres and days
    exempt: float = 0.0
    compliance: float = 1.0
    tolerance: float = 0.0
    by_opinions: bool = False

    def narrowed(self, policy: Policy, town: Town, key: str) -> "Scope":
        people, area, circles = self.people, self.area, self.circles
        if policy.who:
            people = both(people, select_people(policy.who, town.world, f"{key}.who"))
        if policy.except_who:
            people = both(people, ~select_people(policy.except_who, town.world, f"{key}.except_who"))
        if where := policy.where:
            area = both(area, select_places(where, town.world, f"{key}.where"))
            if where.near_cases_m:
                circles += ((where.near_cases_m, where.cases_for_days or CIRCLE_DAYS),)
        if not policy._can_be_refused:
            return Scope(people, area, circles)
        return Scope(
            people,
            area,
            circles,
            self.exempt + policy.exempt * (1 - self.exempt),
            self.compliance * (1 if policy.compliance == "opinions" else policy.compliance),
            self.tolerance + policy.tolerance * (1 - self.tolerance),
            self.by_opinions or policy.compliance == "opinions",
        )


class Node(NamedTuple):
    branch: Branch
    scope: Scope
    lasting: list[Effect]
    first_vaccine_status: int


Strategy = list[Node]


def compile_strategy(branches: list[Branch], town: Town) -> Strategy:
    nodes: Strategy = []
    vaccine_status = 1
    for branch in branches:
        above = Scope() if branch.parent is None else nodes[branch.parent].scope
        scope = above.narrowed(branch.policy, town, branch.key)
        nodes.append(Node(branch, scope, branch.policy._lasting_effects(town), vaccine_status))
        vaccine_status += len(branch.policy._efficacies())
    return nodes


def efficacies(strategy: Strategy) -> Iterator[VaccineEfficacy]:
    for node in strategy:
        yield from node.branch.policy._efficacies()
