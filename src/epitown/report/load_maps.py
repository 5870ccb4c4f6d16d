"""Maps of the load of virus, some days apart."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.report.style import figure

_MOST_MAPS, _CELLS_ACROSS = 8, 30


def load_maps(
    loads: pd.DataFrame, places: pd.DataFrame, strategies: list[str], days: range
) -> dict[int, go.Figure]:
    """By day, all on one scale. A trace's `meta` is its strategy's number, and the first shows."""
    is_home = (places["place_type"] == "home").to_numpy()
    x, y = places["x"].to_numpy(float), places["y"].to_numpy(float)
    (west, east), (south, north) = (np.quantile(axis[is_home], [0.002, 0.998]) for axis in (x, y))
    side = max(east - west, north - south, 300) / _CELLS_ACROSS
    cell = np.round((x - west) / side) + 1j * np.round((y - south) / side)
    town, loads = np.unique(cell[is_home]), loads[~places["outside"].to_numpy()[loads["place"]]]
    at = cell[loads["place"]]
    summed = (
        loads.assign(x=at.real, y=at.imag)
        .groupby(["day", "strategy", "x", "y"], as_index=False)["load_per_m3"]
        .sum()
    )
    bubble = {
        "sizemode": "area",
        "sizeref": 2 * max([1e-9, *summed["load_per_m3"]]) / 16**2,
        "color": "#d1341f",
    }
    charts = {}
    for day in days[:: max(-(-len(days) // _MOST_MAPS), 1)]:
        chart, ground = figure(250), {"size": 2.5, "color": "#c5ccd3", "symbol": "square"}
        chart.add_scatter(x=town.real, y=town.imag, mode="markers", marker=ground, hoverinfo="skip")
        for number, strategy in enumerate(strategies):
            own = summed[(summed["day"] == day) & (summed["strategy"] == strategy)]
            chart.add_scatter(
                x=own["x"],
                y=own["y"],
                mode="markers",
                marker=bubble | {"size": own["load_per_m3"], "opacity": 0.65, "line": {"width": 0}},
                meta=number,
                visible=number == 0,
                hovertemplate="%{marker.size:.3~g} per m³, summed<extra></extra>",
            )
        chart.update_xaxes(visible=False, range=[-1.5, (east - west) / side + 1.5])
        chart.update_yaxes(visible=False, range=[-1.5, (north - south) / side + 1.5], scaleanchor="x")
        charts[day] = chart.update_layout(showlegend=False, plot_bgcolor="#f7f8f9")
    return charts
