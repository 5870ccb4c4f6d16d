"""One or two strategies running side by side.

After a change by hand the runs are repeated from the changed scenario, so that scenario always gives them.
"""

import datetime
import itertools
import re
import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.core.words import date
from epitown.policy.runtime.strategy import Branch
from epitown.policy.wording import summary
from epitown.results.folder import DAILY
from epitown.results.outcomes import BASELINE
from epitown.scenario.files import within
from epitown.scenario.layering import Keys
from epitown.scenario.schema import check_strategy, strategies
from epitown.study.checks.scenario_warnings import scenario_warnings
from epitown.study.execution.job import for_command
from epitown.study.progress import ProgressReporter
from epitown.study.setup import make_ready
from epitown.study.world_cache import input_hashes
from epitown.workbench import readings
from epitown.workbench.maps import map_of
from epitown.workbench.switches import CONFINING, SPARE, Switch, timeless
from epitown.workbench.workspace import Workspace, as_toml


@dataclass
class _Side:
    origin: str  # the strategy that it began as
    name: str
    switches: list[Switch]
    run: Any = None
    readings: dict[str, Any] | None = None  # once asked for, until a day ends


class _State(NamedTuple):
    """A switch as of the next midnight."""

    switch: Switch
    last: Branch | None  # its last entry, laid out
    is_on: bool
    is_waiting: bool
    members: list[Branch]  # of a group: those in force


class Session:
    def __init__(self, workspace: Workspace, keys: Keys, names: list[str]) -> None:
        self.lock, self._workspace, self._keys, self.hour = threading.Lock(), workspace, keys, 0
        self._scenario = scenario = for_command(workspace.scenario(keys), "run")
        for name in names:
            check_strategy(scenario, name)
        if len(names) not in (1, 2):
            raise InputError("Choose one strategy, or two.")
        with within(scenario):
            setup = make_ready(scenario, input_hashes(scenario), ProgressReporter(quiet=True)).setup
        self._backend, self._warnings, self._map = setup.backend, setup.warnings, map_of(setup.backend)
        self._zones = list(self._map.town["districts"])
        self._shared = [Switch(timeless(one), (one,)) for one in workspace.layered(keys).get("policy", [])]
        self._shared_at_first = self._shared
        self._offers, self._worded = self._on_offer(), dict[str, str]()
        self._sides = [_Side(name, name, self._switches_of(name)) for name in names]
        for side in self._sides:
            side.run = self._backend.new_run(side.name, 0, is_watched=True)

    def opening(self) -> dict[str, Any]:
        """What stays the same throughout."""
        scenario = self._scenario
        return {
            "title": scenario.title or self._map.town["title"],
            "people": self._map.town["people"],
            "start": scenario.start.isoformat(),
            "days": scenario.days,
            "warnings": self._warnings,
            "map": self._map.outline(),
        }

    def step(self, hours: int) -> None:
        hour = min(self.hour + hours, 24 * self._scenario.days)
        with within(self._scenario):
            for side in self._sides:
                side.run.advance_to(hour)
                side.readings = side.readings if hour // 24 == self.hour // 24 else None
        self.hour = hour

    def frame(self, view: str, floor: int) -> dict[str, Any]:
        day, hour = divmod(self.hour, 24)
        return {
            "hour": self.hour,
            "clock": f"{date(self._scenario.start + datetime.timedelta(day))}, {hour:02d}:00 (day {day})",
            "is_over": day == self._scenario.days,
            "sides": [
                {"name": side.name, "switches": self._panel(side)}
                | self._map.picture(side.run, view, floor)
                | self._readings(side)
                for side in self._sides
            ],
        }

    def act(self, number: int, switch: int, action: str, zone: str = "") -> None:
        """From the next midnight. The scenario's `[[policy]]` entries are switched on both sides."""
        side, day = self._sides[number], self._next_day
        if day >= self._scenario.days:
            raise InputError("No midnight is left. Restart, or raise days.")
        switches = [*self._shared, *side.switches]
        switches[switch] = self._changed(side, switch, action, zone)
        shared, own = switches[: len(self._shared)], switches[len(self._shared) :]
        sides = [replace(one) for one in self._sides]
        if switch >= len(shared):
            sides[number] = replace(side, switches=own, name=self._name_by_hand(side))
        keys = self._keys_with(shared, sides)
        scenario = for_command(self._workspace.scenario(keys), "run")
        with within(scenario):
            backend = self._backend.with_policies(scenario)
            for new in sides if switch < len(shared) else [sides[number]]:
                past, new.run, new.readings = (
                    new.run,
                    backend.new_run(new.name, 0, is_watched=True).advance_to(self.hour),
                    None,
                )
                if not all(map(np.array_equal, *(backend.states(one).values() for one in (past, new.run)))):
                    raise InputError(
                        "That would change the past too, so it was not done. Put it in the scenario."
                    )
        self._scenario, self._backend, self._shared, self._sides = scenario, backend, shared, sides

    def scenario_text(self) -> str:
        names = " and ".join(repr(side.name) for side in self._sides)
        opening = f"# Run 0 of {names} is what the workbench showed.\n"
        opening += "# Paths are relative to the folder that it served.\n"
        return opening + as_toml(self._keys_with(self._shared, self._sides))

    def daily(self) -> pd.DataFrame:
        """The rows of `daily.parquet` so far."""
        return pd.concat([self._daily(side) for side in self._sides], ignore_index=True)

    @property
    def _next_day(self) -> int:
        return -(-self.hour // 24)

    def _daily(self, side: _Side) -> pd.DataFrame:
        columns = next(own for table, own in self._backend.tables(side.run) if table == DAILY)
        return pd.DataFrame({"strategy": side.name, "run": 0} | self._backend.dated(columns))[
            : self.hour // 24
        ]

    def _readings(self, side: _Side) -> dict[str, Any]:
        side.readings = side.readings or readings.of(self._daily(side), self._map.town["people"])
        return side.readings

    def _on_offer(self) -> list[Keys]:
        """The policies of every strategy, and some usual ones of other kinds, that work in this town."""
        written = [timeless(one) for own in self._keys.get("strategy", {}).values() for one in own]
        taken = {one["kind"] for one in (*written, *(switch.policy for switch in self._shared))}
        offers = [one for i, one in enumerate(written) if one not in written[:i]]
        for spare in (spare for spare in SPARE if spare["kind"] not in taken):
            try:
                scenario = self._workspace.scenario(self._keys | {"strategy": {"spare": [spare]}})
                backend = self._backend.with_policies(scenario)
            except InputError:
                continue
            offers += [spare] * (
                not any(text.startswith("strategy.spare") for text in scenario_warnings(scenario, backend))
            )
        return offers

    def _switches_of(self, name: str) -> list[Switch]:
        own = [Switch(timeless(one), (one,)) for one in self._keys.get("strategy", {}).get(name, [])]
        return own + [
            Switch(offer) for offer in self._offers if offer not in [switch.policy for switch in own]
        ]

    def _name_by_hand(self, side: _Side) -> str:
        stem = "By hand" if side.origin == BASELINE else f"{side.origin}, by hand"
        names = (stem + f" {count}" * (count > 1) for count in itertools.count(1))
        return (
            side.name
            if side.name != side.origin
            else next(name for name in names if name not in self._scenario.strategy)
        )

    def _keys_with(self, shared: list[Switch], sides: list[_Side]) -> Keys:
        def entries(switches: list[Switch]) -> list[Keys]:
            return [entry for switch in switches for entry in switch.entries]

        by_hand = {side.name: entries(side.switches) for side in sides if side.name != side.origin}
        keys = self._keys | ({"strategy": self._keys.get("strategy", {}) | by_hand} if by_hand else {})
        return keys if shared == self._shared_at_first else keys | {"policy": entries(shared)}

    def _states(self, side: _Side) -> list[_State]:
        branches, day = strategies(self._scenario)[side.name], min(self._next_day, self._scenario.days - 1)

        def is_on(number: int) -> bool:
            has_fired = any(end >= day for _, end in side.run.switches[number].active_periods)
            return day in branches[number].days and (branches[number].is_timetabled or has_fired)

        tops, found = (number for number, one in enumerate(branches) if not one.depth), []
        for switch in (*self._shared, *side.switches):
            if not (own := list(itertools.islice(tops, len(switch.entries)))):
                found.append(_State(switch, None, False, False, []))
                continue
            last, within = branches[own[-1]], f"{branches[own[-1]].key}."
            can_start = bool(last.days) and last.days.stop > day and not side.run.switches[own[-1]].is_spent
            members = [
                one
                for i, one in enumerate(branches)
                if one.key.startswith(within) and not one.policy._members() and is_on(i)
            ]
            found.append(_State(switch, last, is_on(own[-1]), can_start and not is_on(own[-1]), members))
        return found

    def _changed(self, side: _Side, number: int, action: str, zone: str) -> Switch:
        (switch, last, is_on, *_), day, days = self._states(side)[number], self._next_day, self._scenario.days
        if action in ("on", "off"):
            return switch.on(day, last) if action == "on" else switch.off(day, last)
        if not (last and is_on):
            raise InputError("That policy is not in force. Switch it on first.")
        if last.policy.trigger:
            raise InputError(
                "Its trigger decides when it ends. To take over, switch it off and on again first."
            )
        if action == "refill" and switch.policy.get("stock"):
            return switch.renewed(day, last, days)
        if action == "zone" and switch.policy["kind"] in CONFINING and zone in self._zones:
            zones = [name for name in self._zones if (name in switch.zones(self._zones)) != (name == zone)]
            return switch.within(zones).renewed(day, last, days) if zones else switch.off(day, last)
        raise InputError(f'That policy cannot take "{action}".')

    def _panel(self, side: _Side) -> list[dict[str, Any]]:
        rows, (start, days) = [], (self._scenario.start, self._scenario.days)
        for number, (switch, last, is_on, is_waiting, members) in enumerate(self._states(side)):
            locked = switch.zones(self._zones) if switch.policy["kind"] in CONFINING else []
            has_zones = is_on and switch.policy["kind"] in CONFINING and len(self._zones) > 1
            rows.append(
                {
                    "text": summary(last, start, days)["text"] if last else self._wording(switch.policy),
                    "remark": _remark(members, start, days)
                    if is_on and switch.policy["kind"] == "group"
                    else "",
                    "is_on": is_on,
                    "is_waiting": is_waiting,
                    "is_shared": number < len(self._shared),
                    "can_refill": is_on and bool(switch.policy.get("stock")),
                    "zones": [[name, name in locked] for name in self._zones] if has_zones else [],
                }
            )
        return rows

    def _wording(self, policy: Keys) -> str:
        if (name := repr(policy)) not in self._worded:
            alone = self._workspace.scenario(self._keys | {"policy": [], "strategy": {"alone": [policy]}})
            branch = next(one for one in strategies(alone)["alone"] if one.key.startswith("strategy"))
            self._worded[name] = re.sub(
                r"throughout, |: throughout", "", summary(branch, alone.start, alone.days)["text"]
            )
        return self._worded[name]


def _remark(members: list[Branch], start: datetime.date, days: int) -> str:
    now = "; ".join(summary(member, start, days)["what"] for member in members)
    return f"Now: {now}." if now else "None of its policies is in force."
