"""A calibration: the values found, the fit, and the forecast beside its baseline."""

import datetime
import math
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.core.words import date, number, percent
from epitown.report.curves import date_labels, over_time
from epitown.report.sections import Section, setting_in_words
from epitown.report.style import BLUE, FAINT, INK, ORANGE, figure, literal, translucent
from epitown.results.folder import FIT, POSTERIOR, SCORES, Manifest

Tables = dict[str, pd.DataFrame]
Estimate = dict[str, Any]  # an entry of the manifest's "estimates"
_BINS = 24
_MOST_PAIRS = 4
_MOST_IN_HEADLINE = 3
_CLOSE_SCORES = 1.1  # two scores within this factor count as alike
_NAMES = {"dead": "Deaths", "ward": "Ward beds needed", "icu": "ICU beds needed", "ward + icu": "In hospital"}


def _shown(value: Any) -> str:
    """An estimate's value in words. The manifest has dates as text."""
    return setting_in_words(datetime.date.fromisoformat(value) if isinstance(value, str) else value)


def _name(series: str) -> str:
    return _NAMES.get(series, series.replace("_", " ").capitalize())


def _interval(estimate: Estimate) -> str:
    return f"{_shown(estimate['low'])} to {_shown(estimate['high'])}"


def headline(manifest: Manifest, tables: Tables) -> str:
    """The main estimates, and how each forecast compares with repeating the last week."""
    identified = [estimate for estimate in manifest["estimates"] if estimate["is_identified"]]
    if not all(series["is_followed"] for series in manifest["series"].values()):
        text = "The model does not follow the data, so its values should not be relied on."
    elif identified:
        values = "; ".join(
            f"{estimate['key']} at {_shown(estimate['median'])} ({_interval(estimate)})"
            for estimate in identified[:_MOST_IN_HEADLINE]
        )
        text = f"The fit puts {values}."
    else:
        text = "The data fix none of the values."
    if SCORES in tables:
        for name, scores in tables[SCORES].groupby("series", sort=False):
            fit_score, persistence_score = scores["wis"]
            verdict = _compared(fit_score, persistence_score)
            text += f" Its forecast of “{name}” is {verdict} repeating the last week."
    return text


def _compared(score: float, other_score: float) -> str:
    if score * _CLOSE_SCORES < other_score:
        return "better than"
    if score > other_score * _CLOSE_SCORES:
        return "worse than"
    return "about as good as"


def sections(manifest: Manifest, tables: Tables) -> list[Section]:
    """The estimates, the fit, the forecast's scores, the posterior, and how the files were read."""
    posterior = tables[POSTERIOR]
    estimates = manifest["estimates"]
    fit_end = pd.Timestamp(manifest["scenario"]["start"]) + pd.Timedelta(days=manifest["fitted_days"] - 1)
    curves = {}
    for name, weeks in tables[FIT].groupby("series", sort=False):
        is_level = manifest["series"][name]["is_level"]
        unit = "weekly mean" if is_level else "a week"
        curves[f"{_name(name)}, {unit}"] = _curve(weeks, is_level, fit_end)
    return [
        Section(
            "Fitted values",
            "They hold only if the rest of the scenario is right.",
            rows=[_estimate_row(estimate) for estimate in estimates],
        ),
        Section(
            "The fit",
            f"The median of the {len(posterior):,} nearest simulations as they would have been reported, in "
            f"bands of 50% and 90%. Nothing after {date(fit_end)} was fitted. Counts over more or fewer days "
            "are scaled to 7.",
            charts=curves,
        ),
        Section(
            "Forecast check",
            f"On the weeks after {date(fit_end)}. The weighted interval score is in the units of the series, "
            "and lower is better. Weeks follow from each other, so this is one trial and not many.",
            rows=_score_rows(tables[SCORES]) if SCORES in tables else [],
        ),
        Section(
            "What the data add to the priors",
            f"Bars are the posterior, which is worth {manifest['effective_draws']:.0f} independent draws. "
            "The line is the prior.",
            charts={estimate["key"]: _marginal(posterior, estimate) for estimate in estimates},
        ),
        Section(
            "Values that go together",
            "The most closely tied pairs. A larger dot has more weight.",
            charts=_pairs(posterior),
        ),
        Section("How the files were read", rows=_source_rows(manifest), is_detail=True),
    ]


def _estimate_row(estimate: Estimate) -> dict[str, str]:
    remarks = []
    if not estimate["is_identified"]:
        remarks.append("not identified")
    if estimate["at_bound"]:
        remarks.append(f"at its {estimate['at_bound']} bound")
    return {
        "Key": estimate["key"],
        "Median": _shown(estimate["median"]),
        "90% interval": _interval(estimate),
        "Prior’s range": f"{_shown(estimate['prior'][0])} to {_shown(estimate['prior'][-1])}",
        "Remark": ", ".join(remarks),
    }


def _score_rows(scores: pd.DataFrame) -> list[dict[str, str]]:
    """Each series has two rows of scores: the fit's, and then those of repeating the last week."""
    return [
        {
            "Series": row.series,
            "Forecast": "Last week continues" if i % 2 else "The fit",
            "Weeks": str(row.weeks),
            "Score (WIS)": number(row.wis),
            "Error of median": number(row.absolute_error),
            "In 50% band": percent(row.coverage_50),
            "In 90% band": percent(row.coverage_90),
        }
        for i, row in enumerate(scores.itertuples())
    ]


def _source_rows(manifest: Manifest) -> list[dict[str, str]]:
    return [
        {
            "Series": name,
            "Source": series["reading"],
            "Bands": "widened for scatter" if series["scatter"] else "as simulated",
        }
        for name, series in manifest["series"].items()
    ]


def _curve(rows: pd.DataFrame, is_level: bool, fit_end: pd.Timestamp) -> go.Figure:
    """One series by week: the fit in its bands, what was observed, and the last week repeated."""
    counts = ["observed", "low_90", "low_50", "median", "high_50", "high_90", "last_week"]
    to_whole_week = 1 if is_level else 7 / rows["days"]
    scaled = {name: (rows[name] * to_whole_week).round(3) for name in counts}
    rows = rows.assign(date=rows["to_date"], **scaled)
    dates = date_labels(pd.Index(rows["date"]))
    chart = over_time(rows, 360).update_xaxes(range=None)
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
        chart.add_vline(f"{fit_end:%Y-%m-%d}", line={"color": FAINT, "width": 1, "dash": "dot"})
    for stage, name, colour in (("fitted", "Observed", INK), ("held out", "Held out", ORANGE)):
        is_in_stage = rows["stage"] == stage
        if is_in_stage.any():
            chart.add_scatter(
                x=dates,
                y=list(rows["observed"].where(is_in_stage)),
                name=name,
                mode="markers",
                marker={"color": colour, "size": 7},
            )
    return chart


def _numbers(values: Any) -> pd.Series:
    """Numbers as they are, and dates as days since 1970."""
    values = pd.Series(values)
    if pd.api.types.is_numeric_dtype(values):
        return values
    return (pd.to_datetime(values) - pd.Timestamp(0)).dt.days


def _marginal(posterior: pd.DataFrame, estimate: Estimate) -> go.Figure:
    """A histogram of one key's posterior, with its prior as a line."""
    prior_quantiles = _numbers(estimate["prior"]).to_numpy()
    low = prior_quantiles[0]
    high = prior_quantiles[-1]
    if prior_quantiles.dtype.kind == "i":
        # Each bin must hold as many whole numbers as the others.
        width = math.ceil((high - low + 1) / _BINS)
        edges = np.arange(low, high + width + 1, width) - 0.5
    else:
        edges = np.linspace(low, high, _BINS + 1)
    middles: Any = (edges[:-1] + edges[1:]) / 2
    is_date = isinstance(estimate["median"], str)
    if is_date:
        middles = pd.to_datetime(middles, unit="D").astype(str)
    values = _numbers(posterior[estimate["key"]])
    posterior_shares, _ = np.histogram(values, edges, weights=posterior["weight"])
    prior_shares = np.diff(np.interp(edges, prior_quantiles, np.linspace(0, 1, len(prior_quantiles))))
    chart = figure(200)
    chart.update_layout(showlegend=False, bargap=0.05)
    chart.update_yaxes(tickformat=".0%")
    chart.update_xaxes(showgrid=False)
    chart.add_bar(x=list(middles), y=list(posterior_shares), marker_color=BLUE, name="Posterior")
    chart.add_scatter(
        x=list(middles), y=list(prior_shares), mode="lines", line={"color": FAINT}, name="Prior"
    )
    return chart


def _pairs(posterior: pd.DataFrame) -> dict[str, go.Figure]:
    """Scatter plots of the most strongly correlated pairs of keys, by heading."""
    correlations = posterior.drop(columns="weight").apply(_numbers).corr().abs().fillna(0)
    pairs = sorted(combinations(correlations, 2), key=lambda pair: -correlations.loc[pair])
    sizes = list(np.clip(6 * np.sqrt(posterior["weight"] * len(posterior)), 3, 16))
    marker = {"color": translucent(BLUE, 0.55), "size": sizes}
    charts = {}
    for x_key, y_key in pairs[:_MOST_PAIRS]:
        chart = figure(300)
        chart.update_xaxes(title=literal(x_key), zeroline=False)
        chart.update_yaxes(title=literal(y_key), zeroline=False)
        chart.add_scatter(x=list(posterior[x_key]), y=list(posterior[y_key]), mode="markers", marker=marker)
        charts[f"{y_key} against {x_key}"] = chart
    return charts
