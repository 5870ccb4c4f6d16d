"""A sensitivity analysis: the keys in order of their effect, beside that of chance."""

import pandas as pd
import plotly.graph_objects as go

from epitown.core.words import number, percent, signed
from epitown.report.sections import Section
from epitown.report.style import BLUE, FAINT, figure, literal, translucent
from epitown.report.words import HEADINGS
from epitown.results.folder import INDICES, SIMULATIONS, Manifest
from epitown.results.outcomes import BASELINE

Tables = dict[str, pd.DataFrame]
_SHOWN = ("infections", "deaths", "peak_infectious", "activity_hours_lost")
_NOTES = {
    "sobol": "Shares of the variance between runs. Dark bars are what a key causes alone, and light ones "
    "include its interplay with the others, with a 95% interval. Chance is what would remain with every key "
    "fixed; it is taken out of the other bars.",
    "morris": "The mean size of the change when a key crosses its range, with a 95% interval. Grey bars are "
    "what "
    "chance alone would show; a key matters only as far as it passes its own.",
}


def _size(rows: pd.DataFrame) -> pd.Series:
    return rows["total"] if "total" in rows else rows["mu_star"] - rows["chance"]


def headline(manifest: Manifest, tables: Tables) -> str:
    said, found = [], tables[INDICES].groupby(["strategy", "outcome"], sort=False)
    for (strategy, outcome), rows in found:
        if outcome in (("infections", "deaths") if strategy == BASELINE else ("infections_diff",)):
            what = (
                f"the baseline’s {outcome}"
                if strategy == BASELINE
                else f"the infections that “{strategy}” saves"
            )
            sizes = _size(rows[rows["is_clear"]]).sort_values(ascending=False)
            leading = " and ".join(rows["key"][sizes.index[sizes >= 0.7 * sizes.max()][:2]])
            chance = f" (chance: {percent(round(rows['chance'].iloc[0], 3))})" if "total" in rows else ""
            said.append(
                f"{what[0].upper()}{what[1:]} depend "
                f"{f'most on {leading}' if leading else 'clearly on no key'}{chance}."
            )
    return " ".join(said[:4])


def sections(manifest: Manifest, tables: Tables) -> list[Section]:
    method, found, parts = manifest["scenario"]["sensitivity"]["method"], tables[INDICES], list[Section]()
    for strategy, own in found.groupby("strategy", sort=False):
        end = "_diff" * (strategy != BASELINE)
        charts = {
            HEADINGS[name]: _bars(rows) for name in _SHOWN if len(rows := own[own["outcome"] == name + end])
        }
        heading = f"What the effect of “{strategy}” depends on" if end else "What the baseline depends on"
        parts.append(Section(heading, "" if parts else _NOTES[method], charts))
    return [
        *parts,
        Section(
            "Does each strategy help throughout?",
            "Against the baseline, over every run.",
            rows=_throughout(tables[SIMULATIONS]),
        ),
    ]


def _throughout(runs: pd.DataFrame) -> list[dict[str, str]]:
    base, rows = runs[runs["strategy"] == BASELINE], []
    for strategy, own in runs[runs["strategy"] != BASELINE].groupby("strategy", sort=False):
        for outcome in (name for name in ("infections", "deaths") if runs[name].any()):
            gaps = pd.Series(own[outcome].to_numpy() - base[outcome].to_numpy())
            rows.append(
                {
                    "Strategy": strategy,
                    "Outcome": HEADINGS[outcome],
                    "Baseline’s mean": number(base[outcome].mean()),
                    "Difference in 90% of runs": " to ".join(map(signed, gaps.quantile([0.05, 0.95]))),
                    "Runs with fewer": percent((gaps < 0).mean()),
                }
            )
    return rows


def _bars(rows: pd.DataFrame) -> go.Figure:
    rows = rows.loc[_size(rows).sort_values().index]
    names = list(map(_broken, rows["key"]))
    chart, shared = (
        figure(110 + 44 * len(rows)).update_layout(barmode="overlay"),
        {"y": names, "orientation": "h"},
    )
    size = "total" if "total" in rows else "mu_star"
    error = {"array": list(rows[f"{size}_margin"]), "thickness": 1, "width": 3, "color": FAINT}
    if size == "mu_star":
        chart.add_bar(x=list(rows[size]), error_x=error, name="Effect", marker_color=BLUE, **shared)
        chart.add_bar(x=list(rows["chance"]), name="Chance", marker_color="#b9c2cb", width=0.35, **shared)
        return chart.update_xaxes(rangemode="nonnegative")
    chart.add_bar(
        x=[rows["chance"].iloc[0]],
        y=["chance"],
        orientation="h",
        marker_color="#b9c2cb",
        showlegend=False,
        name="Chance",
    )
    chart.add_bar(
        x=list(rows[size].clip(0)),
        error_x=error,
        name="In all",
        marker_color=translucent(BLUE, 0.35),
        **shared,
    )
    chart.add_bar(
        x=list(rows["first"].clip(0, rows[size].clip(0))),
        name="Alone",
        marker_color=BLUE,
        width=0.35,
        **shared,
    )
    return chart.update_xaxes(tickformat=".0%", range=[0, 1.05])


def _broken(key: str) -> str:
    """A long key goes on two lines, to leave the bars room on a phone."""
    cut = min(
        (i for i, letter in enumerate(key) if letter == "."), key=lambda i: abs(2 * i - len(key)), default=0
    )
    return f"{literal(key[:cut])}<br>{literal(key[cut:])}" if cut and len(key) > 20 else literal(key)
