"""What each past season's peak would have been in other weather (QLD, weather correction methodology)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.poe import POE_LEVELS, poe_levels
from gridcast_pipeline.core.timeline import Period, Timeline
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.history.peaks import daily_maximum
from gridcast_pipeline.history.weather.daily import on_days
from gridcast_pipeline.models.peak.daily_simulation import MIN_WEATHER_COVERAGE, weather_seasons
from gridcast_pipeline.models.peak.threshold import Threshold, find_threshold
from gridcast_pipeline.models.regression.ols import Fit, fit_ols
from gridcast_pipeline.study.daytypes import christmas_fortnight, working_days
from gridcast_pipeline.study.peak import BasePlusWeather
from gridcast_pipeline.study.sites import Site

# A judgement: four days for each of the five coefficients.
MIN_DAYS = 20
# Scaled on fewer seasons, POE50 would be little more than the actual peak, whatever the weather was. Three is a
# judgement: each season's own weather then makes a third of the ratio.
MIN_SEASONS_TO_SCALE = 3
TERMS = ["tmax_c", "tmin_c", "t6pm_c", "weekday"]
LEVELS = [f"poe{poe}_mw" for poe in POE_LEVELS]
TMAX, TMIN, WEEKDAY = map(TERMS.index, ("tmax_c", "tmin_c", "weekday"))
POE50 = POE_LEVELS.index(50)


@dataclass(frozen=True)
class DailyPeaks:
    days: pd.DatetimeIndex
    highest_mw: Floats
    """Each day's highest reading. Repairs are left out."""
    known: Bools
    """False where the day's true peak may have been lost to a gap or an outage."""

    @classmethod
    def of(cls, days: pd.DatetimeIndex, demand_mw: Floats, measured: Bools) -> "DailyPeaks":
        highest_mw = daily_maximum(np.where(measured, demand_mw, np.nan))
        return cls(days, highest_mw, highest_mw == daily_maximum(demand_mw))


@dataclass(frozen=True)
class Correction:
    """One season's correction, over all its past years."""

    levels: pd.DataFrame
    """By year: `observed_mw`, LEVELS and `basis`. A year that cannot be fitted has no levels, and says why."""
    fits: dict[int, Fit]
    maxima_mw: Floats
    """The latest year's simulated maxima, draws × weather years."""
    fitted_days: dict[int, Ints]
    """The positions of the days in each fit."""


def weather_terms(weather: pd.DataFrame, site: Site) -> pd.DataFrame:
    """The regression's terms on each day outside the Christmas fortnight that has a maximum and a minimum."""
    days = pd.DatetimeIndex(weather.index)
    terms = np.column_stack([on_days(weather, days, TERMS[:-1]), working_days(days, site)])
    kept = ~christmas_fortnight(days) & ~np.isnan(terms[:, TMAX] + terms[:, TMIN])
    return pd.DataFrame(terms[kept], days[kept], TERMS)


def correct(
    peaks: DailyPeaks,
    seasons: Mapping[int, Ints],
    terms: pd.DataFrame,
    weather: pd.DataFrame,
    season: str,
    timeline: Timeline,
    settings: BasePlusWeather,
    seed: int,
    observed_mw: Floats | None = None,
) -> Correction:
    """Fit each year in `seasons`, which gives the positions of its days, and replay past weather through the fit.

        daily peak MW = constant + a × Tmax + b × Tmin + c × T at 6 pm + d × working day + normal error

    Temperatures are in °C, and mild days and the Christmas fortnight are left out. Each weather year and draw of errors
    gives one seasonal maximum. A POE level is their (100 − POE)th percentile, scaled by `_unbiased`. These are the
    steps of QLD (weather correction methodology). `observed_mw` is what each year's POE50 is scaled to, where that is
    not its highest day.
    """
    periods = weather_seasons(weather, season, timeline, settings.weather_years)
    replayed = _replayed(terms, periods)
    errors = _errors(seed, replayed.shape[1], len(periods), settings.draws)
    x = on_days(terms, peaks.days, TERMS)
    mean_c = (x[:, TMAX] + x[:, TMIN]) / 2
    usable = {year: days[peaks.known[days] & np.isfinite(mean_c[days])] for year, days in seasons.items()}
    threshold = _threshold(peaks.highest_mw, mean_c, x[:, WEEKDAY] > 0, usable, season, settings)
    replayed_c, known = (replayed[..., TMAX] + replayed[..., TMIN]) / 2, np.isfinite(replayed).sum(axis=(0, 1))
    levels_mw, basis = np.full((len(usable), len(LEVELS)), np.nan), {}
    fits: dict[int, Fit] = {}
    fitted_days: dict[int, Ints] = {}
    maxima_mw = np.zeros((0, 0))
    for row, (year, days) in enumerate(usable.items()):
        try:
            own = _widened(threshold, mean_c[days])
            days = days[own.keeps(mean_c[days])]
            # A term must vary in the season and be in the replayed weather. The 6 pm temperature may be absent.
            columns = np.flatnonzero((np.ptp(x[days], axis=0) > 0) & (known >= MIN_WEATHER_COVERAGE * known[TMAX]))
            fit = fits[year] = fit_ols(peaks.highest_mw[days], {TERMS[i]: x[days, i] for i in columns})
        except NoModelError as error:
            basis[year] = f"not corrected: {error}"
            continue
        fitted_days[year] = days
        expected_mw = fit.coefficients[0] + replayed[..., columns] @ fit.coefficients[1:]
        maxima_mw = _maxima(expected_mw, own.keeps(replayed_c), fit.sigma, errors)
        levels_mw[row] = poe_levels(maxima_mw.ravel())
        basis[year] = f"{len(days)} days with {own}; {maxima_mw.shape[1]} weather years"
    if observed_mw is None:
        observed_mw = np.array([peaks.highest_mw[days].max() for days in seasons.values()])
    levels_mw, scaling = _unbiased(levels_mw, observed_mw)
    levels = {
        "observed_mw": observed_mw,
        **dict(zip(LEVELS, levels_mw.T, strict=True)),
        "basis": [f"{text}; {scaling}" if year in fits else text for year, text in basis.items()],
    }
    return Correction(pd.DataFrame(levels, index=pd.Index(list(usable), name="year")), fits, maxima_mw, fitted_days)


def _replayed(terms: pd.DataFrame, periods: Sequence[Period]) -> Floats:
    """Weather years × days × terms, NaN on a day that is left out."""
    starts, ends = np.array([(period.start, period.end) for period in periods], dtype="datetime64[D]").T
    days = starts[:, None] + np.arange((ends - starts).max().astype(int))
    replayed = on_days(terms, pd.DatetimeIndex(days.ravel()), TERMS).reshape(*days.shape, -1)
    return np.where((days < ends[:, None])[..., None], replayed, np.nan)


def _threshold(
    peak_mw: Floats, mean_c: Floats, working: Bools, usable: Mapping[int, Ints], season: str, settings: BasePlusWeather
) -> Threshold:
    """One threshold serves all years, so that the corrected series does not jump with it."""
    days = np.concatenate(list(usable.values()))
    years = np.repeat(list(usable), [len(own) for own in usable.values()])[working[days]]
    days = days[working[days]]
    if len(days) < MIN_DAYS:
        raise NoModelError(f"it needs {MIN_DAYS} working days with load and weather, and there are {len(days)}")
    cools = {"cooling": True, "heating": False}.get(settings.response.get(season, ""))
    found = find_threshold(mean_c[days], peak_mw[days], years, cools)
    # The response curves, so a straight line says most about peaks if it is fitted on the more extreme half alone.
    stricter = max if found.cools else min
    if np.isinf(found.mean_c):
        return found
    found_c = stricter(found.mean_c, float(np.median(mean_c[days])))
    return Threshold(found.cools, settings.threshold_c.get(season, found_c))


def _widened(threshold: Threshold, mean_c: Floats) -> Threshold:
    """A mild season has few days past the threshold, so its most extreme days are fitted instead."""
    if len(mean_c) < MIN_DAYS:
        raise NoModelError(f"only {len(mean_c)} days have both load and weather")
    if threshold.keeps(mean_c).sum() >= MIN_DAYS:
        return threshold
    return Threshold(threshold.cools, float(np.sort(mean_c)[-MIN_DAYS if threshold.cools else MIN_DAYS - 1]))


@lru_cache(maxsize=4)
def _errors(seed: int, days: int, weather_years: int, draws: int) -> NDArray[np.float32]:
    """Every year and site gets the same errors, so that their differences are not noise."""
    errors = np.random.default_rng(seed).standard_normal((days, weather_years, draws), np.float32)
    errors.flags.writeable = False
    return errors


def _maxima(expected_mw: Floats, extreme: Bools, sigma_mw: float, errors: NDArray[np.float32]) -> Floats:
    """Seasonal maxima (draws × weather years) over the days that are not mild."""
    possible = np.isfinite(expected_mw)
    kept = possible & extreme
    # A weather year that is mild throughout still has a peak.
    kept |= possible & ~kept.any(axis=1, keepdims=True)
    days_mw = np.where(kept, expected_mw, -np.inf).T.astype(np.float32)
    drawn_mw = np.float32(sigma_mw) * errors
    drawn_mw += days_mw[..., None]
    return np.asarray(drawn_mw.max(axis=0)[kept.any(axis=1)].T, dtype=float)


def _unbiased(levels_mw: Floats, observed_mw: Floats) -> tuple[Floats, str]:
    """Divide by the mean ratio of POE50 to the actual peak. A ratio means nothing near zero, so there subtract.

    The ratio is the last step of QLD's weather correction. Subtracting the mean difference in MW is ours, and is used
    if any POE50 misses its actual peak by half of that peak or more.
    """
    fitted = ~np.isnan(levels_mw[:, POE50] + observed_mw)
    middle_mw, observed_mw = levels_mw[fitted, POE50], observed_mw[fitted]
    if fitted.sum() < MIN_SEASONS_TO_SCALE:
        return levels_mw, "not scaled"
    if (np.abs(middle_mw - observed_mw) < observed_mw / 2).all():
        ratio = np.mean(middle_mw / observed_mw)
        return levels_mw / ratio, f"divided by {ratio:.4f}"
    bias_mw = np.mean(middle_mw - observed_mw)
    return levels_mw - bias_mw, f"shifted by {-bias_mw:+z.3f} MW"
