"""The 80% range for growth, from the errors that `combined` would have made on the site's own history."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.elasticities import driver_changes
from gridcast_pipeline.models.energy.outlook import outlook_from, site_outlook
from gridcast_pipeline.study.combined import CombinedEnergy

COVERAGE = 0.8
PAST_HORIZON_YEARS = 5
# Errors grow as this power of the horizon: faster than a random walk's 0.5, as a wrong trend stays wrong.
WIDENING = 0.8
# What a site is expected to show before its own errors are seen, and how many years of them that is worth.
# Small sites are less certain, because one customer matters more.
USUAL_ERROR_AT_1000_MW = 0.015
SIZE_POWER = -0.2
USUAL_ERROR_YEARS = 3
# The range stops at this multiple of the baseline. A wider one would say no more.
MAX_MULTIPLE = 10


def past_errors(levels_mwh: dict[int, float], drivers: DriverPaths, settings: CombinedEnergy) -> list[Floats]:
    """For each recent year as an origin, the errors that followed, each scaled to one year ahead."""
    years = sorted(year for year, mwh in levels_mwh.items() if mwh > 0)
    if len(years) < 2:
        return []
    changes, errors = driver_changes(drivers, years[0], settings), []
    for origin in years[-settings.history_years - 1 : -1]:
        ahead = np.array([year - origin for year in years if 0 < year - origin <= PAST_HORIZON_YEARS])
        if len(ahead):
            outlook = outlook_from(origin, levels_mwh, changes, settings)
            forecast = outlook.values(origin + ahead[-1])[ahead] @ outlook.coefficients
            actual = np.log([levels_mwh[origin + span] / levels_mwh[origin] for span in ahead])
            errors.append((actual - forecast) / ahead**WIDENING)
    return errors


def growth_range(
    levels_mwh: dict[int, float], drivers: DriverPaths, settings: CombinedEnergy, other_mwh: Floats | None
) -> pd.DataFrame:
    """One site's rows of GrowthRange. `other_mwh` is the filed underlying energy, unless `combined` made it."""
    from scipy.special import stdtrit

    timeline, errors = drivers.timeline, past_errors(levels_mwh, drivers, settings)
    base_year = max(levels_mwh, default=timeline.last_history_year)
    size_mw = np.clip(abs(levels_mwh.get(base_year, 0.0)) / 24, 1, 10_000)
    usual = USUAL_ERROR_AT_1000_MW * (size_mw / 1000) ** SIZE_POWER
    # The mean absolute error, unlike the root mean square, is not ruled by one transfer.
    own = sum(float(np.abs(origin).mean()) for origin in errors) * np.sqrt(np.pi / 2)
    evidence = len(errors) + USUAL_ERROR_YEARS
    first_year = (own + usual * USUAL_ERROR_YEARS) / evidence
    years = np.array(timeline.forecast_years)
    gap = np.zeros(len(years)) if other_mwh is None else _gap(levels_mwh, drivers, settings, other_mwh)
    deviation = np.maximum.accumulate(np.hypot(first_year * (years - base_year) ** WIDENING, gap))
    half_width = np.minimum(stdtrit(evidence, (1 + COVERAGE) / 2) * deviation, np.log(MAX_MULTIPLE))
    shares = {"low_share": np.expm1(-half_width), "high_share": np.expm1(half_width), "method_gap": np.expm1(gap)}
    return pd.DataFrame({"year": years, **shares, "first_year_error": first_year, "past_origins": len(errors)})


def _gap(levels_mwh: dict[int, float], drivers: DriverPaths, settings: CombinedEnergy, other_mwh: Floats) -> Floats:
    timeline = drivers.timeline
    try:
        outlook = site_outlook(levels_mwh, drivers, settings)
    except NoModelError:
        return np.zeros(len(other_mwh))
    days = np.array([timeline.year(year).hours / 24 for year in timeline.forecast_years])
    growth = outlook.values(timeline.last_forecast_year)[-len(days) :] @ outlook.coefficients
    own_mwh = levels_mwh[outlook.base_year] * days * np.exp(growth)
    return np.asarray(np.log(np.maximum(other_mwh / own_mwh, 1 / MAX_MULTIPLE)), dtype=float)


def with_range(
    forecast: pd.DataFrame, ranges: pd.DataFrame, keys: Iterable[tuple[str, int]], baseline: str, total: str
) -> pd.DataFrame:
    """The forecast with `growth_low` and `growth_high`, given the site and year of each row.

    The range moves the baseline, not the adjustments.
    """
    shares = dict(zip(tuples(ranges, "site", "year"), tuples(ranges, "low_share", "high_share"), strict=True))
    own = np.reshape([shares[key] for key in keys], (-1, 2)).T
    low, high = forecast[total].to_numpy() + np.abs(forecast[baseline].to_numpy()) * own
    return forecast.assign(growth_low=low, growth_high=high)


def reporting_years(forecast: pd.DataFrame, timeline: Timeline) -> list[int]:
    """For each row of a peak forecast, the forecast year that is nearest to the middle of its season."""
    seasons = list(tuples(forecast, "season", "year"))
    distinct = list(dict.fromkeys(seasons))
    years = timeline.years_of(pd.DatetimeIndex([timeline.season(*season).midpoint for season in distinct]))
    years = np.clip(years, timeline.forecast_years[0], timeline.last_forecast_year)
    nearest = dict(zip(distinct, years.tolist(), strict=True))
    return [nearest[season] for season in seasons]
