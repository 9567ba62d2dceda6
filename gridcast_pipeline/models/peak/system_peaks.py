"""Demand at the time of the system's peak, corrected for weather, by day and in the evening (QLD, figure B.1)."""

from collections.abc import Iterator
from contextlib import suppress
from statistics import NormalDist

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOT, Bools, Ints, LoadHistory
from gridcast_pipeline.models.peak.corrected_peaks import finished_seasons
from gridcast_pipeline.models.peak.weather_correction import (
    LEVELS,
    MIN_SEASONS_TO_SCALE,
    DailyPeaks,
    correct,
    weather_terms,
)
from gridcast_pipeline.models.peak.weather_part import MIN_SEASONS
from gridcast_pipeline.models.regression.ols import fit_ols
from gridcast_pipeline.schemas.system_peaks import DAY, EVENING, WHOLE_DAY
from gridcast_pipeline.study.peak import BasePlusWeather
from gridcast_pipeline.study.sites import Site

# The level at which the other regressions keep a term.
MAX_P_VALUE = 0.05


def peak_times(load: LoadHistory, evening: Bools, timeline: Timeline) -> pd.DataFrame:
    """SystemPeakTimes in the seasons that are over and well covered. `evening` is days × 48."""
    covered = np.zeros(len(load.days), dtype=bool)
    for season in timeline.seasons:
        for days in finished_seasons(load, season, timeline)[0].values():
            covered[days] = True
    tables = []
    for window, within in ((WHOLE_DAY, np.ones_like(evening)), (DAY, ~evening), (EVENING, evening)):
        demand_mw = np.where(within, load.net_mw + load.spot_load_mw, np.nan)
        peaks = DailyPeaks.of(load.days, demand_mw, load.measured)
        slots = (load.measured & (demand_mw == peaks.highest_mw[:, None])).argmax(axis=1)
        rows = {"timestamp": load.days + slots * SLOT, "demand_mw": peaks.highest_mw, "known": peaks.known}
        tables.append(pd.DataFrame(rows)[covered & np.isfinite(peaks.highest_mw)].assign(window=window))
    return pd.concat(tables)


def at_system_peaks(
    load: LoadHistory,
    times: pd.DataFrame,
    weather: pd.DataFrame,
    site: Site,
    timeline: Timeline,
    settings: BasePlusWeather,
    seed: int,
) -> Iterator[pd.DataFrame]:
    """One site's rows of SystemPeakHistory for each window and season, from SystemPeakTimes.

        daily MW = the site's demand, without spot loads, in the half-hour of that day's system peak
        POE level MW = the level of daily MW from `weather_correction.correct` + spot load MW at the seasonal peak

    The site's highest day need not be the system's. So the levels are scaled to what it drew at the system's seasonal
    peaks, and not to its own highest days (QLD, econometric regressions, steps b and c).
    """
    terms, every_day = weather_terms(weather, site), np.arange(len(load.days))
    for window, own in times.groupby("window", sort=False):
        stamps = pd.DatetimeIndex(own["timestamp"])
        daily = own.assign(slot=(stamps - stamps.normalize()) // SLOT).set_axis(stamps.normalize())
        system_mw = daily["demand_mw"].reindex(load.days).to_numpy()
        at = every_day, daily["slot"].reindex(load.days, fill_value=0).to_numpy()
        read = load.measured[at] & np.isfinite(system_mw)
        known = read & daily["known"].reindex(load.days, fill_value=False).to_numpy()
        peaks = DailyPeaks(load.days, np.where(read, load.net_mw[at], np.nan), known)
        for season in timeline.seasons:
            seasons, highest = _seasons(load, daily["demand_mw"], season, timeline)
            if not seasons:
                continue
            observed_mw, spot_mw = peaks.highest_mw[highest], np.nan_to_num(load.spot_load_mw[at][highest])
            try:
                levels = correct(peaks, seasons, terms, weather, season, timeline, settings, seed, observed_mw).levels
                if any(
                    np.fmax.reduce(peaks.highest_mw[days]) != mw
                    for days, mw in zip(seasons.values(), observed_mw, strict=True)
                ):
                    levels = _widened(levels)
            except NoModelError as error:
                levels = pd.DataFrame(np.nan, list(seasons), LEVELS).assign(basis=f"not corrected: {error}")
            yield (
                levels[LEVELS]
                .add(spot_mw, axis=0)
                .assign(basis=levels["basis"], metered_mw=observed_mw + spot_mw, spot_load_mw=spot_mw)
                .assign(season=season, window=str(window), year=list(seasons))
                .assign(timestamp=load.days[highest] + at[1][highest] * SLOT)
            )


def _widened(levels: pd.DataFrame) -> pd.DataFrame:
    """A site that peaks on other days than the system varies more at the system's peak than at its own.

        POE10 − POE50, and POE50 − POE90, are at least 1.28 × the standard deviation of (reading − POE50) over seasons

    The rule is ours. QLD corrects only networks that make up most of the state.
    """
    errors_mw, middle_mw = (levels["observed_mw"] - levels["poe50_mw"]).dropna(), levels["poe50_mw"]
    if len(errors_mw) < MIN_SEASONS_TO_SCALE:
        raise NoModelError(f"it peaks apart from the system, and needs {MIN_SEASONS_TO_SCALE} seasons to show how far")
    least_mw = NormalDist().inv_cdf(0.9) * errors_mw.std()
    return levels.assign(
        poe10_mw=np.maximum(levels["poe10_mw"], middle_mw + least_mw),
        poe90_mw=np.minimum(levels["poe90_mw"], middle_mw - least_mw),
        basis=levels["basis"].mask(middle_mw.notna(), levels["basis"] + f"; at least {least_mw:.3f} MW each side"),
    )


def _seasons(
    load: LoadHistory, system_mw: "pd.Series[float]", season: str, timeline: Timeline
) -> tuple[dict[int, Ints], Ints]:
    """The seasons that both cover, as in `finished_seasons`, and the position of the system's peak day in each."""
    peak_days = system_mw.groupby(timeline.season_years_of(season, pd.DatetimeIndex(system_mw.index))).idxmax()
    seasons = {
        year: days
        for year, days in finished_seasons(load, season, timeline)[0].items()
        if year in peak_days.index and peak_days[year] in load.days
    }
    return seasons, np.asarray(load.days.searchsorted([peak_days[year] for year in seasons]), dtype=np.int64)


def day_against_evening(history: pd.DataFrame, timeline: Timeline) -> Iterator[pd.DataFrame]:
    """One site's rows of DayEveningPeaks for each season, from its SystemPeakHistory.

        day POE50 − evening POE50 = constant + slope × year,  by least squares

    QLD dates the move to an evening peak by where this trend reaches zero.
    """
    for season, rows in history.groupby("season", sort=False):
        levels_mw = rows.pivot(index="year", columns="window", values="poe50_mw").reindex(columns=[DAY, EVENING])
        past = levels_mw.dropna().set_axis(["day_mw", "evening_mw"], axis=1)
        past["difference_mw"] = past["day_mw"] - past["evening_mw"]
        if len(past) >= MIN_SEASONS:
            with suppress(NoModelError):
                fit = fit_ols(past["difference_mw"].to_numpy(), {"year": past.index.to_numpy(dtype=float)})
                if fit.p_value("year") <= MAX_P_VALUE:
                    past = past.reindex(range(past.index[0], timeline.last_forecast_year + 1))
                past["trend_mw"] = fit.coefficients[0] + fit.coefficient("year") * past.index.to_numpy()
        yield past.rename_axis("year").reset_index().assign(season=str(season))
