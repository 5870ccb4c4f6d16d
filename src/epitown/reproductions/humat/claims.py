"""HUMAT's five scenarios for A Coruña, from August to December 2020."""

import datetime
import math
from pathlib import Path
from typing import Any

from epitown.core.files import replacing
from epitown.core.words import counted, date, number, percent
from epitown.report import opinions
from epitown.report.curves import date_labels, over_time
from epitown.report.style import colours
from epitown.reproductions.humat import coruna
from epitown.reproductions.runner import Claim, ReproductionRunner, is_above, outcomes, runs_of
from epitown.results.outcomes import BASELINE
from epitown.scenario.layering import Keys
from epitown.study.results import Results
from epitown.world.survey.synthetic import synthetic_survey

PEOPLE, _RUNS = 11_646, 10
LOCKDOWN, MEASURES, SUPPORTED, CONTESTED = "2 lockdown", "3 measures", "3A supported", "3B contested"
# Chances of infection in one contact. The first two are the paper's, and it does not give the others.
_USUAL = 0.07
_IN_LOCKDOWN = 0.05
_CAREFUL = 0.02
_CAREFUL_IN_SHOPS = 0.01
_PEAK, _TWO_MONTHS = datetime.date(2020, 9, 15), "2020-09-30"
_CONTACTS = "Chosen with the peak’s date in view: 5 contacts a day beside friends, and 4 first cases"
_CARE = f"Chosen: chances of {_CAREFUL} a contact for those who comply, and {_CAREFUL_IN_SHOPS} in shops"
_VOICES = "Chosen: the synthetic survey, and the institutions’ audience, reach and trust"


def _precautions(chance: float, **more: Any) -> Keys:
    return {"kind": "precautions", "intake": round(math.log1p(-chance) / math.log1p(-_USUAL), 4)} | more


def strategies() -> dict[str, list[Keys]]:
    willing = {"compliance": "opinions"}
    measures = [
        _precautions(_CAREFUL, **willing),
        _precautions(_CAREFUL_IN_SHOPS, place_types=["shop"], **willing),
        {"kind": "isolate", "home_emission": 0} | willing,
    ]
    council, opposition = (
        {"kind": "campaign", "institution": name, "direction": direction, "through": "press"}
        for name, direction in (("council", "for"), ("opposition", "against"))
    )
    return {
        LOCKDOWN: [
            {
                "kind": "close",
                "activities": ["work", "school"],
                "except_who": {"attributes": {"essential_worker": "yes"}},
            },
            {"kind": "close", "activities": ["leisure"]},
            {"kind": "close", "activities": ["visiting"]} | willing,
            _precautions(_IN_LOCKDOWN),
            _precautions(_CAREFUL_IN_SHOPS, place_types=["shop"]),
        ],
        MEASURES: measures,
        SUPPORTED: [*measures, council],
        CONTESTED: [*measures, council, opposition],
    }


def reproduce(runner: ReproductionRunner, data: Path | None) -> list[Claim]:
    where = "A Coruña’s census tracts" if data else "a generated stand-in for A Coruña, which is synthetic"
    world = (coruna.from_files(data, runner.folder / "inputs") if data else {}) | {"people": PEOPLE}
    with replacing(runner.folder / "inputs" / "synthetic-survey.csv") as scratch:
        synthetic_survey().to_csv(scratch, index=False)
    runner.say(f"Running HUMAT on {where}")
    title = f"{'A Coruña' if data else 'A stand-in for A Coruña'}: five scenarios"
    keys = {"preset": "humat", "title": title, "runs": _RUNS, "world": world, "strategy": strategies()}
    results = runner.study("scenarios", keys)
    runs = counted(runs_of(results), "run")
    runner.setting = (
        f"Run on {where}: {PEOPLE:,} people with needs from a synthetic survey, and {runs} of each scenario."
    )
    runner.method = (
        "Scenario 1 is the baseline. As in the paper, curves are means over the runs. “About half” is 40% "
        "to 60%, “mid September” is within a week of the 15th, and “nearly all” is over 90%. One scenario "
        "is below another if the 95% interval of their difference, paired by run, lies under 0."
    )
    _draw(runner, results)
    return _without_measures(results) + _rankings(results)


def _draw(runner: ReproductionRunner, results: Results) -> None:
    daily, palette = results.daily, colours(results.daily["strategy"].unique())
    for heading, names, columns in (
        ("Scenario 1: people in each state", [BASELINE], ("latent", "infectious", "recovered")),
        ("Scenario 1: hospital and deaths", [BASELINE], ("ward", "icu", "dead")),
        ("Infectious people under measures", list(palette)[1:], ("infectious",)),
    ):
        chart = over_time(daily, 340)
        for name in names:
            means = daily[daily["strategy"] == name].groupby("date")[list(columns)].mean().round(1)
            for column, own in list(colours(["", *columns]).items())[1:]:
                label, colour = (name, palette[name]) if len(names) > 1 else (column, own)
                chart.add_scatter(
                    x=date_labels(means.index),
                    y=list(means[column]),
                    name=label,
                    mode="lines",
                    line={"color": colour},
                )
        runner.show(heading, chart)
    runner.show("Share of adults who accept the measures", opinions.acceptance(daily, 0.9))


def _without_measures(results: Results) -> list[Claim]:
    shares = (
        results.daily[results.daily["strategy"] == BASELINE].groupby("date").mean(numeric_only=True) / PEOPLE
    )
    peak, day = shares["infectious"].max(), shares["infectious"].idxmax().date()
    infected, recovered = shares["new_infections"][:_TWO_MONTHS].sum(), shares["recovered"][_TWO_MONTHS]
    return [
        Claim(
            "With no measures the peak is in mid September",
            "Figure 7",
            f"{date(day)}. {_CONTACTS}",
            abs((day - _PEAK).days) <= 7,
            fitted=True,
        ),
        Claim(
            "About half are infected at that peak",
            "Section 10.1: over 6,000",
            f"{number(peak * PEOPLE)}, or {percent(peak)}",
            bool(0.4 <= peak <= 0.6),
            fitted=True,
        ),
        Claim(
            "Nearly all are infected within two months",
            "Section 10.1",
            f"{percent(infected)} by 30 Sep",
            bool(infected > 0.9),
            fitted=True,
        ),
        Claim(
            "Nearly all have recovered after two months",
            "Section 10.1",
            f"{percent(recovered)} by 30 Sep",
            bool(recovered > 0.9),
        ).or_else("Those who are infected at a peak in mid September, or after it, need 10 days and more"),
    ]


def _rankings(results: Results) -> list[Claim]:
    infections = outcomes(results)["infections"]
    acceptance = results.daily.groupby(["strategy", "run"])["acceptance"].mean()

    def fewer(claim: str, paper: str, lower: str, higher: str, chosen: str) -> Claim:
        low, high = infections[lower], infections[higher]
        means = f"{number(low.mean())} against {number(high.mean())} infections"
        return Claim(
            claim,
            paper,
            f"{means}; fewer in {(low < high).sum()} of {len(low)} runs. {chosen}",
            is_above(high, low),
        )

    def less_accepted(claim: str, lower: str, higher: str) -> Claim:
        low, high = acceptance[lower], acceptance[higher]
        ours = f"{low.mean():.1%} against {high.mean():.1%} on average. {_VOICES}"
        return Claim(claim, "Section 10.3", ours, is_above(high, low))

    least, middle, most = (infections[name].mean() for name in (LOCKDOWN, MEASURES, BASELINE))
    gap = (middle - least) / max(most - least, 1)
    return [
        fewer(
            "Lockdown has fewer infections than measures: 2 < 3",
            "Figures 8 and 10",
            LOCKDOWN,
            MEASURES,
            _CARE,
        ),
        fewer("Measures have fewer than none: 3 < 1", "Figures 7 and 10", MEASURES, BASELINE, _CARE),
        Claim(
            "Measures are only slightly worse than lockdown: under a quarter of the way to none",
            "Section 10.3",
            f"{percent(max(gap, 0))} of the way. {_CARE}",
            bool(gap < 0.25),
        ).or_else("The paper’s chances may be lower than those"),
        fewer("Support lowers infections: 3A < 3", "Figure 15", SUPPORTED, MEASURES, _VOICES),
        fewer("Opposition raises them: 3 < 3B", "Figure 15", MEASURES, CONTESTED, _VOICES),
        less_accepted("Support raises acceptance: 3 < 3A", MEASURES, SUPPORTED),
        less_accepted("Opposition lowers it: 3B < 3", CONTESTED, MEASURES),
    ]
