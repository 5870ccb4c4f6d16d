"""Durations that tie a case's stages together, such as "incubation - lead" or "min(a, b - c)"."""

import re
from typing import NamedTuple

_NAME = r"[A-Za-z_]\w*"
_SUM = rf"{_NAME}(?:[+-]{_NAME})*"


class Term(NamedTuple):
    """One of the disease's `periods`, added to a sum or taken from it."""

    sign: int  # 1 or -1
    period: str


def parse(formula: str) -> list[list[Term]]:
    """The sums in a formula, each as a list of terms. The formula's value is the least of the sums."""
    text = re.sub(r"\s*([-+,()])\s*", r"\1", formula.strip())
    if not re.fullmatch(rf"{_SUM}|min\({_SUM}(?:,{_SUM})+\)", text):
        raise ValueError(
            f'"{formula}" is no number of days, and no formula such as "a - b" or "min(a, b - c)". '
            "Write a number without quotation marks."
        )
    sums = text.removeprefix("min(").removesuffix(")").split(",")
    return [_parse_sum(sum_text) for sum_text in sums]


def _parse_sum(text: str) -> list[Term]:
    return [Term(-1 if sign == "-" else 1, name) for sign, name in re.findall(rf"([+-]?)({_NAME})", text)]


def checked(formula: str) -> str:
    """Validates a formula's syntax, and returns it unchanged."""
    parse(formula)
    return formula
