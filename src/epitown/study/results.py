"""A finished study, read from its folder."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from epitown.core.errors import InputError
from epitown.core.files import located, replacing
from epitown.results import folder as layout
from epitown.results import outcomes
from epitown.results.indicators import indicators
from epitown.results.reading import Reader, has_groups, has_loads
from epitown.results.spreadsheets import write_table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Folder:
    """What any command has written."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = located(folder)
        self.manifest: dict[str, Any] = layout.read_manifest(self.folder)
        self._cleanup: object = None  # set when the folder goes with this object

    def report(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Writes the report, by default into `out` or else the working folder, and returns its path."""
        page = self._page()
        target = located(path or (Path() if self._cleanup else self.folder) / layout.REPORT)
        if target.is_dir():
            raise InputError(f"{target}: is a folder. Name the report's file, such as report.html.")
        with replacing(target) as scratch:
            scratch.write_text(page, encoding="utf-8")
        return target

    def _page(self) -> str:
        raise NotImplementedError

    def _complete(self, has_report: bool) -> None:
        """Writes what follows from the tables."""
        if has_report:
            self.report()


class Results(Folder):
    """What `epitown.run` returns, and `epitown.load` for its folder. Tables are read when first used."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        if (command := layout.command_of(self.manifest)) != "run":
            raise InputError(f"{self.folder}: was written by epitown {command}. Open it with epitown.load.")
        self._reader = Reader(self.folder, self.manifest)

    def __repr__(self) -> str:
        names = ", ".join(strategy["name"] for strategy in self.manifest["strategies"])
        return (
            f"<Results: {self.manifest['people']:,} people, {self.manifest['scenario']['runs']} runs "
            f"of {names}>"
        )

    @cached_property
    def daily(self) -> pd.DataFrame:
        """A row for each strategy, run and day."""
        return self._reader.by_run(layout.DAILY)

    @cached_property
    def infections(self) -> pd.DataFrame:
        """A row for each infection of every run: who, by whom, when, where and how."""
        if has_groups(self.manifest):
            raise InputError(
                f"{self.folder}: counts groups, so it has no table of infections. See areas and sites."
            )
        return self._reader.by_run(layout.INFECTIONS)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """For groups: a row for each strategy, run, day and area of residence."""
        return self._of_groups(layout.AREAS)

    @cached_property
    def sites(self) -> pd.DataFrame:
        """For groups: a row for each strategy, run and place, with the infections there."""
        return self._of_groups(layout.SITES)

    @cached_property
    def policies(self) -> pd.DataFrame:
        """A row for each time that a policy was in force in a run."""
        return self._reader.by_run(layout.POLICIES)

    @cached_property
    def ages(self) -> pd.DataFrame:
        """A row for each strategy, run, day and age group."""
        return self._reader.by_run(layout.AGES)

    @cached_property
    def hospitals(self) -> pd.DataFrame:
        """With `[inpatients]`: a row for each strategy, run, day and hospital."""
        if not self.manifest["scenario"]["inpatients"]:
            raise InputError(f"{self.folder}: has no table of hospitals. Run it with inpatients = true.")
        return self._reader.by_run(layout.HOSPITALS)

    @cached_property
    def loads(self) -> pd.DataFrame:
        """With a load by volume: a row for each place that holds one, on some days of each first run."""
        if not has_loads(self.manifest):
            raise InputError(f"{self.folder}: has no table of loads. Run it with routes.room = true.")
        return self._reader.by_run(layout.LOADS, range(1))

    @cached_property
    def positions(self) -> pd.DataFrame:
        """On a plane or indoors: where people stand, every ten minutes of one day of each first run."""
        if not self.manifest["town"].get("plan"):
            raise InputError(
                f"{self.folder}: has no positions, as it is of a town and not a plane or a building."
            )
        return self._reader.by_run(layout.POSITIONS, range(1))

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
        return self._reader.single(layout.PLACES)

    @cached_property
    def residents(self) -> pd.DataFrame:
        """A row for each person, to join to `infections` on `person` or `infector`."""
        return self._reader.single(layout.RESIDENTS)

    def compare(self) -> pd.DataFrame:
        """A row for each strategy: outcomes with intervals, and paired differences from the baseline."""
        return outcomes.summarise(self._outcomes, pd.Timestamp(self.manifest["scenario"]["start"]))

    def plot(self, column: str = "infectious") -> "Figure":
        """A Plotly figure of a column of `daily`: medians, in the bands of `report.band`."""
        from epitown.report.curves import curve

        return curve(self.daily, column, self.manifest["scenario"]["report"]["band"])

    def _page(self) -> str:
        from epitown.report.page import render

        return render(self._reader, self._outcomes)

    def _complete(self, has_report: bool) -> None:
        write_table(self.compare(), self.folder / layout.SUMMARY)
        super()._complete(has_report)

    @cached_property
    def _outcomes(self) -> pd.DataFrame:
        table = pd.concat(
            outcomes.per_run(daily, self.manifest) for daily in self._reader.batches(layout.DAILY)
        )
        return table.loc[[strategy["name"] for strategy in self.manifest["strategies"]]]

    def _of_groups(self, table: str) -> pd.DataFrame:
        if not has_groups(self.manifest):
            raise InputError(f"{self.folder}: has no {table}, as it follows individuals. See infections.")
        return self._reader.by_run(table)

    def _of_opinions(self, table: str) -> pd.DataFrame:
        if not self.manifest["scenario"].get("opinions"):
            raise InputError(f"{self.folder}: has no {table}. Run it with opinions = true.")
        return self._reader.by_run(table)
