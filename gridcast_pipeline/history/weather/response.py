"""Whether a site's load responds to temperature at all. The test is gridcast's own."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from gridcast_pipeline.core.traces import Bools, Floats, LoadHistory, robust_deviation
from gridcast_pipeline.history.daily_terms import calendar_terms, hinges
from gridcast_pipeline.history.weather.daily import TEMPERATURES, on_days
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.weather import SiteWeather, UnresponsiveSites

FELT_TABLES: tuple[Schema, ...] = (SiteWeather, UnresponsiveSites)
KNOT_PERCENTILES = (10, 35, 65, 90)
# With fewer pairs of days, some season has not been seen.
MIN_DAYS = 300
# The latest six years: the site's customers of today, and enough to show a response of a fraction of a percent.
TESTED_DAYS = 2192
# Strict, because three measures of load are tried. Real substations' p-values are smaller by many powers of ten.
MAX_P_VALUE = 1e-3
# Changes beyond this many deviations are switching or faults, and are cut back.
CLIPPED = 5.0


def weather_columns(temperatures_c: Floats, knots_c: Floats) -> Floats:
    """Days × terms, from days × (maximum, minimum): a line in the day's mean that bends at the knots, and its range."""
    high_c, low_c = temperatures_c.T
    return np.column_stack([hinges((high_c + low_c) / 2, knots_c), high_c - low_c])


def knots_of(temperatures_c: Floats) -> Floats:
    return np.asarray(np.nanpercentile(temperatures_c.mean(axis=1), KNOT_PERCENTILES))


def residuals(terms: Floats, values: Floats) -> Floats:
    """Of least squares. The slight ridge allows for a term that never varies."""
    gram = terms.T @ terms + 1e-6 * np.eye(terms.shape[1])
    return np.asarray(values - terms @ np.linalg.solve(gram, terms.T @ values))


def clipped(errors: Floats) -> Floats:
    limit = CLIPPED * robust_deviation(errors) or np.inf
    return np.clip(errors, -limit, limit)


def shows_no_response(load: LoadHistory, weather: pd.DataFrame) -> bool:
    """Whether temperature explains no more than chance would of each day's mean, highest and lowest underlying load.

        load(t) − r × load(t − 1) = calendar + b · (x(t) − r × x(t − 1)) + error,  for x the `weather_columns`

    b = 0 is tested by F. r is the errors' correlation from one day to the next, which would otherwise let slow changes
    of level pass for weather (Cochrane and Orcutt). False if there are too few days to tell.
    """
    load = load.since(load.days[-TESTED_DAYS:][0])
    temperatures_c, load_mw = on_days(weather, load.days), load.underlying_mw
    known: Bools = load.measured.all(axis=1) & ~np.isnan(temperatures_c.sum(axis=1) + load_mw.sum(axis=1))
    today = np.flatnonzero(known[1:] & known[:-1]) + 1
    if len(today) < MIN_DAYS:
        return False
    calendar = calendar_terms(load.days, load.working, harmonics=2)
    columns = weather_columns(temperatures_c, knots_of(temperatures_c))
    for daily_mw in (load_mw.mean(axis=1), load_mw.max(axis=1), load_mw.min(axis=1)):
        errors_mw = np.zeros(len(known))
        errors_mw[known] = residuals(np.hstack([calendar, columns])[known], daily_mw[known])
        rho = errors_mw[today] @ errors_mw[today - 1] / (errors_mw @ errors_mw or 1)
        base, x, y = (own[today] - rho * own[today - 1] for own in (calendar, columns, daily_mw))
        y, x = clipped(residuals(base, y)), residuals(base, x)
        left, freedom = np.sum(residuals(x, y) ** 2), len(y) - base.shape[1] - x.shape[1]
        # Load that the calendar explains exactly leaves only rounding.
        if y.std() > 1e-6 * np.abs(daily_mw[known]).mean():
            statistic = (y @ y - left) / x.shape[1] / max(left / freedom, 1e-300)
            if fdtrc(x.shape[1], freedom, statistic) < MAX_P_VALUE:
                return False
    return True


def steady(weather: pd.DataFrame) -> pd.DataFrame:
    """The same days at one temperature, so that no term that is made from it can take up noise."""
    # Whole degrees, so that sums of them leave no rounding for a fit to seize on.
    names = (*TEMPERATURES, "t6pm_c")
    return weather.assign(**{name: weather[name] * 0 + np.round(weather[name].mean()) for name in names})


def felt_weather(table: Callable[[Schema], pd.DataFrame]) -> pd.DataFrame:
    """A site's rows of SiteWeather for a model of its load: `steady`, if that load does not respond."""
    return steady(table(SiteWeather)) if len(table(UnresponsiveSites)) else table(SiteWeather)
