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


def _console() -> Console:
    return Console(markup=False, emoji=False, highlight=False)


def _counts(console: Console, title: str, counts: Mapping[str, int], shares: bool = True) -> None:
    console.print(f"\n{title}", style="bold")
    width, total = max(map(len, counts), default=0), sum(counts.values())
    for name, count in counts.items():
        console.print(
            f"  {name:<{width}} {count:>11,}" + (f" {count / max(total, 1):>7.1%}" if shares else ""),
            soft_wrap=True,
        )
    if not counts:
        console.print("  none")


def print_town(town: Mapping[str, Any], policies: Mapping[str, list[str]], warnings: list[str]) -> None:
    console = _console()
    homes = town["households"]
    within = (
        f"{homes:,} households of {town['people'] / homes:.2f} on average"
        if homes
        else words.counted(len(town["districts"]), "area")
    )
    console.print(f"{town['title']}: {town['people']:,} people in {within}", style="bold", soft_wrap=True)
    _counts(console, "Buildings by use", town["buildings"])
    _counts(console, "Dropped, and why", town["dropped"], shares=False)
    noun = "Places" if homes else "Sites"
    for title, key in ((f"{noun} in the town", "places"), (f"{noun} outside the town", "places_outside")):
        _counts(console, title, {kind: count for kind, count in town[key].items() if count}, shares=False)
    _counts(console, "Ages", town["ages"])
    if homes:
        _counts(console, "Household sizes", town["household_sizes"])
        _counts(console, "Occupations", town["occupations"])
    if town["districts"]:
        _counts(console, "Districts", town["districts"])
    lists = {f"Strategy {name}": lines or ["No measures."] for name, lines in policies.items()}
    for title, lines in (lists | {"Notes": town["notes"], "Warnings": warnings}).items():
        if lines:
            console.print(f"\n{title}", style="bold yellow" if title == "Warnings" else "bold")
            console.print("\n".join(f"  {line}" for line in lines), soft_wrap=True)


def print_comparison(rows: list[dict[str, Any]], outcomes: list[str]) -> None:
    totals = {"deaths": "deaths"} if "deaths" in outcomes else {}
    totals["activity_hours_lost"] = "hours lost"
    table, remarks = Table("strategy", box=box.SIMPLE_HEAD, pad_edge=False), []
    for heading in ("infections", "against baseline (95%)", *totals.values()):
        table.add_column(heading, justify="right")
    for number, row in enumerate(rows):
        low, high = (words.signed(row[f"infections_diff_{end}"]) for end in ("low", "high"))
        change = words.signed(row["infections_diff"]) if row["runs"] == 1 else f"{low} to {high}"
        cells = [words.number(row["infections"]), change if number else ""]
        cells += [words.number(row[name]) for name in totals]
        table.add_row(row["strategy"], *(cell.replace("−", "-") for cell in cells))
        for key, what in (("died_out", "died out early"), ("unfinished", "were not over on the last day")):
            if row[key]:
                remarks.append(f"{row['strategy']}: {row[key]} of {row['runs']} runs {what}.")
    console = _console()
    console.print(table)
    for remark in remarks:
        console.print(remark, soft_wrap=True)


def print_outline(page: "Page") -> None:
    """Its headline, and the tables that are short."""
    console = _console()
    for section in page.sections:
        if 0 < len(section.rows) <= _MOST_ROWS and not section.is_detail:
            table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
            for heading in section.rows[0]:
                table.add_column(heading, overflow="fold")
            for row in section.rows:
                table.add_row(*(str(cell).replace("−", "-") for cell in row.values()))
            console.print(table)
    console.print(page.headline, soft_wrap=True)
