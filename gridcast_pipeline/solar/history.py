"""Chooses a site's PV route, and estimates the output hidden in its metered load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.errors import InputError, Problem
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.solar.factors import (
    MONTH_DAYS,
    has_twelve_months,
    measured_average,
    output_per_mw,
    scaled_clear_sky,
)
from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.study.solar import Pv
from gridcast_pipeline.traces import Floats

PLAUSIBLE_CAPACITY_FACTORS = (0.05, 0.30)


@dataclass(frozen=True)
class PvEstimate:
    route: str
    factors: Floats
    """12 × 48 output per MW."""
    pv_mw: Floats
    """Days × 48."""


def estimate_pv(
    days: pd.DatetimeIndex,
    capacity_mw: Floats,
    output_mw: Floats,
    site: Site,
    clock_minutes: int,
    pv: Pv,
    notices: Notices,
) -> PvEstimate:
    """PV over the days, from each day's capacity and the measured output (days × 48, NaN where there is none)."""
    per_mw = output_per_mw(output_mw, capacity_mw, pv)
    measured = has_twelve_months(per_mw, days)
    if pv.route == "measured_average" and not measured:
        remedy = 'Add to [[inputs.pv_output]], or set pv.route = "best".'
        raise InputError(Problem(f"{notices.site} has under twelve months of PV output in its history.", remedy))
    if measured and pv.route != "capacity_factor":
        route, factors = "measured_average", measured_average(per_mw, days)
        _check_plausible(factors, notices)
    else:
        route, factors = "capacity_factor", _from_capacity_factor(site, clock_minutes, pv, notices)
        # A few measured months beside years at another level would read as a change in demand.
        per_mw = np.full_like(per_mw, np.nan)
    per_mw = np.where(np.isnan(per_mw), factors[days.month.to_numpy() - 1], per_mw)
    return PvEstimate(route, factors, per_mw * capacity_mw[:, None])


def _from_capacity_factor(site: Site, clock_minutes: int, pv: Pv, notices: Notices) -> Floats:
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
