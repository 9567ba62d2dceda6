"""The part of peak demand that does not depend on weather (QLD, summer and winter maximum demand regressions)."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Period, Timeline
from gridcast_pipeline.models.energy.log_linear_search import search
from gridcast_pipeline.models.peak.interface import PeakInputs
from gridcast_pipeline.models.peak.weather_correction import DailyPeaks
from gridcast_pipeline.models.regression.tables import Details, describe
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.study.daytypes import christmas_fortnight

# A judgement: about half of a month's working days.
MIN_DAYS_PER_MONTH = 10
HELD = "latest level held"


@dataclass(frozen=True)
class Base:
    month: int
    history_mw: "pd.Series[float]"
    """By the year in which the month falls."""
    model: str
    fitted_mw: "pd.Series[float]"
    contributions: pd.DataFrame
    """`scenario, year, term, coefficient, value, contribution_mw`, from the last year of history on."""
    details: Details


def paired_year(period: Period, month: int, timeline: Timeline) -> int:
    """The year that holds the run of the month nearest to the season, among the years that have a base."""
    middles = pd.DatetimeIndex([pd.Timestamp(period.midpoint.year + step, month, 15) for step in (-1, 0, 1)])
    nearest = int(timeline.years_of(middles)[np.abs((middles - period.midpoint).days).argmin()])
    return min(nearest, timeline.last_forecast_year + 1)


def monthly_medians_mw(peaks: DailyPeaks, inputs: PeakInputs) -> pd.DataFrame:
    """The median working-day peak, with a row per year and a column per calendar month."""
    used = peaks.known & inputs.load.working & ~christmas_fortnight(peaks.days)
    days = peaks.days[used]
    months = pd.Series(peaks.highest_mw[used]).groupby([inputs.timeline.years_of(days), days.month.to_numpy()])
    return months.median()[months.size() >= MIN_DAYS_PER_MONTH].unstack().reindex(columns=range(1, 13))


def mildest_month(medians_mw: pd.DataFrame) -> int:
    """The month that lies furthest below the rest of its year.

        the month with the lowest median, over the years, of (its MW − the median MW of that year's months)

    QLD fixes September, which suits Queensland alone.
    """
    whole = medians_mw.dropna()
    years = whole if len(whole) else medians_mw
    if years.empty:
        raise NoModelError(f"no month has {MIN_DAYS_PER_MONTH} working days of readings")
    return int(np.nanargmin(years.sub(years.median(axis=1), axis=0).median())) + 1


def forecast_base(peaks: DailyPeaks, inputs: PeakInputs, target: str) -> Base:
    """The median working-day peak of the base month, projected as `log_linear` projects energy.

        ln(base MW) = constant + a × ln(economic driver) + b × ln(price)

    This is the non-weather-dependent demand of QLD (summer and winter maximum demand regressions). If no regression
    passes, the latest base is held.
    """
    settings, timeline, scenarios = inputs.study.peak.base_plus_weather, inputs.timeline, inputs.study.scenarios
    medians_mw = monthly_medians_mw(peaks, inputs)
    month = settings.base_month or mildest_month(medians_mw)
    history_mw, month_name = medians_mw[month].dropna(), calendar.month_name[month]
    if history_mw.empty:
        raise NoModelError(f"no {month_name} has {MIN_DAYS_PER_MONTH} working days of readings")
    inputs.notices.note("peak", f"base_plus_weather takes the median working day of {month_name} as its {target}.")
    # A season may be paired with a month just before the forecast years, or just after them.
    years = range(timeline.last_history_year, timeline.last_forecast_year + 2)
    try:
        found = search(
            history_mw,
            inputs.drivers.run_on(),
            years,
            scenarios,
            settings.base,
            inputs.notices,
            target=target,
            topic="peak",
        )
    except NoModelError as error:
        latest = int(history_mw.index[-1])
        inputs.notices.warn("peak", f"base_plus_weather holds its {target} at the level of {latest}, as {error}.")
        rows = pd.MultiIndex.from_product([scenarios, years], names=["scenario", "year"]).to_frame(index=False)
        rows = rows.assign(term=f"level of {latest}", contribution_mw=history_mw[latest])
        verdicts = {
            "model": ["log-linear", HELD],
            "verdict": ["rejected", "chosen"],
            "reason": [f"cannot be fitted: {error}", "no regression passed"],
        }
        candidates = pd.DataFrame(verdicts).assign(target=target, terms="", observations=0)
        return Base(month, history_mw, HELD, history_mw, rows, [(ModelCandidates, candidates)])
    fitted_mw = pd.Series(np.exp(found.fit.x @ found.fit.coefficients), found.fitted_years)
    details: Details = [(ModelCandidates, found.candidates), *describe(found.fit, target, found.model)]
    rows = found.contributions.rename(columns={"contribution": "contribution_mw"})
    return Base(month, history_mw, found.model, fitted_mw, rows, details)
