"""A site's half-hourly temperature, from readings at any spacing."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import day_numbers
from gridcast_pipeline.core.traces import SLOTS, Floats, half_hours

# Readings this far apart are joined by a straight line. Many stations report every three hours.
MAX_GAP_HOURS = 3
# Absent half-hours are estimated from the daily record, by a fit that needs every season. A judgement: 300 days leave
# out two months at most.
MIN_WHOLE_DAYS = 300
# Beyond the extremes of the day and the two beside it. A judgement, wide enough for a mix that lacks some stations.
MAX_BEYOND_C = 10.0


def site_temperature(
    readings: pd.DataFrame, weights: Mapping[str, float], weather: pd.DataFrame, fitted_days: int, notices: Notices
) -> Floats | None:
    """The mix of the site's stations on the days that index `weather` (days × 48), or None if there is too little."""
    readings = readings[readings["station"].isin(list(weights))].dropna(subset="temperature_c")
    if readings.empty:
        return None
    days = pd.DatetimeIndex(weather.index)
    stations = {str(name): _at_half_hours(rows, days) for name, rows in readings.groupby("station")}
    mixed_c = np.average(list(stations.values()), axis=0, weights=[weights[name] for name in stations])
    bounds_c = weather[["tmin_c", "tmax_c"]].rolling(3, center=True, min_periods=1)
    lowest_c, highest_c = bounds_c.min().to_numpy()[:, :1], bounds_c.max().to_numpy()[:, 1:]
    if (wrong := ((mixed_c < lowest_c - MAX_BEYOND_C) | (mixed_c > highest_c + MAX_BEYOND_C)).any(axis=1)).any():
        mixed_c[wrong] = np.nan
        notices.warn(
            "half_hourly",
            f"On {wrong.sum():,} days from {days[int(wrong.argmax())]:%Y-%m-%d}, half-hourly temperature is over "
            f"{MAX_BEYOND_C:g} °C outside the daily record's range. Those days are estimated from the daily record. "
            "Check both files.",
        )
    whole = np.isfinite(mixed_c).all(axis=1) & weather[["tmax_c", "tmin_c"]].notna().all(axis=1).to_numpy()
    if (recent := np.count_nonzero(whole[-fitted_days:])) < MIN_WHOLE_DAYS:
        message = f"Half-hourly temperature is not used: it covers {recent} whole days of the years that are fitted"
        notices.warn("half_hourly", f"{message}, and {MIN_WHOLE_DAYS} are needed.")
        return None
    notices.note(
        "half_hourly",
        f"Half-hourly temperature at {', '.join(stations)} is used. It covers {np.count_nonzero(whole):,} whole days, "
        "and is estimated from the daily record on any others.",
    )
    return np.asarray(mixed_c)


def _at_half_hours(readings: pd.DataFrame, days: pd.DatetimeIndex) -> Floats:
    readings = readings.sort_values("timestamp", kind="stable")
    read_at = day_numbers(pd.DatetimeIndex(readings["timestamp"]))
    middles = day_numbers(half_hours(days)) + 0.5 / SLOTS
    gaps_hours = 24 * np.diff(read_at, prepend=-np.inf, append=np.inf)[np.searchsorted(read_at, middles)]
    values_c = np.interp(middles, read_at, readings["temperature_c"].to_numpy())
    return np.where(gaps_hours < MAX_GAP_HOURS + 0.01, values_c, np.nan).reshape(-1, SLOTS)
