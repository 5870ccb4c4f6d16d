"""The panel of policies beside a run: which switches it offers, how each stands, and what an action does."""

import itertools
import re
from typing import Any, NamedTuple

from epitown.core.errors import InputError
from epitown.policy.runtime.strategy import ScheduledPolicy
from epitown.policy.wording import summary
from epitown.scenario.layering import Keys
from epitown.scenario.schema import Scenario, strategies
from epitown.study.backends.base import Backend
from epitown.study.scenario_warnings import scenario_warnings
from epitown.workbench.switches import PanelSwitch, without_timing
from epitown.workbench.workspace import Workspace

# On offer in every scenario that can take them, and has no policy of that kind.
_SPARE_POLICIES: tuple[Keys, ...] = (
    {"kind": "stay_home", "except_activities": ["shopping"]},
    {"kind": "close", "activities": ["school"]},
    {"kind": "masks"},
    {"kind": "isolate"},
    {"kind": "stay_in_district"},
)


class SwitchStatus(NamedTuple):
    """How a switch stands on some day."""

    switch: PanelSwitch
    last: ScheduledPolicy | None = None  # its last entry as compiled, unless it has none
    is_on: bool = False
    is_waiting: bool = False  # whether it is off, but may yet start by itself
    members_on: tuple[ScheduledPolicy, ...] = ()  # of a group: the policies in force


def statuses(
    switches: list[PanelSwitch], schedule: list[ScheduledPolicy], run: Any, day: int
) -> list[SwitchStatus]:
    """How each switch stands in a run on that day. `schedule` are all their entries, compiled in order."""

    def is_on(number: int) -> bool:
        has_fired = any(end >= day for _, end in run.timers[number].active_periods)
        return day in schedule[number].days and (schedule[number].is_timetabled or has_fired)

    def status(switch: PanelSwitch, number: int) -> SwitchStatus:
        last = schedule[number]
        can_start = bool(last.days) and last.days.stop > day and not run.timers[number].is_spent
        members_on = tuple(
            scheduled
            for i, scheduled in enumerate(schedule)
            if scheduled.key.startswith(f"{last.key}.") and not scheduled.policy._members() and is_on(i)
        )
        return SwitchStatus(switch, last, is_on(number), can_start and not is_on(number), members_on)

    # Each entry has one branch at the top level, which is followed by those of its members.
    top_level = (number for number, scheduled in enumerate(schedule) if scheduled.depth == 0)
    by_switch = []
    for switch in switches:
        numbers = list(itertools.islice(top_level, len(switch.entries)))
        by_switch.append(status(switch, numbers[-1]) if numbers else SwitchStatus(switch))
    return by_switch


class Panel:
    """The switches that a scenario starts with, in a town with those zones."""

    def __init__(self, workspace: Workspace, keys: Keys, backend: Backend[Any], zones: list[str]) -> None:
        self._workspace = workspace
        self._keys = keys
        self._zones = zones
        # Those of the `[[policy]]` entries, which every strategy has.
        self.shared = [PanelSwitch.of(entry) for entry in workspace.layered(keys).get("policy", [])]
        self._offers = self._on_offer(backend)
        self._wordings: dict[str, str] = {}  # by a policy's `repr`

    def switches_of(self, strategy: str) -> list[PanelSwitch]:
        """A switch for each of a strategy's policies, and then one that is off for each other on offer."""
        switches = [PanelSwitch.of(entry) for entry in self._keys.get("strategy", {}).get(strategy, [])]
        policies = [switch.policy for switch in switches]
        return switches + [PanelSwitch(offer) for offer in self._offers if offer not in policies]

    def after_action(self, status: SwitchStatus, action: str, zone: str, day: int, days: int) -> PanelSwitch:
        """The switch after "on", "off", "refill" or "zone" takes effect on that day, of so many `days`."""
        switch = status.switch
        last = status.last
        if action == "on":
            return switch.on(day, last)
        if action == "off":
            return switch.off(day, last)
        if not (last and status.is_on):
            raise InputError("That policy is not in force. Switch it on first.")
        if last.policy.trigger:
            raise InputError(
                "Its trigger decides when it ends. To take over, switch it off and on again first."
            )
        if action == "refill" and switch.policy.get("stock"):
            return switch.renewed(day, last, days)
        if action == "zone" and switch.is_by_zone and zone in self._zones:
            toggled = set(switch.zones(self._zones)) ^ {zone}
            if not toggled:
                return switch.off(day, last)
            return switch.within([name for name in self._zones if name in toggled]).renewed(day, last, days)
        raise InputError(f'That policy cannot take "{action}".')

    def row(self, status: SwitchStatus, is_shared: bool, scenario: Scenario) -> dict[str, Any]:
        """A switch as the page shows it."""
        switch = status.switch
        if status.last:
            text = summary(status.last, scenario.start, scenario.days)["text"]
        else:
            text = self._wording(switch.policy)
        zones = []
        if status.is_on and switch.is_by_zone and len(self._zones) > 1:
            locked = switch.zones(self._zones)
            zones = [[name, name in locked] for name in self._zones]
        is_group_on = status.is_on and switch.policy["kind"] == "group"
        return {
            "text": text,
            "remark": _about_members(status, scenario) if is_group_on else "",
            "is_on": status.is_on,
            "is_waiting": status.is_waiting,
            "is_shared": is_shared,
            "can_refill": status.is_on and bool(switch.policy.get("stock")),
            "zones": zones,
        }

    def _on_offer(self, backend: Backend[Any]) -> list[Keys]:
        """The policies of every strategy, and the spare ones of other kinds that work in this town."""
        written = [
            without_timing(entry) for entries in self._keys.get("strategy", {}).values() for entry in entries
        ]
        offers = [policy for i, policy in enumerate(written) if policy not in written[:i]]
        kinds = {policy["kind"] for policy in written} | {switch.policy["kind"] for switch in self.shared}
        for spare in _SPARE_POLICIES:
            if spare["kind"] not in kinds and self._works(spare, backend):
                offers.append(spare)
        return offers

    def _works(self, policy: Keys, backend: Backend[Any]) -> bool:
        """Whether the scenario takes that policy with no error, and no warning about it."""
        try:
            scenario = self._workspace.scenario(self._keys | {"strategy": {"spare": [policy]}})
            backend = backend.with_policies(scenario)
        except InputError:
            return False
        return not any(text.startswith("strategy.spare") for text in scenario_warnings(scenario, backend))

    def _wording(self, policy: Keys) -> str:
        """A policy that has never been on, in words that say nothing of when."""
        name = repr(policy)
        if name not in self._wordings:
            scenario = self._workspace.scenario(self._keys | {"policy": [], "strategy": {"alone": [policy]}})
            scheduled = next(
                scheduled
                for scheduled in strategies(scenario)["alone"]
                if scheduled.key.startswith("strategy")
            )
            text = summary(scheduled, scenario.start, scenario.days)["text"]
            self._wordings[name] = re.sub(r"throughout, |: throughout", "", text)
        return self._wordings[name]


def _about_members(group: SwitchStatus, scenario: Scenario) -> str:
    in_force = "; ".join(
        summary(member, scenario.start, scenario.days)["what"] for member in group.members_on
    )
    return f"Now: {in_force}." if in_force else "None of its policies is in force."
