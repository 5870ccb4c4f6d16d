"""Bar charts of where, how and whom."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.core.jit import Array
from epitown.report.style import colours, figure, literal
from epitown.results.breakdown import Breakdown

ROUTES = {
    "ties": "Close ties",
    "mixing": "Chance contact",
    "air": "Lingering air",
    "building": "Same building",
    "load": "Lingering load",
    "room": "Load in the room",
    "nearby": "Near spots",
    "trail": "Trail on surfaces",
    "proximity": "Direct contact",
    "surfaces": "Surfaces",
    "household": "Household exposure",
    "import": "From elsewhere",
}
_MOST_BARS, _OTHERS = 14, "All others"
_DECADES = np.arange(0, 81, 10)


def _bars(table: pd.DataFrame) -> go.Figure:
    """Rows are categories, columns are strategies, and values are shares."""
    chart = figure(90 + len(table) * (14 + 9 * len(table.columns)))
    for strategy, colour in colours(table.columns).items():
        values = list(table[strategy].fillna(0).round(4))
        chart.add_bar(
            y=list(table.index),
            x=values,
            orientation="h",
            name=literal(strategy),
            marker_color=colour,
            hovertemplate="%{x:.1%}",
        )
    chart.update_layout(showlegend=True, bargap=0.25)
    chart.update_xaxes(tickformat=".0%", rangemode="tozero")
    return chart.update_yaxes(autorange="reversed", type="category", showgrid=False, ticksuffix=" ")


def _largest_first(counts: pd.DataFrame) -> go.Figure:
    shares = counts[counts.sum(axis=1) > 0] / counts.sum()
    shares = shares.sort_values(shares.columns[0], ascending=False)
    return _bars(shares.loc[sorted(shares.index, key=lambda name: name == _OTHERS)])


def by_place(breakdowns: dict[str, Breakdown], labels: pd.Series) -> go.Figure:
    """By a label for each place. The least go together."""
    counts = pd.DataFrame({name: one.by_place for name, one in breakdowns.items()})
    counts = (
        counts.groupby(labels, observed=True)
        .sum()
        .rename(lambda name: literal(name.replace("_", " ").capitalize()))
    )
    shown = (counts / counts.sum()).max(axis=1).nlargest(_MOST_BARS).index
    if len(counts) > _MOST_BARS + 1:
        counts = pd.concat([counts.loc[shown], counts.drop(shown).sum().to_frame(_OTHERS).T])
    return _largest_first(counts)


def by_route(breakdowns: dict[str, Breakdown]) -> go.Figure:
    return _largest_first(
        pd.DataFrame({name: one.by_route for name, one in breakdowns.items()}).rename(ROUTES)
    )


def by_age(breakdowns: dict[str, Breakdown], age: Array) -> tuple[go.Figure, go.Figure]:
    """Each age group's share of the infections, and the share of each age group infected."""
    labels = [f"{start}–{start + 9}" for start in _DECADES[:-1]] + [f"{_DECADES[-1]}+"]
    people = np.bincount(np.minimum(age // 10, len(labels) - 1), minlength=len(labels))

    def by_decade(field: str) -> pd.DataFrame:
        columns = {name: np.add.reduceat(getattr(one, field), _DECADES) for name, one in breakdowns.items()}
        return pd.DataFrame(columns, labels)[people > 0]

    counts = by_decade("by_age")
    return _bars(counts / counts.sum()), _bars(by_decade("people_by_age").div(people[people > 0], axis=0))


def by_age_group(ages: pd.DataFrame) -> go.Figure:
    """Each one's share of the infections."""
    counts = ages.pivot_table("new_infections", "age_group", "strategy", "sum", sort=False)
    return _bars(counts / counts.sum())
