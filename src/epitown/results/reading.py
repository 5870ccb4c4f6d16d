"""Reading a folder's tables, whole or a few runs at a time."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.errors import InputError
from epitown.results.folder import DAILY, MANIFEST, Manifest, check_unchanged, part

_RUNS_AT_A_TIME = 25


class Reader:
    """The tables of `epitown run`. `identity` is what `check_unchanged` holds the folder to."""

    def __init__(self, folder: Path, manifest: Manifest, identity: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self.runs = int(manifest["scenario"]["runs"])
        self._identity = identity

    def parts(self, table: str, runs: range | None = None) -> list[Path]:
        """The table's files by strategy and run, for those runs or all.

        They are named one by one, since a table that lacks a run would give plausible wrong figures.
        """
        check_unchanged(self.folder, self._identity)
        parts = [
            part(self.folder / table, strategy, run)
            for strategy in range(len(self.manifest["strategies"]))
            for run in runs or range(self.runs)
            if run < self.runs
        ]
        for path in parts:
            if not path.is_file():
                raise self.damaged(table, f"{path.name} is missing")
        return parts

    def by_run(self, table: str, runs: range | None = None) -> pd.DataFrame:
        """A table that has a part for each run, for those runs or all."""
        parts = self.parts(table, runs)
        rows = self._read(table, parts)
        if table == DAILY:
            self._check_against_manifest(rows, len(parts))
        return rows

    def single(self, table: str) -> pd.DataFrame:
        """A table that all runs share."""
        check_unchanged(self.folder, self._identity)
        return self._read(table, self.folder / table)

    def batches(self, table: str) -> Iterator[pd.DataFrame]:
        """A table, a few runs of every strategy at a time, so that memory does not grow with the runs."""
        for first in range(0, self.runs, _RUNS_AT_A_TIME):
            yield self.by_run(table, range(first, first + _RUNS_AT_A_TIME))

    def mean(self, table: str, keys: list[str]) -> pd.DataFrame:
        """The mean over all runs, by strategy and those keys, in the table's order."""
        sums = (
            batch.drop(columns="run").groupby(["strategy", *keys], sort=False).sum(numeric_only=True)
            for batch in self.batches(table)
        )
        return sum(sums, next(sums)) / self.runs

    def damaged(self, table: str, reason: object) -> InputError:
        """The error to raise for a table that cannot be used."""
        return InputError(
            f"{self.folder / table}: cannot be read ({reason}). Copy the whole folder, or run the scenario "
            "again."
        )

    def _read(self, table: str, source: Path | list[Path]) -> pd.DataFrame:
        try:
            return pq.read_table(source, partitioning=None).to_pandas()
        except (OSError, pa.ArrowException) as error:
            raise self.damaged(table, error) from None

    def _check_against_manifest(self, daily: pd.DataFrame, parts: int) -> None:
        days = self.manifest["scenario"]["days"]
        if len(daily) != parts * days:
            raise self.damaged(DAILY, f"it does not have the scenario.days of {MANIFEST}")
        names = [strategy["name"] for strategy in self.manifest["strategies"]]
        if list(daily["strategy"].iloc[::days].unique()) != names:
            raise self.damaged(DAILY, f"it does not have the strategies of {MANIFEST}")


def has_loads(manifest: Manifest) -> bool:
    """Whether the results have a table of loads: individuals do, under a route with a load by volume."""
    if has_groups(manifest):
        return False
    routes = manifest["scenario"]["routes"]
    if routes["room"]:
        return True
    return bool(manifest["town"].get("plan") and routes["load"] and routes["load"]["per_m3"])


def has_groups(manifest: Manifest) -> bool:
    """Whether the results count groups, and do not follow individuals."""
    return bool(manifest["scenario"].get("scale") == "groups")
