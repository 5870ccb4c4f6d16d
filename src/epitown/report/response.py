"""Figures of what the authority saw and did."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.mobility.plans import ACTIVITIES
from epitown.report.curves import date_labels, over_time
from epitown.report.style import FAINT, colours, literal
from epitown.results.outcomes import BASELINE


def _line(chart: go.Figure, values: pd.Series, name: str, line: dict[str, Any], form: str = ",.1f") -> None:
    chart.add_scatter(
        x=date_labels(values.index),
        y=list(values.round(3)),
        name=literal(name),
        mode="lines",
        line={"width": 2.2} | line,
        hovertemplate=f"%{{y:{form}}}",
    )


def beside(mean: pd.DataFrame, colour: str, columns: dict[str, str]) -> go.Figure:
    """Some columns of one strategy: the first in grey, and the others in its colour."""
    chart = over_time(mean.reset_index(), 260)
    styles: tuple[dict[str, Any], ...] = (
        {"color": "#a9b3bd"},
        {"color": colour},
        {"color": colour, "dash": "dot", "width": 1.6},
    )
    for (column, name), style in zip(columns.items(), styles, strict=False):
        if mean[column].any() or style is styles[1]:
            _line(chart, mean[column], name, style)
    return chart


def activity(by_strategy: dict[str, pd.DataFrame]) -> dict[str, go.Figure]:
    """For each activity that the baseline has and policies change: its hours as a share of the baseline's."""
    charts, base = {}, by_strategy[BASELINE]
    for name in ACTIVITIES:
        lost, usual = f"{name}_hours_lost", base[f"{name}_hours"]
        # Hours that move to another activity are not lost.
        has_moved = any(mean[f"{name}_hours"].sum() < 0.8 * usual.sum() for mean in by_strategy.values())
        if not (
            usual.any()
            and (has_moved or any(not mean[lost].equals(base[lost]) for mean in by_strategy.values()))
        ):
            continue
        chart, is_planned = over_time(base.reset_index(), 230), usual + base[lost] > 0
        chart.add_hline(y=1, line={"color": FAINT, "width": 1, "dash": "dot"})
        for strategy, colour in list(colours(by_strategy).items())[1:]:
            share = by_strategy[strategy][f"{name}_hours"] / usual.where(usual > 0)
            _line(chart, share[is_planned], strategy, {"color": colour}, ".0%")
        charts[name] = chart.update_yaxes(tickformat=".0%")
    return charts


def in_force(spells: pd.DataFrame, runs: int, days: int) -> dict[str, Any]:
    """For one policy: stretches of days with the share of runs it was in force in, and its mean days."""
    change = np.bincount(spells["from_day"], minlength=days + 1) - np.bincount(
        spells["until_day"], minlength=days + 1
    )
    stretches, day = [], 0
    for count, same in groupby(np.cumsum(change)[:days]):
        length = len(list(same))
        if count:
            stretches.append({"from_day": day, "days": length, "share": round(count / runs, 3)})
        day += length
    total = (spells["until_day"] - spells["from_day"]).sum()
    return {"stretches": stretches, "mean_days": total / runs, "runs": spells["run"].nunique()}
