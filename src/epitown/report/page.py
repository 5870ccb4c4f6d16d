"""The report: one HTML file that needs no network."""

import datetime
import json
from typing import Any

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from epitown.core.settings import MAX_AGE
from epitown.core.words import date
from epitown.mobility.plans import ACTIVITIES
from epitown.report import assumptions, curves, groups, opinions, response, shares, town_map, words
from epitown.report.area_map import area_map
from epitown.report.indicators import LEAST_CASES, indicator_cells, last_indicators
from epitown.report.load_maps import load_maps
from epitown.report.style import colours
from epitown.report.templating import settings_text, template
from epitown.results import folder as layout
from epitown.results.breakdown import Breakdown, break_down, by_site
from epitown.results.findings import arising, findings
from epitown.results.outcomes import fizzle_size
from epitown.results.reading import Reader, has_groups, has_loads

_CURVES = {
    "new_infections": "New infections a day",
    "ward": "Ward beds needed",
    "icu": "ICU beds needed",
    "dead": "Deaths so far",
}


MOST_RUNS_DRAWN = 100  # in a band, so that memory does not grow with the runs


def render(reader: Reader, by_run: pd.DataFrame) -> str:
    """`by_run` is the table of `per_run`."""
    manifest, drawn = reader.manifest, range(MOST_RUNS_DRAWN)
    daily, spells, places = (
        reader.by_run(layout.DAILY, drawn),
        reader.by_run(layout.POLICIES),
        reader.single(layout.PLACES),
    )
    scenario, people, rows = manifest["scenario"], manifest["people"], findings(by_run, manifest)
    residents = reader.single(layout.RESIDENTS)
    age, is_grouped = residents["age"].to_numpy(), has_groups(manifest)
    by_age = np.bincount(age, residents["people"] if is_grouped else None, MAX_AGE + 1)
    del residents
    start, names = datetime.date.fromisoformat(scenario["start"]), [row["strategy"] for row in rows]
    roles = {state["role"] for state in scenario["disease"]["states"].values()}
    outcomes = {name: words.HEADINGS[name] for name in arising(manifest)}
    breakdowns = by_site(reader) if is_grouped else break_down(reader, age, len(places))
    ages, mean_daily = (
        reader.mean(layout.AGES, ["day", "age_group"]).reset_index(),
        reader.mean(layout.DAILY, ["date"]),
    )
    band = scenario["report"]["band"]
    has_spread = any(one.by_place.any() for one in breakdowns.values())

    small_curves = {
        column: title for column, title in _CURVES.items() if column in (*roles, "new_infections")
    }
    for column in daily.filter(regex="^new_infections_"):
        small_curves[column] = f"New infections with the variant {column.removeprefix('new_infections_')}"
    small_curves |= {name: name.replace("_", " ").capitalize() for name in scenario["record"]}
    figures = {"infectious": curves.curve(daily, "infectious", band)} | {
        f"curve-{i}": curves.curve(daily, column, band, 270) for i, column in enumerate(small_curves)
    }
    means = {name: mean_daily.loc[name] for name in names}
    grids = _response(means) | _in_detail(reader, places, names)
    profiles = []
    if scenario.get("opinions"):
        by_profile, needs = (reader.by_run(table, drawn) for table in (layout.OPINIONS, layout.NEEDS))
        figures["acceptance"] = opinions.acceptance(daily, band)
        figures["profiles"] = opinions.by_profile(_dated(by_profile, scenario))
        grids["talk"] = opinions.moods(daily, band) | opinions.conversations(daily, band)
        grids["needs"], profiles = (
            opinions.spread_of_needs(needs),
            opinions.profiles(by_profile, manifest["town"]["survey"]),
        )
    for group, charts in grids.items():
        figures |= {f"{group}-{i}": chart for i, chart in enumerate(charts.values())}
    plan, labels = (
        manifest["town"].get("plan"),
        places["use"].astype(object).fillna(places["place_type"].astype(object)),
    )
    if has_spread and not (plan or is_grouped):
        figures["map"] = town_map.town_map(places, breakdowns)
    if has_spread:
        figures["place_types"] = shares.by_place(breakdowns, labels if plan else places["place_type"])
        for column in (
            ("use", "category")
            if (scenario["world"]["catalogue"] or scenario["world"]["catalogue_file"]) and not plan
            else ()
        ):
            if places[column].notna().any():
                labels = places[column].astype(object).fillna(places["place_type"].astype(object))
                figures[column] = shares.by_place(breakdowns, labels)
        if is_grouped:
            figures["ages"] = shares.by_age_group(ages)
        else:
            figures["routes"] = shares.by_route(breakdowns)
            figures["ages"], figures["attack"] = shares.by_age(breakdowns, age)
    if reproduction := curves.reproduction(
        (mean_daily * reader.runs).round(6).reset_index(), manifest["transmission"]["shedding_over_days"]
    ):
        figures["rt"] = reproduction

    strategies = [
        row
        | {
            "colour": colour,
            "verdict": words.verdict(row, rows[0], people, list(outcomes)),
            "policies": [
                policy
                | response.in_force(
                    spells[(spells["strategy"] == row["strategy"]) & (spells["policy"] == i)],
                    scenario["runs"],
                    scenario["days"],
                )
                for i, policy in enumerate(listed["policies"])
            ],
            "lost": {
                name: hours
                for name in ACTIVITIES
                if (hours := means[row["strategy"]][f"{name}_hours_lost"].sum())
            },
            "efforts": words.efforts(means[row["strategy"]].sum()),
            "busiest": town_map.busiest(places, one),
            "outside": one.by_place[places["outside"]].sum() / max(one.by_place.sum(), 1e-9),
        }
        for row, colour, listed, one in zip(
            rows, colours(names).values(), manifest["strategies"], breakdowns.values(), strict=True
        )
    ]
    return template("report.html").render(
        manifest=manifest,
        scenario=scenario,
        title=scenario["title"] or manifest["town"]["title"],
        on_day=lambda day: date(start + datetime.timedelta(round(day))),
        headline=words.headline(rows, people, scenario["days"]),
        strategies=strategies,
        outcomes=outcomes,
        fizzle_size=fizzle_size(people),
        groups={group: list(charts) for group, charts in grids.items()}
        | {"curve": list(small_curves.values())},
        deaths_by_age=groups.deaths(ages, by_age, scenario["report"]["age_groups"])
        if "deaths" in outcomes
        else [],
        profiles=profiles,
        indicators=indicator_cells(
            pd.concat(last_indicators(some, people) for some in reader.batches(layout.DAILY)),
            "deaths" in outcomes,
        ),
        most_runs_drawn=MOST_RUNS_DRAWN,
        areas=area_map(reader) if is_grouped else None,
        drawn=assumptions.drawn(manifest),
        least_cases=LEAST_CASES,
        **_in_space(reader, places, breakdowns),
        left_out=assumptions.left_out(manifest),
        cautions=assumptions.cautions(manifest),
        figures={name: json.loads(chart.to_json()) for name, chart in figures.items()},
        town_facts=assumptions.town_facts(manifest),
        disease_facts=assumptions.disease_facts(manifest),
        disease_states=assumptions.disease_states(manifest),
        settings=settings_text(scenario),
        plotly=get_plotlyjs(),
    )


def _in_space(reader: Reader, places: pd.DataFrame, breakdowns: dict[str, Breakdown]) -> dict[str, Any]:
    scenario, plan = reader.manifest["scenario"], reader.manifest["town"].get("plan")
    if not plan:
        return {"plans": None}
    from epitown.report.floor_plans import floor_plans, replay  # the GIS libraries are slow to load

    maps = scenario["days"] // (scenario["routes"]["room"] or {}).get("map_every_days", 1)
    loads = reader.by_run(layout.LOADS, range(1)) if has_loads(reader.manifest) else None
    positions = reader.by_run(layout.POSITIONS, range(1))
    return {
        "plans": floor_plans(plan, places, breakdowns, loads, maps),
        "replay": replay(plan, positions, list(breakdowns)) if len(positions) else None,
    }


def _dated(table: pd.DataFrame, scenario: dict[str, Any]) -> pd.DataFrame:
    return table.assign(date=pd.Timestamp(scenario["start"]) + pd.to_timedelta(table["day"], unit="D"))


def _in_detail(reader: Reader, places: pd.DataFrame, names: list[str]) -> dict[str, dict[str, Any]]:
    """Groups of charts, by heading."""
    scenario, drawn = reader.manifest["scenario"], range(MOST_RUNS_DRAWN)
    start, band, room = (
        pd.Timestamp(scenario["start"]),
        scenario["report"]["band"],
        scenario["routes"]["room"],
    )
    found = {
        "by-age": groups.by_age(_dated(reader.by_run(layout.AGES, drawn), scenario), band),
        "hospitals": {},
        "loads": {},
    }
    if scenario["inpatients"]:
        found["hospitals"] = groups.by_hospital(
            _dated(reader.by_run(layout.HOSPITALS, drawn), scenario), places, band
        )
    if (
        has_loads(reader.manifest)
        and not reader.manifest["town"].get("plan")
        and len(loads := reader.by_run(layout.LOADS, range(1)))
    ):
        days = range(room["map_every_days"] - 1, scenario["days"], room["map_every_days"])
        maps = load_maps(loads, places, names, days)
        found["loads"] = {date(start + datetime.timedelta(day)): chart for day, chart in maps.items()}
    return found


def _response(means: dict[str, pd.DataFrame]) -> dict[str, dict[str, Any]]:
    """Groups of charts, by heading."""
    reported, beds = {}, {}
    for name, colour in colours(means).items():
        mean = means[name]
        if mean["tests"].any():
            columns = {
                "new_infections": "True infections",
                "reported": "Reported",
                "false_reports": "Of them, false",
            }
            reported[name] = response.beside(mean, colour, columns)
        for kind, title in (("ward", "ward"), ("icu", "ICU")):
            if mean["admissions"].any() and not mean[kind].equals(mean[f"{kind}_occupied"]):
                beds[f"{name}: {title}"] = response.beside(
                    mean, colour, {kind: "Needed", f"{kind}_occupied": "In use"}
                )
    activity = response.activity(means)
    return {
        "reported": reported,
        "beds": beds,
        "activity": {name.capitalize(): chart for name, chart in activity.items()},
    }
