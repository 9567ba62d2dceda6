"""Chooses a site's PV route, and estimates the output hidden in its metered load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.history.solar.factors import (
    MONTH_DAYS,
    has_twelve_months,
    measured_average,
    output_per_mw,
    scaled_clear_sky,
)
from gridcast_pipeline.history.solar.weather_fit import PvModel, fit_pv, sky_at
from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.study.solar import Pv

# A third of, and twice, the 15% of the QLD report. A judgement: wide enough for any climate, but not for a wrong unit.
PLAUSIBLE_CAPACITY_FACTORS = (0.05, 0.30)
# A judgement: west-facing roofs can move output by an hour or so. More than this is a wrong clock or longitude.
TOLERATED_LAG_HOURS = 1.5


@dataclass(frozen=True)
class PvEstimate:
    route: str
    factors: Floats
    """12 × 48 output per MW."""
    pv_mw: Floats
    """Days × 48."""
    model: PvModel | None = None


def estimate_pv(
    weather: pd.DataFrame,
    capacity_mw: Floats,
    output_mw: Floats,
    site: Site,
    clock_minutes: int,
    pv: Pv,
    notices: Notices,
    fleet_ratios: Floats | None = None,
) -> PvEstimate:
    """PV over the days that index `weather`, from each day's capacity and measured output (days × 48, or NaN).

        PV in MW = that day's capacity in MW × output per MW  (ACT 3.3.4)

    Output per MW comes from the first route that the data and `pv.route` allow:

        weather_fit       as measured, and elsewhere `PvModel` (ACT 3.3.3)
        measured_average  as measured, and elsewhere the mean of that month and half-hour (WA 4.8.1)
        capacity_factor   a clear-sky shape throughout, scaled to `pv.capacity_factor` (QLD takes 15%)

    Under `weather_fit`, a day without weather takes the mean of its month and half-hour too. `fleet_ratios` are
    12 × 48, for output that meters one plant.
    """
    days = pd.DatetimeIndex(weather.index)
    ratios = None if fleet_ratios is None else fleet_ratios[days.month.to_numpy() - 1]
    per_mw = output_per_mw(output_mw, capacity_mw, pv, ratios)
    measured = has_twelve_months(per_mw, days)
    if pv.route in ("weather_fit", "measured_average") and not measured:
        remedy = 'Add to [[inputs.pv_output]], or set pv.route = "best".'
        raise InputError(Problem(f"{notices.site} has under twelve months of PV output in its history.", remedy))
    if not measured or pv.route == "capacity_factor":
        # Any measured months go unused: beside years at another level they would read as a change in demand.
        factors = from_capacity_factor(site, clock_minutes, pv, notices)
        return PvEstimate("capacity_factor", factors, factors[days.month.to_numpy() - 1] * capacity_mw[:, None])
    factors = measured_average(per_mw, days)
    _check_plausible(factors, notices)
    model = None if pv.route == "measured_average" else _fit(per_mw, weather, site, clock_minutes, pv, notices)
    if model:
        # The back-cast has no residuals (ACT 3.3.4), and never passes the best that was measured.
        per_mw = np.where(np.isnan(per_mw), np.minimum(model.per_mw(weather), np.nanmax(per_mw)), per_mw)
        factors = measured_average(per_mw, days)
    per_mw = np.where(np.isnan(per_mw), factors[days.month.to_numpy() - 1], per_mw)
    return PvEstimate("weather_fit" if model else "measured_average", factors, per_mw * capacity_mw[:, None], model)


def _fit(
    per_mw: Floats, weather: pd.DataFrame, site: Site, clock_minutes: int, pv: Pv, notices: Notices
) -> PvModel | None:
    """The weather-fitted model, or None after saying why there can be none."""
    if site.latitude is None or site.longitude is None:
        reason, remedy = "the site has no position", "Give the site a latitude and a longitude."
    else:
        sky = sky_at(site.latitude, site.longitude, clock_minutes)
        if abs(late_hours := _hours_after_sun(per_mw, sky)) > TOLERATED_LAG_HOURS:
            reason = f"output runs {abs(late_hours):.1f} hours {'behind' if late_hours > 0 else 'ahead of'} the sun"
            remedy = "Check the clock and stamp of [[inputs.pv_output]], and the site's longitude."
            notices.warn("pv", f"Measured {reason}. {remedy}")
        elif model := fit_pv(per_mw, weather, sky):
            on = "solar exposure and temperature" if "exposure" in model.coefficients else "temperature"
            notices.note("pv", f"Where output was not measured, it is back-cast from a fit on {on}.")
            return model
        else:
            reason, remedy = "too few days have both output and weather", "Add weather for the days of PV output."
    if pv.route == "weather_fit":
        raise InputError(Problem(f"PV at {notices.site} cannot be fitted on weather, as {reason}.", remedy))
    notices.note("pv", f"PV follows average measured output, not a fit on weather, as {reason}.")
    return None


def _hours_after_sun(per_mw: Floats, sky: Floats) -> float:
    """How far the middle of the day's output lies after that of clear-sky sunshine, round the clock.

        hours = 24 / 2π × arg(Σ output(s) × z(s) / Σ sky(s) × z(s)),  for z(s) = exp(2πi × s / 48) in half-hour s

    A circular mean works even where the study's clock puts midnight in daylight.
    """
    turns = np.exp(2j * np.pi * np.arange(SLOTS) / SLOTS)
    return float(np.angle((np.nansum(per_mw, axis=0) @ turns) / (sky.sum(axis=0) @ turns)) * 24 / (2 * np.pi))


def from_capacity_factor(site: Site, clock_minutes: int, pv: Pv, notices: Notices) -> Floats:
    if site.latitude is None or site.longitude is None:
        raise InputError(
            Problem(
                f"{notices.site} has PV capacity, but neither twelve months of output nor a position to estimate it.",
                "Give the site a latitude and a longitude.",
            )
        )
    why = "As the study asks," if pv.route == "capacity_factor" else "With under twelve months of measured output,"
    notices.note("pv", f"{why} PV follows a clear-sky shape at a capacity factor of {pv.capacity_factor:.1%}.")
    return scaled_clear_sky(site.latitude, site.longitude, clock_minutes, pv.capacity_factor)


def _check_plausible(factors: Floats, notices: Notices) -> None:
    capacity_factor = np.average(factors.mean(axis=1), weights=MONTH_DAYS)
    message = f"Measured output gives a capacity factor of {capacity_factor:.1%}."
    if PLAUSIBLE_CAPACITY_FACTORS[0] <= capacity_factor <= PLAUSIBLE_CAPACITY_FACTORS[1]:
        notices.note("pv", message)
    else:
        notices.warn("pv", f"{message} Check the units of output and capacity, or set pv.plant_mw for a single plant.")
