"""The `combined` peak method: recent days, restated at each future year's level and adjustments, then replayed.

Adjustments are applied by half-hour before a day's peak is taken, so the peak moves as PV grows.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.daytypes import working_days
from gridcast_pipeline.energy.level import temperatures_c
from gridcast_pipeline.energy.outlook import shares_of_growth
from gridcast_pipeline.errors import NoModelError
from gridcast_pipeline.peak.daily_simulation import weather_seasons
from gridcast_pipeline.peak.growth import PeakGrowth, peak_growth
from gridcast_pipeline.peak.interface import PeakInputs, PeakMethod, PeakResult, SeasonPeaks
from gridcast_pipeline.peak.observed import daily_maximum, level_rows
from gridcast_pipeline.peak.replay import Days, fit_and_replay, in_present_climate, season_maxima
from gridcast_pipeline.poe import POE_LEVELS, monte_carlo_error, poe_levels
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.traces import SLOTS, Floats, Ints

MIN_DAYS = 60
# Days from when the site was this many times larger or smaller are of other customers.
MAX_LEVEL_RATIO = 1.6
# The share of the fitted days, highest first, from which the time of the peak is read.
TIMING_SHARE = 0.03
MODEL = "recent weather response at the forecast level"
TIMING_TERM = "the network peaks at another time than underlying demand"


@dataclass(frozen=True)
class Sample:
    days: Days
    underlying_mw: Floats
    """Days × 48 at the level of the base year. Minus infinity where the reading is a repair, so it sets no peak."""


def forecast(inputs: PeakInputs) -> PeakResult:
    growth = peak_growth(inputs)
    felt_c = pd.DataFrame(temperatures_c(inputs.weather), inputs.weather.index)
    result = PeakResult(details=list(growth.details))
    for season in inputs.timeline.seasons:
        try:
            result.seasons[season], fit = _season(inputs, season, growth, felt_c)
        except NoModelError as error:
            result.failures[season] = str(error)
        else:
            result.details.append((ModelCandidates, fit))
    return result


def _sample(inputs: PeakInputs, season: str, growth: PeakGrowth, felt_c: pd.DataFrame) -> Sample:
    load, days_c = inputs.load, felt_c.reindex(inputs.load.days).to_numpy()
    in_season = inputs.timeline.season_years_of(season, load.days) > 0
    # A day whose highest value is a repair has no known peak.
    known = daily_maximum(np.where(load.measured, load.net_mw, np.nan)) == load.net_mw.max(axis=1)
    rows = np.flatnonzero(in_season & known & np.isfinite(days_c).all(axis=1))
    length = len(inputs.timeline.season(season, inputs.timeline.last_history_year).days)
    rows = rows[-inputs.study.peak.combined.history_years * length :]
    alike = np.abs(np.log(growth.past_level[rows] / growth.past_level[-1])) < np.log(MAX_LEVEL_RATIO)
    rows = rows[alike] if alike.sum() >= MIN_DAYS else rows
    if len(rows) < (needed := min(MIN_DAYS, 2 * length)):
        raise NoModelError(f"it needs {needed} days with load and weather, and there are {len(rows)}")
    underlying_mw = (load.net_mw[rows] + load.pv_mw[rows]) / growth.past_level[rows, None]
    days = Days(load.days[rows], load.working[rows], days_c[rows])
    return Sample(days, np.where(load.measured[rows], underlying_mw, -np.inf))


def _season(
    inputs: PeakInputs, season: str, growth: PeakGrowth, felt_c: pd.DataFrame
) -> tuple[SeasonPeaks, pd.DataFrame]:
    sample, periods = _sample(inputs, season, growth, felt_c), inputs.timeline.forecast_periods(season)
    scenarios = inputs.study.scenarios
    values = np.concatenate([growth.values(scenario, periods) for scenario in scenarios])
    multiples = np.exp(values @ growth.coefficients)
    added_mw = [inputs.adjustments.total_mw(name, "peak", season, p.year) for name in scenarios for p in periods]
    # The first future is the base year with no adjustments. The others are explained as changes from it.
    peaks_mw, times = _future_days(sample, np.r_[1, multiples], [np.zeros((12, SLOTS)), *added_mw])
    outcomes_mw, fit = _simulate(inputs, sample, felt_c, peaks_mw, np.r_[1, multiples], season)
    levels_mw = poe_levels(outcomes_mw.reshape(len(outcomes_mw), -1).T).T
    at_peak_mw = np.array([mw[month - 1, slot] for mw, (month, slot) in zip(added_mw, times[1:], strict=True)])
    rows = level_rows(scenarios, season, inputs.timeline)
    month, slot = np.repeat(times[1:], len(POE_LEVELS), axis=0).T
    errors_mw = np.concatenate([monte_carlo_error(future_mw) for future_mw in outcomes_mw[1:]])
    contributions = _contributions(rows, growth, values, levels_mw[0], levels_mw[1:] - at_peak_mw[:, None])
    return SeasonPeaks(MODEL, rows.assign(month=month, slot=slot, mc_error_mw=errors_mw), contributions), fit


def _future_days(sample: Sample, multiples: Floats, added_mw: list[Floats]) -> tuple[Floats, Ints]:
    """Each fitted day's peak in each future (days × futures), and each future's usual month and half-hour."""
    months = sample.days.dates.month.to_numpy()
    peaks_mw, times = [], []
    for multiple, profile_mw in zip(multiples, added_mw, strict=True):
        days_mw = multiple * sample.underlying_mw + profile_mw[months - 1]
        peaks_mw.append(days_mw.max(axis=1))
        top = np.argsort(-peaks_mw[-1], kind="stable")[: int(np.ceil(TIMING_SHARE * len(months)))]
        # The mean profile, unlike the mean of peak times, cannot land between a morning and an evening peak.
        lowest_mw = np.where(np.isfinite(days_mw[top]), days_mw[top], np.inf).min(axis=1, keepdims=True)
        times.append((np.bincount(months[top]).argmax(), np.maximum(days_mw[top], lowest_mw).mean(axis=0).argmax()))
    return np.column_stack(peaks_mw), np.array(times)


def _simulate(
    inputs: PeakInputs, sample: Sample, felt_c: pd.DataFrame, peaks_mw: Floats, multiples: Floats, season: str
) -> tuple[Floats, pd.DataFrame]:
    """Seasonal peaks (futures × draws × weather years), and the fit's row of ModelCandidates."""
    settings, seed = inputs.study.peak.combined, inputs.study.seed
    past = weather_seasons(inputs.weather, season, inputs.timeline, settings.weather_years)
    length = min((period.end - period.start).days for period in past)
    starts = pd.DatetimeIndex([period.start for period in past]).as_unit("us").to_numpy()
    dates = pd.DatetimeIndex((starts[:, None] + np.arange(length) * np.timedelta64(1, "D")).ravel())
    replayed = Days(dates, working_days(dates, inputs.site), in_present_climate(felt_c.reindex(dates).to_numpy(), past))
    replay = fit_and_replay(sample.days, peaks_mw, replayed)
    maxima_mw = season_maxima(replay, len(past), settings.draws, seed)
    chance = settings.season_scatter * np.random.default_rng([seed, 1]).standard_normal(maxima_mw[0].shape)
    maxima_mw += multiples[:, None, None] * np.abs(maxima_mw[0]) * chance
    fit = {
        "target": season,
        "model": MODEL,
        "terms": "temperature, its range and its recent mean, day type, time of year",
        "window_years": settings.history_years,
        "observations": len(peaks_mw),
        "r_squared": replay.r_squared,
        "verdict": "chosen",
        "reason": f"the only model; replayed over {len(past)} seasons of weather, {settings.draws} times each",
    }
    return maxima_mw, pd.DataFrame([fit])


def _contributions(
    rows: pd.DataFrame, growth: PeakGrowth, values: Floats, base_mw: Floats, baselines_mw: Floats
) -> pd.DataFrame:
    """`values` is futures × terms, `base_mw` has a level per POE, and `baselines_mw` is futures × POE."""
    grown_mw = base_mw[:, None] * shares_of_growth(values * growth.coefficients)[:, None, :]
    start_mw = np.broadcast_to(base_mw, baselines_mw.shape)
    timing_mw = (baselines_mw - start_mw - grown_mw.sum(axis=2)).round(9)
    terms = [f"underlying peak at the level of {growth.base_year}", *growth.terms, TIMING_TERM]
    by_poe = np.repeat(values[:, None, :], len(POE_LEVELS), axis=1)
    return rows.loc[rows.index.repeat(len(terms))].assign(
        term=np.tile(terms, len(rows)),
        coefficient=np.tile(np.r_[1, growth.coefficients, np.nan], len(rows)),
        value=np.dstack([start_mw, by_poe, np.full_like(timing_mw, np.nan)]).ravel(),
        contribution_mw=np.dstack([start_mw, grown_mw, timing_mw]).ravel(),
    )


METHOD = PeakMethod(
    "combined",
    "Replays 30 years of weather through recent days' peaks, restated at each year's level and adjustments.",
    forecast,
    reads=(EnergyHistory, AdjustedForecast),
    writes=(CombinedWeights,),
    settings=("energy",),
)
