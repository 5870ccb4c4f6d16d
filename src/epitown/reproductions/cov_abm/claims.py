"""CoV-ABM's experiments on Delaware (Jalayer, Orsenigo and Vercellis, section 3)."""

from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from epitown import presets
from epitown.core.words import number, percent
from epitown.report.curves import add_band, over_time
from epitown.report.style import shades
from epitown.reproductions.cov_abm import delaware
from epitown.reproductions.cov_abm.delaware import AGE_GROUPS, CENSUS, PEOPLE
from epitown.reproductions.runner import Claim, ReproductionRunner, is_within, outcomes, runs_of
from epitown.scenario.layering import Keys
from epitown.study.results import Results

_RUNS, _SEEDED = 5, 0.0005
_ALPHAS = (0, 0.05, 0.1, 0.15, 0.2, 0.25)
_CLOSE_TOTAL = 1.25
_CLOSE_PART = 2
_CLOSE_POINTS = 2
_STRATEGIES = {"baseline": "without intervention", "quarantine": "under quarantine"}
_WHY_DEATHS = {
    "baseline": "Deaths follow the share over 65 and the crowding of hospitals, by values that we guessed",
    "quarantine": "Homes and offices keep our outbreak going",
}
QUARANTINE: list[Keys] = [
    {"kind": "close", "uses": ["education", "amenity", "cultural", "event"]},
    {"kind": "fewer_outings", "activities": ["visiting", "eating", "leisure", "outdoors"], "share": 14 / 30},
    {"kind": "fewer_outings", "activities": ["relatives"], "share": 30 / 60},
]
_TABLE_6: dict[str, dict[str, tuple[float, ...]]] = {
    "New Castle": {"baseline": (0, 20.4, 273.4, 911.0, 2085.8), "quarantine": (0, 0, 13.4, 27.2, 119.2)},
    "Sussex": {"baseline": (0, 0, 49.4, 330.2, 1401.6), "quarantine": (0, 0, 0, 2.8, 50.6)},
    "Kent": {"baseline": (0, 6.6, 52.2, 303.0, 916.8), "quarantine": (0, 0, 4.2, 3.2, 9.8)},
}
_HUBS = {
    "baseline": {
        "schools and kindergartens": 5914.8,
        "homes": 3792.0,
        "universities": 1596.0,
        "churches": 1127.2,
        "hospitals": 1012.6,
        "public transport": 878.2,
        "gyms": 345.4,
        "cafés and restaurants": 269.2,
        "museums": 201.0,
        "offices": 154.8,
        "industrial plants": 150.4,
    },
    "quarantine": {
        "hospitals": 934.0,
        "public transport": 802.2,
        "homes": 687.0,
        "groceries": 37.2,
        "offices": 29.2,
        "industrial plants": 28.0,
        "shops": 13.6,
        "banks": 13.4,
        "gas stations": 11.0,
    },
}
_ROW_OF_USE = dict.fromkeys(("school", "kindergarten"), "schools and kindergartens")
_ROW_OF_USE |= dict.fromkeys(("cafe", "restaurant"), "cafés and restaurants")
_ROW_OF_USE |= {"university": "universities", "church": "churches", "transport": "public transport"}
_ROW_OF_USE |= {"supermarket": "groceries", "store": "shops"}


def scenario_keys(world: Keys, volume_scale: float | None = None) -> Keys:
    """The paper gives no number of first cases."""
    people = world.get("people") or sum(world["ages"].values())
    keys = {
        "preset": "cov-abm",
        "runs": _RUNS,
        "world": world,
        "outbreak": {"infected": max(round(_SEEDED * people), 1)},
    }
    return keys | ({"routes": {"room": {"volume_scale": volume_scale}}} if volume_scale else {})


def reproduce(runner: ReproductionRunner, data: Path | None) -> list[Claim]:
    worlds = delaware.from_files(data, runner.folder / "inputs") if data else delaware.stand_ins()
    worlds["Dover"]["people"] = PEOPLE["Dover"]
    where = (
        "synthetic towns in Delaware’s census tracts, with its census ages and its hospitals"
        if data
        else "generated stand-ins, which are synthetic, with the paper’s populations and ages"
    )
    runner.say(f"Running CoV-ABM's experiments on {where}")
    usual = presets.read(presets.SCENARIOS, "cov-abm", "preset")["routes"]["room"]["volume_scale"]
    target = sum(_TABLE_6["Kent"]["baseline"])
    scale = runner.fit("volume scale", lambda value: scenario_keys(worlds["Kent"], value), usual, target, -2)
    keys = {
        name: scenario_keys(worlds[name], scale) | {"strategy": {"quarantine": QUARANTINE}} for name in PEOPLE
    }
    studies = {
        name: runner.study(name.lower().replace(" ", "-"), own | {"title": name})
        for name, own in keys.items()
    }
    sweep = {
        alpha: runner.point(
            "infectiousness in Kent", f"{alpha:g}", keys["Kent"] | {"disease": {"transmissibility": alpha}}
        )
        for alpha in _ALPHAS
    }
    flat = runner.point(
        "reading of equation 20",
        "5% whatever the health",
        keys["Kent"] | {"disease": _flat_deaths(), "strategy": {}},
    )
    roomy = worlds["Dover"] | {"catalogue": {"home": {"height_m": 7.5}, "office": {"height_m": 30}}}
    airy = runner.point(
        "volumes in Dover", "homes times 3, offices times 10", keys["Dover"] | {"world": roomy}
    )
    dover = studies.pop("Dover")
    runner.setting = (
        f"Run on {where}: {sum(one.manifest['people'] for one in studies.values()):,} people, and "
        f"{runs_of(dover)} runs of each strategy. The volume scale is fitted, at "
        f"{scale:g}."
    )
    runner.method = (
        "A total holds within a factor of 1.25 of the paper’s, a part of one within a factor of 2, and a "
        "share of the population within 2 points."
    )
    _draw_sweep(runner, sweep)
    return [
        *_findings(studies, dover, sweep, flat, airy),
        *_table_4(studies),
        *_table_6(studies),
        *_hub_tables(dover),
    ]


def _flat_deaths() -> Keys:
    """The disease with Table 5's rate of death for everyone."""
    states = presets.read(presets.DISEASES, "cov-abm", "disease.preset")["states"]
    for state in states.values():
        for branch in state.get("next", ()):
            if branch["to"] == "dead":
                del branch["scaled_by"]
    return {"preset": "cov-abm", "states": states}


def _draw_sweep(runner: ReproductionRunner, sweep: dict[float, Results]) -> None:
    colours = shades(f"α = {alpha:g}" for alpha in sweep)
    for column, title in (("infectious", "Cases"), ("dead", "Deaths")):
        for strategy, said in _STRATEGIES.items():
            chart = over_time(sweep[0].daily, 300)
            for (name, colour), results in zip(colours.items(), sweep.values(), strict=True):
                own = results.daily[results.daily["strategy"] == strategy]
                add_band(chart, own.set_index("date")[column], 0.9, name, colour)
            runner.show(f"{title} in Kent {said}, by infectiousness", chart)


def _deaths(results: Results, strategy: str) -> pd.Series:
    last = results.ages[
        (results.ages["day"] == results.ages["day"].max()) & (results.ages["strategy"] == strategy)
    ]
    return last.groupby("age_group", sort=False)["dead"].mean()


def _hubs(results: Results, strategy: str) -> pd.Series:
    """Mean infections by the rows of the paper's tables, the largest first."""
    uses = results.places["use"].astype(object).fillna(results.places["place_type"].astype(object))
    rows = uses.map(lambda use: _ROW_OF_USE.get(use, f"{use.replace('_', ' ')}s"))
    places = results.infections.loc[results.infections["strategy"] == strategy, "place"].dropna().astype(int)
    return rows[places].value_counts() / runs_of(results)


def _listed(values: pd.Series) -> str:
    return ", ".join(f"{name} {number(value)}" for name, value in values.items()) or "no infections"


def _findings(
    studies: dict[str, Results], dover: Results, sweep: dict[float, Results], flat: Results, airy: Results
) -> list[Claim]:
    free, shut = (sum(_deaths(one, strategy) for one in studies.values()) for strategy in _STRATEGIES)
    assert isinstance(free, pd.Series) and isinstance(shut, pd.Series)
    first, second = (_hubs(dover, strategy) for strategy in _STRATEGIES)
    by_alpha = pd.DataFrame(
        {alpha: outcomes(one)["deaths"].groupby("strategy").mean() for alpha, one in sweep.items()}
    )
    rates = pd.Series(
        {name: _deaths(one, "baseline").sum() / one.manifest["people"] for name, one in studies.items()}
    )
    state = sum(
        one.daily.query("strategy == 'baseline'").groupby("day")["infectious"].mean()
        for one in studies.values()
    )
    peak, alike = int(np.argmax(state)), _deaths(flat, "baseline")
    wards = pd.concat(one.hospitals.assign(county=name) for name, one in studies.items())
    fullness = wards.assign(full=(wards["patients"] + wards["other_patients"]) / wards["beds"])
    fullest = (
        fullness.groupby(["strategy", "county", "place", "run"])["full"].max().groupby("strategy").mean()
    )
    why = (
        "The paper gives no volumes, and our homes and offices carry the outbreak through quarantine. With "
        "3 and 10 times their volume, chosen to show this, Dover has "
        f"{number(_deaths(airy, 'baseline').sum())} deaths against "
        f"{number(_deaths(airy, 'quarantine').sum())}"
    )
    return [
        Claim(
            "Quarantine cuts deaths more than tenfold",
            "Table 6: 6,350 against 230",
            f"{number(free.sum())} against {number(shut.sum())}",
            bool(free.sum() > 10 * shut.sum()),
        ).or_else(why),
        Claim(
            "Most deaths are over 65",
            "Table 6: 69% without intervention",
            f"{percent(free.iloc[-1] / max(free.sum(), 1e-9))}. Equation 20 and the risk by age were read "
            "with this table in view; with a rate of death that ignores health, it is "
            f"{percent(alike.iloc[-1] / max(alike.sum(), 1e-9))} in Kent",
            bool(free.iloc[-1] > free.sum() / 2),
            fitted=True,
        ),
        Claim(
            "Schools, then homes, lead without intervention",
            "Table 7",
            _listed(first[:4]),
            list(first.index[:2]) == list(_HUBS["baseline"])[:2],
        ).or_else(
            "A load that lasts 20 hours infects most of a household, and the fitted deaths take a large "
            "outbreak"
        ),
        Claim(
            "Hospitals, transport and homes lead under quarantine, in any order",
            "Table 8",
            _listed(second[:4]),
            set(second.index[:3]) == set(list(_HUBS["quarantine"])[:3]),
        ).or_else(f"With roomier homes and offices: {_listed(_hubs(airy, 'quarantine')[:4])}"),
        Claim(
            "Deaths rise with infectiousness, with and without quarantine",
            "Figure 10",
            "; ".join(
                f"{said}: {', '.join(map(number, by_alpha.loc[name]))}" for name, said in _STRATEGIES.items()
            ),
            all(low <= high for _, row in by_alpha.iterrows() for low, high in pairwise(row))
            and bool((by_alpha.iloc[:, -1] > by_alpha.iloc[:, 0]).all()),
        ),
        Claim(
            "Sussex loses the largest share of its people without intervention",
            "Table 6: New Castle 0.59%, Sussex 0.76%, Kent 0.71%",
            ", ".join(f"{name} {percent(rate)}" for name, rate in rates.items()),
            rates.idxmax() == "Sussex",
        ),
        Claim(
            "Without intervention, cases peak in the second or third week",
            "Section 4",
            f"Week {peak // 7 + 1}",
            7 <= peak < 21,
        ).or_else("It depends on the number of first cases, which the paper does not give"),
        Claim(
            "Hospitals overflow without intervention, and less under quarantine",
            "Figure 14",
            "At its fullest, the average hospital needs "
            + " and ".join(
                f"{percent(fullest[name])} of its beds {said}" for name, said in _STRATEGIES.items()
            ),
            bool(fullest["baseline"] > max(fullest["quarantine"], 1)),
        ),
    ]


def _table_4(studies: dict[str, Results]) -> list[Claim]:
    claims = []
    for name, results in studies.items():
        groups = (
            np.digitize(results.residents["age"], results.manifest["scenario"]["report"]["age_groups"]) - 1
        )
        shares = 100 * np.bincount(groups, minlength=len(AGE_GROUPS)) / len(groups)
        paper, ours = (", ".join(f"{share:.1f}" for share in own) for own in (CENSUS[name], shares))
        claim = f"{name}: per cent aged {', '.join(AGE_GROUPS)}"
        claims.append(
            Claim(
                claim,
                f"Table 4: {paper}",
                ours,
                bool(np.abs(shares - CENSUS[name]).max() <= _CLOSE_POINTS),
                fitted=True,
            )
        )
    return [claim.or_else("The census file is for 2019, and later than the paper’s") for claim in claims]


def _with_ages(deaths: Collection[float]) -> str:
    return f"{number(sum(deaths))} (by age {', '.join(map(number, deaths))})"


def _table_6(studies: dict[str, Results]) -> list[Claim]:
    claims = []
    for name, results in studies.items():
        for strategy, said in _STRATEGIES.items():
            paper, ours = _TABLE_6[name][strategy], _deaths(results, strategy)

            claims.append(
                Claim(
                    f"{name}: deaths {said}",
                    f"Table 6: {_with_ages(paper)}",
                    _with_ages(ours),
                    is_within(ours.sum(), sum(paper), _CLOSE_TOTAL),
                    fitted=(name, strategy) == ("Kent", "baseline"),
                ).or_else(_WHY_DEATHS[strategy])
            )
    return claims


def _hub_tables(dover: Results) -> list[Claim]:
    found = {strategy: _hubs(dover, strategy) for strategy in _STRATEGIES}
    return [
        Claim(
            f"Dover: infections in {row} {said}",
            f"Table {table}: {number(paper)}",
            number(ours := found[strategy].get(row, 0)),
            is_within(ours, paper, _CLOSE_PART),
        ).or_else("Its volume and its visits are our guesses")
        for table, (strategy, said) in enumerate(_STRATEGIES.items(), 7)
        for row, paper in _HUBS[strategy].items()
    ]
