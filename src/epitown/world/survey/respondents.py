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
from epitown.world.model import NONE, PUPIL, SEXES, UNKNOWN_SEX, WORKER, WorldMetadata
from epitown.world.population.person_rows import AGE_HEADINGS, SEX_HEADINGS, ages_in, sexes_in
from epitown.world.survey.settings import BELONGINGNESS, MAX_NEEDS, PROFILE, Survey
from epitown.world.survey.synthetic import synthetic_survey

NO, UNDECIDED, YES = range(3)
NOT_STATED = -1  # in place of an occupation
MAX_ROWS = 100_000
_MOST_VALUES = 20
_COLUMNS = {"age": AGE_HEADINGS, "accepts": ("accepts", "answer")}
_ANSWERS = (
    dict.fromkeys(("no", "n", "false", "disagree", "stronglydisagree", "somewhatdisagree"), NO)
    | dict.fromkeys(("undecided", "neutral", "neitheragreenordisagree", "dontknow", "notsure"), UNDECIDED)
    | dict.fromkeys(("yes", "y", "true", "agree", "stronglyagree", "somewhatagree"), YES)
)
_BLANKS = (*MISSING, "prefer not to say", "no answer", "refused")
_LIKERT = dict(zip("12345", (NO, NO, UNDECIDED, YES, YES), strict=True))
_NEED = re.compile(r"(?P<need>.*?)[\W_]*(?P<quantity>importance|accepting|rejecting)\W*")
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
    """A column that describes the respondents, such as their age or income."""

    values: Array  # by respondent: a number, or an index into `labels`
    labels: list[str] | None  # None for a numeric trait


class Respondents(NamedTuple):
    """The usable rows of a survey."""

    source: Path
    traits: dict[str, Trait]  # age and sex come first
    answer: Array  # NO, UNDECIDED or YES
    needs: dict[str, dict[str, list[float]]]  # as `WorldMetadata.answers`
    occupation: Array  # or NOT_STATED

    def further_traits(self) -> dict[str, Trait]:
        """Returns the traits other than age and sex."""
        return {name: trait for name, trait in self.traits.items() if name not in ("age", "sex")}


class _NeedColumn(NamedTuple):
    need: str
    quantity: str  # importance, accepting or rejecting


def read_respondents(settings: Survey, metadata: WorldMetadata) -> Respondents:
    """Reads and checks `world.survey.file`, or the synthetic survey if there is none."""
    table = _read_survey(settings)
    need_columns = _need_columns(table)
    trait_headings = [heading for heading in table.others if heading not in need_columns]
    all_rows = _with_further_columns(table)
    table = _complete_rows(all_rows, [*_COLUMNS, *map(_further, need_columns)], metadata)

    answer = _answers(table)
    needs: dict[str, dict[str, list[float]]] = {}
    for heading, (need, quantity) in need_columns.items():
        needs.setdefault(need, {})[quantity] = _scaled(
            table, _further(heading), quantity, settings.scale
        ).tolist()
    traits = {"age": Trait(np.floor(ages_in(table)), None), "sex": Trait(_sexes(table), list(SEXES))}
    traits |= _further_traits(table, all_rows, trait_headings, settings, metadata)
    respondents = Respondents(table.path, traits, answer, needs, _occupations(table, trait_headings))
    _remark(respondents, metadata)
    return respondents


def _read_survey(settings: Survey) -> Table:
    if settings.file is None:
        return _synthetic_table()
    table = read_table(settings.file, _COLUMNS, {"sex": SEX_HEADINGS})
    if len(table.cells) > MAX_ROWS:
        raise InputError(
            f"{table.path}: has {len(table.cells):,} rows, and the limit is {MAX_ROWS:,}. Use a sample."
        )
    return table


def _further(heading: str) -> str:
    """Returns the name for a further column, which the plus keeps apart from those that were asked for."""
    return f"+{heading}"


def _with_further_columns(table: Table) -> Table:
    """Returns the table with all its columns, and with every way of giving no answer made blank."""
    cells = table.cells.assign(**{_further(heading): column for heading, column in table.others.items()})
    cells = cells.mask(cells.map(str.casefold).isin(_BLANKS), "")
    headings = table.headings | {_further(heading): heading for heading in table.others}
    return Table(table.path, cells, headings, {})


def _complete_rows(table: Table, required: list[str], metadata: WorldMetadata) -> Table:
    is_complete = (table.cells[required] != "").all(axis=1)
    if not is_complete.all():
        metadata.warnings.append(
            f"{table.path.name} has {counted(int((~is_complete).sum()), 'row')} with no age, answer or value "
            f"of a need, from row {is_complete.idxmin()} on. They are left out."
        )
    return table.only(is_complete)


def _further_traits(
    table: Table, all_rows: Table, headings: list[str], settings: Survey, metadata: WorldMetadata
) -> dict[str, Trait]:
    """Returns the traits beside age and sex. `all_rows` still has the rows that are not complete."""
    traits = {}
    left_out = []
    for heading in _wanted(headings, settings, table.path):
        trait = _trait(table, _further(heading))
        has_few_values = len(np.unique(trait.values)) <= _MOST_VALUES
        if settings.traits:
            is_kept = has_few_values or not trait.labels
        else:
            # Phone numbers, comments and the like must not reach the results unasked.
            is_kept = has_few_values and (all_rows.cells[_further(heading)] != "").mean() >= 0.5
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
    return traits


def _sexes(table: Table) -> Array:
    sex = sexes_in(table)
    if "sex" in table.cells:
        is_unread = (sex == UNKNOWN_SEX) & (table.cells["sex"] != "").to_numpy()
        if is_unread.mean() > 0.1:
            table.fail(is_unread, "sex", "is not known, like many others. Write f or m.")
    return sex


def _occupations(table: Table, headings: list[str]) -> Array:
    heading = next((heading for heading in headings if plain(heading) == "economicactivity"), None)
    if heading is None:
        return np.full(len(table.cells), NOT_STATED)
    meanings = {plain(word): code for word, code in _OCCUPATIONS.items()} | {
        "": NOT_STATED,
        "other": NOT_STATED,
    }
    problem = f"is not known. {suggest('', [*_OCCUPATIONS, 'other'])}"
    return table.parse(_further(heading), lambda cell: meanings.get(plain(cell)), problem).astype(int)


def _remark(respondents: Respondents, metadata: WorldMetadata) -> None:
    """Says what was read, and what looks like a mistake of coding."""
    name = respondents.source.name
    says_yes = respondents.answer == YES
    no, undecided, yes = np.bincount(respondents.answer, minlength=3)
    metadata.notes.append(
        f"In {name}, {yes:,} say yes, {undecided:,} are undecided and {no:,} say no. Its needs are "
        f"{', '.join(respondents.needs)}."
    )
    if np.count_nonzero(respondents.traits["age"].values == 99) > 1 + 0.005 * len(says_yes):
        metadata.warnings.append(
            f"Many ages in {name} are 99. If that means no answer, leave those cells blank."
        )
    for need, quantities in respondents.needs.items():
        if "accepting" in quantities and 0 < yes < len(says_yes):
            values = np.array(quantities["accepting"])
            if values[says_yes].mean() < values[~says_yes].mean() - 0.2:
                metadata.warnings.append(
                    f"In {name}, {need}_accepting is lower among those who say yes. Check its direction."
                )
            if values.min() * values.max() >= 0:
                metadata.warnings.append(
                    f"In {name}, {need}_accepting keeps to one half of its range. Check world.survey.scale."
                )


def _synthetic_table() -> Table:
    cells = synthetic_survey().map(typed_text)
    asked_for = [*_COLUMNS, "sex"]
    others = {name: cells[name] for name in cells if name not in asked_for}
    return Table(Path("the synthetic survey"), cells[asked_for], {name: name for name in asked_for}, others)


def _need_columns(table: Table) -> dict[str, _NeedColumn]:
    """Finds the columns of needs, by heading."""
    columns = {}
    for heading in table.others:
        match = _NEED.fullmatch(heading.casefold())
        if match and match["need"]:
            columns[heading] = _NeedColumn(re.sub(r"\W+", "_", match["need"]), match["quantity"])
        elif _NEAR_NEED.search(heading.casefold()):
            raise InputError(
                f'{table.path}: "{heading}" looks like a need, but does not end in importance, accepting or '
                "rejecting. Rename it."
            )
    _check_needs(table.path, list(columns.values()))
    return columns


def _check_needs(path: Path, columns: list[_NeedColumn]) -> None:
    for need, quantity in columns:
        required = ("importance",) if need == BELONGINGNESS else ("importance", "accepting")
        for other in required:
            if _NeedColumn(need, other) not in columns:
                raise InputError(f'{path}: has "{need}_{quantity}" but no column "{need}_{other}". Add it.')
        if need == BELONGINGNESS and quantity not in required:
            raise InputError(
                f'{path}: "{need}_{quantity}" follows from a person\'s contacts. Remove that column.'
            )
        if columns.count(_NeedColumn(need, quantity)) > 1:
            raise InputError(f'{path}: has two columns "{need}_{quantity}". Keep one.')
    count = len({column.need for column in columns} - {BELONGINGNESS})
    if not 0 < count <= MAX_NEEDS - 2:
        raise InputError(
            f"{path}: has {count} needs. Give 1 to {MAX_NEEDS - 2}, each with columns like "
            '"hedonism_importance" and "hedonism_accepting".'
        )


def _answers(table: Table) -> Array:
    def word(cell: str) -> str:
        text = re.sub(r"[.,]0+$", "", cell)
        return text if re.search(r"\d", text) else plain(text)

    words = set(table.cells["accepts"].map(word))
    if words <= {"0", "1"}:
        meanings = {"0": NO, "1": YES}
    elif "5" in words:
        meanings = _ANSWERS | _LIKERT
    else:
        meanings = _ANSWERS
    problem = "is no answer. Write yes, no or undecided; 1 and 0; or a scale that runs from 1 to 5."
    return table.parse("accepts", lambda cell: meanings.get(word(cell)), problem).astype(int)


def _scaled(table: Table, column: str, quantity: str, scale: tuple[float, float] | None) -> Array:
    """Reads a column of a need on HUMAT's scale: an importance from 0 to 1, and the others from -1 to 1."""
    values = table.numbers(column, can_be_negative=True)
    least = 0 if quantity == "importance" else -1
    low, high = scale or (least, 1)
    problem = f"is not from {low:g} to {high:g}. Correct it, or world.survey.scale."
    table.refuse((values < low) | (values > high), column, problem)
    return np.asarray(least + (1 - least) * (values - low) / (high - low) if scale else values)


def _wanted(headings: list[str], settings: Survey, path: Path) -> list[str]:
    """Returns the headings that `world.survey.traits` lists, or if it is unset all that could be traits."""
    usable = {plain(heading): heading for heading in headings if plain(heading) not in _NO_TRAITS}
    if settings.traits is None:
        return list(usable.values())
    for name in settings.traits:
        if plain(name) not in (*usable, "age", "sex"):
            raise SettingError(
                f'world.survey.traits: "{name}" is no trait in {path.name}. {suggest(name, usable.values())}'
            )
    listed = {plain(name) for name in settings.traits}
    return [heading for name, heading in usable.items() if name in listed]


def _trait(table: Table, column: str) -> Trait:
    """Reads a trait. A blank becomes the median in a column of numbers, and "unknown" in any other."""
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
