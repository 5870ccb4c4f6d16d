"""A checkpoint's tables as the arrays that a resumed run follows, checked against its region."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epitown.core.errors import InputError
from epitown.core.jit import Array
from epitown.disease.course import ROLES, state_names
from epitown.engine.past import Past
from epitown.engine.tables import DAILY_COLUMNS
from epitown.metapopulation.parameters import RegionModel
from epitown.metapopulation.records import TALLIED


class StoredCounts(NamedTuple):
    """All that a checkpoint of groups holds."""

    daily: dict[str, Array]  # the columns of the days that are over
    incidence: Array  # by day and variant
    head_counts: Array  # by group and state, after those days


def stored_counts(past: Past, model: RegionModel) -> StoredCounts:
    """Raises InputError, with a clause about the checkpoint, if the tables cannot be those of this region."""
    if not 0 <= past.hour <= 24 * model.days or len(past.daily) != past.hour // 24:
        raise InputError("its days do not fit its hour and its scenario.")
    return StoredCounts(_daily_columns(past), _incidence(past.daily, model), _head_counts(past.states, model))


def first_of_same_label(model: RegionModel) -> Array:
    """For each state, the first that has the same name and role.

    A disease's own `recovered` and `dead` are followed by the plain ones, which the tables name alike.
    """
    labels = _labels(model)
    return np.array([labels.index(label) for label in labels], np.uint8)


def _labels(model: RegionModel) -> list[tuple[str, str]]:
    roles = [ROLES[role] for role in model.course.states["role"]]
    return list(zip(state_names(model.disease), roles, strict=True))


def _whole_numbers(table: pd.DataFrame, column: str) -> Array:
    if column not in table:
        raise InputError(f'it lacks the column "{column}".')
    values: Array = table[column].to_numpy()
    if values.dtype.kind not in "iu" or (values.astype(np.int64) < 0).any():
        raise InputError(f'its column "{column}" holds something other than counts.')
    return values.astype(np.int64)


def _daily_columns(past: Past) -> dict[str, Array]:
    """Those that a later release has added are missing, and keep the values of the resumed run."""
    _whole_numbers(past.daily, "dead")
    for name in DAILY_COLUMNS:
        if name not in past.daily:
            continue
        if name in TALLIED:
            _whole_numbers(past.daily, name)
        elif past.daily[name].to_numpy().dtype.kind not in "iuf":
            raise InputError(f'its column "{name}" holds something other than numbers.')
    return past.daily_counts()


def _incidence(daily: pd.DataFrame, model: RegionModel) -> Array:
    total = _whole_numbers(daily, "new_infections")
    of_variants = [_whole_numbers(daily, f"new_infections_{variant}") for variant in model.variants]
    incidence = np.column_stack([total - sum(of_variants), *of_variants])
    if (incidence < 0).any():
        raise InputError("it has more infections by variant than in all.")
    if (total > model.region.sizes.sum()).any():
        raise InputError("it has more infections in a day than its region has people.")
    return incidence


def _head_counts(states: pd.DataFrame, model: RegionModel) -> Array:
    sizes = model.region.sizes
    groups = _whole_numbers(states, "group")
    if (groups >= len(sizes)).any():
        raise InputError("it has a group that its region lacks.")
    counts = np.zeros((len(sizes), len(model.course.states)), np.int64)
    np.add.at(counts, (groups, _state_codes(states, groups, model)), _whole_numbers(states, "people"))
    if not np.array_equal(counts.sum(axis=1), sizes):
        raise InputError("its head counts are not those of its region.")
    return counts


def _state_codes(states: pd.DataFrame, groups: Array, model: RegionModel) -> Array:
    """A group's rows are in the order of the codes, which tells apart states that are named alike."""
    if "state" not in states or "role" not in states:
        raise InputError("it lacks the states of its groups.")
    codes_of_label: dict[tuple[str, str], list[int]] = {}
    for code, label in enumerate(_labels(model)):
        codes_of_label.setdefault(label, []).append(code)

    codes = np.zeros(len(states), np.int64)
    for row, label in enumerate(zip(states["state"], states["role"], strict=True)):
        if label not in codes_of_label:
            raise InputError("it has a state that its scenario lacks.")
        candidates = codes_of_label[label]
        if row > 0 and groups[row] == groups[row - 1]:
            candidates = [code for code in candidates if code > codes[row - 1]] or candidates
        codes[row] = candidates[0]
    return codes
