"""The comparison, with what a reader must know so as not to be misled by its averages."""

from typing import Any

import pandas as pd

from epitown.results.folder import Manifest
from epitown.results.outcomes import BASELINE, OUTCOMES, PEAKS, margin, summarise

_FEW = 0.1  # a share of the runs that leaves an average as good as true
_LEAST_PAIRS = 3
_NEEDS_ROLE = {"peak_ward": "ward", "peak_icu": "icu", "deaths": "dead"}


def arising(manifest: Manifest) -> list[str]:
    """The outcomes that this disease can have."""
    roles = {None, *(state["role"] for state in manifest["scenario"]["disease"]["states"].values())}
    roles |= {"dead"} if roles & {"ward", "icu"} else set()  # for want of a bed
    return [outcome for outcome in OUTCOMES if _NEEDS_ROLE.get(outcome) in roles]


def findings(table: pd.DataFrame, manifest: Manifest) -> list[dict[str, Any]]:
    """From the table of `per_run`: the rows of the summary, each with these keys as well:

    open: outcomes that the last day cuts short, so that they are lower bounds.
    unpaired: outcomes whose difference from the baseline says nothing.
    taken_off: mean outcomes of the runs that did not die out early.
    level_with: the strategies that it cannot be told apart from in infections.
    """
    rows = summarise(table, pd.Timestamp(manifest["scenario"]["start"])).to_dict("records")
    infections = table["infections"].unstack("strategy")
    for row in rows:
        name = row["strategy"]
        runs = table.loc[name]
        spreading = runs[~runs["died_out"]]
        row["open"] = {f"peak_{column}" for column in PEAKS if spreading[f"rising_{column}"].mean() > _FEW}
        if "peak_infectious" in row["open"]:
            row["open"].add("peak_day")
        row["unpaired"] = row["open"] | rows[0]["open"]
        if (runs["peak_day"] - table.loc[BASELINE]["peak_day"]).count() < min(_LEAST_PAIRS, len(runs)):
            row["unpaired"].add("peak_day")
        row["taken_off"] = spreading[[*OUTCOMES, "residents_infected"]].mean().to_dict()
        gaps = {other: infections[other] - infections[name] for other in infections if other != name}
        row["level_with"] = [other for other, gap in gaps.items() if not abs(gap.mean()) > margin(gap)]
        for outcome in OUTCOMES:
            if outcome != "peak_day":
                # Student's interval knows no bounds, but nothing can fall by more than all of it.
                row[f"{outcome}_diff_low"] = max(row[f"{outcome}_diff_low"], -rows[0][outcome])
    return list(rows)
