"""What is done by hand during a run, written as the dated policies that would have done the same."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from epitown.policy.runtime.selection import find_names
from epitown.policy.runtime.strategy import Branch
from epitown.scenario.layering import Keys

_TIMING = ("from_day", "from_date", "until_day", "until_date", "trigger", "after_days", "for_days")
CONFINING = ("stay_home", "stay_in_district")  # the kinds that can be lifted zone by zone
# On offer in every scenario that can take them.
SPARE: tuple[Keys, ...] = (
    {"kind": "stay_home", "except_activities": ["shopping"]},
    {"kind": "close", "activities": ["school"]},
    {"kind": "masks"},
    {"kind": "isolate"},
    {"kind": "stay_in_district"},
)


def timeless(policy: Keys) -> Keys:
    return {key: value for key, value in policy.items() if key not in _TIMING}


@dataclass(frozen=True)
class Switch:
    """One policy on the panel."""

    policy: Keys  # as it would be switched on
    entries: tuple[Keys, ...] = ()  # its past and future in the scenario; only the last can still be in force

    def off(self, day: int, last: Branch | None) -> "Switch":
        """`last` is the last entry, laid out."""
        if last is None or last.days.stop <= day:
            return self
        *earlier, entry = self.entries
        if last.days.start >= day:
            return replace(self, entries=tuple(earlier))
        ends = ("until_date", *["for_days"] * (last.policy.trigger is None))
        cut = {key: value for key, value in entry.items() if key not in ends} | {"until_day": day}
        return replace(self, entries=(*earlier, cut))

    def on(self, day: int, last: Branch | None, **more: Any) -> "Switch":
        """It starts afresh, with full stocks."""
        return replace(self, entries=(*self.off(day, last).entries, self.policy | {"from_day": day} | more))

    def renewed(self, day: int, last: Branch, days: int) -> "Switch":
        """The same, but it still ends when it was going to."""
        return self.on(day, last, **({"until_day": last.days.stop} if last.days.stop < days else {}))

    def zones(self, every: list[str]) -> list[str]:
        named = [str(name) for name in (self.policy.get("where") or {}).get("districts") or every]
        return list(compress(every, find_names(named, every, "where.districts")))

    def within(self, zones: list[str]) -> "Switch":
        return replace(
            self, policy=self.policy | {"where": (self.policy.get("where") or {}) | {"districts": zones}}
        )
