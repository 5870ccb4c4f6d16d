"""What is done by hand during a run, written as the dated policies that would have done the same."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from epitown.policy.runtime.selection import find_names
from epitown.policy.runtime.strategy import ScheduledPolicy
from epitown.scenario.layering import Keys

_TIMING = ("from_day", "from_date", "until_day", "until_date", "trigger", "after_days", "for_days")
_KINDS_BY_ZONE = ("stay_home", "stay_in_district")


def without_timing(policy: Keys) -> Keys:
    """A policy's keys, less those that say when it is in force."""
    return {key: value for key, value in policy.items() if key not in _TIMING}


@dataclass(frozen=True)
class PanelSwitch:
    """One policy on the panel. Working it gives a new switch, with other entries for the scenario.

    The methods take `last`, which is the last entry as compiled, or None if there are no entries.
    """

    policy: Keys  # as it would be switched on
    entries: tuple[Keys, ...] = ()  # its past and future in the scenario; only the last can still be in force

    @classmethod
    def of(cls, entry: Keys) -> "PanelSwitch":
        """The switch of a policy that the scenario has."""
        return cls(without_timing(entry), (entry,))

    @property
    def is_by_zone(self) -> bool:
        """Whether it is a confinement that can be lifted zone by zone."""
        return self.policy["kind"] in _KINDS_BY_ZONE

    def off(self, day: int, last: ScheduledPolicy | None) -> "PanelSwitch":
        """Ends the policy as that day begins, or calls it off if it has not started."""
        if last is None or last.days.stop <= day:
            return self
        *earlier, entry = self.entries
        if last.days.start >= day:
            return replace(self, entries=tuple(earlier))
        # Under a trigger, `for_days` is the length of each period in force, and the past depends on it.
        other_ends = ["until_date"] if last.policy.trigger else ["until_date", "for_days"]
        ended = {key: value for key, value in entry.items() if key not in other_ends} | {"until_day": day}
        return replace(self, entries=(*earlier, ended))

    def on(self, day: int, last: ScheduledPolicy | None, **more_keys: Any) -> "PanelSwitch":
        """Starts the policy afresh on that day, with full stocks."""
        entry = self.policy | {"from_day": day} | more_keys
        return replace(self, entries=(*self.off(day, last).entries, entry))

    def renewed(self, day: int, last: ScheduledPolicy, days: int) -> "PanelSwitch":
        """Starts the policy afresh, to end when it was going to within the scenario's `days`."""
        if last.days.stop < days:
            return self.on(day, last, until_day=last.days.stop)
        return self.on(day, last)

    def zones(self, all_zones: list[str]) -> list[str]:
        """The zones that the policy covers."""
        where = self.policy.get("where") or {}
        named = [str(name) for name in where.get("districts") or all_zones]
        return list(compress(all_zones, find_names(named, all_zones, "where.districts")))

    def within(self, zones: list[str]) -> "PanelSwitch":
        """Limits the policy to those zones, from when it is next switched on."""
        where = self.policy.get("where") or {}
        return replace(self, policy=self.policy | {"where": where | {"districts": zones}})
