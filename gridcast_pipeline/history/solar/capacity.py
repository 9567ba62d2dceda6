"""Installed PV capacity through time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scenarios import for_scenario, warn_if_interleaved
from gridcast_pipeline.core.timeline import Timeline, day_numbers
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.study.solar import Pv

YEAR = pd.Timedelta(days=365)
UPTAKE = "pv_uptake"
"""The origin of capacity that an uptake model projects."""
Point = tuple[pd.Timestamp, float, str]
"""A date, the capacity in MW, and its origin."""


def capacity_paths(
    given: pd.DataFrame,
    scenarios: Iterable[str],
    load_start: pd.Timestamp,
    timeline: Timeline,
    pv: Pv,
    notices: Notices,
) -> pd.DataFrame:
    """One site's rows of SitePvCapacity."""
    rows = [(name, *point) for name in scenarios for point in _path(given, name, load_start, timeline, pv, notices)]
    return pd.DataFrame(rows, columns=["scenario", "date", "capacity_mw", "origin"])


def added_capacity(
    given: pd.DataFrame, scenarios: Iterable[str], timeline: Timeline, pv: Pv, notices: Notices
) -> pd.DataFrame:
    """The same for a site without a model, whose load holds what was there already: only the rise since history.

    It has none before its first date.
    """
    rows = []
    for name in scenarios:
        points = _path(given, name, given["date"].max(), timeline, pv, notices)
        if (first := points[0][0]) > timeline.history_end:
            points.insert(0, (first - pd.Timedelta(days=1), 0.0, "back-cast"))
        path = pd.DataFrame(points, columns=["date", "capacity_mw", "origin"]).assign(scenario=name)
        path["capacity_mw"] -= capacity_mw_at(path, name, [timeline.history_end])[0]
        rows.append(path)
    return pd.concat(rows, ignore_index=True)


def _path(
    given: pd.DataFrame, scenario: str, load_start: pd.Timestamp, timeline: Timeline, pv: Pv, notices: Notices
) -> list[Point]:
    """The scenario's points, reaching from the start of load to a year past the end of the forecast.

        capacity(t) = the last given capacity + its growth over the last given year × years since, in MW

    That holds after the last given date, never below zero, and with no growth if `pv.extend` is "flat". Before the
    first date, `_run_back` applies. Both rules are gridcast's own. A late start draws a warning, not a note, if its
    capacity is over 5% of the largest: a judgement of when the back-cast can move a forecast.
    """
    file = given["source_file"].iloc[-1]
    rows = for_scenario(given, scenario, ["date"])
    if rows.empty:
        remedy = "Add rows for it, or leave their scenario blank."
        raise InputError(Problem(f"{notices.site} has no PV capacity in scenario {scenario}.", remedy, file))
    dates, levels_mw = pd.DatetimeIndex(rows["date"]), rows["capacity_mw"].to_numpy(dtype=float)
    # Blank history between named rows is usual: it is the projections that must come from one set.
    origins = list(zip(dates.date, rows["site"].tolist(), rows["scenario"].tolist(), strict=True))
    warn_if_interleaved("PV capacity", origins[dates.searchsorted(timeline.history_end, "right") :], "pv", notices)
    final_year = timeline.year(timeline.last_forecast_year)
    if dates[-1] < final_year.start:
        if pv.extend is None:
            where = f" in scenario {scenario}" if (given["scenario"] != "").any() else ""
            raise InputError(
                Problem(
                    f"PV capacity of {notices.site}{where} ends on {dates[-1]:%Y-%m-%d}, before {final_year.year}.",
                    'Add projections or a pv_uptake driver, or set pv.extend to "trend" or "flat".',
                    file,
                    int(rows["source_row"].iloc[-1]),
                    "date",
                )
            )
        notices.note("pv", f"Capacity ends on {dates[-1]:%Y-%m-%d} and is extended by {pv.extend}.")
    points = [(date, level, "given") for date, level in zip(dates, levels_mw, strict=True)]
    if (end := final_year.end + YEAR) > dates[-1]:
        growth_mw = 0.0 if pv.extend == "flat" else _yearly_growth_mw(dates, levels_mw, dates[-1] - YEAR, dates[-1])
        points.append((end, max(0.0, levels_mw[-1] + growth_mw * ((end - dates[-1]) / YEAR)), pv.extend or "trend"))
    if load_start < dates[0] and levels_mw[0] > 0:
        points.insert(0, _run_back(dates, levels_mw, load_start))
        message = f"Capacity starts at {levels_mw[0]:,.2f} MW on {dates[0]:%Y-%m-%d}, after the load does."
        tell = notices.warn if levels_mw[0] > 0.05 * levels_mw.max() else notices.note
        tell("pv", f"{message} It is taken back at the rate of its first year.")
    return points


def _yearly_growth_mw(dates: pd.DatetimeIndex, levels_mw: Floats, start: pd.Timestamp, end: pd.Timestamp) -> float:
    start, end = max(start, dates[0]), min(end, dates[-1])
    first, last = np.interp(day_numbers(pd.DatetimeIndex([start, end])), day_numbers(dates), levels_mw)
    return float((last - first) / ((end - start) / YEAR)) if end > start else 0.0


def _run_back(dates: pd.DatetimeIndex, levels_mw: Floats, start: pd.Timestamp) -> Point:
    """The earlier point that the first year's growth leads back to. A sudden start would read as a rise in demand.

    capacity(t) = max(the first given capacity − its growth over the first given year × years before, 0), in MW
    """
    growth_mw = max(0.0, _yearly_growth_mw(dates, levels_mw, dates[0], dates[0] + YEAR))
    level_mw = levels_mw[0] - growth_mw * ((dates[0] - start) / YEAR)
    if level_mw >= 0:
        return start, level_mw, "back-cast"
    return (dates[0] - YEAR * (levels_mw[0] / growth_mw)).floor("D"), 0.0, "back-cast"


def capacity_mw_at(capacity: pd.DataFrame, scenario: str, times: list[pd.Timestamp] | pd.DatetimeIndex) -> Floats:
    """Capacity at each time, from one site's rows of SitePvCapacity: straight lines between them, and flat beyond."""
    rows = capacity["scenario"].to_numpy() == scenario
    dates = day_numbers(pd.DatetimeIndex(capacity["date"].to_numpy()[rows]))
    return np.asarray(np.interp(day_numbers(pd.DatetimeIndex(times)), dates, capacity["capacity_mw"].to_numpy()[rows]))


def capacity_bounds_mw(capacity: pd.DataFrame, scenario: str, days: pd.DatetimeIndex) -> Floats:
    """2 × days: the lesser and the greater of the capacities that are given on each side of each day."""
    rows = capacity[capacity["scenario"] == scenario]
    after = pd.DatetimeIndex(rows["date"]).searchsorted(days, "right")
    return np.sort(rows["capacity_mw"].to_numpy(dtype=float).take([after - 1, after], mode="clip"), axis=0)


def yearly_capacity_mw(capacity: pd.DataFrame, scenario: str, timeline: Timeline) -> pd.DataFrame:
    """`year, value, origin`: each year's average capacity, for use as a driver.

    It starts 40 years before the end of history, a judgement that reaches back past any rooftop PV.
    """
    days = pd.date_range(timeline.year(timeline.last_history_year - 40).start, capacity["date"].max())
    yearly = pd.Series(capacity_mw_at(capacity, scenario, days)).groupby(timeline.years_of(days)).mean()
    yearly = yearly.loc[: timeline.last_forecast_year + 1]
    return pd.DataFrame({"year": yearly.index, "value": yearly.to_numpy(), "origin": "average of pv_capacity"})
