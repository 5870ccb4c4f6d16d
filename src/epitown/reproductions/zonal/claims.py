"""The zonal paper's 14 scenarios, each from one first case and from 20."""

from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from scipy import stats

from epitown.core.errors import InputError
from epitown.core.words import counted
from epitown.report.style import colours, figure
from epitown.reproductions.runner import Claim, ReproductionRunner, runs_of
from epitown.reproductions.zonal.tables import RUNS, TABLES, Printed
from epitown.results.outcomes import BASELINE
from epitown.scenario.layering import Keys
from epitown.study.results import Results

FITTED = ("DN", "DN+ZE")
_MEASURES: dict[str, list[Keys]] = {
    "DN": [],
    "SD": [{"kind": "keep_distance", "compliance": 0.5}],
    "CI": [{"kind": "isolate"}],
    "TL": [{"kind": "stay_home", "tolerance": 0.1}],
    "ST": [{"kind": "roaming_tests"}],
    "MP sick": [{"kind": "masks", "intake": 1}],  # a chance of 8% in a contact
    "MP healthy": [{"kind": "masks", "emission": 1, "intake": 0.301}],  # 50%
    "MP": [{"kind": "masks"}],
}
_PAIRED = ("DN", "SD", "CI", "TL", "ST", "MP")
_SEEDINGS = {1: "one first case", 20: "20 first cases"}
_LABELS = {"immune_share": "immune share", "cfr": "CFR", "ifr": "IFR"}
_LABELS |= {"r_attack": "R by attack", "r_tracing": "R by tracing"}


_QUICK_M_PER_DAY = 720  # the paper's longest step
_WHY = {
    "SD": "Those who keep their distance are hardly ever caught here. The paper does not give the distance",
    "ST": "The paper gives neither the units’ speed nor their reach, and ours walk",
    "MP": "At the fitted speed a meeting lasts about seven steps, each with its own chance",
}


def strategies() -> dict[str, list[Keys]]:
    """DN is the baseline."""
    listed = _MEASURES | {f"{name}+ZE": [*_MEASURES[name], {"kind": "stay_in_district"}] for name in _PAIRED}
    return {name: [one | {"from_day": 4} for one in own] for name, own in listed.items() if own}


def last_day(results: Results) -> pd.DataFrame:
    """By scenario and run: the columns of the paper's tables."""
    daily = results.daily
    table = results.indicators.assign(
        survivors=daily["susceptible"] + daily["recovered"],
        deaths=daily["dead"],
        immune=daily["recovered"],
        strategy=daily["strategy"].astype(str).replace(BASELINE, "DN"),
    )
    return table[daily["day"] == daily["day"].max()].set_index(["strategy", "run"]).sort_index()


def stars(p: float) -> str:
    return "**" if p < 0.001 else "*" if p < 0.01 else ""


def reproduce(runner: ReproductionRunner, data: Path | None) -> list[Claim]:
    if data:
        raise InputError("--data: the zonal city is synthetic, and reads no data. Leave it out.")
    ours = {}
    for infected, words in _SEEDINGS.items():
        keys = {"preset": "zonal", "title": f"The zonal city, from {words}", "runs": RUNS}
        results = runner.study(
            f"from-{infected}", keys | {"outbreak": {"infected": infected}, "strategy": strategies()}
        )
        ours[infected] = last_day(results)
    quick = {
        name: [
            one | {"speed_m_per_day": _QUICK_M_PER_DAY} if one["kind"] == "roaming_tests" else one
            for one in own
        ]
        for name, own in strategies().items()
        if name.startswith("ST")
    }
    keys |= {"title": "The zonal city, with units ten times as fast", "strategy": quick}
    with_quick = pd.concat(
        [ours[1].drop(list(quick)), last_day(runner.study("quick-units", keys)).loc[list(quick)]]
    ).sort_index()
    runs = counted(runs_of(results), "run")
    runner.setting = (
        f"A synthetic city of 400 people in 9 zones, with {runs} of each scenario. DN is no measures, SD "
        "distancing, CI case isolation, TL lockdown, ST roaming tests, MP masks and ZE zonal enforcement."
    )
    runner.method = (
        "A row of a table holds if each of our means is within the paper’s mean ± 2 sd. A test holds if it "
        "agrees with the paper on whether ZE helps at p < 0.01. The paper does not name its test; Welch’s t "
        "on its printed figures gives its stars, and is ours. Density, speed and two factors on the "
        "course of the disease are fitted to the DN and DN+ZE rows."
    )
    for number in (3, 5):
        seeding = _SEEDINGS[TABLES[number].infected]
        runner.show(f"Deaths from {seeding}: mean and sd", _chart(number, ours[TABLES[number].infected]))
    return [
        *(claim for number in (3, 5) for claim in _overall(number, ours[TABLES[number].infected])),
        *(
            claim._replace(
                claim=f"With units ten times as fast, chosen after seeing ST fail. {claim.claim}", fitted=True
            )
            for claim in (*_overall(3, with_quick), *(_row(3, name, with_quick.loc[name]) for name in quick))
        ),
        *(
            _explained(_row(number, name, ours[table.infected].loc[name]), name)
            for number, table in TABLES.items()
            for name in table.rows
        ),
        *(
            _test(number, name, column, ours[TABLES[number].infected][column])
            for number in (3, 5)
            for name in _PAIRED
            for column in ("survivors", "deaths")
        ),
    ]


def _overall(number: int, ours: pd.DataFrame) -> list[Claim]:
    printed = {name: row["deaths"] for name, row in TABLES[number].rows.items() if name not in FITTED}
    deaths = ours["deaths"].groupby("strategy").mean()[list(printed)]
    theirs = [one.mean for one in printed.values()]
    rho = stats.spearmanr(deaths, theirs).statistic if deaths.nunique() > 1 else 0.0
    outside = [name for name, one in printed.items() if not one.admits(deaths[name])]
    within = f"{len(printed) - len(outside)} of {len(printed)}"
    return [
        Claim(
            f"Table {number}: deaths in the 12 other scenarios have a rank correlation of 0.8 or more",
            f"Table {number}",
            f"{rho:.2f}",
            bool(rho >= 0.8),
        ),
        Claim(
            f"Table {number}: their deaths are all within the mean ± 2 sd",
            f"Table {number}",
            within + f"; not {', '.join(outside)}" * bool(outside),
            not outside,
        ),
    ]


def _row(number: int, name: str, ours: pd.DataFrame) -> Claim:
    theirs, found, holds = [], [], True
    for column, printed in TABLES[number].rows[name].items():
        label, values = _LABELS.get(column, column), ours[column].dropna()
        digits = 2 if column in _LABELS else 1
        theirs.append(f"{label} {printed.mean:.{digits}f} ± {printed.sd:.{digits}f}")
        if column == "r_attack" and len(values) < len(ours):
            # A mean of the other runs would be too low.
            found.append(f"{label} infinite in {len(ours) - len(values)} of {len(ours)} runs, not judged")
            continue
        is_within = printed.admits(values.mean())
        holds &= is_within
        spread = f" ± {values.std():.{digits}f}" * (len(values) > 1)
        mean = f"{values.mean():.{digits}f}" if len(values) else "undefined"
        found.append(f"{label} {mean}{spread}{' (outside)' * (not is_within)}")
    return Claim(f"Table {number}: {name}", ", ".join(theirs), ", ".join(found), holds, name in FITTED)


def _explained(claim: Claim, name: str) -> Claim:
    why = _WHY.get(name.removesuffix("+ZE"))
    return claim.or_else(why) if why else claim


def _test(number: int, name: str, column: str, ours: pd.Series) -> Claim:
    alone, zoned = ours[name], ours[f"{name}+ZE"]
    p = 1.0
    if len(alone) > 1 and (alone.std() or zoned.std()):
        p = stats.ttest_ind_from_stats(
            *(value for one in (alone, zoned) for value in (one.mean(), one.std(), len(one))), equal_var=False
        ).pvalue
    gap, printed = zoned.mean() - alone.mean(), TABLES[number].rows[f"{name}+ZE"][column]
    helps = gap < 0 if column == "deaths" else gap > 0
    return Claim(
        f"Table {number}: ZE {'improves' if printed.stars else 'leaves'} {column} under {name}",
        {"": "not significant", "*": "p < 0.01", "**": "p < 0.001"}[printed.stars],
        f"a change of {gap:+.1f}, p = {p:.2g} {stars(p)}".strip(),
        bool(stars(p) and helps) if printed.stars else not stars(p),
        name in FITTED,
    )


def _chart(number: int, ours: pd.DataFrame) -> go.Figure:
    theirs = {name: row["deaths"] for name, row in TABLES[number].rows.items()}
    found = {name: Printed(own.mean(), own.std()) for name, own in ours["deaths"].groupby("strategy")}
    chart = figure(380)
    for (label, colour), values in zip(colours(["Paper", "epitown"]).items(), (theirs, found), strict=True):
        chart.add_bar(
            x=[f"{name} (fitted)" if name in FITTED else name for name in theirs],
            y=[round(values[name].mean, 1) for name in theirs],
            error_y={"array": [round(values[name].sd, 1) for name in theirs], "thickness": 1},
            name=label,
            marker_color=colour,
        )
    return chart.update_yaxes(rangemode="nonnegative")
