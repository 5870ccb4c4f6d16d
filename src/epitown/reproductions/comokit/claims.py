"""COMOKIT's Meso experiments, and what its ODD description 2.0 says of them."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.core.words import number, percent
from epitown.inputs.comokit import find
from epitown.reproductions.comokit.experiments import DURATIONS, EXEMPT, TOLERANCES, experiments
from epitown.reproductions.runner import Claim, ReproductionRunner, is_above, outcomes, runs_of
from epitown.scenario.layering import Keys
from epitown.study.results import Results

_RUNS, _GENERATED = 10, 10_000
_BETAS = np.linspace(0.0153, 0.0712, 10)
_ASKED = "The ODD asks this under Purpose, and gives no result; this is the expected direction"
_NO_FIGURE = "A shipped experiment; the ODD gives no result, so this is the expected direction"


def _datasets(data: Path) -> list[Path]:
    """The Meso datasets at or below a folder; Ben Tre, which COMOKIT's batch runs use, comes first."""
    if find(data, "buildings", (".shp",)):
        return [data]
    folders = sorted({path.parent for path in data.rglob("*") if path.name.lower() == "buildings.shp"})
    if not (found := [folder for folder in folders if not find(folder, "Rooms", (".shp",))]):
        raise InputError(
            f"{data}: holds no Meso dataset, with a buildings.shp. Name one, or leave --data out."
        )
    return sorted(found, key=lambda folder: folder.name != "Ben Tre")


def reproduce(runner: ReproductionRunner, data: Path | None) -> list[Claim]:
    folders = _datasets(data) if data else []
    base: Keys = {
        "preset": "comokit",
        "runs": _RUNS,
        "world": {"comokit": folders[0]} if folders else {"people": _GENERATED},
    }
    where = f"the dataset {folders[0].name}" if folders else "a generated commune, which is synthetic"
    runner.say(f"Running COMOKIT's Meso experiments on {where}")
    plain = runner.study("no-containment", base | {"title": "No containment"})
    people, runs = plain.manifest["people"], runs_of(plain)
    runner.setting = f"Run on {where}: {people:,} people, and {runs} runs of each strategy."
    runner.setting += " That is few, so a claim may fail only for want of runs." * (runs < _RUNS)
    runner.method = "A difference counts only if the 95% interval of its paired mean excludes zero."
    for position, folder in enumerate(folders[1:], 2):
        runner.study(
            f"dataset-{position}",
            base | {"title": f"No containment in {folder.name}", "world": {"comokit": folder}},
        )
    studies = {name: runner.study(name, base | keys) for name, keys in experiments(people).items()}

    pathways = {
        "both": {},
        "people only": {"load": False},
        "buildings only": {"ties": False, "building": False},
    }
    by_pathway = pd.concat(
        {
            name: _baseline(runner.point("pathways", name, base | {"routes": off}))
            for name, off in pathways.items()
        }
    )
    for key, values in (
        ("release_per_day", (0.01, 0.04, 0.07, 0.1)),
        ("decay_per_day", (0.02, 0.08, 0.14, 0.2)),
    ):
        for value in values:
            # Around the shipped table's 0.05 and 0.1, which those ranges were chosen for.
            load = {"release_per_day": 0.05, "decay_per_day": 0.1, key: value}
            runner.point(key, f"{value:g}", base | {"routes": {"load": load}})
    by_beta = pd.concat(
        {
            f"{beta:.4f}": _baseline(
                runner.point("contact rate", f"{beta:.4f}", base | _with_contact_rate(beta))
            )
            for beta in _BETAS
        }
    )
    return _claims(studies, by_pathway, by_beta)


def _baseline(results: Results) -> pd.DataFrame:
    return outcomes(results).loc["baseline"]


def _with_contact_rate(beta: float) -> Keys:
    """The rate between people changes, and the buildings' stays at the ODD's."""
    return {
        "days": 208,
        "disease": {"transmissibility": beta},
        "routes": {"load": {"contacts_per_hour": 0.170071 / 24 / beta}},
    }


def _rises(claim: str, paper: str, table: pd.DataFrame, outcome: str, names: list[str]) -> Claim:
    """The last is clearly above the first, and no mean is below the one before it."""
    columns = [table.loc[name][outcome] for name in names]
    holds = is_above(columns[-1], columns[0]) and all(a.mean() <= b.mean() for a, b in pairwise(columns))
    figures = "; ".join(
        f"{name}: {number(column.mean())}" for name, column in zip(names, columns, strict=True)
    )
    return Claim(claim, paper, f"{outcome.replace('_', ' ').capitalize()} with {figures}", holds)


def _waves(results: Results, strategy: str) -> tuple[int, str]:
    """The runs in which weekly infections peak, have fallen by a tenth when the lockdown ends, and then peak
    higher; and those figures in words.
    """
    daily = results.daily[results.daily["strategy"] == strategy].set_index(["run", "day"])["new_infections"]
    spells = results.policies[results.policies["strategy"] == strategy]
    rows = []
    for lockdown in spells[
        spells["policy"] == len(results.manifest["scenario"]["strategy"][strategy]) - 1
    ].itertuples():
        own = daily[lockdown.run].mask(lambda counts: counts.index == 0, 0)  # the seeds are no wave
        weekly = own.rolling(7, min_periods=1).sum().to_numpy()
        during, after = weekly[: lockdown.until_day], weekly[lockdown.until_day - 1 :]
        rows.append((own[: lockdown.from_day].sum(), during.max(), after[0], after.max()))
    table = np.array(rows, float).reshape(-1, 4)
    twice = int(np.count_nonzero((table[:, 2] <= 0.9 * table[:, 1]) & (table[:, 3] > table[:, 1])))
    before, first, lifted, second = (number(total / max(len(rows), 1)) for total in table.sum(axis=0))
    return twice, (
        f"With {strategy}, a larger second wave in {twice} of {runs_of(results)} runs: "
        f"{before} are infected before it starts, and weekly infections peak at {first}, are {lifted} when "
        f"it ends, and then reach {second}."
    )


def _second_wave(results: Results, strategies: list[str], case: str) -> Claim:
    """It holds if any of the strategies gives two such waves in most runs."""
    counts, texts = zip(*(_waves(results, strategy) for strategy in strategies), strict=True)
    return Claim(
        f"A lockdown lifted too early is followed by a larger second wave: {case}",
        "ODD, Emergence and Figure 2",
        " ".join(texts),
        bool(max(counts) > runs_of(results) / 2),
    )


def _claims(studies: dict[str, Results], by_pathway: pd.DataFrame, by_beta: pd.DataFrame) -> list[Claim]:
    table = {name: outcomes(results) for name, results in studies.items()}
    totals = {
        name: results.daily.groupby(["strategy", "run"]).sum(numeric_only=True)
        for name, results in studies.items()
    }
    french, open_air = totals["countries"].loc["French"], totals["hospitals"].loc["baseline"]
    needed_icu = studies["hospitals"].daily.query("strategy == 'baseline'").groupby("run")["icu"].max()
    peak, pathways = "peak_infectious", "ODD, Process overview"
    return [
        _rises(
            "A lockdown with 5% unconfined flattens the curve",
            "ODD, Emergence",
            table["unconfined"],
            peak,
            ["5% unconfined", "baseline"],
        ),
        _second_wave(
            studies["second-wave"],
            [f"{days} days" for days in DURATIONS[1:]],
            "5% unconfined from day 0, for some length up to 60 days",
        ),
        _second_wave(
            studies["unconfined"], ["5% unconfined"], "the shipped experiment, with the ODD's values"
        ),
        _second_wave(
            studies["unconfined-no-load"],
            ["5% unconfined"],
            "the same with no load in buildings, as the shipped parameter file has it",
        ),
        _rises(
            "The longer the containment, the later the peak",
            _ASKED,
            table["early-containment"],
            "peak_day",
            [f"{days} days" for days in DURATIONS],
        ),
        _rises(
            "The more are unconfined, the sooner the peak",
            _ASKED,
            table["unconfined"],
            "peak_day",
            [f"{share:.0%} unconfined" for share in reversed(EXEMPT)],
        ),
        _rises(
            "The more tolerant a lockdown, the higher the peak",
            _NO_FIGURE,
            table["tolerance"],
            peak,
            [f"tolerance {share:g}" for share in TOLERANCES],
        ),
        _rises(
            "Closing schools lowers the peak, and closing work too lowers it more",
            _ASKED,
            table["closures"],
            peak,
            ["schools and work", "schools", "baseline"],
        ),
        _rises(
            "Masks delay the peak",
            _ASKED,
            table["masks"],
            "peak_day",
            ["baseline", "masks"],
        ),
        _rises(
            "Quarantine around the first cases delays the peak",
            _ASKED,
            table["radius"],
            "peak_day",
            ["baseline", "200 m"],
        ),
        _rises(
            "A realistic lockdown cuts infections",
            _NO_FIGURE,
            table["realistic"],
            "infections",
            ["realistic", "baseline"],
        ),
        _rises(
            "Hospitals save lives",
            "ODD, The epidemiological submodel",
            table["hospitals"],
            "deaths",
            ["2 negative tests", "baseline"],
        ),
        Claim(
            "Without a hospital, people who need ICU die for want of it",
            "ODD, The epidemiological submodel",
            f"{number(open_air['deaths_without_bed'].mean())} such deaths, of "
            f"{number(table['hospitals'].loc['baseline']['deaths'].mean())} in all",
            bool(((open_air["deaths_without_bed"] > 0) | (needed_icu == 0)).all() and needed_icu.any()),
        ),
        Claim(
            "The authority sees only part of the outbreak",
            "ODD, Sensing",
            "The French response reports "
            f"{percent(french['reported'].sum() / french['new_infections'].sum())} as many cases as "
            "there are",
            is_above(french["new_infections"], french["reported"]),
        ),
        _rises(
            "The load in buildings adds to infection between people",
            pathways,
            by_pathway,
            peak,
            ["people only", "both"],
        ),
        _rises(
            "Infection between people adds to the load in buildings",
            pathways,
            by_pathway,
            peak,
            ["buildings only", "both"],
        ),
        _rises(
            "A higher contact rate raises the peak", _NO_FIGURE, by_beta, peak, list(by_beta.index.unique(0))
        ),
        _rises(
            "Vaccination cuts infections",
            _NO_FIGURE,
            table["vaccination"],
            "infections",
            ["two vaccines", "baseline"],
        ),
    ]
