"""Figures of who accepts the measures, and why."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from epitown.behaviour.talk import KINDS
from epitown.report.curves import bands, date_labels, over_time
from epitown.report.style import FAINT, GREY, colours, figure, literal, strategy_trace

_MOODS = {"fatigue": "Mean fatigue", "fear": "Fear"}
_SHADES = [[0, "#8c2d04"], [0.5, "#f5e6c8"], [1, "#12395b"]]


def _shares(daily: pd.DataFrame, column: str, band: float, height: int) -> go.Figure:
    chart = bands(daily, column, band, height, ".1%")
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.02])


def acceptance(daily: pd.DataFrame, band: float) -> go.Figure:
    """The share of adults who accept the measures, over time."""
    return _shares(daily, "acceptance", band, 340)


def moods(daily: pd.DataFrame, band: float) -> dict[str, go.Figure]:
    """Figures of fatigue and fear by heading, for those that the runs have."""
    return {
        heading: _shares(daily, column, band, 260)
        for column, heading in _MOODS.items()
        if daily[column].any()
    }


def conversations(daily: pd.DataFrame, band: float) -> dict[str, go.Figure]:
    """Figures of talk and messages by heading. Messages come in bursts, so they are added up."""
    charts = {
        f"{kind.replace('_', ' ').capitalize()} a day": bands(daily, kind, band, 250)
        for kind in KINDS
        if daily[kind].any()
    }
    if daily["messages"].any():
        so_far = daily.assign(messages=daily.groupby(["strategy", "run"])["messages"].cumsum())
        charts["Messages heard so far"] = bands(so_far, "messages", band, 250)
    return charts


def _share_accepting(opinions: pd.DataFrame, by: list[str]) -> pd.Series:
    sums = opinions.groupby(by, sort=False)[["accepting", "adults"]].sum()
    return sums["accepting"] / sums["adults"].where(sums["adults"] > 0)


def by_profile(opinions: pd.DataFrame) -> go.Figure:
    """A heat map of acceptance by profile and date, under a tab for each strategy."""
    names = list(opinions["profile"].unique())
    chart = over_time(opinions, 70 + 24 * len(names))
    for number, (_, rows) in enumerate(opinions.groupby("strategy", sort=False)):
        shares = _share_accepting(rows, ["profile", "date"]).unstack().loc[names]
        chart.add_heatmap(
            x=date_labels(shares.columns),
            y=[literal(name) for name in names],
            z=shares.round(3).to_numpy().tolist(),
            zmin=0,
            zmax=1,
            ygap=2,
            colorscale=_SHADES,
            colorbar={"tickformat": ".0%", "thickness": 10, "outlinewidth": 0},
            hovertemplate="%{y}, %{x}: %{z:.0%}<extra></extra>",
            **strategy_trace(number),
        )
    chart.update_layout(hovermode="closest", showlegend=False)
    return chart.update_yaxes(type="category", autorange="reversed", showgrid=False)


def profiles(opinions: pd.DataFrame, survey: dict[str, Any]) -> list[dict[str, Any]]:
    """Each profile of a survey, with the share that accepts on the last day of each strategy."""
    last_day = opinions[opinions["day"] == opinions["day"].max()]
    shares = _share_accepting(last_day, ["profile", "strategy"]).dropna()
    strategies = opinions["strategy"].unique()
    return [
        profile | {"accepting": [shares.get((profile["name"], strategy)) for strategy in strategies]}
        for profile in survey.get("profiles", ())
    ]


def spread_of_needs(needs: pd.DataFrame) -> dict[str, go.Figure]:
    """By heading, histograms of each need's importance and of how well each choice meets it."""
    palette = colours(needs["strategy"].unique())
    charts = {}
    for (need, quantity), table in needs.groupby(["need", "quantity"], sort=False):
        is_importance = quantity == "importance"
        subject = "importance" if is_importance else f"met by {quantity}"
        charts[f"{need.replace('_', ' ').capitalize()}: {subject}"] = _histogram(
            table, is_importance, palette
        )
    return charts


def _histogram(table: pd.DataFrame, is_importance: bool, palette: dict[str, str]) -> go.Figure:
    """Importance runs from 0 to 1, and is shown at the start only. Satisfaction runs from -1 to 1."""
    moments = ["start"] if is_importance else ["start", "end"]
    chart = figure(200)
    for number, (strategy, rows) in enumerate(table.groupby("strategy", sort=False)):
        for when in moments:
            counts = rows[rows["when"] == when].groupby(["low", "high"])["adults"].sum()
            chart.add_bar(
                x=[round((low + high) / 2, 2) for low, high in counts.index],
                y=list((counts / max(counts.sum(), 1)).round(4)),
                name=f"At the {when}",
                marker={"color": GREY if when == "start" else palette[strategy]},
                hovertemplate="%{x}: %{y:.1%}",
                **strategy_trace(number),
            )
    chart.update_layout(
        bargap=0.1, showlegend=not is_importance, legend={"font": {"color": FAINT}}, margin={"t": 30}
    )
    chart.update_xaxes(range=[0 if is_importance else -1, 1], showgrid=False, zeroline=False, dtick=0.5)
    return chart.update_yaxes(tickformat=".0%")
