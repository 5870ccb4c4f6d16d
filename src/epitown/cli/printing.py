"""What the commands print."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from epitown.core import words

if TYPE_CHECKING:
    from epitown.report.sections import Page

_MOST_ROWS = 30
_REMARKS = {"died_out": "died out early", "unfinished": "were not over on the last day"}


def _console() -> Console:
    return Console(markup=False, emoji=False, highlight=False)


def _with_hyphens(text: str) -> str:
    """Not every terminal can show a minus sign."""
    return text.replace("−", "-")


def _print_counts(console: Console, title: str, counts: Mapping[str, int], shares: bool = True) -> None:
    console.print(f"\n{title}", style="bold")
    width = max(map(len, counts), default=0)
    total = sum(counts.values())
    for name, count in counts.items():
        line = f"  {name:<{width}} {count:>11,}"
        if shares:
            line += f" {count / max(total, 1):>7.1%}"
        console.print(line, soft_wrap=True)
    if not counts:
        console.print("  none")


def _print_lines(console: Console, title: str, lines: list[str], style: str = "bold") -> None:
    if lines:
        console.print(f"\n{title}", style=style)
        console.print("\n".join(f"  {line}" for line in lines), soft_wrap=True)


def print_town(town: Mapping[str, Any], policies: Mapping[str, list[str]], warnings: list[str]) -> None:
    """Prints a town's summary, each strategy's policies and the warnings."""
    console = _console()
    households = town["households"]  # a metapopulation has none
    if households:
        dwellings = f"{households:,} households of {town['people'] / households:.2f} on average"
    else:
        dwellings = words.counted(len(town["districts"]), "area")
    console.print(f"{town['title']}: {town['people']:,} people in {dwellings}", style="bold", soft_wrap=True)
    _print_counts(console, "Buildings by use", town["buildings"])
    _print_counts(console, "Dropped, and why", town["dropped"], shares=False)
    noun = "Places" if households else "Sites"
    for title, key in ((f"{noun} in the town", "places"), (f"{noun} outside the town", "places_outside")):
        by_type = {kind: count for kind, count in town[key].items() if count}
        _print_counts(console, title, by_type, shares=False)
    _print_counts(console, "Ages", town["ages"])
    if households:
        _print_counts(console, "Household sizes", town["household_sizes"])
        _print_counts(console, "Occupations", town["occupations"])
    if town["districts"]:
        _print_counts(console, "Districts", town["districts"])
    for name, lines in policies.items():
        _print_lines(console, f"Strategy {name}", lines or ["No measures."])
    _print_lines(console, "Notes", town["notes"])
    _print_lines(console, "Warnings", warnings, style="bold yellow")


def print_comparison(rows: list[dict[str, Any]], outcomes: list[str]) -> None:
    """Prints the rows of `findings`, of which the baseline's is the first."""
    totals = {"deaths": "deaths"} if "deaths" in outcomes else {}
    totals["activity_hours_lost"] = "hours lost"
    table = Table("strategy", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("infections", "against baseline (95%)", *totals.values()):
        table.add_column(heading, justify="right")
    for row in rows:
        difference = "" if row is rows[0] else _difference_in_infections(row)
        cells = [words.number(row["infections"]), difference]
        cells += [words.number(row[name]) for name in totals]
        table.add_row(row["strategy"], *map(_with_hyphens, cells))
    console = _console()
    console.print(table)
    for row in rows:
        for key, remark in _REMARKS.items():
            if row[key]:
                console.print(
                    f"{row['strategy']}: {row[key]} of {row['runs']} runs {remark}.", soft_wrap=True
                )


def _difference_in_infections(row: dict[str, Any]) -> str:
    if row["runs"] == 1:
        return words.signed(row["infections_diff"])
    return f"{words.signed(row['infections_diff_low'])} to {words.signed(row['infections_diff_high'])}"


def print_outline(page: "Page") -> None:
    """Prints a page's short tables, and then its headline."""
    console = _console()
    for section in page.sections:
        if 0 < len(section.rows) <= _MOST_ROWS and not section.is_detail:
            table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
            for heading in section.rows[0]:
                table.add_column(heading, overflow="fold")
            for row in section.rows:
                table.add_row(*(_with_hyphens(str(cell)) for cell in row.values()))
            console.print(table)
    console.print(page.headline, soft_wrap=True)
