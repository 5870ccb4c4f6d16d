"""What the authority does to groups each morning: tests, reports and doses."""

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.disease.course import DEAD, SYMPTOMATIC, Course
from epitown.metapopulation.allowances import named_groups
from epitown.metapopulation.care import Tally, mark
from epitown.metapopulation.cohorts import LONG_AGO, NOT_DUE, Cohorts
from epitown.metapopulation.model import Region
from epitown.policy.measures.restrictions import Isolate
from epitown.policy.measures.testing import IsolatePositive, Test
from epitown.policy.measures.vaccination import Vaccinate
from epitown.policy.runtime.strategy import Strategy
from epitown.policy.surveillance import SAME_CASE_DAYS

_BITS = 63
_TODAY = np.uint64(1 << _BITS)  # the last bit of `covered`, while a policy acts: it holds for them today


class Measures:
    def __init__(
        self, region: Region, course: Course, strategy: Strategy, tally: Tally, has_reinfection: bool
    ) -> None:
        self._region, self._strategy, self._tally = region, strategy, tally
        self._is_infected, self._is_alive = np.diff(course.first_branch) > 0, course.states["role"] != DEAD
        self._has_symptoms = course.states["status_flags"] & SYMPTOMATIC != 0
        self._same_case_days = SAME_CASE_DAYS if has_reinfection else -LONG_AGO - 1
        self._bits: dict[tuple[str, float], np.uint64] = {}
        self._given = dict.fromkeys(range(len(strategy)), 0)
        # By the code of a shield: the policy that gives it, and as which dose.
        self._doses = {
            node.first_vaccine_status + dose: (policy, dose)
            for node in strategy
            if isinstance(policy := node.branch.policy, Vaccinate)
            for dose in range(len(policy.doses))
        }

    def act(self, people: Cohorts, number: int, day: int, rng: np.random.Generator) -> None:
        node = self._strategy[number]
        policy = node.branch.policy
        if not (isinstance(policy, Test | Vaccinate) or (isinstance(policy, Isolate) and policy.reported)):
            return
        shares = {policy.kind: node.scope.compliance, "not exempt": 1 - node.scope.exempt}
        shares["not refusing"] = 1 - policy.refusal if isinstance(policy, Vaccinate) else 1
        bits = np.uint64(sum(int(self._share_out(people, *one, rng)) for one in shares.items() if one[1] < 1))
        is_named = named_groups(self._region, node)[people["group"]]
        rows = people.where(is_named & (people["covered"] & bits == bits) & self._is_alive[people["state"]])
        rows = people.thin(rows, 1 - node.scope.tolerance, rng) if node.scope.tolerance else rows
        people["covered"][rows] |= _TODAY
        if isinstance(policy, Test):
            self._test(people, policy, day, rng)
        elif isinstance(policy, Vaccinate):
            self._vaccinate(people, number, policy, day, rng)
        else:
            rows = people.where(
                _is_willing(people) & self._has_symptoms[people["state"]] & ~people["has_told"]
            )
            people["has_told"][rows] = True
            report(people, rows, day)
        people["covered"][:] &= ~_TODAY

    def _bit(self, name: str, value: float) -> np.uint64:
        if len(self._bits) == _BITS and (name, value) not in self._bits:
            raise SettingError(
                f"scale: tests and vaccines for groups can have {_BITS} different shares. Use fewer."
            )
        return self._bits.setdefault((name, value), np.uint64(1 << len(self._bits)))

    def _share_out(self, people: Cohorts, name: str, share: float, rng: np.random.Generator) -> np.uint64:
        """The bit of a lasting share of everyone. Under one name, a larger share includes a smaller one."""
        if (name, share) not in self._bits:
            known = {own: bit for (other, own), bit in self._bits.items() if other == name}
            low = max((own for own in known if own < share), default=0)
            high = min((own for own in known if own > share), default=1)
            below, within = known.get(low, np.uint64(0)), known.get(high, np.uint64(0))
            bit = self._bit(name, share)
            people["covered"][people["covered"] & below != 0] |= bit
            rows = people.where(people["covered"] & (below | within) == within)
            rows = people.thin(rows, (share - low) / (high - low), rng)
            people["covered"][rows] |= bit
        return self._bits[name, share]

    def _test(self, people: Cohorts, policy: Test, day: int, rng: np.random.Generator) -> None:
        column = f"tested_{policy.eligible}"
        latest = LONG_AGO if policy.again_after_days == "never" else day - policy.again_after_days
        is_due = _is_willing(people) & (people[column] <= latest) & (people["result_day"] == NOT_DUE)
        is_due &= self._has_symptoms[people["state"]] | (policy.eligible == "everyone")
        rows = people.pick(is_due, policy.per_day, rng)
        self._tally("tests", people.heads[rows].sum())
        is_infected = self._is_infected[people["state"][rows]]
        people[column][rows], people["had_it_then"][rows] = day, is_infected
        people["result_day"][rows] = day + policy.delay_days
        positive = people.thin(rows, np.where(is_infected, policy.sensitivity, 1 - policy.specificity), rng)
        people["will_be_positive"][positive] = True

    def _vaccinate(
        self, people: Cohorts, number: int, policy: Vaccinate, day: int, rng: np.random.Generator
    ) -> None:
        left = (
            policy.per_day
            if policy.stock is None
            else min(policy.per_day, policy.stock - self._given[number])
        )
        order = self._region.band * {"oldest": -1, "youngest": 1, "random": 0}[policy.priority]
        for dose in reversed(range(len(policy.doses))):
            is_fit = _is_willing(people) & (people["bed"] == 0) & ~self._has_symptoms[people["state"]]
            if dose:
                before = [
                    code
                    for code, own in self._doses.items()
                    if (own[0].doses, own[1]) == (policy.doses, dose - 1)
                ]
                is_fit &= np.isin(people["dose"], before) & (
                    people["dosed_day"] <= day - (policy.doses[dose].gap_days or 0)
                )
            elif policy.booster_after_days:
                is_fit &= people["covered"] & self._bit("boosted", number) == 0
                is_fit &= (people["dose"] > 0) & (people["dosed_day"] <= day - policy.booster_after_days)
            else:
                is_fit &= people["dose"] == 0
            rows = people.pick(is_fit, left, rng, people["dosed_day"] if dose else order[people["group"]])
            people["dose"][rows], people["dosed_day"][rows] = (
                self._strategy[number].first_vaccine_status + dose,
                day,
            )
            if policy.booster_after_days:
                people["covered"][rows] |= self._bit("boosted", number)
            count = int(people.heads[rows].sum())
            left, self._given[number] = left - count, self._given[number] + count
            self._tally("doses", count)

    def take_effect(self, people: Cohorts, day: int) -> None:
        """Of results and doses that are due."""
        rows = people.where(people["result_day"] == day)
        is_positive, had_it = people["will_be_positive"][rows], people["had_it_then"][rows]
        heads = people.heads[rows]
        is_new = is_positive & (people["reported_day"][rows] < max(day - self._same_case_days, LONG_AGO + 1))
        self._tally("reported", heads[is_new].sum())
        self._tally("false_reports", heads[is_new & ~had_it].sum())
        self._tally("confirmed", mark(people, rows[is_positive & had_it], "is_confirmed"))
        people["is_positive"][rows], people["result_day"][rows] = is_positive, NOT_DUE
        people["reported_day"][rows[is_new]] = people["positive_day"][rows[is_positive]] = day
        people["will_be_positive"][rows] = people["had_it_then"][rows] = False
        for code, (policy, _) in self._doses.items():
            rows = people.where((people["dose"] == code) & (people["dosed_day"] == day - policy.delay_days))
            people["vaccine_status"][rows] = code
            people["protection_ends"][rows] = day + policy.lasts_days if policy.lasts_days else NOT_DUE
        people["vaccine_status"][people["protection_ends"] == day] = 0

    def is_isolated(self, people: Cohorts, policy: IsolatePositive, day: int) -> Array:
        if isinstance(policy.stay_days, int):
            return np.asarray(people["positive_day"] > day - policy.stay_days)
        if policy.stay_days == "until_negative":
            return people["is_positive"]
        return np.asarray(
            (people["positive_day"] >= 0) & people["is_confirmed"] & self._is_infected[people["state"]]
        )


def _is_willing(people: Cohorts) -> Array:
    return np.asarray(people["covered"] & _TODAY != 0)


def report(people: Cohorts, rows: Array, day: int) -> None:
    """As if they had a true positive result that morning."""
    people["result_day"][rows] = day
    people["will_be_positive"][rows] = people["had_it_then"][rows] = True
