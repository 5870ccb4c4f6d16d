"""The tables that several parts of the report draw on, read once."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.results import folder as layout
from epitown.results.breakdown import Breakdown, break_down, by_site
from epitown.results.reading import Reader, has_groups

MOST_RUNS_DRAWN = 100  # in a band, so that memory does not grow with the runs
DRAWN = range(MOST_RUNS_DRAWN)


class Tables(NamedTuple):
    daily: pd.DataFrame  # of the runs that are drawn
    opinions: pd.DataFrame | None  # the same
    mean_daily: pd.DataFrame  # over all runs, by strategy and date
    means: dict[str, pd.DataFrame]  # the same, a strategy at a time
    ages: pd.DataFrame  # means too, by strategy, day and age group
    breakdowns: dict[str, Breakdown]  # by strategy
    places: pd.DataFrame
    age: Array  # by row of residents
    people_by_age: Array


def read_tables(reader: Reader) -> Tables:
    manifest, is_grouped = reader.manifest, has_groups(reader.manifest)
    daily, places = reader.by_run(layout.DAILY, DRAWN), reader.single(layout.PLACES)
    age, people_by_age = _ages(reader.single(layout.RESIDENTS), is_grouped)
    mean_daily = reader.mean(layout.DAILY, ["date"])
    return Tables(
        daily=daily,
        opinions=reader.by_run(layout.OPINIONS, DRAWN) if manifest["scenario"].get("opinions") else None,
        mean_daily=mean_daily,
        means={one["name"]: mean_daily.loc[one["name"]] for one in manifest["strategies"]},
        ages=reader.mean(layout.AGES, ["day", "age_group"]).reset_index(),
        breakdowns=by_site(reader) if is_grouped else break_down(reader, age, len(places)),
        places=places,
        age=age,
        people_by_age=people_by_age,
    )


def _ages(residents: pd.DataFrame, is_grouped: bool) -> tuple[Array, Array]:
    """All that is kept of a table that can be large."""
    age = residents["age"].to_numpy()
    return age, np.bincount(age, residents["people"] if is_grouped else None, MAX_AGE + 1)
