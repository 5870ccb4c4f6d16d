"""A finished study, read from its folder."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.errors import InputError
from epitown.core.files import located, replacing
from epitown.results import folder as layout
from epitown.results import outcomes
from epitown.results.indicators import indicators

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Results:
    """What `epitown.run` and `epitown.load` return. Tables are read when first used."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = located(folder)
        self.manifest: dict[str, Any] = layout.read_manifest(self.folder)
        self._cleanup: object = None  # set when the folder goes with this object

    def __repr__(self) -> str:
        names = ", ".join(strategy["name"] for strategy in self.manifest["strategies"])
        return (
            f"<Results: {self.manifest['people']:,} people, {self.manifest['scenario']['runs']} runs "
            f"of {names}>"
        )

    @cached_property
    def daily(self) -> pd.DataFrame:
        """A row for each strategy, run and day."""
        return self._read(layout.DAILY, self._parts(layout.DAILY))

    @cached_property
    def infections(self) -> pd.DataFrame:
        """A row for each infection of every run: who, by whom, when, where and how."""
        return self._read(layout.INFECTIONS, self._parts(layout.INFECTIONS))

    @cached_property
    def policies(self) -> pd.DataFrame:
        """A row for each time that a policy was in force in a run."""
        return self._read(layout.POLICIES, self._parts(layout.POLICIES))

    @cached_property
    def ages(self) -> pd.DataFrame:
        """A row for each strategy, run, day and age group."""
        return self._read(layout.AGES, self._parts(layout.AGES))

    @cached_property
    def hospitals(self) -> pd.DataFrame:
        """With `[inpatients]`: a row for each strategy, run, day and hospital."""
        if not self.manifest["scenario"]["inpatients"]:
            raise InputError(f"{self.folder}: has no table of hospitals. Run it with inpatients = true.")
        return self._read(layout.HOSPITALS, self._parts(layout.HOSPITALS))

    @cached_property
    def loads(self) -> pd.DataFrame:
        """With a load by volume: a row for each place that holds one, on some days of each first run."""
        if not self._has_loads:
            raise InputError(f"{self.folder}: has no table of loads. Run it with routes.room = true.")
        return self._read(layout.LOADS, self._parts(layout.LOADS, runs=1))

    @cached_property
    def positions(self) -> pd.DataFrame:
        """On a plane or indoors: where people stand, every ten minutes of one day of each first run."""
        if not self.manifest["town"].get("plan"):
            raise InputError(
                f"{self.folder}: has no positions, as it is of a town and not a plane or a building."
            )
        return self._read(layout.POSITIONS, self._parts(layout.POSITIONS, runs=1))

    @cached_property
    def indicators(self) -> pd.DataFrame:
        """A row for each of `daily`: R, doubling time, IFR, CFR, immune share and bed demand."""
        return indicators(self.daily, self.manifest["people"])

    @cached_property
    def opinions(self) -> pd.DataFrame:
        """With `[opinions]`: a row for each strategy, run, day and profile."""
        return self._of_opinions(layout.OPINIONS)

    @cached_property
    def needs(self) -> pd.DataFrame:
        """With `[opinions]`: the spread of each need at the start and the end of each run."""
        return self._of_opinions(layout.NEEDS)

    @cached_property
    def places(self) -> pd.DataFrame:
        """A row for each place, to join to `infections` on `place`."""
        return self._read(layout.PLACES, self.folder / layout.PLACES)

    @cached_property
    def residents(self) -> pd.DataFrame:
        """A row for each person, to join to `infections` on `person` or `infector`."""
        return self._read(layout.RESIDENTS, self.folder / layout.RESIDENTS)

    def compare(self) -> pd.DataFrame:
        """A row for each strategy: outcomes with intervals, and paired differences from the baseline."""
        return outcomes.compare(self.daily, self.manifest)

    def plot(self, column: str = "infectious") -> "Figure":
        """A Plotly figure of a column of `daily`: medians, in the bands of `report.band`."""
        from epitown.report.curves import curve

        return curve(self.daily, column, self.manifest["scenario"]["report"]["band"])

    def report(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Writes the report, by default into `out` or else the working folder, and returns its path."""
        from epitown.report.page import Tables, render

        self._parts(layout.INFECTIONS)
        try:
            scenario = self.manifest["scenario"]
            tables = Tables(
                self.daily,
                self.policies,
                self.ages,
                self.hospitals if scenario["inpatients"] else None,
                self.loads if self._has_loads else None,
                self.positions if self.manifest["town"].get("plan") else None,
                (self.opinions, self.needs) if scenario.get("opinions") else None,
                self.places,
                self.residents["age"].to_numpy(),
            )
            page = render(self.folder, self.manifest, tables)
        except pa.ArrowException as error:
            raise self._damaged(layout.INFECTIONS, error) from None
        target = located(path or (Path() if self._cleanup else self.folder) / layout.REPORT)
        if target.is_dir():
            raise InputError(f"{target}: is a folder. Name the report's file, such as report.html.")
        with replacing(target) as scratch:
            scratch.write_text(page, encoding="utf-8")
        return target

    @property
    def _has_loads(self) -> bool:
        routes = self.manifest["scenario"]["routes"]
        return bool(
            routes["room"]
            or (self.manifest["town"].get("plan") and routes["load"] and routes["load"]["per_m3"])
        )

    def _of_opinions(self, table: str) -> pd.DataFrame:
        if not self.manifest["scenario"].get("opinions"):
            raise InputError(f"{self.folder}: has no {table}. Run it with opinions = true.")
        return self._read(table, self._parts(table))

    def _parts(self, table: str, runs: int | None = None) -> list[Path]:
        """Named one by one, since a table that lacks a run would give plausible wrong figures."""
        self._check_unchanged()
        strategies, runs = range(len(self.manifest["strategies"])), runs or self.manifest["scenario"]["runs"]
        parts = [
            layout.part(self.folder / table, strategy, run) for strategy in strategies for run in range(runs)
        ]
        for path in parts:
            if not path.is_file():
                raise self._damaged(table, f"{path.name} is missing")
        return parts

    def _read(self, table: str, source: Path | list[Path]) -> pd.DataFrame:
        self._check_unchanged()
        try:
            return pq.read_table(source, partitioning=None).to_pandas()
        except (OSError, pa.ArrowException) as error:
            raise self._damaged(table, error) from None

    def _check_unchanged(self) -> None:
        if not layout.holds(self.folder, self.manifest):
            raise InputError(f"{self.folder}: no longer holds these results. Open it anew with epitown.load.")

    def _damaged(self, table: str, reason: object) -> InputError:
        return InputError(
            f"{self.folder / table}: cannot be read ({reason}). "
            "Copy the whole folder, or run the scenario again."
        )


def load(folder: str | os.PathLike[str]) -> Results:
    """Opens the results that a run wrote to a folder."""
    return Results(folder)
