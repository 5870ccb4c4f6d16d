"""Who was infected, where and how, summed a run at a time so that memory does not grow with the runs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.jit import Array
from epitown.core.settings import MAX_AGE
from epitown.results.folder import INFECTIONS, SITES
from epitown.results.reading import Reader


class Breakdown(NamedTuple):
    """Mean infections a run. Seeds have no place or route, and count by age only."""

    by_place: Array
    by_route: pd.Series
    by_age: Array
    people_by_age: Array  # counting each person once, however often they were infected


def break_down(reader: Reader, age: Array, places: int) -> dict[str, Breakdown]:
    """The breakdown of each strategy's infections. `age` is by person."""
    parts = reader.parts(INFECTIONS)
    runs = reader.runs
    try:
        return {
            strategy["name"]: _mean_of_runs(parts[i * runs : (i + 1) * runs], age, places)
            for i, strategy in enumerate(reader.manifest["strategies"])
        }
    except pa.ArrowException as error:
        raise reader.damaged(INFECTIONS, error) from None


def by_site(reader: Reader) -> dict[str, Breakdown]:
    """The breakdown of each strategy for groups, whose infections are known by place alone."""
    means = reader.mean(SITES, ["place"])["infections"]
    unknown = np.empty(0)
    names = (strategy["name"] for strategy in reader.manifest["strategies"])
    return {name: Breakdown(means[name].to_numpy(), pd.Series(), unknown, unknown) for name in names}


def _mean_of_runs(parts: list[Path], age: Array, places: int) -> Breakdown:
    by_place = np.zeros(places)
    by_route = pd.Series(dtype=float)
    by_age = np.zeros(MAX_AGE + 1)
    people_by_age = np.zeros(MAX_AGE + 1)
    for path in parts:
        file = pq.ParquetFile(path, read_dictionary=["route"])
        table = file.read(["person", "place", "route"], use_threads=False)
        by_place += np.bincount(table["place"].drop_null().to_numpy(), minlength=places)
        by_age += np.bincount(age[table["person"].to_numpy()], minlength=MAX_AGE + 1)
        was_infected = np.bincount(table["person"], minlength=len(age)) > 0
        people_by_age += np.bincount(age, was_infected, MAX_AGE + 1)
        counts = table["route"].to_pandas().value_counts()
        by_route = by_route.add(counts.set_axis(counts.index.astype(object)), fill_value=0)
    runs = len(parts)
    return Breakdown(
        by_place / runs, by_route.drop("seed", errors="ignore") / runs, by_age / runs, people_by_age / runs
    )


def reproduction_numbers(daily: pd.DataFrame, unfinished_days: float, least_cases: int = 30) -> pd.Series:
    """The case reproduction number by date, over all runs.

    It is the mean onward infections of the people infected in the week around that date. The last days are
    left out, as their cases have not finished infecting, and so are weeks with few cases.
    """
    sums = daily.groupby("date")[["new_infections", "onward_infections"]].sum()
    sums = sums.iloc[: max(len(sums) - int(np.ceil(unfinished_days)), 0)]
    week = sums.rolling(7, center=True, min_periods=1).sum()
    return (week["onward_infections"] / week["new_infections"]).where(week["new_infections"] >= least_cases)
