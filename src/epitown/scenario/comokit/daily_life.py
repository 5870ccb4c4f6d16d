"""The tables for the population, the agendas and the building types."""

import re
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path

from epitown.inputs.comokit import ACTIVITY_WORDS, OUTING_WORDS, Row, number, read_rows
from epitown.inputs.tables import plain
from epitown.mobility.weekly.base import WEEKDAYS
from epitown.mobility.weekly.fellows.settings import FellowsSettings
from epitown.scenario.comokit.reading import Reading

_VALUES = {
    "proba_active_family": "world.families.family_share",
    "number_children_mean": "world.families.children_mean",
    "number_children_std": "world.families.children_sd",
    "number_children_max": "world.families.most_children",
    "proba_grandfather": "world.families.grandfather",
    "proba_grandmother": "world.families.grandmother",
    "max_age": "world.families.oldest",
    "retirement_age": "world.uses.retirement_age world.families.oldest_parent",
    "proba_unemployed_M": "world.uses.unemployed_men",
    "proba_unemployed_F": "world.uses.unemployed_women",
    "proba_work_at_home": "world.uses.work_at_home",
    "work_at_home": "world.uses.work_at_home",
    "proba_work_outside": "world.uses.work_outside",
    "proba_go_outside": "mobility.go_outside world.uses.study_outside",
    "nb_friends_mean": "world.ties.friends",
    "nb_friends_std": "world.ties.friends_sd",
    "nb_classmates_mean": "world.ties.classmates",
    "nb_classmates_std": "world.ties.classmates_sd",
    "nb_work_colleagues_mean": "world.ties.colleagues",
    "nb_work_colleagues_std": "world.ties.colleagues_sd",
    "min_age_for_evening_act": "mobility.evening_age",
    "nb_activity_fellows_mean": "mobility.fellows_mean",
    "nb_activity_fellows_std": "mobility.fellows_sd",
    "proba_activity_evening": "mobility.evening_outing",
    "proba_lunch_outside_workplace": "mobility.lunch_away",
    "proba_lunch_at_home": "mobility.lunch_at_home",
    "building_neighbors_dist": "mobility.neighbours_m",
}
_RANGES = {
    "work_hours_begin": "work_start_hour",
    "work_hours_end": "work_end_hour",
    "school_hours_begin": "school_start_hour",
    "school_hours_end": "school_end_hour",
    "first_act_hour_non_working": "first_outing_hour",
    "lunch_hours": "lunch_hour",
}
# A key of `[mobility]`, and which end of it.
_ENDS = {
    f"{name}_{end}": (key, i) for name, key in _RANGES.items() for i, end in enumerate(("min", "max"))
} | {
    "max_duration_lunch": ("lunch_hours", 1),
    "max_duration_default": ("outing_hours", 1),
    "max_num_activity_for_non_working_day": ("free_day_outings", 1),
    "max_num_activity_for_unemployed": ("unemployed_outings", 1),
    "max_num_activity_for_old_people": ("retired_outings", 1),
}
_DAYS_OFF = "non_working_days"


def _named(word: str, names: list[str]) -> str | None:
    return next((name for name in names if plain(name) == plain(word)), None)


def read_values(path: Path, reading: Reading) -> None:
    known = [*_VALUES, *_ENDS, _DAYS_OFF]
    header, rows = read_rows(path, ("parameter", "parametername", "name"), ("value",))
    for whole_row in rows:
        # Further values run on under no heading, and anything under one is a remark.
        headings = enumerate(zip_longest(whole_row.cells, header.cells, fillvalue=""))
        row = Row(
            whole_row.where,
            [cell for i, (cell, heading) in headings if i < 2 or not heading or cell.isdecimal()],
        )
        name = _named(row.cells[0], known)
        if name is None:
            reading.warnings.append(f'{path.name}: "{row.cells[0]}" is not known, and is not used.')
        elif name == _DAYS_OFF:
            listed = Row(row.where, re.findall(r"[^\s,;\[\]]+", " ".join(row.cells[1:])))
            days = [number(listed, i) for i in range(len(listed.cells))]
            if not set(days) <= set(range(1, 8)):
                raise row.fail("days go from 1 (Monday) to 7, each in a cell of its own. Correct them.")
            reading.put("mobility.days_off", [WEEKDAYS[int(day) - 1] for day in days], row)
        elif len(row.cells) > 2 and row.cells[2].isdecimal():
            raise row.fail(f"{name} has two values. Write decimals with a point.")
        elif name in _VALUES:
            for key in _VALUES[name].split():
                reading.put(key, number(row, 1, can_be_large=key.endswith("_m")), row)
        else:
            key, end = _ENDS[name]
            bounds = list(reading.get(f"mobility.{key}", FellowsSettings.model_fields[key].default))
            bounds[end] = number(row, 1)
            reading.put(
                f"mobility.{key}", [0, 0] if key.endswith("outings") and not bounds[1] else bounds, row
            )


def read_uses(path: Path, reading: Reading) -> None:
    """A WEIGHT or RANGE row qualifies the row above it, column by column."""
    header, rows = read_rows(path, ("activitytype", "actititytype", "activity"))
    uses: dict[str, list[object]] = {
        key: [] for key in ACTIVITY_WORDS.values() if key not in ("visiting", "neighbours")
    }
    for i, row in enumerate(rows):
        if plain(row.cells[0]) in ("weight", "range"):
            continue
        key = ACTIVITY_WORDS.get(_named(row.cells[0], list(ACTIVITY_WORDS)) or "", "")
        if key not in uses:
            reading.warnings.append(f'{path.name}: the activity "{row.cells[0]}" counts as "other".')
            key = "other"
        below = next(
            (other for other in rows[i + 1 : i + 2] if plain(other.cells[0]) in ("weight", "range")), None
        )
        for column, word in enumerate(row.cells[1:], 1):
            if key == "school" and word:
                uses[key].append([word, *_age_range(below or row, column if below else len(row.cells))])
            elif key == "work" and word:
                uses[key].append([word, number(below, column) if below else 1])
            elif word or key == "home":
                uses[key].append(word)
    for key, types in uses.items():
        if not types and key in ("school", "work"):
            reading.warnings.append(
                f"{path.name} gives no building type for {key}, so nobody in the town goes to any."
            )
        reading.put(f"world.uses.{key}", types, header)


def _age_range(row: Row, column: int) -> list[int]:
    if not (match := re.fullmatch(r"(\d+)\s*::\s*(\d+)", "".join(row.cells[column : column + 1]))):
        raise row.fail('each type of school needs its ages in a RANGE row below it, like "3::18". Add them.')
    return [int(match[1]), int(match[2])]


def read_activity_weights(path: Path, reading: Reading) -> None:
    def outing(heading: str) -> str:
        if name := _named(heading, list(OUTING_WORDS)):
            return OUTING_WORDS[name]
        reading.warnings.append(f'{path.name}: "{heading}" is none of COMOKIT\'s outings, and is not used.')
        return ""

    _read_weights(path, reading, "mobility.activity_weights", outing)


def read_type_weights(path: Path, reading: Reading) -> None:
    _read_weights(path, reading, "mobility.building_type_weights", str)


def _read_weights(path: Path, reading: Reading, key: str, name_of: Callable[[str], str]) -> None:
    header, rows = read_rows(path, ("agemin",), ("agemax", "sex"))
    if [plain(cell) for cell in header.cells[:3]] != ["agemin", "agemax", "sex"]:
        raise header.fail('needs the headings "Age min", "Age max" and "sex". Add them.')
    names, tastes = [name_of(heading) for heading in header.cells[3:]], []
    for row in rows:
        if len(row.cells) > len(header.cells) or number(row, 2) not in (0, 1):
            raise row.fail(
                "needs a sex of 0 (male) or 1 (female), and one weight under each heading. Correct it."
            )
        weights = {name: number(row, i) for i, name in enumerate(names, 3) if name}
        ages = [number(row, 0), min(number(row, 1), 120)]
        tastes.append({"ages": ages, "sex": "female" if number(row, 2) else "male", "weights": weights})
    reading.put(key, tastes, header)
