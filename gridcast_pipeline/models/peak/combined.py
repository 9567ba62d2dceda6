"""The `combined` peak method: recent days, restated at each future year's level and adjustments, then replayed.

    day's peak = max over half-hours of (restated demand × exp(growth) + adjustments)

Adjustments are applied by half-hour before a day's peak is taken, so the peak moves as PV grows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.frames import crossed
from gridcast_pipeline.core.poe import monte_carlo_error, poe_levels
from gridcast_pipeline.core.traces import SLOTS, Bools, Floats, Ints
from gridcast_pipeline.history.daily_terms import Temperatures
from gridcast_pipeline.history.peaks import level_axes
from gridcast_pipeline.models.energy import outlook
from gridcast_pipeline.models.peak.daily_simulation import weather_seasons
from gridcast_pipeline.models.peak.growth import SeasonGrowth, energy_growth, season_growth, weight_rows
from gridcast_pipeline.models.peak.interface import PeakInputs, PeakMethod, PeakResult, SeasonPeaks
from gridcast_pipeline.models.peak.own_level import season_chance
from gridcast_pipeline.models.peak.replay import Days, fit_days, in_present_climate, season_maxima
from gridcast_pipeline.models.peak.restated import MIN_DAYS, season_length
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.schemas.combined import CombinedWeights, NetworkPeaks
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.load_summary import CorrectedSeasons, RestatedLoad
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.study.daytypes import working_days

# The share of the fitted days, highest first, from which the time of the peak is read.
TIMING_SHARE = 0.03
MODEL = "recent weather response at the forecast level"
TIMING_TERM = "the network peaks at another time than underlying demand"


@dataclass(frozen=True)
class Sample:
    days: Days
    underlying_mw: Floats
    """Days × 48 at the level of the base year. Minus infinity where the reading is a repair, so it sets no peak."""
    switched_in: Bools


def forecast(inputs: PeakInputs) -> PeakResult:
    energy, weather, result = energy_growth(inputs), Temperatures.of(inputs.weather), PeakResult()
    for season in inputs.timeline.seasons:
        growth = season_growth(inputs, energy, season)
        try:
            result.seasons[season], fit = _season(inputs, season, growth, weather)
        except NoModelError as error:
            result.failures[season] = str(error)
        else:
            weights = pd.DataFrame(weight_rows(growth, season, inputs.study.peak.combined.switching))
            result.details.extend([(ModelCandidates, fit), (CombinedWeights, weights)])
    return result


def _sample(inputs: PeakInputs, season: str, weather: Temperatures) -> Sample:
    rows = inputs.table(RestatedLoad)
    switched_in = rows["switched_in"].to_numpy()[::SLOTS]
    own = np.asarray(rows["season"].array[::SLOTS] == season)
    dates = pd.DatetimeIndex(rows["timestamp"].to_numpy()[::SLOTS][own])
    if len(dates) < (needed := min(MIN_DAYS, 2 * season_length(season, inputs.timeline))):
        raise NoModelError(f"it needs {needed} days with load and weather, and there are {len(dates)}")
    underlying_mw = rows["underlying_mw"].to_numpy().reshape(-1, SLOTS)[own]
    days = Days(dates, working_days(dates, inputs.site), weather.on(dates))
    return Sample(days, np.where(np.isnan(underlying_mw), -np.inf, underlying_mw), switched_in[own])


def _season(
    inputs: PeakInputs, season: str, growth: SeasonGrowth, weather: Temperatures
) -> tuple[SeasonPeaks, pd.DataFrame]:
    sample, periods = _sample(inputs, season, weather), inputs.timeline.forecast_periods(season)
    scenarios, values = inputs.study.scenarios, growth.values
    # The first future is the base year with no adjustments. The others are explained as changes from it.
    multiples = np.r_[1, np.exp(values @ growth.coefficients).ravel()]
    profiles_mw = [inputs.adjustments.total_mw(name, "peak", season, p.year) for name in scenarios for p in periods]
    added_mw = np.array([np.zeros((12, SLOTS)), *profiles_mw])
    peaks_mw, months, slots = _future_days(sample, multiples, added_mw)
    outcomes_mw, fit = _simulate(inputs, sample, weather, peaks_mw, season)
    outcomes_mw += multiples * np.abs(outcomes_mw[..., :1]) * _season_chance(inputs, growth, outcomes_mw.shape[:2])
    levels_mw = poe_levels(outcomes_mw.reshape(-1, len(multiples))).T
    at_peak_mw = added_mw[np.arange(len(multiples)), months - 1, slots, None]
    shape = (len(scenarios), len(periods), -1)
    month, slot, errors_mw = (each[1:].reshape(shape) for each in (months, slots, monte_carlo_error(outcomes_mw).T))
    baselines_mw = (levels_mw - at_peak_mw)[1:].reshape(shape)
    axes = level_axes(scenarios, season, inputs.timeline)
    times = crossed(axes, month=month, slot=slot, mc_error_mw=errors_mw)
    return SeasonPeaks(MODEL, times, _contributions(axes, growth, values, levels_mw[0], baselines_mw)), fit


def _future_days(sample: Sample, multiples: Floats, added_mw: Floats) -> tuple[Floats, Ints, Ints]:
    """Each fitted day's peak in each future (days × futures), and each future's usual month and half-hour."""
    months = sample.days.dates.month.to_numpy()
    peaks_mw = np.empty((len(multiples), len(months)))
    for month in np.unique(months):
        # With days on the last axis, NumPy takes the maximum over half-hours many days at a time.
        days_mw = multiples[:, None, None] * np.ascontiguousarray(sample.underlying_mw[months == month].T)
        days_mw += added_mw[:, month - 1, :, None]
        peaks_mw[:, months == month] = days_mw.max(axis=1)
    top = np.argsort(-peaks_mw, kind="stable")[:, : int(np.ceil(TIMING_SHARE * len(months)))]
    top_mw = (
        multiples[:, None, None] * sample.underlying_mw[top] + added_mw[np.arange(len(top))[:, None], months[top] - 1]
    )
    # The mean profile, unlike the mean of peak times, cannot land between a morning and an evening peak.
    lowest_mw = np.where(np.isfinite(top_mw), top_mw, np.inf).min(axis=2, keepdims=True)
    slots = np.maximum(top_mw, lowest_mw).mean(axis=1).argmax(axis=1)
    return peaks_mw.T, np.array([np.bincount(own).argmax() for own in months[top]]), slots


def _simulate(
    inputs: PeakInputs, sample: Sample, weather: Temperatures, peaks_mw: Floats, season: str
) -> tuple[Floats, pd.DataFrame]:
    """Seasonal peaks (draws × weather years × futures), and the fit's row of ModelCandidates."""
    settings, seed = inputs.study.peak.combined, inputs.study.seed
    past = weather_seasons(inputs.weather, season, inputs.timeline, settings.weather_years)
    length = min((period.end - period.start).days for period in past)
    starts = pd.DatetimeIndex([period.start for period in past]).as_unit("us").to_numpy()
    dates = pd.DatetimeIndex((starts[:, None] + np.arange(length) * np.timedelta64(1, "D")).ravel())
    replayed = Days(dates, working_days(dates, inputs.site), in_present_climate(weather.on(dates), past))
    replay = fit_days(sample.days, peaks_mw, sample.switched_in)
    maxima_mw = season_maxima(replay, replayed, len(past), settings.draws, seed)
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


def _season_chance(inputs: PeakInputs, growth: SeasonGrowth, shape: tuple[int, ...]) -> Floats:
    """Each weather year gets the same even spread of normal draws, shuffled, which has less error than random ones."""
    settings, (draws, seasons) = inputs.study.peak.combined, shape
    rng = np.random.default_rng([inputs.study.seed, 1])
    shares = (np.arange(draws)[:, None] + (rng.permutation(seasons) + 0.5) / seasons) / draws
    normal = rng.permuted(ndtri(shares), axis=0)
    return season_chance(normal, settings.season_scatter, growth.own.wander if settings.switching else 0.0)[..., None]


def _contributions(
    axes: dict[str, Sequence[object]], growth: SeasonGrowth, values: Floats, base_mw: Floats, baselines_mw: Floats
) -> pd.DataFrame:
    """`values` is scenarios × years × terms, `base_mw` has a level per POE, and `baselines_mw` has all the axes."""
    grown_mw = level_shares(base_mw, (values * growth.coefficients)[:, :, None])
    start_mw = np.broadcast_to(base_mw, baselines_mw.shape)[..., None]
    timing_mw = (baselines_mw[..., None] - start_mw - grown_mw.sum(axis=-1, keepdims=True)).round(9)
    by_poe = np.broadcast_to(values[:, :, None], grown_mw.shape)
    return crossed(
        axes | {"term": [f"underlying peak at the level of {growth.base_year}", *growth.terms, TIMING_TERM]},
        coefficient=np.r_[1, growth.coefficients, np.nan],
        value=np.concatenate([start_mw, by_poe, np.full_like(timing_mw, np.nan)], axis=-1),
        contribution_mw=np.concatenate([start_mw, grown_mw, timing_mw], axis=-1),
    )


METHOD = PeakMethod(
    "combined",
    "Replays 30 years of weather through recent days' peaks, restated at each year's level and adjustments. "
    "The level follows the filed energy forecast and the site's weather-corrected peaks.",
    forecast,
    reads=(EnergyHistory, AdjustedForecast, RestatedLoad, CorrectedSeasons, NetworkPeaks, *outlook.READS),
    writes=(CombinedWeights,),
    settings=("energy",),
)
