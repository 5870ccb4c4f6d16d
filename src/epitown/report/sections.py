"""A page as plain data: a headline, and sections of charts and tables."""

import datetime
import json
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from epitown.core.words import date
from epitown.report.templating import template


class Link(NamedTuple):
    text: str
    address: str


class Section(NamedTuple):
    """A heading and a note, with charts by their own headings and a table."""

    heading: str
    note: str = ""
    charts: Mapping[str, go.Figure] = MappingProxyType({})
    rows: Sequence[Mapping[str, str | Link]] = ()  # by the heading of each column
    is_detail: bool = False  # too much for a terminal


class Page(NamedTuple):
    """The report of an analysis or a reproduction. The command prints its headline and short tables."""

    title: str
    subtitle: str
    headline: str
    sections: list[Section]
    cautions: Sequence[str] = ()
    settings: str = ""

    def html(self) -> str:
        figures = {
            f"{i}-{j}": json.loads(chart.to_json())
            for i, section in enumerate(self.sections)
            for j, chart in enumerate(section.charts.values())
        }
        return template("sections.html").render(
            page=self, figures=figures, plotly=get_plotlyjs() if figures else ""
        )


def setting_in_words(value: Any) -> str:
    """The value of a key, in words."""
    if isinstance(value, datetime.date):
        return date(value)
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
