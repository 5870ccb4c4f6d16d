"""A sweep: the frontier of harm against cost, and each outcome over the grid."""

from itertools import combinations, islice

import pandas as pd
import plotly.graph_objects as go

from epitown.core.words import counted, number
from epitown.report.sections import Section, setting
from epitown.report.style import INK, colours, figure, literal
from epitown.report.words import HEADINGS
from epitown.results.folder import SIMULATIONS, SWEEP, Manifest
from epitown.results.outcomes import margin

Tables = dict[str, pd.DataFrame]
_COST, _MOST_CHARTS, _MOST_ROWS = "activity_hours_lost", 12, 100


def _options(manifest: Manifest, tables: Tables) -> pd.DataFrame:
    """The table's rows, with the keys that a strategy ignores blank, and no row twice."""
    keys, table, runs = manifest["keys"], tables[SWEEP], manifest["scenario"]["runs"]
    harms = tables[SIMULATIONS][manifest["harm"]]
    options = table.assign(
        margin=harms.groupby(harms.index // runs).agg(margin),
        **{key: table[key].map(setting) for key in keys},
    )
    for key, owner in manifest["owners"].items():
        options.loc[options["strategy"] != owner, key] = ""
    return options[
        ~pd.concat([table[keys].mask(options[keys] == ""), table["strategy"]], axis=1).duplicated()
    ]


def headline(manifest: Manifest, tables: Tables) -> str:
    options, harm = _options(manifest, tables), manifest["harm"]
    least, most = number(options[harm].min()), number(options[harm].max())
    text = f"Across the grid, mean {harm} run from {least} to {most}."
    if manifest["assumed"] or not options[_COST].any():
        return text
    return (
        f"{text} Of {counted(len(options), 'option')}, {options['on_frontier'].sum()} cannot be bettered in "
        f"{harm} without losing more hours."
    )


def sections(manifest: Manifest, tables: Tables) -> list[Section]:
    options, harm, assumed = _options(manifest, tables), manifest["harm"], manifest["assumed"]
    keys, table, shades = manifest["keys"], tables[SWEEP], colours(tables[SWEEP]["strategy"].unique())
    cases = options.groupby(assumed, sort=False) if assumed else [((), options)]
    frontiers = {
        ", ".join(map("{} = {}".format, assumed, values)) or "All options": _frontier(
            rows, keys, harm, shades
        )
        for values, rows in islice(cases, _MOST_CHARTS * bool(options[_COST].any()))
    }
    best = [
        {"Strategy": row["strategy"], "With": "; ".join(_values(row, keys))}
        | {HEADINGS[name]: number(row[name]) for name in (harm, _COST)}
        | {"Runs not over": str(row["unfinished"])}
        for _, own in cases
        for _, row in own[own["on_frontier"] & bool(frontiers)].sort_values(_COST).iterrows()
    ]
    varied = [key for key in keys if table[key].nunique() > 1] or keys
    means = f"Means of {counted(manifest['scenario']['runs'], 'run')}"
    others = ", and over any other keys of that strategy" * (len(varied) > 2)
    return [
        Section(
            f"{HEADINGS[harm]} against hours lost",
            f"{means}, with 95% intervals. The line joins the options that no other beats in both. Where "
            "intervals "
            "overlap, which of them is on it is partly chance."
            + f" Options are compared under the same {' and '.join(assumed)}." * bool(assumed)
            + f" {SWEEP} has those that do not fit here."
            * (len(frontiers) == _MOST_CHARTS or len(best) > _MOST_ROWS),
            frontiers,
            best[:_MOST_ROWS],
        ),
        *(
            Section(
                f"{HEADINGS[outcome]} over the grid",
                f"{means}{others}.",
                _surfaces(table, varied, outcome, manifest["owners"]),
            )
            for outcome in dict.fromkeys((harm, "infections", "peak_infectious", _COST))
            if table[outcome].any()
        ),
    ]


def _values(row: pd.Series, keys: list[str]) -> list[str]:
    return [f"{key} = {row[key]}" for key in keys if row[key]]


def _frontier(rows: pd.DataFrame, keys: list[str], harm: str, shades: dict[str, str]) -> go.Figure:
    chart, best = figure(400), rows[rows["on_frontier"]].sort_values(_COST)
    chart.update_xaxes(title=HEADINGS[_COST], rangemode="tozero").update_yaxes(
        title=HEADINGS[harm], rangemode="tozero"
    )
    chart.add_scatter(
        x=list(best[_COST]),
        y=list(best[harm]),
        mode="lines",
        line={"color": INK, "width": 1.5},
        name="Frontier",
        hoverinfo="skip",
    )
    for strategy, own in rows.groupby("strategy", sort=False):
        chart.add_scatter(
            x=list(own[_COST]),
            y=list(own[harm]),
            error_y={"array": list(own["margin"].fillna(0)), "thickness": 1, "width": 0},
            text=["<br>".join(map(literal, _values(row, keys))) for _, row in own.iterrows()],
            cliponaxis=False,
            name=literal(strategy),
            mode="markers",
            marker={
                "color": shades[strategy],
                "size": [11 if on else 6 for on in own["on_frontier"]],
                "opacity": 1,
            },
        )
    return chart


def _labels(values: pd.Index) -> list[str]:
    """Short, but never so short that two read the same."""
    short = [setting(value) for value in values]
    return list(map(literal, short if len(set(short)) == len(short) else map(str, values)))


def _surfaces(
    table: pd.DataFrame, keys: list[str], outcome: str, owners: dict[str, str]
) -> dict[str, go.Figure]:
    """A map for each strategy and pair of its keys. Where there is one key, a line."""
    charts, shades = {}, colours(table["strategy"].unique())
    for strategy, rows in table.groupby("strategy", sort=False):
        own = [key for key in keys if owners.get(key, strategy) == strategy]
        for across, up in combinations(own, 2) if rows[outcome].any() else ():
            cells = rows.pivot_table(outcome, up, across, sort=False)
            chart = (
                figure(320)
                .update_xaxes(title=literal(across), type="category")
                .update_yaxes(title=literal(up), type="category")
            )
            charts[strategy + f": {up} and {across}" * (len(own) > 2)] = chart.add_heatmap(
                x=_labels(cells.columns),
                y=_labels(cells.index),
                z=cells.round(2).to_numpy().tolist(),
                text=cells.map(lambda value: number(value).replace(" million", "M")).to_numpy().tolist(),
                texttemplate="%{text}" if max(cells.shape) <= 8 else "",
                hovertemplate="%{x}, %{y}: %{text}<extra></extra>",
                zmin=table[outcome].min(),
                zmax=table[outcome].max(),
                colorscale="YlOrRd",
                colorbar={"thickness": 10, "outlinewidth": 0},
            )
        for key in keys if len(keys) == 1 else own * bool(len(own) == 1 and rows[outcome].any()):
            line = rows.groupby(key, sort=False)[outcome].mean()
            is_text = pd.api.types.is_string_dtype(line.index)
            line = line if is_text else line.sort_index()
            chart = charts.setdefault(
                f"By {key}", figure(320).update_xaxes(title=literal(key)).update_yaxes(rangemode="tozero")
            )
            chart.update_layout(showlegend=True).add_scatter(
                x=_labels(line.index) if is_text else list(line.index),
                y=list(line),
                name=literal(strategy),
                mode="lines+markers",
                line={"color": shades[strategy]},
            )
    return dict(islice(charts.items(), _MOST_CHARTS))
