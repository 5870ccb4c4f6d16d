"""What every reproduction shares: running its studies, and writing the claims and the index."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.core.errors import InputError
from epitown.core.files import in_any_case, replacing
from epitown.core.words import number
from epitown.inputs.text import require
from epitown.report.sections import Link, Page, Section
from epitown.results.outcomes import BASELINE, margin
from epitown.results.spreadsheets import write_table
from epitown.scenario.layering import Keys
from epitown.scenario.schema import Scenario
from epitown.study.progress import ProgressReporter
from epitown.study.results import Results
from epitown.study.run import run

CLAIMS, INDEX, SWEEPS = "claims.csv", "report.html", "sweeps.csv"
NO_FIGURE = "The expected direction; the ODD gives no figure"
_MOST_TRIES, _CLOSE = 8, 0.03
_SWEPT = {
    "infections": "Infections",
    "peak_infectious": "Cases at the peak",
    "peak_day": "Day of the peak",
    "deaths": "Deaths",
}


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    holds: bool
    fitted: bool = False

    def or_else(self, why: str) -> "Claim":
        """With our best explanation, if it fails."""
        return self if self.holds else self._replace(ours=f"{self.ours}. {why}")


@dataclass
class ReproductionRunner:
    folder: Path
    runs: int | None
    workers: int | None
    overwrite: bool
    cluster: str | None = None
    setting: str = ""  # which data it ran on, in a sentence
    method: str = ""  # when a claim counts as holding
    _figures: dict[str, go.Figure] = field(default_factory=dict)
    _studies: dict[str, str] = field(default_factory=dict)
    _points: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        taken = [name for name in (CLAIMS, INDEX, SWEEPS) if (self.folder / name).exists()]
        if taken and not self.overwrite:
            raise InputError(
                f"{self.folder}: already holds results ({', '.join(taken)}). Choose another folder, "
                "or replace them with --overwrite."
            )

    def say(self, text: str) -> None:
        ProgressReporter().say(text)

    def study(self, name: str, keys: Keys) -> Results:
        """Runs a scenario into a folder of its own, with a report."""
        self.say(f"Running {name}")
        self._studies[name] = keys.get("title", name)
        return self._run(keys, self.folder / name)

    def point(self, sweep: str, setting: str, keys: Keys) -> Results:
        """Runs one point of a sweep, and keeps its rows for `sweeps.csv`."""
        self.say(f"Running {sweep}: {setting}")
        results = self._run(keys, None)
        self._points += [
            {"sweep": sweep, "setting": setting} | row for row in results.compare().to_dict("records")
        ]
        return results

    def fit(
        self,
        sweep: str,
        keys_at: Callable[[float], Keys],
        guess: float,
        deaths: float,
        power: float,
    ) -> float:
        """The value at which the baseline's mean deaths come nearest, by secants on logarithms.

        `power` is a guess at how deaths go with the value.
        """
        misses: dict[float, float] = {}
        for _ in range(_MOST_TRIES):
            found = outcomes(self.point(sweep, f"{guess:g}", keys_at(guess))).loc[BASELINE]["deaths"].mean()
            misses[guess] = math.log(max(found, 0.5) / deaths)
            below, above = (
                [value for value, miss in misses.items() if (miss > 0) == side] for side in (False, True)
            )
            if below and above:
                low, high = below[-1], above[-1]
                guess = low * (high / low) ** np.clip(misses[low] / (misses[low] - misses[high]), 0.15, 0.85)
            else:
                guess *= math.exp(np.clip(-misses[guess] / power, -0.7, 0.7))
            guess = float(f"{guess:.3g}")
            if min(map(abs, misses.values())) < _CLOSE or guess in misses:
                break
        return min(misses, key=lambda value: abs(misses[value]))

    def show(self, heading: str, chart: go.Figure) -> None:
        self._figures[heading] = chart

    def _run(self, keys: Keys, out: Path | None) -> Results:
        return run(
            Scenario(**keys),
            out=out,
            runs=self.runs,
            workers=self.workers,
            cluster=self.cluster,
            overwrite=self.overwrite,
            quiet=True,
        )

    def _page(self, name: str, claims: list[Claim]) -> Page:
        held = [claim for claim in claims if claim.holds]
        fitted = sum(claim.fitted for claim in held)
        headline = f"{len(held)} of {len(claims)} claims hold"
        headline += f"; {fitted} of those are fitted or put in, and are no evidence." if fitted else "."
        verdicts = [
            {"Claim": one.claim, "Paper": one.paper, "Ours": one.ours}
            | {"Holds": ("yes" if one.holds else "NO") + " (fitted)" * one.fitted}
            for one in claims
        ]
        points = [
            {key.capitalize(): str(one[key]) for key in ("sweep", "setting", "strategy")}
            | {heading: number(one[key]) for key, heading in _SWEPT.items()}
            for one in self._points
        ]
        studies = [{"Report": Link(title, f"{folder}/{INDEX}")} for folder, title in self._studies.items()]
        sections = [
            Section("Figures", charts=self._figures),
            Section("Claims", f"Figures are means over the runs. {self.method}", rows=verdicts),
            Section("Experiments", rows=studies),
            Section("Sweeps", rows=points),
        ]
        return Page(f"Reproducing {name}", self.setting, headline, sections)

    def finish(self, name: str, claims: list[Claim]) -> pd.DataFrame:
        table, sweeps = pd.DataFrame(claims), pd.DataFrame(self._points)
        sweeps = sweeps.drop(columns=sweeps.filter(like="_diff").columns)
        page = self._page(name, claims).html()
        with replacing(self.folder / INDEX) as scratch:
            scratch.write_text(page, encoding="utf-8")
        flags = {column: table[column].map({True: "true", False: "false"}) for column in ("holds", "fitted")}
        files = ({SWEEPS: sweeps} if self._points else {}) | {CLAIMS: table.assign(**flags)}
        for file, rows in files.items():
            with replacing(self.folder / file) as scratch:
                write_table(rows, scratch)
        return table


def outcomes(results: Results) -> pd.DataFrame:
    return results._outcomes


def runs_of(results: Results) -> int:
    return int(results.manifest["scenario"]["runs"])


def is_above(one: pd.Series, other: pd.Series) -> bool:
    """Whether the 95% interval of the difference, paired by run, lies above 0."""
    return bool((one - other).mean() > margin(one - other))


def is_within(ours: float, theirs: float, factor: float) -> bool:
    return bool(theirs / factor <= ours <= theirs * factor)


def data_file(data: Path, name: str) -> Path:
    if not (path := in_any_case(data / name)).is_file():
        raise InputError(f"{data}: has no {name}. Name the folder of this paper's data, or leave --data out.")
    return path.absolute()


def dataset_in(data: Path, shipped_as: str, is_dataset: Callable[[Path], object], problem: str) -> Path:
    """The folder itself, or else the dataset that COMOKIT ships somewhere below it."""
    require(data)
    for folder in (data, *sorted(data.glob(f"**/{shipped_as}"))):
        if is_dataset(folder):
            return folder.absolute()
    raise InputError(f"{data}: {problem}, or leave --data out.")
