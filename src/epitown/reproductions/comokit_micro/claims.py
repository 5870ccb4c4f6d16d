"""COMOKIT's Micro experiments: an office under several measures, and a hospital."""

import tomllib
from pathlib import Path

import pandas as pd

from epitown.core.files import replacing
from epitown.core.words import counted, number, percent
from epitown.inputs.comokit import has_rooms
from epitown.report.style import colours, figure
from epitown.reproductions.runner import NO_FIGURE, Claim, ReproductionRunner, dataset_in, is_above, runs_of
from epitown.results.outcomes import BASELINE
from epitown.scenario.layering import Keys
from epitown.study.results import Results

HOSPITAL = Path(__file__).with_name("hospital.toml")
_RUNS = 60
_ROUTES = {"proximity": "direct", "load": "room air", "surfaces": "surfaces"}
_STRATEGIES: dict[str, list[Keys]] = {
    "masks": [{"kind": "masks"}],
    "ventilation": [{"kind": "ventilation"}],
    "occupancy limit": [{"kind": "limit_gatherings", "m2_per_person": 8}],
}
_AS_STATED = {route: {"contacts_per_hour": 12.5 / 60} for route in ("load", "surfaces")}
_NO_DATASET = "has no Rooms.shp. Name a Micro dataset's folder"


def _caught(results: Results) -> pd.DataFrame:
    """By strategy and run, the infections on each route."""
    cases, every = results.infections, results.daily[["strategy", "run"]].drop_duplicates()
    counts = pd.crosstab([cases["strategy"].astype(str), cases["run"]], cases["route"].astype(str))
    index = pd.MultiIndex.from_frame(every.astype({"strategy": str}))
    return counts.reindex(index, columns=list(_ROUTES), fill_value=0).sort_index()


def _draw(runner: ReproductionRunner, heading: str, caught: pd.DataFrame) -> None:
    chart, means = figure(300), caught.groupby("strategy").mean().round(2)
    means = means.loc[sorted(means.index, key=lambda name: name != BASELINE)]
    for route, colour in colours(_ROUTES).items():
        chart.add_bar(x=list(means.index), y=list(means[route]), name=_ROUTES[route], marker_color=colour)
    runner.show(heading, chart.update_layout(barmode="stack"))


def _lowers(claim: str, caught: pd.Series, strategy: str) -> Claim:
    ours = f"{caught[strategy].mean():.1f} against {caught[BASELINE].mean():.1f} caught on the site"
    return Claim(claim, NO_FIGURE, ours, is_above(caught[BASELINE], caught[strategy]))


def reproduce(runner: ReproductionRunner, data: Path | None) -> list[Claim]:
    world = {"comokit": dataset_in(data, "Simple Building", has_rooms, _NO_DATASET)} if data else {}
    where = world["comokit"].name if data else "a synthetic office"
    keys = {"preset": "comokit-micro", "runs": _RUNS, "world": world, "strategy": _STRATEGIES}
    results = runner.study("office", keys | {"title": f"Measures in {where}"})
    title = f"Measures in {where}, at the rates that the ODD states"
    stated = _caught(runner.study("office-as-stated", keys | {"title": title, "routes": _AS_STATED}))
    text = HOSPITAL.read_text(encoding="utf-8")
    with replacing(runner.folder / "inputs" / HOSPITAL.name) as scratch:
        scratch.write_text(text, encoding="utf-8")
    hospital = runner.study("hospital", tomllib.loads(text))
    office, on_wards = _caught(results), _caught(hospital)

    runs = [counted(runs_of(own), "run") for own in (results, hospital)]
    runner.setting = (
        f"500 workers in {where}, with {runs[0]} of each strategy; and a synthetic hospital, with {runs[1]}. "
        "All last 14 days."
    )
    runner.method = (
        "First cases are not counted. A measure lowers infections if the 95% interval of the difference, "
        "paired by run, lies under 0. COMOKIT’s code takes the risk from air and surfaces per hour and "
        "applies it every minute; the preset keeps that, and “as stated” is a sixtieth of it."
    )
    _draw(runner, "Infections in the office", office)
    _draw(runner, "The same, as stated", stated)
    _draw(runner, "Infections in the hospital", on_wards)
    shares = [own.loc[BASELINE].sum() / max(own.loc[BASELINE].sum().sum(), 1) for own in (office, stated)]
    return [
        Claim(
            "The disease spreads by all three routes",
            "ODD: Process overview",
            ", ".join(f"{words} {percent(shares[0][route])}" for route, words in _ROUTES.items()),
            bool(shares[0].all()),
        ),
        _lowers("Masks lower infections", office.sum(axis=1), "masks"),
        _lowers("Ventilation lowers infections", office.sum(axis=1), "ventilation"),
        _lowers("An occupancy limit of 8 m² each lowers infections", office.sum(axis=1), "occupancy limit"),
        _lowers("As stated, masks lower infections", stated.sum(axis=1), "masks"),
        _lowers("As stated, ventilation lowers infections", stated.sum(axis=1), "ventilation").or_else(
            f"Room air then carries {percent(shares[1]['load'])} of them"
        ),
        _by_role(hospital),
        _lowers("Masks lower infections in the hospital", on_wards.sum(axis=1), "masks"),
        _lowers("Ventilation lowers infections in the hospital", on_wards.sum(axis=1), "ventilation"),
    ]


def _by_role(results: Results) -> Claim:
    role, cases = results.residents["role"], results.infections
    cases = cases[(cases["strategy"] == BASELINE) & cases["infector"].notna()]
    runs = runs_of(results)
    rates = 1000 * role.iloc[cases["person"]].value_counts() / role.value_counts() / runs
    rates = rates.fillna(0).sort_values(ascending=False)
    listed = ", ".join(f"{name.replace('_', ' ')} {number(rate)}" for name, rate in rates.items())
    return Claim(
        "In the hospital, outpatients run the least risk",
        NO_FIGURE,
        f"Infections in 1,000: {listed}",
        bool(rates["outpatient"] < rates.drop("outpatient").min()),
    )
