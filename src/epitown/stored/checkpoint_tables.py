"""Reading and validating the tables of a checkpoint: its past, which a run goes on from."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.disease.course import state_names, state_roles
from epitown.disease.settings import ORIGINAL
from epitown.scenario.schema import Scenario
from epitown.stored import worlds
from epitown.stored.archives import check_expansion
from epitown.stored.damage import DamageError, ensure
from epitown.stored.worlds import Stored
from epitown.world.kinds import PLACE_TYPES

Tables = dict[str, pd.DataFrame]

_BYTES_A_CELL = 8
_COMPARTMENTS = ("susceptible", "latent", "infectious", "recovered", "dead")
# The columns of `daily` that hold whole numbers at either scale. Readers may count on these alone.
_DAILY_COUNTS = (
    *_COMPARTMENTS,
    *("new_infections", "symptomatic", "ward", "icu", "introduced", "reinfections", "admissions"),
    *("deaths_without_bed", "confirmed", "ward_occupied", "icu_occupied"),
    *("tests", "reported", "false_reports", "traced", "doses"),
)
_MOST_COUNT = 10**12
_INTRODUCTIONS = ("seed", "import")  # the routes of infections that come from outside the town
_NOT_INFECTED = ("susceptible", "recovered", "dead")


def read_table(data: bytes, name: str) -> pd.DataFrame:
    """A Parquet file's contents, unless they would take far more memory than real ones of its size."""
    try:
        file = pq.ParquetFile(io.BytesIO(data))
        row_groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        cells = sum(group.num_rows * group.num_columns for group in row_groups)
        check_expansion(name, len(data), _BYTES_A_CELL * cells)
        check_expansion(name, len(data), sum(group.total_byte_size for group in row_groups))
        table = file.read(use_threads=False)
        table.validate(full=True)
        ensure(len(set(table.column_names)) == table.num_columns, name, "has a column twice")
        return table.replace_schema_metadata().to_pandas()
    except (OSError, ValueError, pa.ArrowException) as error:
        raise DamageError(name, f"cannot be read: {error}") from None


def check_tables(tables: Tables, scenario: Scenario, stored: Stored, hour: int) -> None:
    """Reports the first table or column that no run of that scenario can have had at that hour."""
    expected = ["daily", "states"] if scenario.scale == "groups" else ["daily", "infections", "states"]
    ensure(sorted(tables) == expected, "tables", f"should be {', '.join(expected)}")
    people = worlds.people_in(stored)
    _check_daily(tables["daily"], scenario, people, hour)
    _check_state_names(tables["states"], scenario)
    if scenario.scale == "groups":
        _check_group_sizes(tables["states"], stored)
    else:
        _check_infections(tables["infections"], scenario, people, hour)
        _check_agreement(tables, people)


def check_places(tables: Tables, places: int) -> None:
    """Checks the places of infection against a built town, to which mobility models add their buses."""
    if "infections" in tables:
        _whole_numbers(tables["infections"], "infections", "place", places - 1, can_be_missing=True)


def _column(table: pd.DataFrame, table_name: str, name: str) -> pd.Series:
    ensure(name in table, f"{table_name}.{name}", "is missing")
    return table[name]


def _numbers(table: pd.DataFrame, table_name: str, name: str) -> Array:
    column = _column(table, table_name, name)
    ensure(column.dtype.kind in "iuf", f"{table_name}.{name}", "should hold numbers")
    return np.asarray(column.to_numpy())


def _whole_numbers(
    table: pd.DataFrame, table_name: str, name: str, most: int, can_be_missing: bool = False
) -> Array:
    """A column from 0 to `most`, without the missing values. Where those are allowed, it holds floats."""
    values = _numbers(table, table_name, name)
    if can_be_missing:
        values = values[~np.isnan(values)]
    else:
        ensure(values.dtype.kind == "i", f"{table_name}.{name}", "should hold whole numbers")
    is_valid = (values >= 0) & (values <= most) & (values == np.floor(values))
    ensure(is_valid.all(), f"{table_name}.{name}", f"has a value that is no whole number from 0 to {most:,}")
    return values.astype(np.int64)


def _check_labels(labels: pd.Series, part: str, known: list[str]) -> None:
    ensure(labels.isin(known).all(), part, f"has a value that is not one of {', '.join(known)}")


def _check_daily(daily: pd.DataFrame, scenario: Scenario, people: int, hour: int) -> None:
    days = np.arange(hour // 24)
    day = _whole_numbers(daily, "daily", "day", scenario.days)
    ensure(np.array_equal(day, days), "daily.day", f"should count the {len(days)} days that are over")
    dates = _column(daily, "daily", "date").to_numpy()
    is_dated = dates.dtype.kind == "M" and np.array_equal(dates, np.datetime64(scenario.start) + days)
    ensure(is_dated, "daily.date", "does not follow from the scenario's start")
    counts = {name: _whole_numbers(daily, "daily", name, _MOST_COUNT) for name in _DAILY_COUNTS}
    is_everyone = np.sum([counts[name] for name in _COMPARTMENTS], axis=0) == people
    ensure(is_everyone.all(), "daily", f"does not add up to the {people:,} residents on every day")
    for name in daily.columns.drop("date"):
        _numbers(daily, "daily", name)


def _check_state_names(states: pd.DataFrame, scenario: Scenario) -> None:
    state = _column(states, "states", "state")
    role = _column(states, "states", "role")
    names = state_names(scenario.disease)
    _check_labels(state, "states.state", names)
    # A disease may give one of its own states the name of a plain one, with another role.
    known = list(zip(names, state_roles(scenario.disease), strict=True))
    ensure(
        pd.MultiIndex.from_arrays([state, role]).isin(known).all(), "states.role", "is wrong for its state"
    )


def _check_group_sizes(states: pd.DataFrame, stored: Stored) -> None:
    sizes = np.bincount(stored["Region.group"], stored["Region.heads"])
    group = _whole_numbers(states, "states", "group", len(sizes) - 1)
    people = _whole_numbers(states, "states", "people", _MOST_COUNT)
    is_everyone = np.bincount(group, people, len(sizes)) == sizes
    ensure(is_everyone.all(), "states.people", "does not add up to each group of the region")


def _check_infections(infections: pd.DataFrame, scenario: Scenario, people: int, hour: int) -> None:
    person = _whole_numbers(infections, "infections", "person", people - 1)
    infector = _whole_numbers(infections, "infections", "infector", people - 1, can_be_missing=True)
    _whole_numbers(infections, "infections", "place", np.iinfo(np.int32).max, can_be_missing=True)
    time = _numbers(infections, "infections", "time")
    is_past = (time >= 0) & (time <= hour / 24) & (time < scenario.days)
    ensure(is_past.all(), "infections.time", f"has one outside the first {hour:,} hours")
    ensure((time[1:] >= time[:-1]).all(), "infections.time", "is out of order")
    tick = time * (DAY // scenario.step_minutes)
    ensure(np.allclose(tick, np.rint(tick), rtol=0, atol=1e-6), "infections.time", "falls between two steps")

    first_infected = np.full(people, np.inf)
    np.minimum.at(first_infected, person, time)
    has_infector = infections["infector"].notna().to_numpy()
    infector_since = first_infected[infector]
    # With reinfection, a load can infect the very person who left it.
    is_own_load = infector == person[has_infector]
    is_possible = np.where(
        is_own_load, infector_since < time[has_infector], infector_since <= time[has_infector]
    )
    ensure(is_possible.all(), "infections.infector", "names someone who had not been infected by then")

    routes = [*_INTRODUCTIONS, *scenario.routes.in_use()]
    _check_labels(_column(infections, "infections", "route"), "infections.route", routes)
    variants = [ORIGINAL, *scenario.outbreak.variants()]
    _check_labels(_column(infections, "infections", "variant"), "infections.variant", variants)
    place_types = _column(infections, "infections", "place_type").dropna()
    _check_labels(place_types, "infections.place_type", list(PLACE_TYPES))


def _check_agreement(tables: Tables, people: int) -> None:
    """The three tables of a run of individuals must tell of the same infections."""
    daily = tables["daily"]
    states = tables["states"]
    infections = tables["infections"]
    person = _whole_numbers(states, "states", "person", people - 1)
    ensure(np.array_equal(person, np.arange(people)), "states.person", "does not list everyone in order")
    was_infected = np.bincount(infections["person"], minlength=people) > 0
    is_explained = was_infected | states["role"].isin(_NOT_INFECTED).to_numpy()
    ensure(is_explained.all(), "states.state", "has a case that the infections lack")
    by_day = np.bincount(infections["time"].to_numpy().astype(np.int64), minlength=len(daily))[: len(daily)]
    ensure((by_day == daily["new_infections"]).all(), "daily.new_infections", "differs from the infections")
