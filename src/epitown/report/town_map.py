"""The map of where infections happened. It needs no tiles: the homes themselves draw the town."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.report.style import FAINT, figure, literal
from epitown.results.breakdown import Breakdown

_MOST_PLACES = 400
_MOST_DOTS = 7000
_CELLS_ACROSS = 20
_GROUPS = {
    "Schools": (("kindergarten", "school", "university"), "#0072b2"),
    "Workplaces": (("workplace", "hospital"), "#7b4fa3"),
    "Shops": (("shop",), "#009e73"),
    "Buses": (("transport",), "#55616e"),
    "Eating and leisure": (("restaurant", "venue", "park"), "#d1341f"),
}


def or_type(places: pd.DataFrame, column: str) -> pd.Series:
    """A column, with the place's type where it has no value."""
    return places[column].astype(object).fillna(places["place_type"].astype(object))


def label(places: pd.DataFrame) -> pd.Series:
    """Each place's name, or failing that its type and number."""
    kind = or_type(places, "use").astype(str)
    plain = kind.str.replace("_", " ").str.capitalize() + " " + places["place"].astype(str)
    return places["name"].astype(object).fillna(plain)


def town_map(places: pd.DataFrame, breakdowns: dict[str, Breakdown]) -> go.Figure:
    """All strategies on one scale. A trace's `meta` is its strategy's number, and the first shows."""
    is_home = (places["place_type"] == "home").to_numpy()
    is_venue = ~is_home & ~places["outside"].to_numpy()
    x, y = places["x"].to_numpy() / 1000, places["y"].to_numpy() / 1000
    # A few outlying farms must not shrink the town to a dot; they can still be reached by panning.
    (west, east), (south, north) = (np.quantile(axis[is_home], [0.002, 0.998]) for axis in (x, y))
    side = max(east - west, north - south, 0.3) / _CELLS_ACROSS
    cells, cell = np.unique(
        np.round(x[is_home] / side) + 1j * np.round(y[is_home] / side), return_inverse=True
    )
    middle_x, middle_y = (np.bincount(cell, axis[is_home]) / np.bincount(cell) for axis in (x, y))
    at_home = [np.bincount(cell, one.by_place[is_home], len(cells)) for one in breakdowns.values()]
    largest = max(
        max(one.by_place[is_venue].max(initial=0), homes.max())
        for one, homes in zip(breakdowns.values(), at_home, strict=True)
    )
    bubble: dict[str, Any] = {"sizemode": "area", "sizeref": 2 * (largest or 1) / 44**2}

    chart = figure(640)
    dots = np.unique(x[is_home] + 1j * y[is_home])
    dots = dots[:: -(-len(dots) // _MOST_DOTS)]
    marker = {"size": 2.6, "color": "#b4bdc6", "symbol": "square"}
    chart.add_scatter(
        x=dots.real, y=dots.imag, mode="markers", marker=marker, hoverinfo="skip", showlegend=False
    )
    for number, (one, homes) in enumerate(zip(breakdowns.values(), at_home, strict=True)):
        shared = {
            "mode": "markers",
            "meta": number,
            "visible": number == 0,
            "hovertemplate": "%{text}<br>%{marker.size:,.1f} infections a run<extra></extra>",
        }
        marker = bubble | {"size": homes, "color": "#e69f00", "opacity": 0.45, "line": {"width": 0}}
        chart.add_scatter(
            x=middle_x,
            y=middle_y,
            name="Homes",
            text=["Homes around here"] * len(cells),
            marker=marker,
            **shared,
        )
        counts = pd.Series(one.by_place)[is_venue]
        top = places.loc[counts[counts > 0].nlargest(_MOST_PLACES).index]
        for name, (kinds, colour) in _GROUPS.items():
            rows = top[top["place_type"].isin(kinds)]
            if rows.empty:
                continue
            marker = bubble | {
                "size": one.by_place[rows.index],
                "color": colour,
                "opacity": 0.7,
                "line": {"width": 0.7, "color": "white"},
            }
            chart.add_scatter(
                x=x[rows.index],
                y=y[rows.index],
                name=name,
                text=[literal(text) for text in label(rows)],
                marker=marker,
                **shared,
            )

    margin = side
    scale_km = max(length for length in (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50) if length <= 5 * side)
    chart.add_shape(
        type="line",
        x0=west,
        x1=west + scale_km,
        y0=south - side / 2,
        y1=south - side / 2,
        line={"color": FAINT, "width": 2},
    )
    words = f"{scale_km:g} km" if scale_km >= 1 else f"{scale_km * 1000:g} m"
    chart.add_annotation(
        x=west + scale_km / 2,
        y=south - side / 2,
        text=words,
        showarrow=False,
        yanchor="bottom",
        font={"color": FAINT},
    )
    chart.update_xaxes(visible=False, range=[west - margin, east + margin])
    chart.update_yaxes(visible=False, range=[south - margin, north + margin], scaleanchor="x")
    return chart.update_layout(legend={"itemsizing": "constant"}, plot_bgcolor="#f7f8f9")


def busiest(places: pd.DataFrame, breakdown: Breakdown, count: int = 8) -> list[dict[str, Any]]:
    """The places other than homes with the most infections."""
    counts = pd.Series(breakdown.by_place)[places["place_type"] != "home"]
    top = places.loc[counts[counts > 0].nlargest(count).index]
    return [
        {
            "name": name,
            "type": f"{kind}, outside the town".removeprefix("outside, ") if outside else kind,
            "infections": counts[place],
        }
        for place, name, kind, outside in zip(
            top.index, label(top), top["place_type"], top["outside"], strict=True
        )
    ]
