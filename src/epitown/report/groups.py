"""Figures by age group and by hospital."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from epitown.core.jit import Array
from epitown.report.curves import add_band, curve, in_whole_numbers, over_time
from epitown.report.style import FAINT, shades
from epitown.report.town_map import label

_MOST_HOSPITALS = 12
_BY_AGE = {
    "symptomatic": "Cases with symptoms",
    "asymptomatic": "Cases without symptoms",
    "ward": "Ward beds needed",
    "icu": "ICU beds needed",
    "dead": "Deaths so far",
}


def by_age(ages: pd.DataFrame, band: float) -> dict[str, go.Figure]:
    """By heading. A trace's `meta` is its strategy's number, and the first shows."""
    charts, colours = {}, shades(ages["age_group"].unique())
    numbers = {name: number for number, name in enumerate(ages["strategy"].unique())}
    for column, heading in _BY_AGE.items():
        if ages[column].any():
            chart = over_time(ages, 280)
            for (strategy, group), own in ages.set_index("date").groupby(
                ["strategy", "age_group"], sort=False
            ):
                add_band(
                    chart,
                    own[column],
                    band,
                    group,
                    colours[group],
                    meta=numbers[strategy],
                    visible=not numbers[strategy],
                )
            charts[heading] = in_whole_numbers(chart, ages[column])
    return charts


def deaths(ages: pd.DataFrame, by_age: Array, first_ages: list[int]) -> list[dict[str, Any]]:
    """For each age group with residents: their number, and the mean deaths under each strategy."""
    last = (
        ages[ages["day"] == ages["day"].max()].groupby(["age_group", "strategy"], sort=False)["dead"].mean()
    )
    people = np.add.reduceat(by_age, first_ages)
    return [
        {"name": group, "people": int(count), "deaths": list(last[group])}
        for group, count in zip(ages["age_group"].unique(), people, strict=False)
        if count
    ]


def by_hospital(hospitals: pd.DataFrame, places: pd.DataFrame, band: float) -> dict[str, go.Figure]:
    """The largest hospitals' patients of any kind, against their beds."""
    charts, beds = {}, hospitals.groupby("place")["beds"].first().nlargest(_MOST_HOSPITALS)
    names = label(places.loc[beds.index])
    for place, count in beds.items():
        own = hospitals[hospitals["place"] == place]
        chart = curve(
            own.assign(needed=own["patients"] + own["other_patients"] + own["waiting"]), "needed", band, 270
        )
        chart.add_hline(y=count, line={"color": FAINT, "width": 1.4, "dash": "dash"})
        name = names[place] if (names == names[place]).sum() == 1 else f"{names[place]} ({place})"
        charts[f"{name}: {count:,} beds"] = chart
    return charts
