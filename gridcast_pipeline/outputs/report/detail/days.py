"""Load through the day: at actual and normal weather (NT figures C1 to C9), and by year (ACT figures 4 and 5)."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, LoadHistory, by_day, slot_label
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.layout import Figure
from gridcast_pipeline.outputs.report.svg import Mark
from gridcast_pipeline.outputs.report.wording import year_label

TIMES = range(SLOTS)
# From light to dark, so that the years read in order, also in grey.
YEAR_COLOURS = ("#f0b429", "#6fbf73", "#2a9d8f", "#0072b2", "#1c2733")


def _figure(title: str, unit: str, marks: Sequence[Mark], note: str) -> Figure:
    names = {slot: slot_label(slot) for slot in TIMES}
    ticks = [(float(slot), names[slot]) for slot in TIMES[::6]]
    return Figure(title, svg.chart(title, unit, marks, ticks, names=names), note)


def normalised_days(load: LoadHistory, normalised: pd.DataFrame, year: int, timeline: Timeline) -> Iterator[Figure]:
    """The year's average day, and those of its highest and lowest readings. `normalised` is WeatherNormalisedLoad."""
    chosen = timeline.years_of(load.days) == year
    days, net_mw = load.days[chosen], load.net_mw[chosen]
    read_mw = np.where(load.measured[chosen], net_mw, np.nan)
    if normalised.empty or np.isnan(read_mw).all():
        return
    traces = [net_mw, *(by_day(normalised, f"p{poe}_mw", days) for poe in POE_LEVELS)]
    highest, lowest = (int(find(read_mw)) // SLOTS for find in (np.nanargmax, np.nanargmin))
    note = "Without spot loads. P10 is at the month's weather of one day in ten."
    for title, rows in (
        (f"Average day of {year_label(timeline, year)}", slice(None)),
        (f"Peak day, {days[highest].day} {days[highest]:%B %Y}", slice(highest, highest + 1)),
        (f"Minimum day, {days[lowest].day} {days[lowest]:%B %Y}", slice(lowest, lowest + 1)),
    ):
        actual, high, middle, low = (habits.mean(trace[rows]) for trace in traces)
        marks = [
            Mark("dots", "At actual weather", svg.INK, TIMES, actual),
            Mark("line", "Normalised, P50", svg.BLUE, TIMES, middle),
            Mark("thin", "P10", svg.RED, TIMES, high),
            Mark("thin", "P90", svg.GREEN, TIMES, low),
        ]
        yield _figure(title, "MW", marks, note)


def shapes_by_year(load: LoadHistory, years: Sequence[int], timeline: Timeline) -> Iterator[Figure]:
    """The average day of some of the years, over its own mean. PV hollows out the first chart, and not the second."""
    shown = sorted(
        {years[round(place)] for place in np.linspace(0, len(years) - 1, len(YEAR_COLOURS))} if years else ()
    )
    of_year, traces = timeline.years_of(load.days), {"Shape of the average day": load.net_mw}
    if load.pv_mw.any():
        traces["Shape of the average day, with PV added back"] = load.underlying_mw
    for title, trace_mw in traces.items():
        days_mw = {year: habits.mean(trace_mw[of_year == year]) for year in shown}
        # A site that exports on balance has no shape in this sense.
        marks = [
            Mark("thin", year_label(timeline, year), colour, TIMES, 100 * day_mw / day_mw.mean())
            for (year, day_mw), colour in zip(days_mw.items(), YEAR_COLOURS[-len(shown) :], strict=False)
            if day_mw.mean() > 0
        ]
        if marks:
            yield _figure(title, "% of the year's average", marks, "Without spot loads.")
