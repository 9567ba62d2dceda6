"""PV output per MW installed, by month and half-hour (WA 4.8.1; ACT 3.3; QLD)."""

from functools import lru_cache

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Floats, half_hours
from gridcast_pipeline.study.solar import Pv

# A judgement: a common pitch of Australian roofs. It sets only the shape, since output is scaled or fitted to it.
TILT_DEGREES = 22.5
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# A judgement: about half a month, so that one cloudy week does not set a month's average.
MIN_DAYS_PER_MONTH = 14


def output_per_mw(output_mw: Floats, capacity_mw: Floats, pv: Pv, ratios: Floats | None = None) -> Floats:
    """The fleet's output per MW (days × 48) from measured output, NaN where that is absent.

        the whole fleet:  output(t) / that day's capacity
        one plant:        the mean over t − 1, t and t + 1 of ratio × output / plant_mw

    The ratio and the centred three-period average are from ACT 3.3.3. Without `ratios` (days × 48), the ratio is
    `pv.fleet_ratio` at all times.
    """
    # An inverter draws a little at night, which is load and not negative sunshine.
    output_mw = np.maximum(output_mw, 0)
    if pv.plant_mw is None:
        return np.divide(
            output_mw, capacity_mw[:, None], out=np.full_like(output_mw, np.nan), where=capacity_mw[:, None] > 0
        )
    output_mw = output_mw * (pv.fleet_ratio if ratios is None else ratios)
    # Roofs face many ways and clouds reach them at different times, so the fleet is smoother than one plant.
    smooth = pd.Series(output_mw.ravel()).rolling(3, center=True, min_periods=1).mean().to_numpy().reshape(-1, SLOTS)
    return np.where(np.isnan(output_mw), np.nan, smooth / pv.plant_mw)


def has_twelve_months(per_mw: Floats, days: pd.DatetimeIndex) -> bool:
    """Whether measured output spans a year and covers each calendar month.

    It needs MIN_DAYS_PER_MONTH days in each month, and 360 days from first to last. A day counts with eight hours of
    readings, because some loggers write nothing at night. All three are judgements.
    """
    measured = days[np.isfinite(per_mw).sum(axis=1) >= SLOTS // 3]
    days_per_month = np.bincount(measured.month - 1, minlength=12)
    return bool(days_per_month.min() >= MIN_DAYS_PER_MONTH and (measured[-1] - measured[0]).days >= 360)


def measured_average(per_mw: Floats, days: pd.DatetimeIndex) -> Floats:
    """The 12 × 48 average of measured output per MW. A half-hour that is never logged is night.

    factor(month, half-hour) = the mean over that month's days in all years  (WA 4.8.1)
    """
    return pd.DataFrame(per_mw).groupby(days.month.to_numpy()).mean().reindex(range(1, 13)).fillna(0.0).to_numpy()


def clear_sky(days: pd.DatetimeIndex, latitude: float, longitude: float, clock_minutes: int) -> Floats:
    """Clear-sky irradiance on a roof in kW/m², at the middle of each half-hour (days × 48).

        irradiance = direct × cos(angle of incidence) + diffuse from the sky + reflection from the ground

    The roof faces the equator at TILT_DEGREES. The sky is pvlib's simplified Solis model with its default
    atmosphere, and diffuse light is taken as equal from all directions.
    """
    from pvlib import clearsky, irradiance, solarposition  # Slow to import, and many studies have no PV.

    times = (half_hours(days) + pd.Timedelta(minutes=15 - clock_minutes)).tz_localize("UTC")
    sun = solarposition.ephemeris(times, latitude, longitude)
    sky = clearsky.simplified_solis(sun["apparent_elevation"])
    facing = 0 if latitude < 0 else 180
    roof = irradiance.get_total_irradiance(
        TILT_DEGREES, facing, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"]
    )
    return np.asarray(roof["poa_global"].fillna(0.0).clip(lower=0), dtype=float).reshape(-1, SLOTS) / 1000


@lru_cache(maxsize=64)
def mid_month_sky(latitude: float, longitude: float, clock_minutes: int) -> Floats:
    days = pd.DatetimeIndex([f"2021-{month:02d}-15" for month in range(1, 13)])
    return clear_sky(days, latitude, longitude, clock_minutes)


def scaled_clear_sky(latitude: float, longitude: float, clock_minutes: int, capacity_factor: float) -> Floats:
    """The 12 × 48 clear-sky shape, scaled so that a year's output is the capacity factor.

        output per MW = capacity_factor × sky(month, half-hour) / the year's mean of sky

    Each month takes the sky of its 15th day. The QLD report uses a capacity factor for energy alone (econometric
    regressions). The shape is gridcast's own.
    """
    shape = mid_month_sky(latitude, longitude, clock_minutes)
    return shape * (capacity_factor / float(np.average(shape.mean(axis=1), weights=MONTH_DAYS)))
