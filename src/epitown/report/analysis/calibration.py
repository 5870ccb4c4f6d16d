"""A calibration: the values found, the fit, and the forecast beside its baseline."""

import datetime
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.core.words import date, number, percent
from epitown.report.curves import date_labels, over_time
from epitown.report.sections import Section, setting
from epitown.report.style import BLUE, FAINT, INK, ORANGE, figure, literal, translucent
from epitown.results.folder import FIT, POSTERIOR, SCORES, Manifest

Tables = dict[str, pd.DataFrame]
_BINS, _MOST_PAIRS, _CLOSE = 24, 4, 1.1
_NAMES = {"dead": "Deaths", "ward": "Ward beds needed", "icu": "ICU beds needed", "ward + icu": "In hospital"}


def _shown(value: Any) -> str:
    return setting(datetime.date.fromisoformat(value) if isinstance(value, str) else value)


def _name(series: str) -> str:
    return _NAMES.get(series, series.replace("_", " ").capitalize())


def headline(manifest: Manifest, tables: Tables) -> str:
    known = [row for row in manifest["estimates"] if row["is_identified"]]
    found = [
        f"{row['key']} at {_shown(row['median'])} ({_shown(row['low'])} to {_shown(row['high'])})"
        for row in known[:3]
    ]
    text = f"The fit puts {'; '.join(found)}." if known else "The data fix none of the values."
    if not all(one["is_followed"] for one in manifest["series"].values()):
        text = "The model does not follow the data, so its values should not be relied on."
    for series, rows in tables[SCORES].groupby("series", sort=False) if SCORES in tables else ():
        ours, theirs = rows["wis"]
        verdict = (
            "better than"
            if ours * _CLOSE < theirs
            else "worse than"
            if ours > theirs * _CLOSE
            else "about as good as"
        )
        text += f" Its forecast of “{series}” is {verdict} repeating the last week."
    return text


def sections(manifest: Manifest, tables: Tables) -> list[Section]:
    posterior, series = tables[POSTERIOR], manifest["series"]
    cut = pd.Timestamp(manifest["scenario"]["start"]) + pd.Timedelta(days=manifest["fitted_days"] - 1)
    values = [
        {
            "Key": row["key"],
            "Median": _shown(row["median"]),
            "90% interval": f"{_shown(row['low'])} to {_shown(row['high'])}",
            "Prior’s range": f"{_shown(row['prior'][0])} to {_shown(row['prior'][-1])}",
            "Remark": ", ".join(
                ["not identified"] * (not row["is_identified"])
                + [f"at its {row['at_bound']} bound"] * bool(row["at_bound"])
            ),
        }
        for row in manifest["estimates"]
    ]
    curves = {
        f"{_name(name)}, {'weekly mean' if series[name]['is_level'] else 'a week'}": _curve(
            rows, series[name]["is_level"], cut
        )
        for name, rows in tables[FIT].groupby("series", sort=False)
    }
    scores = [
        {
            "Series": row.series,
            "Forecast": "Last week continues" if i % 2 else "The fit",
            "Weeks": str(row.weeks),
            "Score (WIS)": number(row.wis),
            "Error of median": number(row.absolute_error),
            "In 50% band": percent(row.coverage_50),
            "In 90% band": percent(row.coverage_90),
        }
        for i, row in enumerate(tables.get(SCORES, pd.DataFrame()).itertuples())
    ]
    readings = [
        {
            "Series": name,
            "Source": one["reading"],
            "Bands": "widened for scatter" if one["scatter"] else "as simulated",
        }
        for name, one in series.items()
    ]
    return [
        Section(
            "Fitted values",
            "They hold only if the rest of the scenario is right.",
            rows=values,
        ),
        Section(
            "The fit",
            f"The median of the {len(posterior):,} nearest simulations as they would have been reported, in "
            "bands "
            f"of 50% and 90%. Nothing after {date(cut)} was fitted. Counts over more or fewer days are "
            "scaled to 7.",
            curves,
        ),
        Section(
            "Forecast check",
            f"On the weeks after {date(cut)}. The weighted interval score is in the units of the series, and "
            "lower "
            "is better. Weeks follow from each other, so this is one trial and not many.",
            rows=scores,
        ),
        Section(
            "What the data add to the priors",
            f"Bars are the posterior, which is worth {manifest['effective_draws']:.0f} independent draws. "
            "The line is the prior.",
            {row["key"]: _marginal(posterior, row) for row in manifest["estimates"]},
        ),
        Section(
            "Values that go together",
            "The most closely tied pairs. A larger dot has more weight.",
            _pairs(posterior),
        ),
        Section("How the files were read", rows=readings, is_detail=True),
    ]


def _curve(rows: pd.DataFrame, is_level: bool, cut: pd.Timestamp) -> go.Figure:
    counts = ["observed", "low_90", "low_50", "median", "high_50", "high_90", "last_week"]
    rows = rows.assign(
        date=rows["to_date"],
        **{name: (rows[name] * (1 if is_level else 7 / rows["days"])).round(3) for name in counts},
    )
    chart, dates = over_time(rows, 360).update_xaxes(range=None), date_labels(pd.Index(rows["date"]))
    for share in (90, 50):
        chart.add_scatter(
            x=dates + dates[::-1],
            y=[*rows[f"high_{share}"], *rows[f"low_{share}"][::-1]],
            fill="toself",
            fillcolor=translucent(BLUE, 0.16),
            line={"width": 0},
            mode="lines",
            hoverinfo="skip",
            showlegend=False,
        )
    chart.add_scatter(
        x=dates, y=list(rows["median"]), name="Fit", mode="lines", line={"color": BLUE, "width": 2.4}
    )
    if rows["last_week"].notna().any():
        line = {"color": FAINT, "dash": "dash", "width": 1.5}
        chart.add_scatter(
            x=dates, y=list(rows["last_week"]), name="Last week continues", mode="lines", line=line
        )
        chart.add_vline(f"{cut:%Y-%m-%d}", line={"color": FAINT, "width": 1, "dash": "dot"})
    for stage, name, colour in (("fitted", "Observed", INK), ("held out", "Held out", ORANGE)):
        if (is_own := rows["stage"] == stage).any():
            chart.add_scatter(
                x=dates,
                y=list(rows["observed"].where(is_own)),
                name=name,
                mode="markers",
                marker={"color": colour, "size": 7},
            )
    return chart


def _numbers(values: Any) -> Any:
    values = pd.Series(values)
    return (
        values
        if pd.api.types.is_numeric_dtype(values)
        else (pd.to_datetime(values) - pd.Timestamp(0)).dt.days
    )


def _marginal(posterior: pd.DataFrame, row: dict[str, Any]) -> go.Figure:
    prior = _numbers(row["prior"]).to_numpy()
    low, high = prior[0], prior[-1]
    if prior.dtype.kind == "i":
        width = -(-(high - low + 1) // _BINS)
        edges = np.arange(low, high + width + 1, width) - 0.5
    else:
        edges = np.linspace(low, high, _BINS + 1)
    middles: Any = (edges[:-1] + edges[1:]) / 2
    if isinstance(row["median"], str):
        middles = pd.to_datetime(middles, unit="D").astype(str)
    shares = np.histogram(_numbers(posterior[row["key"]]), edges, weights=posterior["weight"])[0]
    before = np.diff(np.interp(edges, prior, np.linspace(0, 1, len(prior))))
    chart = (
        figure(200)
        .update_layout(showlegend=False, bargap=0.05)
        .update_yaxes(tickformat=".0%")
        .update_xaxes(showgrid=False)
    )
    chart.add_bar(x=list(middles), y=list(shares), marker_color=BLUE, name="Posterior")
    return chart.add_scatter(
        x=list(middles), y=list(before), mode="lines", line={"color": FAINT}, name="Prior"
    )


def _pairs(posterior: pd.DataFrame) -> dict[str, go.Figure]:
    ties = posterior.drop(columns="weight").apply(_numbers).corr().abs().fillna(0)
    charts = {}
    for one, other in sorted(combinations(ties, 2), key=lambda pair: -ties.loc[pair])[:_MOST_PAIRS]:
        sizes = list(np.clip(6 * np.sqrt(posterior["weight"] * len(posterior)), 3, 16))
        chart = (
            figure(300)
            .update_xaxes(title=literal(one), zeroline=False)
            .update_yaxes(title=literal(other), zeroline=False)
        )
        marker = {"color": translucent(BLUE, 0.55), "size": sizes}
        charts[f"{other} against {one}"] = chart.add_scatter(
            x=list(posterior[one]), y=list(posterior[other]), mode="markers", marker=marker
        )
    return charts
