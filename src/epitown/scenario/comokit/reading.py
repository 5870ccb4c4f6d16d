"""The keys gathered from parameter files, and where each came from."""

from typing import Any

from epitown.inputs.comokit import Row


class ParameterReading:
    """What COMOKIT's parameter files have given so far."""

    def __init__(self) -> None:
        self.keys: dict[str, Any] = {}
        self.origins: dict[str, str] = {}  # by dotted key
        self.epidemic: dict[str, Any] = {}  # rows by parameter, to be applied together
        self.routes_off: list[str] = []
        self.files: list[str] = []
        self.warnings: list[str] = []

    def put(self, dotted: str, value: Any, row: Row) -> None:
        """Sets a key, and notes the row that it was read from."""
        *tables, last = dotted.split(".")
        table = self.keys
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = value
        self.origins[dotted] = row.where

    def get(self, dotted: str, default: Any) -> Any:
        table = self.keys
        for name in dotted.split("."):
            table = table.get(name, {})
        return default if table == {} else table
