"""Average demand as `monthly_armax` fits and forecasts it (ACT figures 14 to 27)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.detail.paths import Paths
from gridcast_pipeline.outputs.report.forecasts import Read
from gridcast_pipeline.outputs.report.layout import Figure
from gridcast_pipeline.outputs.report.monthly import month_axis, month_names
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.monthly import MonthlyBaselines, MonthlyFits

READS: tuple[Schema, ...] = (MonthlyFits, MonthlyBaselines)
METHOD = "monthly_armax"


def figures(table: Read, paths: Paths) -> Iterator[Figure]:
    fits, baselines = (rows[rows["method"] == METHOD].sort_values("month") for rows in map(table, READS))
    if fits.empty:
        return
    past = fits["month"].to_numpy().astype("datetime64[M]")
    span, main = int(np.diff(past).astype(int).min()), paths.study.main_scenario
    ahead = _by_period(baselines[baselines["scenario"] == main], past[-1] + span, span)
    months = np.concatenate([past, ahead["month"].to_numpy().astype("datetime64[M]")])
    years, ticks = month_axis(months, paths.timeline)
    before, after, names = years[: len(past)], years[len(past) :], month_names(months, years)
    mean_mw, error_mw = (ahead[column] / ahead["hours"] for column in ("baseline_mwh", "std_error_mwh"))
    marks = [
        svg.Mark("cloud", "Actual", svg.INK, before, fits["actual"]),
        svg.Mark("thin", "Fitted", svg.ORANGE, before, fits["fitted"]),
        svg.Mark("thin", "Forecast", svg.BLUE, after, mean_mw),
        svg.Mark("band", "± 2 standard errors", svg.BLUE, after, mean_mw - 2 * error_mw, mean_mw + 2 * error_mw),
    ]
    title = "Average underlying demand: fit and forecast"
    drawn = svg.chart(title, "MW", marks, ticks, forecast_from=before[-1] + span / 24, names=names)
    yield Figure(title, drawn, f"The forecast is at normal weather and before adjustments, in the {main} scenario.")
    title, marks = (
        "Residuals of the fit",
        [svg.Mark("thin", "", svg.INK, before, fits["actual"] - fits["fitted"], (), "Residual")],
    )
    drawn = svg.chart(title, "MW", marks, month_axis(past, paths.timeline)[1], names=month_names(past, before))
    yield Figure(title, drawn, "Actual less fitted, before the ARMA terms.")


def _by_period(rows: pd.DataFrame, start: np.datetime64, span: int) -> pd.DataFrame:
    """Sums over each whole period of `span` months from `start`. A quarter's months share one error, so theirs add."""
    since = (rows["month"].to_numpy().astype("datetime64[M]") - start).astype(int)
    rows = rows.assign(hours=24 * rows["month"].dt.days_in_month, period=since // span)[since >= 0]
    sums = dict.fromkeys(("baseline_mwh", "std_error_mwh", "hours"), "sum")
    periods = rows.groupby("period").agg({"month": "first", "year": "size", **sums})
    return periods[periods["year"] == span]
