"""The backtest as one HTML page that needs no network."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import pandas as pd

from gridcast_pipeline.core.html import render_html
from gridcast_pipeline.core.stretches import list_years
from gridcast_pipeline.evaluation.naive import NAIVE
from gridcast_pipeline.evaluation.scores import ALL_HORIZONS, ALL_SITES, overall
from gridcast_pipeline.evaluation.stored import Backtest
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.layout import Figure

CHARTED_SITES = 12
DRIVERS_NOTE = (
    "Drivers, PV capacity and planned adjustments are their actual values, not what was projected at each origin. "
    "So this tests the methods and not the economic outlook, and real forecasts will err by more."
)
ACTUALS_NOTES = {
    "cleaned": "Outcomes are metered load with outages and meter faults repaired. A repaired value never sets a peak.",
    "metered": "Outcomes are the readings as they stand, with any outages and meter faults.",
}
# Each score: its heading, and its format.
COLUMNS = {
    "energy": {
        "ratio": ("Ratio to naive", ".3f"),
        "mape_pct": ("MAPE %", ".2f"),
        "bias_pct": ("Bias %", "+.2f"),
        "in_range_pct": ("In 80% range with POE %", ".0f"),
        "cases": ("Cases", ".0f"),
        "stand_ins": ("Stand-ins", ".0f"),
    },
    "peak": {
        "ratio": ("Ratio to naive", ".3f"),
        "pinball_pct": ("Pinball %", ".2f"),
        "mape_pct": ("MAPE %", ".2f"),
        "bias_pct": ("Bias %", "+.2f"),
        "above_poe10_pct": ("Year 1 above POE10 %", ".0f"),
        "below_poe90_pct": ("Year 1 below POE90 %", ".0f"),
        "in_range_pct": ("In 80% range with POE %", ".0f"),
        "cases": ("Cases", ".0f"),
        "stand_ins": ("Stand-ins", ".0f"),
    },
}
# Each chart by horizon: the score, its title, and the value that a perfect method would have.
BY_HORIZON = {
    "energy": [("mape_pct", "Mean absolute error, %", 0), ("bias_pct", "Bias, %", 0)],
    "peak": [
        ("pinball_pct", "Pinball loss, %", 0),
        ("mape_pct", "Mean absolute error, %", 0),
        ("bias_pct", "Bias, %", 0),
        ("above_poe10_pct", "Outcomes above POE10, %", 10),
        ("below_poe90_pct", "Outcomes below POE90, %", 10),
    ],
}
IN_RANGE = ("in_range_pct", "Outcomes in the 80% range, %", 80)


def _shown(value: float, spec: str) -> str:
    return "" if pd.isna(value) else format(value, spec)


def headline(scores: pd.DataFrame, measure: str) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of a measure's main table, as text."""
    columns = COLUMNS[measure]
    rows = [
        [str(row["method"]), *(_shown(row[name], spec) for name, (_, spec) in columns.items())]
        for row in overall(scores, measure).to_dict("records")
    ]
    return ["Method", *(heading for heading, _ in columns.values())], rows


def render(backtest: Backtest) -> str:
    measured = [measure for measure in COLUMNS if (backtest.scores["measure"] == measure).any()]
    return render_html(
        "evaluation/templates/backtest.html",
        record=backtest.record,
        origins=list_years(backtest.record.origins),
        drivers_note=DRIVERS_NOTE,
        actuals_note=ACTUALS_NOTES[backtest.record.actuals],
        sections={measure: _section(backtest, measure) for measure in measured},
        omissions=(["Left out", "Name", "Origins", "Reason"], backtest.omissions.to_numpy().tolist()),
    )


def _section(backtest: Backtest, measure: str) -> dict[str, object]:
    filed, scores = backtest.record.filed[measure], backtest.scores[backtest.scores["measure"] == measure]
    methods = overall(scores, measure)["method"].tolist()
    by_site = scores[scores["site"] != ALL_SITES].pivot(index="site", columns="method", values="ratio")
    by_site = by_site.reindex(columns=[method for method in methods if method != NAIVE])
    site_rows = [[site, *(_shown(ratio, ".2f") for ratio in ratios)] for site, *ratios in by_site.itertuples()]
    return {
        "filed": filed,
        "headline": headline(scores, measure),
        "by_horizon": [horizon_chart(scores, filed, *chart) for chart in (*BY_HORIZON[measure], IN_RANGE)],
        "by_site": (["Site", *by_site.columns], site_rows),
        "paths": list(_path_charts(backtest.forecasts, measure, filed)),
        "charted_sites": CHARTED_SITES if len(by_site) > CHARTED_SITES else None,
    }


def horizon_chart(scores: pd.DataFrame, filed: str, score: str, title: str, ideal: float) -> Figure:
    """A line for each method, from one measure's scores. The axis also spans zero and the ideal."""
    rows = scores[scores["horizon"] != ALL_HORIZONS].sort_values("horizon")
    colours, marks = cycle(svg.COLOURS[1:]), []
    for method, own in rows.groupby("method"):
        mark = svg.Mark("line", str(method), svg.BLUE, own["horizon"], own[score])
        if method == NAIVE:
            mark = replace(mark, kind="dashed", colour=svg.INK)
        elif method != filed:
            mark = replace(mark, kind="thin", colour=next(colours))
        marks.append(mark)
    spanned = [0, ideal, *rows[score].dropna()]
    ticks = svg.year_ticks(1, rows["horizon"].max())
    limits, names = (min(spanned), max(spanned)), {years: f"Year {years}" for years in rows["horizon"]}
    return Figure(title, svg.chart(title, "%", marks, ticks, "Years ahead", limits=limits, names=names))


def _path_charts(forecasts: pd.DataFrame, measure: str, filed: str) -> Iterator[Figure]:
    """For the largest sites, the outcomes beside the filed method's POE50 from every origin."""
    rows = forecasts[(forecasts["measure"] == measure) & (forecasts["method"] == filed)]
    largest = rows.groupby("site")["actual"].mean().nlargest(CHARTED_SITES).index
    unit, scale = ("GWh", 1000) if measure == "energy" else ("MW", 1)
    for (site, season), own in rows[rows["site"].isin(largest)].set_index("year").groupby(["site", "season"]):
        actual = own["actual"].groupby("year").first() / scale
        marks = [svg.Mark("line", "", svg.INK, actual.index, actual)]
        for _, made in own.sort_index().groupby("origin"):
            path = svg.Mark("thin", "", svg.BLUE, made.index, made["poe50"] / scale)
            marks += [path, replace(path, kind="dots", x=made.index[:1], y=made["poe50"].iloc[:1] / scale)]
        title = str(site) if measure == "energy" else f"{site}, {season}"
        yield Figure(title, svg.chart(title, unit, marks, svg.year_ticks(actual.index[0], actual.index[-1])))
