"""The recent days that `combined` fits, restated at the level of the base year, and what each past season shows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, Ints, LoadHistory, half_hours
from gridcast_pipeline.history.level import DailyLevel
from gridcast_pipeline.history.peaks import daily_maximum
from gridcast_pipeline.models.peak.replay import Days, fit_days

MIN_DAYS = 60
# Days from when the site was this many times larger or smaller are of other customers. A judgement.
MAX_LEVEL_RATIO = 1.6
# A season is measured if it has this share of its days, by this many of them: about those that could set its peak.
MIN_SEASON_SHARE = 0.7
HIGH_DAYS = 15
ERROR_RUNS = 60


def season_length(season: str, timeline: Timeline) -> int:
    return round(timeline.season(season, timeline.last_history_year).hours / 24)


def recent_days(
    load: LoadHistory, felt_c: Floats, level: DailyLevel, timeline: Timeline, years: int
) -> dict[str, Ints]:
    """For each season, the positions of the days to fit."""
    # A day whose highest value is a repair has no known peak.
    known = daily_maximum(np.where(load.measured, load.net_mw, np.nan)) == load.net_mw.max(axis=1)
    known &= np.isfinite(felt_c).all(axis=1)
    chosen = {}
    for season in timeline.seasons:
        rows = np.flatnonzero(known & (timeline.season_years_of(season, load.days) > 0))
        rows = rows[-years * season_length(season, timeline) :]
        alike = np.abs(level.yearly[rows] - level.lasting[-1]) < np.log(MAX_LEVEL_RATIO)
        chosen[season] = rows[alike] if alike.sum() >= MIN_DAYS else rows
    return chosen


def restated_mw(load: LoadHistory, level: DailyLevel, rows: Ints) -> Floats:
    """Underlying demand over the day's level, which takes out growth and steps. NaN where it is a repair."""
    underlying_mw = (load.net_mw[rows] + load.pv_mw[rows]) / np.exp(level.yearly[rows, None])
    return np.where(load.measured[rows], underlying_mw, np.nan)


def restated_load(load: LoadHistory, level: DailyLevel, chosen: Mapping[str, Ints]) -> pd.DataFrame:
    """The rows of RestatedLoad."""
    rows = np.concatenate(list(chosen.values()))
    seasons = pd.array(list(chosen), dtype="str").repeat([SLOTS * len(days) for days in chosen.values()])
    underlying_mw = restated_mw(load, level, rows).ravel()
    return pd.DataFrame({"season": seasons, "timestamp": half_hours(load.days[rows]), "underlying_mw": underlying_mw})


def corrected_seasons(
    load: LoadHistory, felt_c: Floats, level: DailyLevel, chosen: Mapping[str, Ints], timeline: Timeline
) -> pd.DataFrame:
    """The rows of CorrectedSeasons: each past season's peak, corrected for weather, in logarithms.

        level      the season's mean level of energy, restated for later steps
        switched   what restating took out of that level for steps that were ordinary switching
        high_days  its most severe days over what the latest year's network would have drawn on them, beyond that level
        highest    its highest day over the median that the fit simulates for the same weather

    Days are taken net of the latest year's PV, so that they peak at the time when the network now does.
    """
    months, stepped, switched, found = load.days.month.to_numpy(), level.stepped, level.switched, []
    latest = np.arange(len(months)) >= len(months) - 365
    pv_mw = np.zeros((13, SLOTS))
    for month in np.unique(months[latest]):
        pv_mw[month] = load.pv_mw[latest & (months == month)].mean(axis=0)
    for season, rows in chosen.items():
        peaks_mw = daily_maximum(restated_mw(load, level, rows) - pv_mw[months[rows]])
        if len(rows) < MIN_DAYS:
            continue
        days = Days(load.days[rows], load.working[rows], felt_c[rows])
        fit, years = fit_days(days, peaks_mw[:, None]), timeline.season_years_of(season, days.dates)
        now_mw, starts = fit.expected_mw(days)[:, 0], np.arange(ERROR_RUNS) * len(rows) // ERROR_RUNS
        for year in np.unique(years):
            own = np.flatnonzero(years == year)
            high = own[np.argsort(-now_mw[own], kind="stable")[:HIGH_DAYS]]
            errors_mw = fit.errors_mw[:, 0].take(starts[:, None] + np.arange(len(own)), mode="wrap")
            simulated_mw = np.median((fit.fitted_mw[own, 0] + errors_mw).max(axis=1))
            seen_mw, expected_mw = (fit.peaks_mw[high].mean(), peaks_mw[own].max()), (now_mw[high].mean(), simulated_mw)
            if len(own) >= MIN_SEASON_SHARE * season_length(season, timeline) and min(*seen_mw, *expected_mw) > 0:
                own_level = np.mean(level.lasting[rows[own]] + stepped[-1] - stepped[rows[own]])
                own_switched = np.mean(switched[rows[own]] - switched[-1])
                found.append((season, year, own_level, own_switched, *np.log(np.divide(seen_mw, expected_mw))))
    return pd.DataFrame(found, columns=["season", "year", "level", "switched", "high_days", "highest"])
