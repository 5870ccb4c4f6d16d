"""The tables that the report draws on, read once. Only this module asks which of them a folder has."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.results import folder as layout
from epitown.results.breakdown import Breakdown, break_down, by_site
from epitown.results.reading import Reader, has_groups, has_loads

MOST_RUNS_DRAWN = 100  # in a band, so that memory does not grow with the runs
DRAWN = range(MOST_RUNS_DRAWN)


class Contents(NamedTuple):
    """What a folder holds that not every folder does."""

    has_individuals: bool  # a row for each infection and resident; otherwise counts by site and group
    has_floor_plan: bool  # or the zones of a plane; the page then draws infections and loads on it
    has_loads: bool
    has_hospitals: bool
    has_opinions: bool

    @property
    def has_town_map(self) -> bool:
        return self.has_individuals and not self.has_floor_plan

    @property
    def has_load_maps(self) -> bool:
        return self.has_loads and not self.has_floor_plan


class Tables(NamedTuple):
    """What several parts of a run's report draw on."""

    contents: Contents
    daily: pd.DataFrame  # of the runs that are drawn
    opinions: pd.DataFrame | None  # of the runs that are drawn
    mean_daily: pd.DataFrame  # over all runs, by strategy and date
    means: dict[str, pd.DataFrame]  # each strategy's part of `mean_daily`
    ages: pd.DataFrame  # means over all runs, by strategy, day and age group
    breakdowns: dict[str, Breakdown]  # by strategy
    places: pd.DataFrame
    age: Array  # by row of residents
    people_by_age: Array


def _contents(manifest: layout.Manifest) -> Contents:
    scenario = manifest["scenario"]
    return Contents(
        has_individuals=not has_groups(manifest),
        has_floor_plan=bool(manifest["town"].get("plan")),
        has_loads=has_loads(manifest),
        has_hospitals=bool(scenario["inpatients"]),
        has_opinions=bool(scenario.get("opinions")),
    )


def read_tables(reader: Reader) -> Tables:
    """Reads what the report of a run needs from its folder."""
    contents = _contents(reader.manifest)
    daily = reader.by_run(layout.DAILY, DRAWN)
    places = reader.single(layout.PLACES)
    age, people_by_age = _ages(reader.single(layout.RESIDENTS), contents)
    mean_daily = reader.mean(layout.DAILY, ["date"])
    names = [strategy["name"] for strategy in reader.manifest["strategies"]]
    return Tables(
        contents=contents,
        daily=daily,
        opinions=reader.by_run(layout.OPINIONS, DRAWN) if contents.has_opinions else None,
        mean_daily=mean_daily,
        means={name: mean_daily.loc[name] for name in names},
        ages=reader.mean(layout.AGES, ["day", "age_group"]).reset_index(),
        breakdowns=break_down(reader, age, len(places)) if contents.has_individuals else by_site(reader),
        places=places,
        age=age,
        people_by_age=people_by_age,
    )


def _ages(residents: pd.DataFrame, contents: Contents) -> tuple[Array, Array]:
    """Each row's age, and the people of each age. No more is kept of this table, which can be large."""
    age = residents["age"].to_numpy()
    head_counts = None if contents.has_individuals else residents["people"]
    return age, np.bincount(age, weights=head_counts, minlength=MAX_AGE + 1)
