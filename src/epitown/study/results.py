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
from epitown.stored import manifests

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_FIRST_RUN = range(1)


class Folder:
    """What any command has written."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = located(folder)
        as_written = layout.read_as_written(self.folder)
        self._identity = layout.identity(as_written)
        self.manifest: dict[str, Any] = manifests.validated(as_written, self.folder)
        self._cleanup: object = None  # set when the folder is temporary, and goes with this object

    def report(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Writes the report: one HTML file that needs no network.

        Args:
            path: The file to write. If unset, it is `report.html` in the results' folder, or in the working
                folder if they were run with no `out`. A link of that name is replaced, and not followed.

        Returns:
            The report's absolute path.

        Raises:
            InputError: If the path is a folder, or a table is missing or damaged.

        Example:
            >>> import epitown
            >>> town = epitown.Scenario(runs=2, world={"people": 300}, disease={"transmissibility": 0.1})
            >>> epitown.run(town, quiet=True).report("outbreak.html").name
            'outbreak.html'
        """
        page = self._page()
        default_folder = Path() if self._cleanup else self.folder
        # Only a path that the user names is resolved: a folder from someone else could hold any link.
        target = located(path) if path else default_folder.absolute() / layout.REPORT
        if target.is_dir() and not target.is_symlink():
            raise InputError(f"{target}: is a folder. Name the report's file, such as report.html.")
        with replacing(target) as scratch:
            scratch.write_text(page, encoding="utf-8")
        return target

    def _page(self) -> str:
        """The report's HTML."""
        raise NotImplementedError

    def _complete(self, has_report: bool) -> None:
        """Writes what follows from the tables."""
        if has_report:
            self.report()


class Results(Folder):
    """The results of every strategy of a scenario: what `epitown.run` returns.

    Each table is a pandas `DataFrame`, read when it is first used. Using one raises `InputError` if it is
    missing or damaged, or if another study has filled the folder since.

    Args:
        folder: A folder that `epitown.run` wrote, with this release or an earlier one.

    Attributes:
        folder: The absolute path of the folder.
        manifest: What was run, as a dict: the `scenario` with every key resolved, the number of `people`,
            the `warnings`, and more.

    Raises:
        InputError: If the folder holds no finished results of `epitown.run`, if its manifest is damaged, or
            if a later release wrote it.

    Example:
        >>> import epitown
        >>> town = epitown.Scenario(days=20, runs=2, world={"people": 300}, disease={"transmissibility": 0.1})
        >>> results = epitown.run(town, quiet=True)
        >>> results
        <Results: 300 people, 2 runs of baseline>
        >>> len(results.daily)
        40
        >>> cases = results.infections.merge(results.residents, on="person")
        >>> mean_age_by_run = cases.groupby("run")["age"].mean()
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        command = layout.command_of(self.manifest)
        if command != "run":
            raise InputError(f"{self.folder}: was written by epitown {command}. Open it with epitown.load.")
        self._reader = Reader(self.folder, self.manifest, self._identity)

    def __repr__(self) -> str:
        names = ", ".join(self._strategy_names)
        return f"<Results: {self.manifest['people']:,} people, {self._reader.runs} runs of {names}>"

    @cached_property
    def daily(self) -> pd.DataFrame:
        """Prevalence, incidence, tests, doses and lost hours, with a row for each strategy, run and day."""
        return self._reader.by_run(layout.DAILY)

    @cached_property
    def infections(self) -> pd.DataFrame:
        """The line list, with a row for each infection of every run: who, by whom, when, where and how.

        Raises:
            InputError: If the scenario counts groups. See `areas` and `sites`.
        """
        if has_groups(self.manifest):
            raise InputError(
                f"{self.folder}: counts groups, so it has no table of infections. See areas and sites."
            )
        return self._reader.by_run(layout.INFECTIONS)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """Counts with a row for each strategy, run, day and area of residence.

        Raises:
            InputError: Unless the scenario counts groups.
        """
        return self._table_of_groups(layout.AREAS)

    @cached_property
    def sites(self) -> pd.DataFrame:
        """The infections at each place, with a row for each strategy, run and place.

        Raises:
            InputError: Unless the scenario counts groups.
        """
        return self._table_of_groups(layout.SITES)

    @cached_property
    def policies(self) -> pd.DataFrame:
        """A row for each period in which a policy was in force in a run."""
        return self._reader.by_run(layout.POLICIES)

    @cached_property
    def ages(self) -> pd.DataFrame:
        """Counts with a row for each strategy, run, day and age group."""
        return self._reader.by_run(layout.AGES)

    @cached_property
    def hospitals(self) -> pd.DataFrame:
        """Patients, with a row for each strategy, run, day and hospital.

        Raises:
            InputError: Unless the scenario has `[inpatients]`.
        """
        if not self.manifest["scenario"]["inpatients"]:
            raise InputError(f"{self.folder}: has no table of hospitals. Run it with inpatients = true.")
        return self._reader.by_run(layout.HOSPITALS)

    @cached_property
    def loads(self) -> pd.DataFrame:
        """The viral load of each place that holds one, on some days of each strategy's first run.

        Raises:
            InputError: Unless a route has a load by volume, such as `routes.room`.
        """
        if not has_loads(self.manifest):
            raise InputError(f"{self.folder}: has no table of loads. Run it with routes.room = true.")
        return self._reader.by_run(layout.LOADS, _FIRST_RUN)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Where people stand, every ten minutes of one day of each strategy's first run.

        Raises:
            InputError: Unless the world is a plane or a building.
        """
        if not self.manifest["town"]["plan"]:
            raise InputError(
                f"{self.folder}: has no positions, as it is of a town and not a plane or a building."
            )
        return self._reader.by_run(layout.POSITIONS, _FIRST_RUN)

    @cached_property
    def indicators(self) -> pd.DataFrame:
        """R, doubling time, IFR, CFR, immune share and bed demand, with a row for each row of `daily`."""
        return indicators(self.daily, self.manifest["people"])

    @cached_property
    def opinions(self) -> pd.DataFrame:
        """Who accepts the measures, with a row for each strategy, run, day and profile.

        Raises:
            InputError: Unless the scenario has `[opinions]`.
        """
        return self._table_of_opinions(layout.OPINIONS)

    @cached_property
    def needs(self) -> pd.DataFrame:
        """The distribution of each need among the adults, at the start and the end of each run.

        Raises:
            InputError: Unless the scenario has `[opinions]`.
        """
        return self._table_of_opinions(layout.NEEDS)

    @cached_property
    def places(self) -> pd.DataFrame:
        """A row for each place, to join to `infections` on `place`."""
        return self._reader.single(layout.PLACES)

    @cached_property
    def residents(self) -> pd.DataFrame:
        """A row for each person, to join to `infections` on `person` or `infector`."""
        return self._reader.single(layout.RESIDENTS)

    def compare(self) -> pd.DataFrame:
        """Compares each strategy with the baseline, run by run.

        Returns:
            The table of `summary.csv`, with a row for each strategy. Each outcome, such as `infections`, has
            its mean, the range of 90% of the runs (`_low`, `_high`), and its mean difference from the
            baseline (`_diff`) with a 95% confidence interval (`_diff_low`, `_diff_high`).

        Raises:
            InputError: If the daily table is missing or damaged.

        Example:
            >>> import epitown
            >>> town = epitown.Scenario(
            ...     days=20,
            ...     runs=2,
            ...     world={"people": 300},
            ...     disease={"transmissibility": 0.1},
            ...     strategy={"masks": [{"kind": "masks"}]},
            ... )
            >>> summary = epitown.run(town, quiet=True).compare()
            >>> list(summary["strategy"])
            ['baseline', 'masks']
        """
        return outcomes.summarise(self._outcomes, pd.Timestamp(self.manifest["scenario"]["start"]))

    def plot(self, column: str = "infectious") -> "Figure":
        """Draws a column of `daily` over time, for each strategy.

        Args:
            column: The column to draw.

        Returns:
            A Plotly figure of the median, in a band that holds the share `report.band` of the runs.

        Raises:
            InputError: If `daily` has no such column, or is missing or damaged.

        Example:
            >>> import epitown
            >>> town = epitown.Scenario(runs=2, world={"people": 300}, disease={"transmissibility": 0.1})
            >>> figure = epitown.run(town, quiet=True).plot("new_infections")
            >>> figure.write_html("incidence.html")
        """
        from epitown.report.curves import curve

        return curve(self.daily, column, self.manifest["scenario"]["report"]["band"])

    def _page(self) -> str:
        from epitown.report.page import render

        return render(self._reader, self._outcomes)

    def _complete(self, has_report: bool) -> None:
        write_table(self.compare(), self.folder / layout.SUMMARY)
        super()._complete(has_report)

    @property
    def _strategy_names(self) -> list[str]:
        return [strategy["name"] for strategy in self.manifest["strategies"]]

    @cached_property
    def _outcomes(self) -> pd.DataFrame:
        """A row for each strategy and run."""
        batches = self._reader.batches(layout.DAILY)
        table = pd.concat(outcomes.per_run(daily, self.manifest) for daily in batches)
        return table.loc[self._strategy_names]

    def _table_of_groups(self, table: str) -> pd.DataFrame:
        if not has_groups(self.manifest):
            raise InputError(f"{self.folder}: has no {table}, as it follows individuals. See infections.")
        return self._reader.by_run(table)

    def _table_of_opinions(self, table: str) -> pd.DataFrame:
        if not self.manifest["scenario"]["opinions"]:
            raise InputError(f"{self.folder}: has no {table}. Run it with opinions = true.")
        return self._reader.by_run(table)
