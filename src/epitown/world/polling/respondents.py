"""A survey table as respondents: their traits, their answer and their needs."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError, SettingError, suggest
from epitown.core.jit import Array
from epitown.core.words import counted
from epitown.inputs.tables import MISSING, Table, plain, read_table, typed_text
from epitown.world.census import AGE_HEADINGS, SEX_HEADINGS, ages_in, sexes_in
from epitown.world.model import NONE, PUPIL, SEXES, WORKER, Facts
from epitown.world.polling.settings import BELONGINGNESS, MAX_NEEDS, PROFILE, Survey
from epitown.world.polling.synthetic import synthetic_survey

NO, UNDECIDED, YES = range(3)
MAX_ROWS, _MOST_VALUES = 100_000, 20
_COLUMNS = {"age": AGE_HEADINGS, "accepts": ("accepts", "answer")}
_ANSWERS = {"no": NO, "n": NO, "false": NO, "undecided": UNDECIDED, "yes": YES, "y": YES, "true": YES}
_LIKERT = dict(zip("12345", (NO, NO, UNDECIDED, YES, YES), strict=True))
_NEED = re.compile(r"(.*?)[\W_]*(importance|accepting|rejecting)\W*")
_NUMBER = re.compile(r"[+−-]?[\d\s.,'’]*\d\.?(?:[eE][+-]?\d+)?")
_NO_TRAITS = ("id", "row", "respondent", "respondentid", "name", "district", "tract", "censustract", PROFILE)
_WORKING = (
    "worker",
    "employee",
    "employed",
    "self-employed",
    "autonomous",
    "civil servant",
    "executive",
    "director",
    "executive or director",
)
_OCCUPATIONS = (
    dict.fromkeys(_WORKING, WORKER)
    | dict.fromkeys(("student", "college student"), PUPIL)
    | dict.fromkeys(("unemployed", "retired", "homemaker", "inactive"), NONE)
)


class Trait(NamedTuple):
    values: Array  # by respondent: a number, or an index into `labels`
    labels: list[str] | None


class Respondents(NamedTuple):
    source: Path
    traits: dict[str, Trait]  # age and sex come first
    answer: Array
    needs: dict[str, dict[str, list[float]]]  # as `Facts.answers`
    occupation: Array  # or -1 where it is not said


def read_respondents(settings: Survey, facts: Facts) -> Respondents:
    table = (
        read_table(settings.file, _COLUMNS, {"sex": SEX_HEADINGS}) if settings.file else _synthetic_table()
    )
    if len(table.cells) > MAX_ROWS:
        raise InputError(
            f"{table.path}: has {len(table.cells):,} rows, and the limit is {MAX_ROWS:,}. Use a sample."
        )
    rest, parts = list(table.others), _need_columns(table)
    cells = table.cells.assign(**{f"+{name}": column for name, column in table.others.items()})
    cells = cells.mask(cells.map(str.casefold).isin(MISSING), "")
    is_whole = (cells[[*_COLUMNS, *(f"+{heading}" for heading in parts)]] != "").all(axis=1)
    if not is_whole.all():
        facts.warnings.append(
            f"{table.path.name} has {counted(int((~is_whole).sum()), 'row')} with no age, answer or value of "
            f"a "
            f"need, from row {is_whole.idxmin()} on. They are left out."
        )
    table = Table(table.path, cells[is_whole], table.headings | {f"+{name}": name for name in rest}, {})
    answer, needs = _answers(table), dict[str, dict[str, list[float]]]()
    for heading, (name, part) in parts.items():
        needs.setdefault(name, {})[part] = _scaled(table, f"+{heading}", part, settings.scale).tolist()
    traits = {"age": Trait(np.floor(ages_in(table)), None), "sex": Trait(sexes_in(table), list(SEXES))}
    occupation = np.full(len(answer), -1)
    for heading in _wanted([heading for heading in rest if heading not in parts], settings, table.path):
        trait = _trait(table, f"+{heading}")
        if trait.labels and len(trait.labels) > _MOST_VALUES:
            facts.warnings.append(
                f'The column "{heading}" of {table.path.name} has over {_MOST_VALUES} values that are not '
                f"all "
                "numbers, and is left out."
            )
        else:
            traits[heading] = trait
        if plain(heading) == "economicactivity":
            known = {plain(word): code for word, code in _OCCUPATIONS.items()} | {"": -1}
            problem = f"is not known. {suggest('', _OCCUPATIONS)}"
            occupation = table.parse(f"+{heading}", lambda cell, known=known: known.get(plain(cell)), problem)  # type: ignore[misc]
    return Respondents(table.path, traits, answer, needs, occupation.astype(int))


def _synthetic_table() -> Table:
    cells, own = synthetic_survey().map(typed_text), [*_COLUMNS, "sex"]
    others = {name: cells[name] for name in cells if name not in own}
    return Table(Path("the synthetic survey"), cells[own], {name: name for name in own}, others)


def _need_columns(table: Table) -> dict[str, tuple[str, str]]:
    """By heading: the need, and which of its values."""
    found = {heading: _NEED.fullmatch(heading.casefold()) for heading in table.others}
    parts = {
        heading: (re.sub(r"\W+", "_", one[1]), one[2]) for heading, one in found.items() if one and one[1]
    }
    listed = list(parts.values())
    for name, part in listed:
        wanted = ("importance",) if name == BELONGINGNESS else ("importance", "accepting")
        for lacking in (one for one in wanted if (name, one) not in listed):
            raise InputError(f'{table.path}: has "{name}_{part}" but no column "{name}_{lacking}". Add it.')
        if name == BELONGINGNESS and part not in wanted:
            raise InputError(
                f'{table.path}: "{name}_{part}" follows from a person\'s contacts. Remove that column.'
            )
        if listed.count((name, part)) > 1:
            raise InputError(f'{table.path}: has two columns "{name}_{part}". Keep one.')
    if not 0 < (count := len({name for name, _ in listed} - {BELONGINGNESS})) <= MAX_NEEDS - 2:
        raise InputError(
            f"{table.path}: has {count} needs. Give 1 to {MAX_NEEDS - 2}, each with columns like "
            '"hedonism_importance" and "hedonism_accepting".'
        )
    return parts


def _answers(table: Table) -> Array:
    def word(cell: str) -> str:
        return re.sub(r"[.,]0+$", "", cell.casefold())

    is_binary = set(table.cells["accepts"].map(word)) <= {"0", "1"}
    known = {"0": NO, "1": YES} if is_binary else _ANSWERS | _LIKERT
    problem = "is no answer. Write yes, no or undecided, or a number from 1 to 5."
    return table.parse("accepts", lambda cell: known.get(word(cell)), problem).astype(int)


def _scaled(table: Table, column: str, part: str, scale: tuple[float, float] | None) -> Array:
    least, values = 0 if part == "importance" else -1, table.numbers(column, can_be_negative=True)
    low, high = scale or (least, 1)
    if (wrong := (values < low) | (values > high)).any():
        table.fail(wrong, column, f"is not from {low:g} to {high:g}. Correct it, or world.survey.scale.")
    return np.asarray(least + (1 - least) * (values - low) / (high - low) if scale else values)


def _wanted(headings: list[str], settings: Survey, path: Path) -> list[str]:
    usable = {plain(heading): heading for heading in headings if plain(heading) not in _NO_TRAITS}
    for name in (name for name in settings.traits or () if plain(name) not in (*usable, "age", "sex")):
        raise SettingError(
            f'world.survey.traits: "{name}" is no trait in {path.name}. {suggest(name, usable.values())}'
        )
    listed = usable if settings.traits is None else [plain(name) for name in settings.traits]
    return [heading for name, heading in usable.items() if name in listed]


def _trait(table: Table, column: str) -> Trait:
    cells = table.cells[column]
    is_given = (cells != "").to_numpy()
    if is_given.any() and all(_NUMBER.fullmatch(cell) for cell in cells[is_given].unique()):
        given = replace(table, cells=table.cells[is_given]).numbers(column, can_be_negative=True)
        values = np.full(len(cells), np.quantile(given, 0.5, method="lower"))
        values[is_given] = given
        return Trait(values, None)
    codes, labels = pd.factorize(
        cells.replace("", "unknown").map(lambda cell: " ".join(cell.casefold().split())), sort=True
    )
    return Trait(codes, list(labels))
