"""Each past season's metered peak, beside the POE levels of that season's network."""

import numpy as np
import pandas as pd

from gridcast_pipeline.errors import NoModelError
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.peak.observed import HIGH_DAYS, MIN_SEASON_COVERAGE
from gridcast_pipeline.peak.weather_correction import LEVELS, DailyPeaks, correct, weather_terms
from gridcast_pipeline.study.base_plus_weather import BasePlusWeather
from gridcast_pipeline.study.sites import Site
from gridcast_pipeline.timeline import Timeline
from gridcast_pipeline.traces import SLOTS, Floats, Ints, LoadHistory

TOPIC = "peak history"


def finished_seasons(load: LoadHistory, season: str, timeline: Timeline) -> tuple[dict[int, Ints], list[int]]:
    """The positions of the days with readings in each well-covered season that is over; and the other such years."""
    years = timeline.season_years_of(season, load.days)
    readings = load.measured.sum(axis=1)
    whole, partial = {}, []
    for year in map(int, np.unique(years[(years > 0) & (readings > 0)])):
        period, days = timeline.season(season, year), np.flatnonzero((years == year) & (readings > 0))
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
    """One site's rows of PeakHistory."""
    # Spot loads do not follow the weather, so they stay out of the fit and are added to its levels.
    peaks, terms = DailyPeaks.of(load.days, load.net_mw, load.measured), weather_terms(weather, site)
    metered_mw = np.nan_to_num(load.metered_mw, nan=-np.inf)
    tables, left_out = [], []
    for season in timeline.seasons:
        seasons, partial = finished_seasons(load, season, timeline)
        left_out += [f"{season} {year}" for year in partial]
        if not seasons:
            continue
        rows = pd.DataFrame([_metered(load, metered_mw, peaks, days) for days in seasons.values()], index=list(seasons))
        try:
            levels = correct(peaks, seasons, terms, weather, season, timeline, settings, seed).levels
            rows = rows.join(levels[LEVELS].add(rows["spot_load_mw"], axis=0)).assign(basis=levels["basis"])
        except NoModelError as error:
            rows = rows.assign(**dict.fromkeys(LEVELS, np.nan), basis=f"not corrected: {error}")
        if len(bare := rows[rows["poe50_mw"].isna()]):
            years = ", ".join(map(str, bare.index))
            notices.warn(TOPIC, f"The {season} peak of {years} is {bare['basis'].iloc[-1]}.")
        tables.append(rows.assign(season=season, year=rows.index))
    if left_out:
        share = f"{MIN_SEASON_COVERAGE:.0%}"
        notices.note(TOPIC, f"Seasons with readings for under {share} of the time are left out: {', '.join(left_out)}.")
    return pd.concat(tables) if tables else pd.DataFrame()


def _metered(load: LoadHistory, metered_mw: Floats, peaks: DailyPeaks, days: Ints) -> dict[str, object]:
    day, slot = divmod(int(metered_mw[days].argmax()), SLOTS)
    high = days[np.argsort(-peaks.highest_mw[days], kind="stable")[:HIGH_DAYS]]
    return {
        "timestamp": load.days[days[day]] + pd.Timedelta(minutes=30 * slot),
        "metered_mw": metered_mw[days[day], slot],
        "spot_load_mw": np.mean(metered_mw[high].max(axis=1) - peaks.highest_mw[high]),
    }
