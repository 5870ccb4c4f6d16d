"""The look that all figures share."""

import html
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

INK = "#1d2733"
FAINT = "#5d6b7a"
GREY = "#b9c2cb"
RULE = "#e4e8ec"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
BLUE = "#0072b2"
ORANGE = "#d55e00"
_BASELINE = "#55616e"
# After Okabe and Ito's palette, which holds up under colour blindness.
_OTHERS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fa3", "#8c6d31")


def colours(strategies: Iterable[str]) -> dict[str, str]:
    """A colour for each name. The first is the baseline, and is dark grey."""
    baseline, *others = strategies
    return {baseline: _BASELINE} | dict(zip(others, cycle(_OTHERS)))


def shades(groups: Iterable[str]) -> dict[str, str]:
    """A colour for each of some groups that have an order, from light to dark."""
    names = list(groups)
    drawn = sample_colorscale("Viridis", list(np.linspace(0.85, 0, len(names))), colortype="tuple")
    return {
        name: "#" + bytes(round(255 * part) for part in rgb).hex()
        for name, rgb in zip(names, drawn, strict=True)
    }


def translucent(colour: str, opacity: float) -> str:
    """A colour given as #rrggbb, with that opacity."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def literal(text: str) -> str:
    """A user's text, kept from being read as Plotly's markup or as one of its templates."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def strategy_trace(number: int) -> dict[str, Any]:
    """The settings of a trace that shows only under that strategy's tab. The page opens at the first."""
    return {"meta": number, "visible": number == 0}


def figure(height: int) -> go.Figure:
    """An empty figure in the report's style, that many pixels high."""
    axis = {
        "gridcolor": RULE,
        "linecolor": RULE,
        "zerolinecolor": GREY,
        "automargin": True,
        "tickfont": {"color": FAINT},
    }
    layout = {
        "template": "none",
        "height": height,
        "font": {"family": FONT, "size": 13, "color": INK},
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
        "xaxis": axis,
        "yaxis": axis,
    }
    return go.Figure(layout=layout)
