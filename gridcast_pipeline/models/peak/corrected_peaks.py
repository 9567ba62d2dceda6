"""Each past season's metered peak, beside the POE levels of that season's network."""

from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, Ints, LoadHistory
from gridcast_pipeline.history.peaks import HIGH_DAYS, MIN_SEASON_COVERAGE
from gridcast_pipeline.history.weather.daily import on_days
from gridcast_pipeline.models.peak.weather_correction import LEVELS, DailyPeaks, correct, weather_terms
from gridcast_pipeline.study.peak import BasePlusWeather
from gridcast_pipeline.study.sites import Site

TOPIC = "peak history"


def finished_seasons(load: LoadHistory, season: str, timeline: Timeline) -> tuple[dict[int, Ints], list[int]]:
    """The positions of the days with readings in each well-covered season that is over; and the other such years."""
    readings = load.measured.sum(axis=1)
    years = timeline.season_years_of(season, load.days) * (readings > 0)
    whole, partial = {}, []
    for year in map(int, np.unique(years[years > 0])):
        period, days = timeline.season(season, year), np.flatnonzero(years == year)
        if period.end > timeline.history_end:
            continue
        if readings[days].sum() >= MIN_SEASON_COVERAGE * SLOTS * period.hours / 24:
            whole[year] = days
        else:
            partial.append(year)
    return whole, partial


def peak_history(
    load: LoadHistory,
    weather: pd.DataFrame,
    site: Site,
    timeline: Timeline,
    settings: BasePlusWeather,
    seed: int,
    notices: Notices,
) -> pd.DataFrame:
    """One site's rows of PeakHistory.

        POE level MW = the level from `weather_correction.correct` + spot load MW

    The correction is of demand net of PV and without spot loads. Spot load is the mean, over the season's highest days,
    of the metered daily peak less the daily peak without it.
    """
    # Spot loads do not follow the weather, so they stay out of the fit and are added to its levels.
    peaks, terms = DailyPeaks.of(load.days, load.net_mw, load.measured), weather_terms(weather, site)
    metered_mw = np.fmax(load.metered_mw, -np.inf)
    rows, left_out = [], []
    for season in timeline.seasons:
        seasons, partial = finished_seasons(load, season, timeline)
        left_out += [f"{season} {year}" for year in partial]
        if not seasons:
            continue
        try:
            levels = correct(peaks, seasons, terms, weather, season, timeline, settings, seed).levels
            levels_mw, bases = np.column_stack([levels[name] for name in LEVELS]), levels["basis"].tolist()
        except NoModelError as error:
            levels_mw, bases = np.full((len(seasons), len(LEVELS)), np.nan), [f"not corrected: {error}"] * len(seasons)
        bare: dict[str, str] = {}
        for (year, days), own_mw, basis in zip(seasons.items(), levels_mw, bases, strict=True):
            row = _metered(load, metered_mw, peaks, days) | {"season": season, "year": year, "basis": basis}
            rows.append(row | dict(zip(LEVELS, own_mw + row["spot_load_mw"], strict=True)))
            bare |= {str(year): basis} if np.isnan(rows[-1]["poe50_mw"]) else {}
        if bare:
            notices.warn(TOPIC, f"The {season} peak of {', '.join(bare)} is {bare[max(bare)]}.")
    if left_out:
        share = f"{MIN_SEASON_COVERAGE:.0%}"
        notices.note(TOPIC, f"Seasons with readings for under {share} of the time are left out: {', '.join(left_out)}.")
    peak_days = pd.DatetimeIndex([row["timestamp"] for row in rows]).normalize()
    for row, (tmax_c, tmin_c) in zip(rows, on_days(weather, peak_days).round(2), strict=True):
        row |= {"tmax_c": tmax_c, "tmin_c": tmin_c, "tmean_c": round((tmax_c + tmin_c) / 2, 3)}
    return pd.DataFrame(rows, index=[row["year"] for row in rows])


def _metered(load: LoadHistory, metered_mw: Floats, peaks: DailyPeaks, days: Ints) -> dict[str, Any]:
    day, slot = divmod(int(metered_mw[days].argmax()), SLOTS)
    high = days[np.argsort(-peaks.highest_mw[days], kind="stable")[:HIGH_DAYS]]
    return {
        "timestamp": load.days.to_numpy()[days[day]] + np.timedelta64(30 * slot, "m"),
        "metered_mw": metered_mw[days[day], slot],
        "spot_load_mw": np.mean(metered_mw[high].max(axis=1) - peaks.highest_mw[high]),
    }
