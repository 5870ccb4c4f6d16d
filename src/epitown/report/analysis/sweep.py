"""A sweep: the frontier of harm against cost, and each outcome over the grid."""

from itertools import combinations, islice

import pandas as pd
import plotly.graph_objects as go

from epitown.core.words import counted, number
from epitown.report.sections import Section, setting_in_words
from epitown.report.style import INK, colours, figure, literal
from epitown.report.words import HEADINGS
from epitown.results.folder import SIMULATIONS, SWEEP, Manifest
from epitown.results.outcomes import margin

Tables = dict[str, pd.DataFrame]
_COST = "activity_hours_lost"
_MOST_CHARTS = 12
_MOST_ROWS = 100


def _options(manifest: Manifest, tables: Tables) -> pd.DataFrame:
    """The sweep's rows, with their values in words and the margin of their harm.

    The keys that a strategy ignores are blank, and rows that differ only in those count as one.
    """
    keys = manifest["keys"]
    table = tables[SWEEP]
    harms = tables[SIMULATIONS][manifest["harm"]]
    row_of_run = harms.index // manifest["scenario"]["runs"]
    in_words = {key: table[key].map(setting_in_words) for key in keys}
    options = table.assign(margin=harms.groupby(row_of_run).agg(margin), **in_words)
    for key, owner in manifest["owners"].items():
        options.loc[options["strategy"] != owner, key] = ""
    # Two values can read the same in words, so the values themselves are compared.
    relevant_values = table[keys].mask(options[keys] == "")
    is_repeat = pd.concat([relevant_values, table["strategy"]], axis=1).duplicated()
    return options[~is_repeat]


def headline(manifest: Manifest, tables: Tables) -> str:
    """The range of the harm, and how many options are on the frontier."""
    options = _options(manifest, tables)
    harm = manifest["harm"]
    least = number(options[harm].min())
    most = number(options[harm].max())
    text = f"Across the grid, mean {harm} run from {least} to {most}."
    if manifest["assumed"] or not options[_COST].any():
        return text
    return (
        f"{text} Of {counted(len(options), 'option')}, {options['on_frontier'].sum()} cannot be bettered in "
        f"{harm} without losing more hours."
    )


def sections(manifest: Manifest, tables: Tables) -> list[Section]:
    """The frontier, and then each of the main outcomes over the grid."""
    table = tables[SWEEP]
    varied = [key for key in manifest["keys"] if table[key].nunique() > 1] or manifest["keys"]
    note = _means_of_runs(manifest)
    if len(varied) > 2:
        note += ", and over any other keys of that strategy"
    over_the_grid = [
        Section(
            f"{HEADINGS[outcome]} over the grid",
            f"{note}.",
            charts=_grid_charts(table, varied, outcome, manifest["owners"]),
        )
        for outcome in dict.fromkeys((manifest["harm"], "infections", "peak_infectious", _COST))
        if table[outcome].any()
    ]
    return [_frontier_section(manifest, tables), *over_the_grid]


def _means_of_runs(manifest: Manifest) -> str:
    return f"Means of {counted(manifest['scenario']['runs'], 'run')}"


def _frontier_section(manifest: Manifest, tables: Tables) -> Section:
    """A frontier for each combination of the assumed keys. It is empty if no option loses any hours."""
    options = _options(manifest, tables)
    keys = manifest["keys"]
    harm = manifest["harm"]
    assumed = manifest["assumed"]
    palette = colours(tables[SWEEP]["strategy"].unique())
    comparisons = _by_assumptions(options, assumed) if options[_COST].any() else []
    charts = {heading: _frontier(rows, keys, harm, palette) for heading, rows in comparisons[:_MOST_CHARTS]}
    best = [
        {
            "Strategy": option["strategy"],
            "With": "; ".join(_values(option, keys)),
            HEADINGS[harm]: number(option[harm]),
            HEADINGS[_COST]: number(option[_COST]),
            "Runs not over": str(option["unfinished"]),
        }
        for _, rows in comparisons
        for _, option in _on_frontier(rows).iterrows()
    ]
    note = (
        f"{_means_of_runs(manifest)}, with 95% intervals. The line joins the options that no other beats in "
        "both. Where intervals overlap, which of them is on it is partly chance."
    )
    if assumed:
        note += f" Options are compared under the same {' and '.join(assumed)}."
    if len(charts) == _MOST_CHARTS or len(best) > _MOST_ROWS:
        note += f" {SWEEP} has those that do not fit here."
    return Section(f"{HEADINGS[harm]} against hours lost", note, charts, best[:_MOST_ROWS])


def _by_assumptions(options: pd.DataFrame, assumed: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """The sets of options that can be compared, each with its heading."""
    if not assumed:
        return [("All options", options)]
    return [
        (", ".join(f"{key} = {value}" for key, value in zip(assumed, values, strict=True)), rows)
        for values, rows in options.groupby(assumed, sort=False)
    ]


def _on_frontier(options: pd.DataFrame) -> pd.DataFrame:
    return options[options["on_frontier"]].sort_values(_COST)


def _values(option: pd.Series, keys: list[str]) -> list[str]:
    return [f"{key} = {option[key]}" for key in keys if option[key]]


def _frontier(rows: pd.DataFrame, keys: list[str], harm: str, palette: dict[str, str]) -> go.Figure:
    best = _on_frontier(rows)
    chart = figure(400)
    chart.update_xaxes(title=HEADINGS[_COST], rangemode="tozero")
    chart.update_yaxes(title=HEADINGS[harm], rangemode="tozero")
    chart.add_scatter(
        x=list(best[_COST]),
        y=list(best[harm]),
        mode="lines",
        line={"color": INK, "width": 1.5},
        name="Frontier",
        hoverinfo="skip",
    )
    for strategy, options in rows.groupby("strategy", sort=False):
        chart.add_scatter(
            x=list(options[_COST]),
            y=list(options[harm]),
            error_y={"array": list(options["margin"].fillna(0)), "thickness": 1, "width": 0},
            text=["<br>".join(map(literal, _values(row, keys))) for _, row in options.iterrows()],
            cliponaxis=False,
            name=literal(strategy),
            mode="markers",
            marker={
                "color": palette[strategy],
                "size": [11 if is_on else 6 for is_on in options["on_frontier"]],
                "opacity": 1,
            },
        )
    return chart


def _labels(values: pd.Index) -> list[str]:
    """Values as labels that are short, but never so short that two read the same."""
    short = [setting_in_words(value) for value in values]
    return list(map(literal, short if len(set(short)) == len(short) else map(str, values)))


def _grid_charts(
    table: pd.DataFrame, keys: list[str], outcome: str, owners: dict[str, str]
) -> dict[str, go.Figure]:
    """By heading: a heat map for each strategy and pair of its keys, or a line where it has one key."""
    palette = colours(table["strategy"].unique())
    charts = {}
    for strategy, rows in table.groupby("strategy", sort=False):
        if len(keys) == 1:
            plotted_keys = keys  # a strategy that ignores the key gives a level line to compare with
        elif rows[outcome].any():
            plotted_keys = [key for key in keys if owners.get(key, strategy) == strategy]
        else:
            continue
        for x_key, y_key in combinations(plotted_keys, 2):
            heading = f"{strategy}: {y_key} and {x_key}" if len(plotted_keys) > 2 else strategy
            cells = rows.pivot_table(outcome, index=y_key, columns=x_key, sort=False)
            charts[heading] = _heat_map(cells, table[outcome].min(), table[outcome].max())
        if len(plotted_keys) == 1:
            (key,) = plotted_keys
            heading = f"By {key}"
            if heading not in charts:
                charts[heading] = (
                    figure(320).update_xaxes(title=literal(key)).update_yaxes(rangemode="tozero")
                )
            means = rows.groupby(key, sort=False)[outcome].mean()
            _add_line(charts[heading], means, strategy, palette[strategy])
    return dict(islice(charts.items(), _MOST_CHARTS))


def _heat_map(cells: pd.DataFrame, least: float, most: float) -> go.Figure:
    chart = figure(320)
    chart.update_xaxes(title=literal(cells.columns.name), type="category")
    chart.update_yaxes(title=literal(cells.index.name), type="category")
    return chart.add_heatmap(
        x=_labels(cells.columns),
        y=_labels(cells.index),
        z=cells.round(2).to_numpy().tolist(),
        text=cells.map(lambda value: number(value).replace(" million", "M")).to_numpy().tolist(),
        texttemplate="%{text}" if max(cells.shape) <= 8 else "",
        hovertemplate="%{x}, %{y}: %{text}<extra></extra>",
        zmin=least,
        zmax=most,
        colorscale="YlOrRd",
        colorbar={"thickness": 10, "outlinewidth": 0},
    )


def _add_line(chart: go.Figure, means: pd.Series, strategy: str, colour: str) -> None:
    if pd.api.types.is_string_dtype(means.index):
        x = _labels(means.index)
    else:
        means = means.sort_index()
        x = list(means.index)
    chart.update_layout(showlegend=True)
    chart.add_scatter(
        x=x, y=list(means), name=literal(strategy), mode="lines+markers", line={"color": colour}
    )
