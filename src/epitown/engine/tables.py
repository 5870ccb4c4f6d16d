"""A finished run as the columns of its tables."""

from typing import Any

import numpy as np
import pyarrow as pa

from epitown.behaviour.decision import ACCEPT
from epitown.behaviour.dynamics import EDGES, QUANTITIES, OpinionDynamics
from epitown.core.jit import Array
from epitown.core.records import taken
from epitown.disease.course import ROLES, SYMPTOMATIC
from epitown.disease.settings import ORIGINAL
from epitown.engine.kernels.state import END, TALLIES
from epitown.engine.run import Run
from epitown.mobility.plans import ACTIVITIES
from epitown.policy.runtime.timing import Switch
from epitown.policy.surveillance import COUNTS
from epitown.world.kinds import PLACE_TYPES

_TALLIES = tuple(name for name in TALLIES if name not in ("deaths", "icu"))
EVERYONE = ("susceptible", "latent", "infectious", "recovered", "dead")
_HOURS = tuple(f"{name}_hours_lost" for name in ("activity", *ACTIVITIES))
_DONE = tuple(f"{name}_hours" for name in ACTIVITIES)
HOUR_COLUMNS = (*_HOURS, *_DONE)
DAILY_COLUMNS = (
    *EVERYONE,
    "new_infections",
    "symptomatic",
    "ward",
    "icu",
    "onward_infections",
    "introduced",
    "new_infectors",
    *_TALLIES,
    *COUNTS,
    *HOUR_COLUMNS,
)


def level_columns(states: Array, census: Array) -> dict[str, Array]:
    """From the counts by day and state."""
    found = {role: census[:, states["role"] == code].sum(axis=1) for code, role in enumerate(ROLES)}
    found["infectious"] += found["ward"] + found["icu"]
    return found | {"symptomatic": census[:, states["status_flags"] & SYMPTOMATIC != 0].sum(axis=1)}


def hour_columns(done: Array, lost: Array) -> dict[str, Array]:
    """From the hours by day and activity."""
    done, lost = done[:, : len(ACTIVITIES)], lost[:, : len(ACTIVITIES)]
    return dict(zip(HOUR_COLUMNS, (lost.sum(axis=1), *lost.T, *done.T), strict=True))


def daily_columns(run: Run) -> dict[str, Array]:
    states, days, health, cases = run.model.course.states, run.model.clock.days, run.settled(), run.infections
    census = health.census.sum(axis=1)
    found = level_columns(states, census)
    day, hours = cases["tick"] // run.ticks_per_day, health.minutes_lost / 60
    found |= dict(zip(TALLIES, health.tallies, strict=True)) | run.authority.surveillance.counts
    found |= hour_columns((run.planned_minutes - health.minutes_lost - health.minutes_missed) / 60, hours)
    found["new_infections"] = np.bincount(day, minlength=days)
    is_caused, first_day = cases["parent"] != END, np.full(len(cases), days, np.int32)
    parents = cases["parent"][is_caused]
    np.minimum.at(first_day, parents, day[is_caused])
    found["onward_infections"] = np.bincount(day[parents], minlength=days)
    found["introduced"] = np.bincount(day[~is_caused], minlength=days)
    found["new_infectors"] = np.bincount(first_day, minlength=days + 1)[:days]
    by_variant = {
        f"new_infections_{name}": np.bincount(day[cases["variant"] == code], minlength=days)
        for code, name in enumerate(run.model.variants, 1)
    }
    return (
        {name: found[name] for name in DAILY_COLUMNS if run.counts_hours or name not in HOUR_COLUMNS}
        | by_variant
        | (run.opinion_dynamics.daily if run.opinion_dynamics else {})
        | run.recorded
    )


def infection_columns(run: Run) -> dict[str, pa.Array]:
    order = np.argsort(run.infections["tick"].astype(np.int64) * run.people + run.infections["person"])
    rows = taken(run.infections, order)
    person, parent, tick, place, route, variant = (
        np.ascontiguousarray(rows[name]) for name in ("person", "parent", "tick", "place", "route", "variant")
    )
    place_type = pa.array(run.model.town.world.places.type[place].astype(np.int8), mask=place == END)
    return {
        "person": pa.array(person),
        "infector": pa.array(run.infections["person"][parent], mask=parent == END),
        "time": pa.array(tick / run.ticks_per_day),
        "place": pa.array(place, mask=place == END),
        "place_type": pa.DictionaryArray.from_arrays(place_type, PLACE_TYPES),
        "route": pa.DictionaryArray.from_arrays(
            route.astype(np.int8), ["seed", "import", *run.model.routes.in_use()]
        ),
        "variant": pa.DictionaryArray.from_arrays(variant.astype(np.int8), [ORIGINAL, *run.model.variants]),
    }


def policy_columns(switches: list[Switch]) -> dict[str, Array]:
    active_periods = [
        (number, *spell) for number, switch in enumerate(switches) for spell in switch.active_periods
    ]
    columns = np.array(active_periods, np.int32).reshape(-1, 3).T
    return dict(zip(("policy", "from_day", "until_day"), columns, strict=True))


def grid(outer: tuple[str, Array], inner: tuple[str, Any], values: dict[str, Array]) -> dict[str, Any]:
    """A row for each pair of labels."""
    labels = {outer[0]: np.repeat(outer[1], len(inner[1])), inner[0]: np.tile(inner[1], len(outer[1]))}
    return labels | {name: column.ravel() for name, column in values.items()}


def age_columns(run: Run, labels: list[str]) -> dict[str, Any]:
    cases, (days, groups) = run.infections, run.health.onsets.shape
    cell = cases["tick"] // run.ticks_per_day * groups + run.model.age_group[run.model.risk[cases["person"]]]
    new = np.bincount(cell, minlength=days * groups), run.health.onsets
    return by_age_columns(run.model.course.states, run.health.census, new, labels)


def by_age_columns(
    states: Array, census: Array, new: tuple[Array, Array], labels: list[str]
) -> dict[str, Any]:
    """`new` are the infections and the onsets of symptoms, by day and age group."""
    role, has_symptoms = np.array(ROLES)[states["role"]], states["status_flags"] & SYMPTOMATIC != 0
    days, groups = census.shape[:2]
    levels = {
        "symptomatic": has_symptoms,
        "asymptomatic": np.isin(role, ("infectious", "ward", "icu")) & ~has_symptoms,
        **{name: role == name for name in ("ward", "icu", "dead")},
    }
    values = {"new_infections": new[0], "new_symptomatic": new[1]}
    values |= {name: census[:, :, which].sum(axis=2) for name, which in levels.items()}
    return grid(("day", np.arange(days, dtype=np.int32)), ("age_group", labels[:groups]), values)


def hospital_columns(run: Run) -> dict[str, Any]:
    wards, counts = run.model.wards, run.health.patients_by_day
    beds = np.tile(wards.beds.astype(np.int32), len(counts))
    values = {
        "beds": beds,
        "patients": counts[:, :, 0],
        "other_patients": counts[:, :, 1],
        "waiting": counts[:, :, 2],
    }
    return grid(("day", np.arange(len(counts), dtype=np.int32)), ("place", wards.place), values)


def load_columns(run: Run) -> dict[str, Array]:
    places, loads = zip(
        (np.empty(0, np.int32), np.empty(0, np.float32)), *run.load_maps.values(), strict=True
    )
    day = np.repeat(np.array(list(run.load_maps), np.int32), [len(some) for some in places[1:]])
    return {"day": day, "place": np.concatenate(places), "load_per_m3": np.concatenate(loads)}


def opinion_columns(opinion_dynamics: OpinionDynamics) -> dict[str, Any]:
    counts = opinion_dynamics.by_profile
    values = {"adults": counts.sum(axis=2, dtype=np.int32), "accepting": counts[:, :, ACCEPT]}
    days = np.arange(len(counts), dtype=np.int32)
    columns = grid(("day", days), ("profile", opinion_dynamics.opinion_model.profiles), values)
    has_adults = np.tile(values["adults"].any(axis=0), len(days))
    return {name: column[has_adults] for name, column in columns.items()}


def need_columns(opinion_dynamics: OpinionDynamics) -> dict[str, Any]:
    counts = np.array([opinion_dynamics.first_spread, opinion_dynamics.spread()], np.int32)
    when, need, quantity, step = np.indices(counts.shape).reshape(4, -1)
    columns = {
        "when": np.array(["start", "end"])[when],
        "need": np.array(opinion_dynamics.opinion_model.needs)[need],
        "quantity": np.array(QUANTITIES)[quantity],
        "low": EDGES[step].round(2),
        "high": EDGES[step + 1].round(2),
        "adults": counts.ravel(),
    }
    can_occur = (columns["quantity"] != "importance") | (columns["low"] >= 0)
    return {name: column[can_occur] for name, column in columns.items()}


def position_columns(run: Run, frames: list[Array]) -> dict[str, Any]:
    rows, roles = np.concatenate(frames), run.model.course.states["role"].astype(np.int8)
    columns = {name: rows[name] for name in ("minute", "person", "x", "y", "floor")}
    day = np.full(len(rows), run.replay_day, np.int32)
    return {"day": day} | columns | {"role": pa.DictionaryArray.from_arrays(roles[rows["state"]], ROLES)}
