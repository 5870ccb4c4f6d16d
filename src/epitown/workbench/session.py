"""One or two strategies running side by side.

After a change by hand the runs are repeated from the changed scenario, so that scenario always gives them.
"""

import datetime
import math
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.core.words import date
from epitown.results.folder import DAILY
from epitown.results.outcomes import BASELINE
from epitown.scenario.files import within
from epitown.scenario.layering import Keys
from epitown.scenario.schema import check_strategy, strategies
from epitown.study.backends.base import Backend
from epitown.study.execution.job import for_command
from epitown.study.progress import ProgressReporter
from epitown.study.setup import make_ready
from epitown.study.world_cache import input_hashes
from epitown.workbench.maps import map_of
from epitown.workbench.panel import Panel, SwitchStatus, statuses
from epitown.workbench.readings import readings_of
from epitown.workbench.switches import PanelSwitch
from epitown.workbench.workspace import Workspace, as_toml


@dataclass
class _Side:
    """One of the strategies on show."""

    origin: str  # the strategy that it began as
    name: str  # the strategy that it is now
    switches: list[PanelSwitch]  # without those that both sides share
    run: Any
    readings: dict[str, Any] | None = None  # kept from when they are asked for until a day ends

    @property
    def is_by_hand(self) -> bool:
        return self.name != self.origin


class Session:
    """Run 0 of the named strategies, which the page steps through and acts on."""

    def __init__(self, workspace: Workspace, keys: Keys, names: list[str]) -> None:
        scenario = for_command(workspace.scenario(keys), "run")
        for name in names:
            check_strategy(scenario, name)
        if len(names) not in (1, 2):
            raise InputError("Choose one strategy, or two.")
        with within(scenario):
            setup = make_ready(scenario, input_hashes(scenario), ProgressReporter(quiet=True)).setup
        self.lock = threading.Lock()
        self.hour = 0
        self._workspace = workspace
        self._keys = keys  # as they were before any change by hand
        self._scenario = scenario
        self._backend = setup.backend
        self._warnings = setup.warnings
        self._map = map_of(setup.backend)
        self._panel = Panel(workspace, keys, setup.backend, zones=list(self._map.town["districts"]))
        self._shared = self._panel.shared
        self._sides = [
            _Side(name, name, self._panel.switches_of(name), setup.backend.new_run(name, 0, is_watched=True))
            for name in names
        ]

    def opening(self) -> dict[str, Any]:
        """What the page shows that stays the same throughout."""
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
        """Advances both sides by that many hours, or to the end."""
        hour = min(self.hour + hours, 24 * self._scenario.days)
        has_day_ended = hour // 24 != self.hour // 24
        with within(self._scenario):
            for side in self._sides:
                side.run.advance_to(hour)
                if has_day_ended:
                    side.readings = None
        self.hour = hour

    def frame(self, view: str, floor: int) -> dict[str, Any]:
        """What the page shows of the present hour. The view is "people" or "places"."""
        day, hour = divmod(self.hour, 24)
        return {
            "hour": self.hour,
            "clock": f"{date(self._scenario.start + datetime.timedelta(day))}, {hour:02d}:00 (day {day})",
            "is_over": day == self._scenario.days,
            "sides": [
                {"name": side.name, "switches": self._panel_rows(side)}
                | self._map.picture(side.run, view, floor)
                | self._readings(side)
                for side in self._sides
            ],
        }

    def act(self, side_number: int, switch_number: int, action: str, zone: str = "") -> None:
        """Works a switch, with effect from the next midnight. If that is refused, nothing changes.

        The scenario's `[[policy]]` entries come first on the panel, and are switched on both sides.
        """
        # The work is done on copies, which are taken up only at the end.
        shared = list(self._shared)
        sides = [replace(side) for side in self._sides]
        side = sides[side_number]
        if self._next_day >= self._scenario.days:
            raise InputError("No midnight is left. Restart, or raise days.")
        status = self._statuses(side)[switch_number]
        switch = self._panel.after_action(status, action, zone, self._next_day, self._scenario.days)
        if switch_number < len(shared):
            shared[switch_number] = switch
            affected = sides
        else:
            side.switches = list(side.switches)
            side.switches[switch_number - len(shared)] = switch
            side.name = self._name_by_hand(side)
            affected = [side]
        scenario = for_command(self._workspace.scenario(self._keys_with(shared, sides)), "run")
        with within(scenario):
            backend = self._backend.with_policies(scenario)
            for side in affected:
                side.run = self._repeated_run(backend, side)
                side.readings = None
        self._scenario = scenario
        self._backend = backend
        self._shared = shared
        self._sides = sides

    def scenario_text(self) -> str:
        """A scenario file that gives these runs, with what was done by hand as dated policies."""
        names = " and ".join(repr(side.name) for side in self._sides)
        comment = f"# Run 0 of {names} is what the workbench showed.\n"
        comment += "# Paths are relative to the folder that it served.\n"
        return comment + as_toml(self._keys_with(self._shared, self._sides))

    def daily(self) -> pd.DataFrame:
        """The rows of `daily.parquet` so far."""
        return pd.concat([self._daily(side) for side in self._sides], ignore_index=True)

    @property
    def _next_day(self) -> int:
        """The day that the next midnight starts. At midnight itself, that is the present one."""
        return math.ceil(self.hour / 24)

    def _daily(self, side: _Side) -> pd.DataFrame:
        columns = next(columns for name, columns in self._backend.tables(side.run) if name == DAILY)
        table = pd.DataFrame({"strategy": side.name, "run": 0} | self._backend.dated(columns))
        return table[: self.hour // 24]

    def _readings(self, side: _Side) -> dict[str, Any]:
        if side.readings is None:
            side.readings = readings_of(self._daily(side), self._map.town["people"])
        return side.readings

    def _statuses(self, side: _Side) -> list[SwitchStatus]:
        """How a side's switches stand as of the next midnight."""
        schedule = strategies(self._scenario)[side.name]
        day = min(self._next_day, self._scenario.days - 1)
        return statuses([*self._shared, *side.switches], schedule, side.run, day)

    def _panel_rows(self, side: _Side) -> list[dict[str, Any]]:
        return [
            self._panel.row(status, is_shared=number < len(self._shared), scenario=self._scenario)
            for number, status in enumerate(self._statuses(side))
        ]

    def _repeated_run(self, backend: Backend[Any], side: _Side) -> Any:
        """A side's run under changed policies up to the present hour, at which it must be as it was."""
        run = backend.new_run(side.name, 0, is_watched=True).advance_to(self.hour)
        states_before = backend.states(side.run).values()
        states_now = backend.states(run).values()
        if not all(map(np.array_equal, states_before, states_now)):
            raise InputError("That would change the past too, so it was not done. Put it in the scenario.")
        return run

    def _name_by_hand(self, side: _Side) -> str:
        """The strategy that holds a side's changes. Its first change gives it a name that is not taken."""
        if side.is_by_hand:
            return side.name
        stem = "By hand" if side.origin == BASELINE else f"{side.origin}, by hand"
        name = stem
        count = 1
        while name in self._scenario.strategy:
            count += 1
            name = f"{stem} {count}"
        return name

    def _keys_with(self, shared: list[PanelSwitch], sides: list[_Side]) -> Keys:
        """The scenario's keys, with the entries of the switches that have been worked."""
        keys = dict(self._keys)
        by_hand = {side.name: _entries(side.switches) for side in sides if side.is_by_hand}
        if by_hand:
            keys["strategy"] = keys.get("strategy", {}) | by_hand
        if shared != self._panel.shared:
            keys["policy"] = _entries(shared)
        return keys


def _entries(switches: list[PanelSwitch]) -> list[Keys]:
    return [entry for switch in switches for entry in switch.entries]
