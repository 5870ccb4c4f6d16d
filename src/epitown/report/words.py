"""The comparison in plain words. It claims no difference that the runs cannot tell from chance."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from epitown.core.words import counted, date, number, percent, signed, span
from epitown.results.outcomes import BASELINE

Row = Mapping[str, Any]
HEADINGS = {
    "infections": "Infections",
    "peak_infectious": "Cases at the peak",
    "peak_day": "Date of the peak",
    "peak_ward": "Peak ward demand",
    "peak_icu": "Peak ICU demand",
    "deaths": "Deaths",
    "activity_hours_lost": "Activity hours lost",
}


def direction(row: Row, outcome: str) -> int:
    """-1 or 1 where the whole interval of the difference lies on one side of zero, and otherwise 0."""
    return int(row[f"{outcome}_diff_low"] > 0) - int(row[f"{outcome}_diff_high"] < 0)


def _joined(names: list[str]) -> str:
    *first, last = (f"“{name}”" for name in names)
    return f"{', '.join(first)} and {last}" if first else last


def _change(row: Row, base: Row, outcome: str, noun: str) -> str:
    difference, low, high = (row[f"{outcome}_diff{suffix}"] for suffix in ("", "_low", "_high"))
    if math.isnan(low):
        return f"{signed(difference)} {noun} in this one run, which cannot tell an effect from chance"
    if low == high == 0:
        return f"no change in {noun}"
    if not direction(row, outcome):
        return f"no clear change in {noun} ({signed(low)} to {signed(high)})"
    least, most = sorted((abs(low), abs(high)))
    word = "fewer" if difference < 0 else "more"
    share = percent(abs(difference) / base[outcome]) if base[outcome] else ""
    detail = "; ".join(filter(None, [span(number(least), number(most)), share and f"{share} {word}"]))
    return f"{number(abs(difference))} {word} {noun}" + (f" ({detail})" if detail else "")


def _peak(row: Row, base: Row) -> str:
    if "peak_infectious" in row["open"]:
        return "Cases are still rising on the last day."
    parts = []
    lower, later = (
        0 if name in row["unpaired"] else direction(row, name) for name in ("peak_infectious", "peak_day")
    )
    if lower and base["peak_infectious"]:
        share = abs(row["peak_infectious_diff"]) / base["peak_infectious"]
        parts.append(f"is {percent(share)} {'lower' if lower < 0 else 'higher'}")
    if later and (days := round(abs(row["peak_day_diff"]))):
        parts.append(f"comes {counted(days, 'day')} {'earlier' if later < 0 else 'later'}")
    return f"The peak {' and '.join(parts)}." if parts else ""


def _cost(row: Row, base: Row, people: int) -> str:
    lost = row["activity_hours_lost_diff"] / people
    amount = "under 0.1 hours" if abs(lost) < 0.05 else counted(abs(lost), "hour")
    against = " against the baseline" if base["activity_hours_lost"] else ""
    if lost == 0:
        return f"It costs no hours of activity{against}."
    return f"It {'costs' if lost > 0 else 'saves'} {amount} of activity per resident{against}."


def _outbreak(row: Row, people: int, outcomes: list[str]) -> str:
    """An average over runs that died out and runs that did not would describe neither."""
    spreading = row["runs"] - row["died_out"]
    if not spreading:
        return f"The outbreak dies out early in every run, after {counted(row['infections'], 'infection')}."
    usual = row["taken_off"]
    text = (
        f"In {spreading} of {row['runs']} runs the outbreak lasts. In those, about"
        if row["died_out"]
        else "About"
    )
    text += (
        f" {number(usual['residents_infected'])} people are infected, "
        f"{percent(usual['residents_infected'] / people)} of the population"
    )
    again = usual["infections"] - usual["residents_infected"]
    text += f", with {counted(again, 'repeat infection')}" if again else ""
    text += f", and {number(usual['deaths'])} die" if "deaths" in outcomes else ""
    text += " by the last day." if row["unfinished"] else "."
    if "peak_infectious" in row["open"]:
        return f"{text} Cases are still rising then."
    return (
        f"{text} The peak is around {date(row['peak_date'])}, with "
        f"{counted(usual['peak_infectious'], 'case')} at once."
    )


def verdict(row: Row, base: Row, people: int, outcomes: list[str]) -> str:
    """A few sentences on one strategy."""
    if row["strategy"] == BASELINE:
        return _outbreak(row, people, outcomes)
    changes = [_change(row, base, name, name) for name in ("infections", "deaths") if name in outcomes]
    sentence = " and ".join(changes) + (" by the last day" if row["unfinished"] or base["unfinished"] else "")
    sentences = [f"{sentence[0].upper()}{sentence[1:]}.", _peak(row, base), _cost(row, base, people)]
    return " ".join(filter(None, sentences))


def headline(rows: Sequence[Row], people: int, days: int) -> str:
    base, *others = rows
    if base["infections"] == 0:
        return "Nobody is infected in any run."
    opening = (
        f"In the baseline, {percent(base['residents_infected'] / people)} of residents are infected within "
        f"{counted(days, 'day')}"
    )
    if 0 < base["died_out"] < base["runs"]:
        opening += (
            f" on average: {percent(base['taken_off']['residents_infected'] / people)} where the outbreak "
            f"lasts, as it does in {base['runs'] - base['died_out']} of {base['runs']} runs"
        )
    helping = [row for row in others if direction(row, "infections") < 0]
    if not others:
        return f"{opening}."
    if base["runs"] == 1:
        return f"{opening}. One run is too few to compare strategies."
    if not helping:
        return f"{opening}. No strategy clearly lowers that."
    best = min(helping, key=lambda row: row["infections"])
    text = (
        f"{opening}. With “{best['strategy']}” the average is {percent(best['residents_infected'] / people)}"
    )
    fewest = "lowest" if base["infections"] == base["residents_infected"] else "fewest infections"
    if best["level_with"]:
        text += f", which these runs cannot tell apart from {_joined(best['level_with'])}"
    elif len(others) > 1 and best["infections"] == min(row["infections"] for row in others):
        text += f", the {fewest} of the {len(others)} strategies"
    if best["unfinished"]:
        text += (
            f". In {best['unfinished']} of {best['runs']} runs that outbreak is not over, so more could "
            "follow"
        )
    return f"{text}."


def efforts(totals: Row) -> list[str]:
    """What a strategy's measures add up to in an average run."""
    said = []
    if totals["tests"]:
        wrong = f", {number(totals['false_reports'])} of them not infected" if totals["false_reports"] else ""
        said.append(f"{counted(totals['tests'], 'test')} find {counted(totals['reported'], 'case')}{wrong}.")
    if totals["traced"]:
        said.append(f"Contacts are sent home {counted(totals['traced'], 'time')}.")
    if totals["doses"]:
        said.append(f"Doses given: {number(totals['doses'])}.")
    if totals["deaths_without_bed"]:
        said.append(f"Deaths for want of a bed: {number(totals['deaths_without_bed'])}.")
    return said
