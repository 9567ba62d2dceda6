"""Small line charts for asset metadata, as images inside Markdown."""

import base64
from collections.abc import Callable
from itertools import cycle

import pandas as pd

from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.runtime.records import Result, read
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.study.base import TOTAL


def _energy_history(rows: pd.DataFrame, scenario: str) -> tuple[str, pd.DataFrame]:
    lines = rows.set_index("year")[["metered_mwh", "normalised_mwh"]].set_axis(["metered", "normalised"], axis=1)
    return "Total energy, GWh", lines / 1000


def _energy_forecast(rows: pd.DataFrame, scenario: str) -> tuple[str, pd.DataFrame]:
    return "Total energy by scenario, GWh", rows.pivot(index="year", columns="scenario", values="energy_mwh") / 1000


def _peaks(rows: pd.DataFrame, scenario: str) -> tuple[str, pd.DataFrame]:
    rows = rows[rows["scenario"] == scenario].assign(line=lambda r: r["season"] + " POE" + r["poe"].astype(str))
    return f"Coincident peak, {scenario}, MW", rows.pivot(index="year", columns="line", values="demand_mw")


CHARTS: dict[Schema, Callable[[pd.DataFrame, str], tuple[str, pd.DataFrame]]] = {
    EnergyHistory: _energy_history,
    AdjustedForecast: _energy_forecast,
    PeakForecast: _peaks,
}


def chart_markdown(run: Run, result: Result) -> str | None:
    """A chart of the total, if the stage wrote a table that has one."""
    for schema, lines_of in CHARTS.items():
        if parts := result.tables.get(table_name(schema), {}).get(TOTAL):
            title, lines = lines_of(read(run.store, schema, parts), run.study_file.study.main_scenario)
            marks = [
                svg.Mark("line", str(name), colour, lines.index, values)
                for (name, values), colour in zip(lines.items(), cycle(svg.COLOURS))
            ]
            drawn = svg.chart(title, title, marks, svg.year_ticks(lines.index[0], lines.index[-1]))
            return f"![chart](data:image/svg+xml;base64,{base64.b64encode(svg.as_file(drawn)).decode()})"
    return None
