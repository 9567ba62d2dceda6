"""What a site's half-hourly history looks like, and what was done to it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline, day_numbers
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.history.cleaning.filling import Method
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import Read, Row, grouped
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.monthly import month_axis, month_names
from gridcast_pipeline.outputs.report.svg import BLUE, GREY, INK, ORANGE, RED, Mark
from gridcast_pipeline.outputs.report.wording import capital, number, words
from gridcast_pipeline.schemas.cleaning import OutageCorrectedLoad
from gridcast_pipeline.schemas.load_summary import DailyLoad
from gridcast_pipeline.study.daytypes import working_days
from gridcast_pipeline.study.sites import Site

STATIONS_SHOWN = 6
REPAIRS_DRAWN = 2
MOST_POINTS = 300
SCATTER_DAYS = 730
# A year that lacks more days than this may well lack the day of its minimum.
MIN_DAYS_FOR_MINIMUM = 330
UNCHANGED = (Method.KEPT.label, Method.REPORTED.label)


@dataclass(frozen=True)
class Extremes:
    """A site's DailyLoad."""

    days: pd.DatetimeIndex
    highest_mw: Floats
    lowest_mw: Floats
    whole: Bools

    @classmethod
    def of(cls, table: Read) -> "Extremes":
        rows = table(DailyLoad)
        return cls(
            pd.DatetimeIndex(rows["date"]), *(rows[name].to_numpy() for name in ("highest_mw", "lowest_mw", "whole"))
        )

    def minimums_mw(self, timeline: Timeline) -> dict[int, float]:
        known = np.isfinite(self.lowest_mw) & (self.days < timeline.forecast_start)
        years, lowest_mw = timeline.years_of(self.days)[known], self.lowest_mw[known]
        names, counts = np.unique(years, return_counts=True)
        return {int(year): float(lowest_mw[years == year].min()) for year in names[counts >= MIN_DAYS_FOR_MINIMUM]}

    def by_month(self, timeline: Timeline) -> Figure:
        """Transfers and gaps stand out here."""
        months, starts = np.unique(self.days.to_numpy().astype("datetime64[M]"), return_index=True)
        years, ticks = month_axis(months, timeline)
        marks = [
            Mark("thin", "Highest half-hour", BLUE, years, np.fmax.reduceat(self.highest_mw, starts)),
            Mark("thin", "Lowest half-hour", GREY, years, np.fmin.reduceat(self.lowest_mw, starts)),
        ]
        title = "Demand by month"
        return Figure(title, svg.chart(title, "MW", marks, ticks, names=month_names(months, years)))

    def against_temperature(self, weather: pd.DataFrame, site: Site) -> Figure:
        days, peak_mw = self.days[-SCATTER_DAYS:], self.highest_mw[-SCATTER_DAYS:]
        tmax_c = weather.set_index("date")["tmax_c"].reindex(days).to_numpy()
        working, known = working_days(days, site), np.isfinite(tmax_c) & self.whole[-SCATTER_DAYS:]
        marks = [
            Mark("cloud", label, colour, tmax_c[chosen & known], peak_mw[chosen & known])
            for label, colour, chosen in (("Working days", BLUE, working), ("Weekends and holidays", ORANGE, ~working))
        ]
        note = f"Days with no repair, from {days[0]:%B %Y} to {days[-1]:%B %Y}."
        title = "Daily peak against temperature"
        return Figure(title, svg.chart(title, "MW", marks, x_title="Maximum temperature, °C"), note)


def station_grid(choices: list[Row]) -> Grid:
    """The chosen stations, and the best of the others."""
    note = ""
    if choices and np.isfinite(choices[0]["chosen_error_pct"]):
        note = (
            "The error is that of daily peaks held out of the fit, as a share of mean load. It is "
            f"{choices[0]['chosen_error_pct']:.2f}% with the chosen weights, and "
            f"{choices[0]['no_weather_error_pct']:.2f}% with no weather. station_choices.csv has every station."
        )
    grid = Grid(("Station", "Weight", "Error alone, %", "Why"), "lrrl", note=note)
    for row in choices[:STATIONS_SHOWN]:
        weight, style = (f"{100 * row['weight']:g}%", "chosen") if row["weight"] else ("", "")
        grid.add(row["station"], weight, number(row["error_pct"], 2), capital(row["reason"]), style=style)
    return grid


def repair_grid(corrections: list[Row]) -> Grid:
    grid = Grid(("Found", "Done", "Stretches", "Hours", "MWh before", "MWh after"), "llr")
    for (reason, method), rows in sorted(grouped(corrections, "reason", "method").items()):
        hours = sum((row["end"] - row["start"]).total_seconds() for row in rows) / 3600
        energies = (sum(row[column] for row in rows) for column in ("energy_before_mwh", "energy_after_mwh"))
        grid.add(words(reason), words(method), f"{len(rows):,}", number(hours, 1), *(number(e, 1) for e in energies))
    return grid


def repair_figures(corrections: list[Row], table: Read) -> Iterator[Figure]:
    """The repairs that moved most energy, of different kinds where there are several."""
    changed = [row for row in corrections if row["method"] not in UNCHANGED and _moved_mwh(row)]
    changed.sort(key=_moved_mwh, reverse=True)
    largest = [rows[0] for rows in grouped(changed, "reason").values()]
    chosen = [*largest, *(row for row in changed[: 2 * REPAIRS_DRAWN] if row not in largest)][:REPAIRS_DRAWN]
    if chosen:
        trace = table(OutageCorrectedLoad)
        yield from (_before_and_after(row, trace) for row in chosen)


def _moved_mwh(correction: Row) -> float:
    return float(abs(correction["energy_after_mwh"] - correction["energy_before_mwh"]))


def _before_and_after(correction: Row, trace: pd.DataFrame) -> Figure:
    start, end = correction["start"], correction["end"]
    margin = max(pd.Timedelta(hours=24), (end - start) / 4)
    first, last = trace["timestamp"].searchsorted([start - margin, end + margin])
    rows, note = trace[first:last], f"{words(correction['method'])}. {capital(correction['detail'])}".strip(". ") + "."
    x, raw_mw, repaired_mw = day_numbers(pd.DatetimeIndex(rows["timestamp"])), rows["raw_mw"], rows["demand_mw"]
    lines = [x, raw_mw.to_numpy(), repaired_mw.to_numpy()]
    if len(rows) > MOST_POINTS:
        days = -(-len(rows) // (48 * MOST_POINTS))
        size = 48 * days if len(rows) > 4 * MOST_POINTS else 4
        lines = [line[: len(line) // size * size].reshape(-1, size).mean(axis=1) for line in lines]
        note += f" Drawn as averages of {size // 2} hours."
    limits = None
    # One wild reading would flatten all the rest.
    if (wildest := raw_mw.abs().max()) > 3 * (usual := repaired_mw.abs().max()) > 0:
        limits = (max(min(raw_mw.min(), repaired_mw.min(), 0), -2 * usual), 2 * usual)
        note += f" The readings run off the chart, to a size of {number(wildest)} MW."
    step = max(1, round((x[-1] - x[0]) / 5))
    dated = "%d %b" if step < 30 else "%b %Y"
    ticks = [
        (day, f"{pd.Timestamp(day, unit='D'):{dated}}".lstrip("0"))
        for day in range(int(x[0]) + 1, int(x[-1]) + 1, step)
    ]
    # The repair is drawn only where it differs, and from the reading before to the one after.
    repaired = np.where(np.convolve(lines[1] != lines[2], np.ones(3), "same") > 0, lines[2], np.nan)
    marks = [Mark("line", "After repair", RED, lines[0], repaired), Mark("thin", "As metered", INK, lines[0], lines[1])]
    title = f"{words(correction['reason'])} from {start.day} {start:%b %Y, %H:%M}"
    times = np.round(lines[0] * 24 * 60).astype("datetime64[m]").tolist()
    names = {day: f"{time:%d %b %H:%M}" for day, time in zip(lines[0].tolist(), times, strict=True)}
    return Figure(title, svg.chart(title, "MW", marks, ticks, limits=limits, names=names), note)
