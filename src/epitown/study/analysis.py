"""A finished calibration, sweep or sensitivity analysis, read from its folder."""

import os
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from epitown.core.errors import InputError
from epitown.core.files import located
from epitown.results import folder as layout
from epitown.results.spreadsheets import read_written
from epitown.study.results import Folder, Results

if TYPE_CHECKING:
    from epitown.report.sections import Page


class Analysis(Folder):
    """What `epitown.calibrate`, `epitown.sweep` and `epitown.sensitivity` return.

    Each table is a pandas `DataFrame`, read when it is first used. Using one raises `InputError` if it is of
    another kind of analysis, or if its file has changed since it was written.

    Args:
        folder: A folder that one of those commands wrote, with this release or an earlier one.

    Attributes:
        folder: The absolute path of the folder.
        manifest: What was run, as a dict: the `command`, the `scenario` with every key resolved, the
            `warnings`, and more.

    Raises:
        InputError: If the folder holds no finished analysis, if its manifest is damaged, or if a later
            release wrote it.

    Example:
        >>> import epitown
        >>> town = epitown.Scenario(
        ...     days=20,
        ...     runs=2,
        ...     world={"people": 300},
        ...     disease={"transmissibility": 0.1},
        ...     sweep={"grid": {"outbreak.infected": [1, 10]}},
        ... )
        >>> analysis = epitown.sweep(town, quiet=True)
        >>> analysis
        <Analysis: sweep, 4 simulations>
        >>> analysis.sweep["outbreak.infected"].tolist()
        [1, 10]
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        if layout.command_of(self.manifest) == "run":
            raise InputError(f"{self.folder}: was written by epitown run. Open it with epitown.load.")

    def __repr__(self) -> str:
        return f"<Analysis: {layout.command_of(self.manifest)}, {self.manifest['simulations']:,} simulations>"

    @cached_property
    def simulations(self) -> pd.DataFrame:
        """A row for each simulation that was run, with its values of the varied keys and what came of it."""
        return self._read(layout.SIMULATIONS)

    @cached_property
    def posterior(self) -> pd.DataFrame:
        """A weighted sample of the posterior, with a column for each varied key, and `weight`.

        Raises:
            InputError: Unless this is a calibration.
        """
        return self._read(layout.POSTERIOR)

    @cached_property
    def fit(self) -> pd.DataFrame:
        """What was observed and the bands of the fit, with a row for each series and week.

        Raises:
            InputError: Unless this is a calibration.
        """
        return self._read(layout.FIT)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """Quantiles for the weeks after the fit, in the hubverse layout.

        Raises:
            InputError: Unless this is a calibration whose scenario goes on after the fitted weeks.
        """
        return self._read(layout.FORECAST)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """How well the forecast did, with a row for each series and forecaster.

        Raises:
            InputError: Unless this is a calibration with counts after `fit_until`.
        """
        return self._read(layout.SCORES)

    @cached_property
    def sweep(self) -> pd.DataFrame:
        """The columns of `summary.csv`, with a row for each point of the grid and strategy.

        Raises:
            InputError: Unless this is a sweep.
        """
        return self._read(layout.SWEEP)

    @cached_property
    def indices(self) -> pd.DataFrame:
        """The sensitivity indices, with a row for each strategy, outcome and key.

        Raises:
            InputError: Unless this is a sensitivity analysis.
        """
        return self._read(layout.INDICES)

    def _read(self, table: str) -> pd.DataFrame:
        layout.check_unchanged(self.folder, self._identity)
        if table not in self.manifest["tables"]:
            raise InputError(f"{self.folder}: has no {table}. It has {', '.join(self.manifest['tables'])}.")
        return read_written(self.folder / table, self.manifest["tables"][table])

    def _page(self) -> str:
        return self._outline().html()

    def _outline(self) -> "Page":
        from epitown.report.analysis import page_of

        return page_of(self.manifest, {table: self._read(table) for table in self.manifest["tables"]})


def load(folder: str | os.PathLike[str]) -> Results | Analysis:
    """Opens what a command wrote to a folder, with this release or an earlier one.

    It changes nothing in the folder, runs no plugin, and needs none of the scenario's input files.

    Args:
        folder: The `out` folder of `run`, `calibrate`, `sweep` or `sensitivity`.

    Returns:
        `Results` for a run, and an `Analysis` for the others.

    Raises:
        InputError: If the folder holds no finished results, if its manifest is damaged, or if a later release
            wrote it.

    Example:
        >>> import epitown
        >>> town = epitown.Scenario(days=20, runs=2, world={"people": 300}, disease={"transmissibility": 0.1})
        >>> results = epitown.run(town, out="outbreak", quiet=True)
        >>> epitown.load("outbreak")
        <Results: 300 people, 2 runs of baseline>
    """
    is_run = layout.command_of(layout.read_as_written(located(folder))) == "run"
    return Results(folder) if is_run else Analysis(folder)
