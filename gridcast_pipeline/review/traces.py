"""A site's half-hourly load, thinned to what a screen can show."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.traces import SLOTS, Floats, LoadHistory
from gridcast_pipeline.history.daily_terms import Temperatures
from gridcast_pipeline.history.level import daily_level
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.models.transfers.moving import energy_shares
from gridcast_pipeline.models.transfers.new_sites import first_givers
from gridcast_pipeline.review.plain import Json, numbers, records, times
from gridcast_pipeline.review.published import Published
from gridcast_pipeline.schemas.cleaning import Corrections, OutageCorrectedLoad, SpotStrippedLoad
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.schemas.transfers import TransferItems
from gridcast_pipeline.schemas.weather import SiteWeather

HALF_HOUR = pd.Timedelta(minutes=30)
# About one for each pixel of the chart.
MAX_POINTS = 1200
MAX_HALF_HOURS = 2
MAX_CORRECTIONS = 300
LEVEL_DAYS = 7


@lru_cache(maxsize=6)
def site_load(published: Published, name: str) -> pd.DataFrame:
    """`raw_mw` and `corrected_mw` by time, with spot loads. A group has no raw load, and an unused site no repairs."""
    published.check_name(name)
    if name in published.finished.scope.groups:
        rows = published.table(SpotStrippedLoad, name)
        rows = rows.assign(raw_mw=np.nan, corrected_mw=rows["demand_mw"] + rows["spot_load_mw"])
    elif len(rows := published.table(OutageCorrectedLoad, name)):
        rows = rows.rename(columns={"demand_mw": "corrected_mw"})
    else:
        rows = published.table(RawLoad, name).rename(columns={"demand_mw": "raw_mw"}).assign(corrected_mw=np.nan)
    return rows.set_index("timestamp")[["raw_mw", "corrected_mw"]]


@lru_cache(maxsize=2)
def modelled_load(published: Published, name: str) -> LoadHistory | None:
    """The load as the models see it. None for a site that is not forecast."""
    site = published.calendar_of(name)
    if site is None or not published.finished.parts(EnergyHistory, name):
        return None
    return load_history(partial(published.table, site=name), site)


@lru_cache(maxsize=32)
def level_mw(published: Published, name: str) -> "pd.Series[float]":
    """Each day's average underlying load with weather and the calendar taken out, as a median over a week.

    Steps are found in this. In the trace itself, the seasons hide one of 10 or 20%.
    """
    if (load := modelled_load(published, name)) is None:
        return pd.Series(dtype=float)
    base = published.finished.timeline.year(int(published.table(EnergyHistory, name)["year"].max()))
    felt_c = Temperatures.of(published.table(SiteWeather, name).set_index("date")).on(load.days)
    base_mw = np.nanmean(load.underlying_mw[(load.days >= base.start) & (load.days < base.end)])
    daily_mw = pd.Series(base_mw * np.exp(daily_level(load, felt_c, base).observed), load.days)
    return daily_mw.rolling(LEVEL_DAYS, center=True, min_periods=LEVEL_DAYS // 2).median()


def extremes(values: Floats, width: int) -> tuple[Floats, Floats]:
    """The lowest and highest of each `width` values in turn. Unlike a mean or a sample, these hide no spike."""
    starts = np.arange(0, len(values), width)
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def trace_view(published: Published, names: Sequence[str], start: str = "", end: str = "") -> Json:
    """The load of one site, or of two and their sum, with the first's temperature. By default, all of history."""
    asked, names = names[0], [_with_readings(published, name) for name in names]
    loads = [site_load(published, name) for name in names]
    ends = [time for load in loads if len(load) for time in load.index[[0, -1]]]
    if not ends:
        raise GridcastError(f"{names[0]} has no readings.")
    first = min(max(_time(start) or min(ends), min(ends)), max(ends))
    last = max(min(_time(end) or max(ends), max(ends)), first)
    width = max(int(np.ceil((last - first) / HALF_HOUR / MAX_POINTS)), 1)
    # Parts of a day would draw the daily cycle as a false pattern, so wider points are whole days.
    width = width if width <= MAX_HALF_HOURS else SLOTS * int(np.ceil(width / SLOTS))
    unit = HALF_HOUR * min(width, SLOTS)
    grid = pd.date_range(first.floor(unit), last.floor(unit) + unit - HALF_HOUR, freq=HALF_HOUR, unit="us")
    shown = [(name, load.reindex(grid)) for name, load in zip(names, loads, strict=True)]
    if len(shown) > 1:
        # A site that is not yet open, or has closed, adds nothing. A gap while it is open leaves the sum unknown.
        parts = [_zero_outside(part, load) for (_, part), load in zip(shown, loads, strict=True)]
        shown.append(("Sum", parts[0] + parts[1]))
    return {
        "span": times([min(ends), max(ends) + HALF_HOUR]),
        "half_hours": width,
        "note": f"{asked} has no readings yet. This is {names[0]}, whose load it takes. " * (asked != names[0]),
        "times": times(grid[::width]),
        "series": [{"name": name, **_bands(load, width)} for name, load in shown],
        "level_mw": numbers(level_mw(published, names[0]).reindex(grid[::width])) if width >= SLOTS else [],
        "temperature": _temperature(published.table(SiteWeather, names[0]), grid, max(width // SLOTS, 1)),
        "corrections": _corrections(published.table(Corrections, names[0]), first, last),
    }


def _with_readings(published: Published, name: str) -> str:
    """The site itself or, for a new substation, the first that gives it load."""
    scope = published.finished.scope
    if name not in scope.planned or len(site_load(published, name)):
        return name
    return first_givers(energy_shares(published.table(TransferItems)), scope)[name]


def _time(text: str) -> pd.Timestamp | None:
    try:
        return pd.Timestamp(text).tz_localize(None) if text else None
    except ValueError:
        raise GridcastError(f"'{text}' is not a time. Write it like 2023-02-14 15:00.") from None


def _zero_outside(part: pd.DataFrame, whole: pd.DataFrame) -> pd.DataFrame:
    part = part.copy()
    for name in part:
        read = whole.index[whole[name].notna()]
        if len(read):
            part.loc[(part.index < read[0]) | (part.index > read[-1]), name] = 0.0
    return part


def _bands(load: pd.DataFrame, width: int) -> Json:
    return {str(name): [numbers(end) for end in extremes(load[name].to_numpy(), width)] for name in load}


def _temperature(weather: pd.DataFrame, grid: pd.DatetimeIndex, width_days: int) -> Json:
    days = pd.date_range(grid[0].floor("D"), grid[-1], unit="us")
    weather = weather.set_index("date").reindex(days)
    return {
        "times": times(days[::width_days] + pd.Timedelta(hours=12)),
        "tmin_c": numbers(extremes(weather["tmin_c"].to_numpy(), width_days)[0], 1),
        "tmax_c": numbers(extremes(weather["tmax_c"].to_numpy(), width_days)[1], 1),
    }


def _corrections(rows: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> Json:
    rows = rows[rows["input"] == "load"] if "input" in rows else rows
    rows = rows.loc[(rows["end"] > first) & (rows["start"] <= last), ["start", "end", "reason", "method", "detail"]]
    return {"count": len(rows), "rows": records(rows) if len(rows) <= MAX_CORRECTIONS else []}
