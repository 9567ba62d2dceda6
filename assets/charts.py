"""Small line charts for asset metadata, as images inside Markdown."""

import base64
from collections.abc import Callable
from html import escape

import numpy as np
import pandas as pd

from gridcast_pipeline.engine.results import Result, read
from gridcast_pipeline.engine.runner import Run
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.study.base import TOTAL

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
WIDTH, HEIGHT, LEFT, TOP, RIGHT, BOTTOM = 640, 280, 70, 34, 490, 250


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
            return f"![chart](data:image/svg+xml;base64,{base64.b64encode(_svg(title, lines).encode()).decode()})"
    return None


def _svg(title: str, lines: pd.DataFrame) -> str:
    years = lines.index.to_numpy(dtype=float)
    low, high = float(lines.min().min()), float(lines.max().max())
    margin = 0.05 * (high - low) or 1.0
    levels = [low - margin, high + margin]
    x = np.interp(years, [years[0] - 0.25, years[-1] + 0.25], [LEFT, RIGHT])
    marks = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/><text x="8" y="18">{escape(title)}</text>']
    for level in np.linspace(low, high, 5):
        y = np.interp(level, levels, [BOTTOM, TOP])
        label = f"{level:,.0f}" if high - low >= 10 else f"{level:,.2f}"
        marks.append(f'<path d="M{LEFT} {y:.0f}H{RIGHT}" stroke="#ddd"/>')
        marks.append(f'<text x="{LEFT - 6}" y="{y + 4:.0f}" text-anchor="end">{label}</text>')
    for position in range(0, len(years), len(years) // 8 + 1):
        marks.append(f'<text x="{x[position]:.0f}" y="{BOTTOM + 18}" text-anchor="middle">{years[position]:.0f}</text>')
    for number, (name, values) in enumerate(lines.items()):
        colour, heights = COLOURS[number % len(COLOURS)], np.interp(values.to_numpy(dtype=float), levels, [BOTTOM, TOP])
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, np.atleast_1d(heights), strict=True) if not np.isnan(b))
        marks.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
        marks.append(f'<text x="{RIGHT + 12}" y="{TOP + 10 + 18 * number}" fill="{colour}">{escape(str(name))}</text>')
    frame = f'xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" font-family="sans-serif"'
    return f'<svg {frame} font-size="12">{"".join(marks)}</svg>'
