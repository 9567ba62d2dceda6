"""What past seasons' peaks were, and when they fell."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.frames import crossed
from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOT_HOURS, Floats, Ints, LoadHistory

# A season with less than this may well have lost its peak. A judgement: it is below the 90% asked of a year because
# repairs count as missing here, and a short history has few seasons to spare.
MIN_SEASON_COVERAGE = 0.8
# A judgement: enough to outvote one odd season, and few enough to follow a peak that PV is moving later.
RECENT_SEASONS = 3
# In each season. A judgement: more than one hot or cold spell, yet still only days near the peak.
HIGH_DAYS = 5


@dataclass(frozen=True)
class PeakTime:
    """The usual month and half-hour of recent metered peaks."""

    month: int
    slot: int
    days: Ints
    """The positions of the high days that it was read from."""


def daily_maximum(values: Floats) -> Floats:
    """Each row's largest value, NaN if it has none."""
    return np.asarray(np.fmax.reduce(values, axis=1), dtype=float)


def past_seasons(load: LoadHistory, season: str, timeline: Timeline) -> dict[int, Ints]:
    """The positions of the days of each season that is over and well covered, or else of any with readings."""
    years = timeline.season_years_of(season, load.days)
    read = load.measured.any(axis=1)
    seasons = {int(year): np.flatnonzero((years == year) & read) for year in np.unique(years[read]) if year}
    whole = {
        year: days
        for year, days in seasons.items()
        if (period := timeline.season(season, year)).end <= timeline.history_end
        and load.measured[days].sum() >= MIN_SEASON_COVERAGE * period.hours / SLOT_HOURS
    }
    if not seasons:
        raise NoModelError(f"there are no readings in {season}")
    return whole or seasons


def daily_extremes(load: LoadHistory) -> pd.DataFrame:
    """The rows of DailyLoad."""
    metered_mw = load.metered_mw
    extremes = {"highest_mw": daily_maximum(metered_mw), "lowest_mw": np.fmin.reduce(metered_mw, axis=1)}
    return pd.DataFrame({"date": load.days, **extremes, "whole": np.isfinite(metered_mw).all(axis=1)})


def past_peaks(load: LoadHistory, timeline: Timeline) -> pd.DataFrame:
    """The rows of PastPeaks, each season's in order of year.

    metered_mw  = the season's highest measured half-hour
    stripped_mw = the highest of measured load − spot loads, which may fall at another time
    """
    metered_mw, rows = load.metered_mw, []
    daily_mw = np.column_stack([daily_maximum(metered_mw), daily_maximum(metered_mw - load.spot_load_mw)])
    for season in timeline.seasons:
        with suppress(NoModelError):
            seasons = past_seasons(load, season, timeline)
            rows += [(season, year, *daily_mw[days].max(axis=0)) for year, days in seasons.items()]
    return pd.DataFrame(rows, columns=["season", "year", "metered_mw", "stripped_mw"])


def recent_peak_time(load: LoadHistory, season: str, timeline: Timeline) -> PeakTime:
    """The half-hour in which the highest days of the latest seasons are highest on average, and their usual month.

        slot = argmax over half-hours of the mean load in MW on the HIGH_DAYS highest days of the last RECENT_SEASONS

    The month is the commonest among those days. The rule is gridcast's own.
    """
    metered_mw = load.metered_mw
    peaks_mw = daily_maximum(metered_mw)
    recent = list(past_seasons(load, season, timeline).values())[-RECENT_SEASONS:]
    high = np.concatenate([days[np.argsort(-peaks_mw[days], kind="stable")[:HIGH_DAYS]] for days in recent])
    # The mean profile, unlike the mean of peak times, cannot land between a morning and an evening peak.
    slot = int(np.nanargmax(pd.DataFrame(load.net_mw[high] + load.spot_load_mw[high]).mean().to_numpy()))
    return PeakTime(int(np.bincount(load.days.month[high]).argmax()), slot, high)


def level_axes(scenarios: tuple[str, ...], season: str, timeline: Timeline) -> dict[str, Sequence[object]]:
    years = [period.year for period in timeline.forecast_periods(season)]
    return {"scenario": scenarios, "year": years, "poe": POE_LEVELS}


def level_rows(scenarios: tuple[str, ...], season: str, timeline: Timeline) -> pd.DataFrame:
    """`scenario, year, poe` for every level that the season's forecast has, POE changing fastest."""
    return crossed(level_axes(scenarios, season, timeline))
