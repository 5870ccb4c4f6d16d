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
from epitown.world.model import NONE, PUPIL, SEXES, WORKER, WorldMetadata
from epitown.world.population.person_rows import AGE_HEADINGS, SEX_HEADINGS, ages_in, sexes_in
from epitown.world.survey.settings import BELONGINGNESS, MAX_NEEDS, PROFILE, Survey
from epitown.world.survey.synthetic import synthetic_survey

NO, UNDECIDED, YES = range(3)
MAX_ROWS, _MOST_VALUES = 100_000, 20
_COLUMNS = {"age": AGE_HEADINGS, "accepts": ("accepts", "answer")}
_ANSWERS = (
    dict.fromkeys(("no", "n", "false", "disagree", "stronglydisagree", "somewhatdisagree"), NO)
    | dict.fromkeys(("undecided", "neutral", "neitheragreenordisagree", "dontknow", "notsure"), UNDECIDED)
    | dict.fromkeys(("yes", "y", "true", "agree", "stronglyagree", "somewhatagree"), YES)
)
_BLANKS = (*MISSING, "prefer not to say", "no answer", "refused")
_LIKERT = dict(zip("12345", (NO, NO, UNDECIDED, YES, YES), strict=True))
_NEED = re.compile(r"(.*?)[\W_]*(importance|accepting|rejecting)\W*")
_NEAR_NEED = re.compile(
    r"^(importance|accepting|rejecting)(\W|_|$)|(\W|_)(acceptance|rejection|satisfaction)$"
)
_NUMBER = re.compile(r"[+−-]?[\d\s.,'’]*\d\.?(?:[eE][+-]?\d+)?")
_NO_TRAITS = ("id", "row", "respondent", "respondentid", "name", "district", "tract", "censustract", PROFILE)
_WORKING = (
    "worker",
    "employee",
    "employed",
    "full-time",
    "part-time",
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
    needs: dict[str, dict[str, list[float]]]  # as `WorldMetadata.answers`
    occupation: Array  # or -1 where it is not said


def read_respondents(settings: Survey, metadata: WorldMetadata) -> Respondents:
    table = (
        read_table(settings.file, _COLUMNS, {"sex": SEX_HEADINGS}) if settings.file else _synthetic_table()
    )
    if len(table.cells) > MAX_ROWS:
        raise InputError(
            f"{table.path}: has {len(table.cells):,} rows, and the limit is {MAX_ROWS:,}. Use a sample."
        )
    rest, parts = list(table.others), _need_columns(table)
    # The plus keeps the further columns apart from those that were asked for.
    cells = table.cells.assign(**{f"+{name}": column for name, column in table.others.items()})
    cells = cells.mask(cells.map(str.casefold).isin(_BLANKS), "")
    is_whole = (cells[[*_COLUMNS, *(f"+{heading}" for heading in parts)]] != "").all(axis=1)
    if not is_whole.all():
        metadata.warnings.append(
            f"{table.path.name} has {counted(int((~is_whole).sum()), 'row')} with no age, answer or value "
            f"of a need, from row {is_whole.idxmin()} on. They are left out."
        )
    table = Table(table.path, cells[is_whole], table.headings | {f"+{name}": name for name in rest}, {})
    answer, needs = _answers(table), dict[str, dict[str, list[float]]]()
    for heading, (name, part) in parts.items():
        needs.setdefault(name, {})[part] = _scaled(table, f"+{heading}", part, settings.scale).tolist()
    traits = {"age": Trait(np.floor(ages_in(table)), None), "sex": Trait(_sexes(table), list(SEXES))}
    others, left_out = [heading for heading in rest if heading not in parts], []
    for heading in _wanted(others, settings, table.path):
        trait = _trait(table, f"+{heading}")
        is_plain = len(np.unique(trait.values)) <= _MOST_VALUES
        if settings.traits:
            is_kept = is_plain or not trait.labels
        else:
            # Phone numbers, comments and the like must not reach the results unasked.
            is_kept = is_plain and (cells[f"+{heading}"] != "").mean() >= 0.5
        if is_kept:
            traits[heading] = trait
        else:
            left_out.append(f'"{heading}"')
    if left_out:
        metadata.warnings.append(
            f"These columns of {table.path.name} have over {_MOST_VALUES} values or are mostly blank, and "
            f"are left out: {', '.join(left_out)}. To use one of numbers, list it with the rest in "
            "world.survey.traits."
        )
    respondents = Respondents(table.path, traits, answer, needs, _occupations(table, others))
    _remark(respondents, metadata)
    return respondents


def _sexes(table: Table) -> Array:
    sex = sexes_in(table)
    if "sex" in table.cells and (unread := (sex == 0) & (table.cells["sex"] != "").to_numpy()).mean() > 0.1:
        table.fail(unread, "sex", "is not known, like many others. Write f or m.")
    return sex


def _occupations(table: Table, headings: list[str]) -> Array:
    known = {plain(word): code for word, code in _OCCUPATIONS.items()} | {"": -1, "other": -1}
    for heading in (heading for heading in headings if plain(heading) == "economicactivity"):
        problem = f"is not known. {suggest('', [*_OCCUPATIONS, 'other'])}"
        return table.parse(f"+{heading}", lambda cell: known.get(plain(cell)), problem).astype(int)
    return np.full(len(table.cells), -1)


def _remark(respondents: Respondents, metadata: WorldMetadata) -> None:
    """Says what was read, and what looks like a mistake of coding."""
    name, says_yes = respondents.source.name, respondents.answer == YES
    no, undecided, yes = np.bincount(respondents.answer, minlength=3)
    metadata.notes.append(
        f"In {name}, {yes:,} say yes, {undecided:,} are undecided and {no:,} say no. Its needs are "
        f"{', '.join(respondents.needs)}."
    )
    if np.count_nonzero(respondents.traits["age"].values == 99) > 1 + 0.005 * len(says_yes):
        metadata.warnings.append(
            f"Many ages in {name} are 99. If that means no answer, leave those cells blank."
        )
    for need, parts in respondents.needs.items():
        if "accepting" in parts and 0 < yes < len(says_yes):
            values = np.array(parts["accepting"])
            if values[says_yes].mean() < values[~says_yes].mean() - 0.2:
                metadata.warnings.append(
                    f"In {name}, {need}_accepting is lower among those who say yes. Check its direction."
                )
            if values.min() * values.max() >= 0:
                metadata.warnings.append(
                    f"In {name}, {need}_accepting keeps to one half of its range. Check world.survey.scale."
                )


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
    for heading in (one for one in table.others if one not in parts and _NEAR_NEED.search(one.casefold())):
        raise InputError(
            f'{table.path}: "{heading}" looks like a need, but does not end in importance, accepting or '
            "rejecting. Rename it."
        )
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
        text = re.sub(r"[.,]0+$", "", cell)
        return text if re.search(r"\d", text) else plain(text)

    given = set(table.cells["accepts"].map(word))
    known = {"0": NO, "1": YES} if given <= {"0", "1"} else _ANSWERS | (_LIKERT if "5" in given else {})
    problem = "is no answer. Write yes, no or undecided; 1 and 0; or a scale that runs from 1 to 5."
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
