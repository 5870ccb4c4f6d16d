"""A sensitivity analysis: the keys in order of their effect, beside that of chance."""

import pandas as pd
import plotly.graph_objects as go

from epitown.core.words import number, percent, signed
from epitown.report.sections import Section
from epitown.report.style import BLUE, FAINT, GREY, figure, literal, translucent
from epitown.report.words import HEADINGS
from epitown.results.folder import INDICES, SIMULATIONS, Manifest
from epitown.results.outcomes import BASELINE

Tables = dict[str, pd.DataFrame]
_SHOWN = ("infections", "deaths", "peak_infectious", "activity_hours_lost")
_NOTES = {
    "sobol": "Shares of the variance between runs. Dark bars are what a key causes alone, and light ones "
    "include its interplay with the others, with a 95% interval. Chance is what would remain with every key "
    "fixed; it is taken out of the other bars.",
    "morris": "The mean size of the change when a key crosses its range, with a 95% interval. Grey bars are "
    "what chance alone would show; a key matters only as far as it passes its own.",
}
_MOST_SENTENCES = 4
_NEARLY_AS_LARGE = 0.7  # a second key is named if its effect is that share of the first's
_LONGEST_LABEL = 20


def _is_sobol(indices: pd.DataFrame) -> bool:
    return "total" in indices


def _effect_sizes(indices: pd.DataFrame) -> pd.Series:
    """What the keys are ranked by. Sobol's indices have chance taken out already."""
    return indices["total"] if _is_sobol(indices) else indices["mu_star"] - indices["chance"]


def headline(manifest: Manifest, tables: Tables) -> str:
    """The keys that the baseline's outcomes, and each strategy's savings, depend on most."""
    sentences = []
    for (strategy, outcome), indices in tables[INDICES].groupby(["strategy", "outcome"], sort=False):
        if strategy == BASELINE and outcome in ("infections", "deaths"):
            sentences.append(f"The baseline’s {outcome} depend {_dependence(indices)}.")
        elif strategy != BASELINE and outcome == "infections_diff":
            sentences.append(f"The infections that “{strategy}” saves depend {_dependence(indices)}.")
    return " ".join(sentences[:_MOST_SENTENCES])


def _dependence(indices: pd.DataFrame) -> str:
    sizes = _effect_sizes(indices[indices["is_clear"]]).sort_values(ascending=False)
    leading = sizes.index[sizes >= _NEARLY_AS_LARGE * sizes.max()][:2]
    keys = " and ".join(indices["key"][leading])
    text = f"most on {keys}" if keys else "clearly on no key"
    if _is_sobol(indices):
        text += f" (chance: {percent(round(indices['chance'].iloc[0], 3))})"
    return text


def sections(manifest: Manifest, tables: Tables) -> list[Section]:
    """The indices of each strategy, and then whether it helps under all the values."""
    method = manifest["scenario"]["sensitivity"]["method"]
    by_strategy: list[Section] = []
    for strategy, indices in tables[INDICES].groupby("strategy", sort=False):
        if strategy == BASELINE:
            heading = "What the baseline depends on"
            suffix = ""
        else:
            heading = f"What the effect of “{strategy}” depends on"
            suffix = "_diff"
        charts = {}
        for outcome in _SHOWN:
            rows = indices[indices["outcome"] == outcome + suffix]
            if len(rows):
                charts[HEADINGS[outcome]] = _bars(rows)
        note = "" if by_strategy else _NOTES[method]
        by_strategy.append(Section(heading, note, charts))
    robustness = Section(
        "Does each strategy help throughout?",
        "Against the baseline, over every run.",
        rows=_robustness_rows(tables[SIMULATIONS]),
    )
    return [*by_strategy, robustness]


def _robustness_rows(runs: pd.DataFrame) -> list[dict[str, str]]:
    """How each strategy differs from the baseline, in paired runs over all the values of the keys."""
    baseline_runs = runs[runs["strategy"] == BASELINE]
    outcomes = [outcome for outcome in ("infections", "deaths") if runs[outcome].any()]
    rows = []
    for strategy, strategy_runs in runs[runs["strategy"] != BASELINE].groupby("strategy", sort=False):
        for outcome in outcomes:
            differences = pd.Series(strategy_runs[outcome].to_numpy() - baseline_runs[outcome].to_numpy())
            low, high = differences.quantile([0.05, 0.95])
            rows.append(
                {
                    "Strategy": strategy,
                    "Outcome": HEADINGS[outcome],
                    "Baseline’s mean": number(baseline_runs[outcome].mean()),
                    "Difference in 90% of runs": f"{signed(low)} to {signed(high)}",
                    "Runs with fewer": percent((differences < 0).mean()),
                }
            )
    return rows


def _bars(indices: pd.DataFrame) -> go.Figure:
    """A bar for each key, with the largest effect at the top."""
    indices = indices.loc[_effect_sizes(indices).sort_values().index]
    chart = figure(110 + 44 * len(indices)).update_layout(barmode="overlay")
    by_key = {"y": [_label(key) for key in indices["key"]], "orientation": "h"}
    if not _is_sobol(indices):
        error = _error_bars(indices["mu_star_margin"])
        chart.add_bar(x=list(indices["mu_star"]), error_x=error, name="Effect", marker_color=BLUE, **by_key)
        chart.add_bar(x=list(indices["chance"]), name="Chance", marker_color=GREY, width=0.35, **by_key)
        return chart.update_xaxes(rangemode="nonnegative")
    chance = indices["chance"].iloc[0]
    total = indices["total"].clip(lower=0)
    first_order = indices["first"].clip(lower=0, upper=total)
    error = _error_bars(indices["total_margin"])
    chart.add_bar(
        x=[chance], y=["chance"], orientation="h", marker_color=GREY, showlegend=False, name="Chance"
    )
    chart.add_bar(x=list(total), error_x=error, name="In all", marker_color=translucent(BLUE, 0.35), **by_key)
    chart.add_bar(x=list(first_order), name="Alone", marker_color=BLUE, width=0.35, **by_key)
    return chart.update_xaxes(tickformat=".0%", range=[0, 1.05])


def _error_bars(margins: pd.Series) -> dict[str, object]:
    return {"array": list(margins), "thickness": 1, "width": 3, "color": FAINT}


def _label(key: str) -> str:
    """A long key is broken at the dot nearest its middle, to leave the bars room on a phone."""
    dots = [i for i, letter in enumerate(key) if letter == "."]
    cut = min(dots, key=lambda i: abs(2 * i - len(key)), default=0)
    if not cut or len(key) <= _LONGEST_LABEL:
        return literal(key)
    return f"{literal(key[:cut])}<br>{literal(key[cut:])}"
