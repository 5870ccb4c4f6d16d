"""A way to write down which keys of a scenario something reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class KeyList:
    """The keys of one table that are read. Any other key of that table is not.

    Where the scenario has a list of tables, or tables by name, one KeyList holds for each of them.
    """

    values: frozenset[str] = frozenset()  # keys that are read whole, whatever they hold
    tables: Mapping[str, "KeyList"] = field(default_factory=dict)  # keys of which only some keys are read
    by_kind: Mapping[str, "KeyList"] = field(default_factory=dict)  # further keys, by the table's `kind`

    def __or__(self, other: "KeyList") -> "KeyList":
        """The keys of both. For a table that both list, the second counts."""
        return KeyList(
            self.values | other.values, {**self.tables, **other.tables}, {**self.by_kind, **other.by_kind}
        )

    def __contains__(self, key: str) -> bool:
        return key in self.values or key in self.tables

    def of_kind(self, kind: str | None) -> "KeyList":
        """The keys that are read in a table of that kind."""
        if kind is None or kind not in self.by_kind:
            return self
        return self | self.by_kind[kind]


def keys(names: str = "", /, **tables: KeyList) -> KeyList:
    """Takes the keys that are read whole, with spaces between them, and then those that are tables."""
    return KeyList(frozenset(names.split()), tables)
