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
    """What `epitown.calibrate`, `sweep` and `sensitivity` return. Each has only its own tables."""

    def __repr__(self) -> str:
        return f"<Analysis: {layout.command_of(self.manifest)}, {self.manifest['simulations']:,} simulations>"

    @cached_property
    def simulations(self) -> pd.DataFrame:
        """A row for each that was run, with its values and what came of it."""
        return self._read(layout.SIMULATIONS)

    @cached_property
    def posterior(self) -> pd.DataFrame:
        """Of a calibration: a column for each varied key, and `weight`."""
        return self._read(layout.POSTERIOR)

    @cached_property
    def fit(self) -> pd.DataFrame:
        """Of a calibration: a row for each series and week, with what was observed and the fit's bands."""
        return self._read(layout.FIT)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """Of a calibration: quantiles for the weeks after the fit, in the hubverse layout."""
        return self._read(layout.FORECAST)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Of a calibration with counts after `fit_until`: a row for each series and forecaster."""
        return self._read(layout.SCORES)

    @cached_property
    def sweep(self) -> pd.DataFrame:
        """Of a sweep: a row for each point and strategy, with the columns of `summary.csv`."""
        return self._read(layout.SWEEP)

    @cached_property
    def indices(self) -> pd.DataFrame:
        """Of a sensitivity analysis: a row for each strategy, outcome and key."""
        return self._read(layout.INDICES)

    def _read(self, table: str) -> pd.DataFrame:
        layout.check_unchanged(self.folder, self.manifest)
        if table not in self.manifest["tables"]:
            raise InputError(f"{self.folder}: has no {table}. It has {', '.join(self.manifest['tables'])}.")
        return read_written(self.folder / table, self.manifest["tables"][table])

    def _page(self) -> str:
        return self._outline().html()

    def _outline(self) -> "Page":
        from epitown.report.analysis import page_of

        return page_of(self.manifest, {table: self._read(table) for table in self.manifest["tables"]})


def load(folder: str | os.PathLike[str]) -> Results | Analysis:
    """Opens what a command wrote to a folder."""
    is_run = layout.command_of(layout.read_manifest(located(folder))) == "run"
    return Results(folder) if is_run else Analysis(folder)
