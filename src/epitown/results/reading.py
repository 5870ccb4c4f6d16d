"""Reading a folder's tables, whole or a few runs at a time."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.errors import InputError
from epitown.results.folder import Manifest, check_unchanged, part

_RUNS_AT_A_TIME = 25


class Reader:
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest, self.runs = folder, manifest, int(manifest["scenario"]["runs"])

    def parts(self, table: str, runs: range | None = None) -> list[Path]:
        """Named one by one, since a table that lacks a run would give plausible wrong figures."""
        check_unchanged(self.folder, self.manifest)
        strategies, runs = range(len(self.manifest["strategies"])), runs or range(self.runs)
        parts = [
            part(self.folder / table, strategy, run)
            for strategy in strategies
            for run in runs
            if run < self.runs
        ]
        for path in parts:
            if not path.is_file():
                raise self.damaged(table, f"{path.name} is missing")
        return parts

    def by_run(self, table: str, runs: range | None = None) -> pd.DataFrame:
        return self._read(table, self.parts(table, runs))

    def single(self, table: str) -> pd.DataFrame:
        check_unchanged(self.folder, self.manifest)
        return self._read(table, self.folder / table)

    def batches(self, table: str) -> Iterator[pd.DataFrame]:
        for first in range(0, self.runs, _RUNS_AT_A_TIME):
            yield self.by_run(table, range(first, first + _RUNS_AT_A_TIME))

    def mean(self, table: str, keys: list[str]) -> pd.DataFrame:
        """Over all the runs, by strategy and those keys, in the table's order."""
        by = ["strategy", *keys]
        sums = (
            one.drop(columns="run").groupby(by, sort=False).sum(numeric_only=True)
            for one in self.batches(table)
        )
        return sum(sums, next(sums)) / self.runs

    def damaged(self, table: str, reason: object) -> InputError:
        return InputError(
            f"{self.folder / table}: cannot be read ({reason}). Copy the whole folder, or run the scenario "
            "again."
        )

    def _read(self, table: str, source: Path | list[Path]) -> pd.DataFrame:
        try:
            return pq.read_table(source, partitioning=None).to_pandas()
        except (OSError, pa.ArrowException) as error:
            raise self.damaged(table, error) from None


def has_loads(manifest: Manifest) -> bool:
    routes = manifest["scenario"]["routes"]
    by_volume = routes["room"] or (
        manifest["town"].get("plan") and routes["load"] and routes["load"]["per_m3"]
    )
    return bool(by_volume and not has_groups(manifest))


def has_groups(manifest: Manifest) -> bool:
    return bool(manifest["scenario"].get("scale") == "groups")
