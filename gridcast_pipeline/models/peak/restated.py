"""The recent days that `combined` fits, restated at the level of the base year, and what each past season shows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, Ints, LoadHistory, half_hours
from gridcast_pipeline.history.level import DailyLevel
from gridcast_pipeline.history.peaks import daily_maximum
from gridcast_pipeline.models.peak.replay import Days, Fit, fit_days

MIN_DAYS = 60
# Days from when the site was this many times larger or smaller are of other customers. A judgement.
MAX_LEVEL_RATIO = 1.6
# A season is measured if it has this share of its days, by this many of them: about those that could set its peak.
MIN_SEASON_SHARE = 0.7
HIGH_DAYS = 15
ERROR_RUNS = 60


def season_length(season: str, timeline: Timeline) -> int:
    return round(timeline.season(season, timeline.last_history_year).hours / 24)


def usable_days(
    load: LoadHistory, felt_c: Floats, level: DailyLevel, timeline: Timeline, switching: bool
) -> dict[str, Ints]:
    """For each season, the positions of the days that show how the peak responds to weather."""
    # A day whose highest value is a repair has no known peak, and one with load switched out sets none.
    known = daily_maximum(np.where(load.measured, load.net_mw, np.nan)) == load.net_mw.max(axis=1)
    known &= np.isfinite(felt_c).all(axis=1) & (level.passing >= 0 if switching else level.passing == 0)
    usable = {}
    for season in timeline.seasons:
        rows = np.flatnonzero(known & (timeline.season_years_of(season, load.days) > 0))
        alike = np.abs(level.yearly[rows] - level.lasting[-1]) < np.log(MAX_LEVEL_RATIO)
        usable[season] = rows[alike] if alike.sum() >= MIN_DAYS else rows
    return usable


def latest(usable: Mapping[str, Ints], timeline: Timeline, years: int) -> dict[str, Ints]:
    """The days that are fitted."""
    return {season: rows[-years * season_length(season, timeline) :] for season, rows in usable.items()}


def restated_mw(load: LoadHistory, level: DailyLevel, rows: Ints) -> Floats:
    """Underlying demand over the day's level, which takes out growth and steps. NaN where it is a repair."""
    underlying_mw = (load.net_mw[rows] + load.pv_mw[rows]) / np.exp(level.yearly[rows, None])
    return np.where(load.measured[rows], underlying_mw, np.nan)


def restated_load(load: LoadHistory, level: DailyLevel, chosen: Mapping[str, Ints]) -> pd.DataFrame:
    """The rows of RestatedLoad."""
    rows = np.concatenate(list(chosen.values()))
    seasons = pd.array(list(chosen), dtype="str").repeat([SLOTS * len(days) for days in chosen.values()])
    return pd.DataFrame(
        {
            "season": seasons,
            "timestamp": half_hours(load.days[rows]),
            "underlying_mw": restated_mw(load, level, rows).ravel(),
            "switched_in": np.repeat(level.passing[rows] > 0, SLOTS),
        }
    )


def corrected_seasons(
    load: LoadHistory, felt_c: Floats, level: DailyLevel, usable: Mapping[str, Ints], timeline: Timeline, years: int
) -> pd.DataFrame:
    """The rows of CorrectedSeasons: each past season's peak, corrected for weather, in logarithms.

        level      the season's mean level of energy, restated for later steps
        switched   what restating took out of that level for steps that were ordinary switching
        high_days  its most severe days over what the latest year's network would have drawn on them, beyond that level
        highest    its highest day over the median that the fit simulates for the same weather, if the fit holds it

    Days are taken net of the latest year's PV, so that they peak at the time when the network now does.
    """
    months, stepped, switched, found = load.days.month.to_numpy(), level.stepped, level.switched, []
    pv_mw = _latest_pv_mw(load)
    for season, recent in latest(usable, timeline, years).items():
        if len(recent) < MIN_DAYS:
            continue
        rows, older = usable[season], len(usable[season]) - len(recent)
        days, switched_in = Days(load.days[rows], load.working[rows], felt_c[rows]), level.passing[rows] > 0
        peaks_mw = daily_maximum(restated_mw(load, level, rows) - pv_mw[months[rows] - 1])
        fit = fit_days(days.take(np.arange(older, len(rows))), peaks_mw[older:, None], switched_in[older:])
        now_mw, season_years = fit.expected_mw(days)[:, 0], timeline.season_years_of(season, days.dates)
        least_days = MIN_SEASON_SHARE * season_length(season, timeline)
        for year in np.unique(season_years):
            own = np.flatnonzero(season_years == year)
            plain, fitted = own[~switched_in[own]], own[own >= older]
            high = plain[np.argsort(-now_mw[plain], kind="stable")[:HIGH_DAYS]]
            if len(own) < least_days or len(high) < HIGH_DAYS or min(peaks_mw[high].min(), now_mw[high].min()) <= 0:
                continue
            # The middle half, so that one switched or faulty day does not count.
            high_days = np.mean(np.sort(np.log(peaks_mw[high] / now_mw[high]))[HIGH_DAYS // 4 : -(HIGH_DAYS // 4)])
            # The days were restated by the whole year's level, so they still hold what the season's level adds to it.
            high_days -= np.mean((level.lasting - level.yearly)[rows[own]])
            highest = np.nan
            if len(fitted) >= least_days and (simulated_mw := _median_highest_mw(fit, fitted - older)) > 0:
                highest = np.log(peaks_mw[fitted].max() / simulated_mw)
            own_level = np.mean((level.lasting - stepped)[rows[own]]) + stepped[-1]
            found.append((season, year, own_level, np.mean(switched[rows[own]]) - switched[-1], high_days, highest))
    return pd.DataFrame(found, columns=["season", "year", "level", "switched", "high_days", "highest"])


def _latest_pv_mw(load: LoadHistory) -> Floats:
    """Mean output by month and half-hour (12 × 48) over the last year."""
    months, pv_mw = load.days.month.to_numpy()[-365:], np.zeros((12, SLOTS))
    for month in np.unique(months):
        pv_mw[month - 1] = load.pv_mw[-365:][months == month].mean(axis=0)
    return pv_mw


def _median_highest_mw(fit: Fit, days: Ints) -> float:
    """Of those fitted days, under runs of errors from evenly spaced starts."""
    starts = np.arange(ERROR_RUNS) * len(fit.errors_mw) // ERROR_RUNS
    errors_mw = fit.errors_mw[:, 0].take(starts[:, None] + np.arange(len(days)), mode="wrap")
    return float(np.median((fit.fitted_mw[days, 0] + errors_mw).max(axis=1)))
