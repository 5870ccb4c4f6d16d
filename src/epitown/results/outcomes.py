"""Each run's outcomes, and the comparison of strategies."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epitown.core.jit import Array
from epitown.results.folder import Manifest

BASELINE = "baseline"
RANGE = (0.05, 0.95)  # of the runs
CONFIDENCE = 0.95  # in the mean of the paired differences
OUTCOMES = (
    "infections",
    "peak_infectious",
    "peak_day",
    "peak_ward",
    "peak_icu",
    "deaths",
    "activity_hours_lost",
)
NEEDED = (  # the columns of `daily` that they come from
    *("susceptible", "latent", "infectious", "dead", "ward", "icu"),
    *("new_infections", "reinfections", "activity_hours_lost"),
)
PEAKS = ("infectious", "ward", "icu")
_LAST_DAYS = 3  # a peak this close to the end may not be the peak


def fizzle_size(people: int) -> int:
    """An outbreak that ends with fewer infections than this, seeds aside, died out early."""
    return max(int(min(max(0.01 * people, 50), 0.1 * people)), 1)


def variants_in_play(scenario: dict[str, Any]) -> dict[str, Any]:
    """The settings of those that the outbreak brings in."""
    outbreak = scenario["outbreak"]
    named = {outbreak["variant"], *(one["variant"] for one in outbreak["imports"])}
    return {name: own for name, own in scenario["disease"]["variants"].items() if name in named}


def _can_recur(scenario: dict[str, Any]) -> bool:
    disease = scenario["disease"]
    return bool(disease["immunity"] < 1 or disease["immunity_days"] or variants_in_play(scenario))


def per_run(daily: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """A row for each strategy and run. A run that died out early has no peak day."""
    people, scenario = manifest["people"], manifest["scenario"]
    runs = daily.groupby(["strategy", "run"], sort=False)
    last = runs.last()
    table = pd.DataFrame(
        {
            "infections": runs["new_infections"].sum(),
            "peak_infectious": runs["infectious"].max(),
            "peak_day": daily["day"][runs["infectious"].idxmax()].to_numpy(),
            "peak_ward": runs["ward"].max(),
            "peak_icu": runs["icu"].max(),
            "deaths": last["dead"],
            "activity_hours_lost": runs["activity_hours_lost"].sum(),
            "residents_infected": runs["new_infections"].sum() - runs["reinfections"].sum(),
            "infected_at_end": last["latent"] + last["infectious"],
            "in_hospital_at_end": last["ward"] + last["icu"],
        }
    )

    def setting(name: str, key: str) -> Any:
        drawn = manifest.get("posterior", {}).get("draws", {}).get(f"{name}.{key}")
        return np.array(drawn)[table.index.get_level_values("run")] if drawn else scenario[name][key]

    spread = table["infections"] - setting("outbreak", "infected") - setting("outbreak", "ongoing")
    table["died_out"] = (table["infected_at_end"] == 0) & (spread < fizzle_size(people))
    table["peak_day"] = table["peak_day"].mask(table["died_out"])

    # One case left is enough for another wave, if the town is not yet immune enough to stop it.
    r0, at_large = setting("disease", "r0"), table["infected_at_end"] - table["in_hospital_at_end"]
    is_simple = r0 is not None and not _can_recur(scenario)
    could_grow = last["susceptible"] * r0 > people if is_simple else True
    table["unfinished"] = (
        ((at_large > 0) & could_grow)
        | (table["infected_at_end"] > 0.005 * table["infections"])
        | (table["in_hospital_at_end"] > 0.05 * table["deaths"] + 1)
    )
    lately = daily[daily["day"] > daily["day"].max() - _LAST_DAYS].groupby(["strategy", "run"], sort=False)
    for column in PEAKS:
        peak = table[f"peak_{column}"]
        table[f"rising_{column}"] = table["unfinished"] & (peak > 0) & (lately[column].max() == peak)
    return table


def summarise(table: pd.DataFrame, start: pd.Timestamp) -> pd.DataFrame:
    """The table of `summary.csv`, from that of `per_run` and the date of day 0."""
    rows, baseline = [], table.loc[BASELINE]
    for strategy in table.index.unique("strategy"):
        runs = table.loc[strategy]
        row = {"strategy": strategy, "runs": len(runs), "died_out": int(runs["died_out"].sum())}
        row["unfinished"] = int(runs["unfinished"].sum())
        row["still_rising"] = int(runs["rising_infectious"].sum())
        gaps = runs[list(OUTCOMES)] - baseline[list(OUTCOMES)]
        for outcome in OUTCOMES:
            row[outcome], row[f"{outcome}_low"], row[f"{outcome}_high"] = _mean_and_range(runs[outcome])
            gap, least, most = _mean_and_range(gaps[outcome])
            half = 0.0 if strategy == BASELINE else margin(gaps[outcome])
            ends = {"": gap, "_low": gap - half, "_high": gap + half, "_run_low": least, "_run_high": most}
            row |= {f"{outcome}_diff{suffix}": value for suffix, value in ends.items()}
        row["peak_date"] = start + pd.to_timedelta(np.round(row["peak_day"]), unit="D")
        rows.append(
            row
            | {
                name: runs[name].mean()
                for name in ("residents_infected", "infected_at_end", "in_hospital_at_end")
            }
        )
    return pd.DataFrame(rows)


def _known(values: pd.Series) -> Array:
    numbers = values.to_numpy(float)
    return np.asarray(numbers[~np.isnan(numbers)])


def _mean_and_range(values: pd.Series) -> tuple[float, ...]:
    known = _known(values)
    return (known.mean(), *np.quantile(known, RANGE)) if len(known) else (np.nan,) * 3


def margin(paired: pd.Series) -> float:
    """Half the width of Student's interval; unknown with fewer than two pairs."""
    if (count := len(known := _known(paired))) < 2:
        return np.nan
    return float(special.stdtrit(count - 1, (1 + CONFIDENCE) / 2) * known.std(ddof=1) / count**0.5)
