"""Sets the first simulated peaks beside the metered ones, which reach further back than the fit does."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.history.peaks import past_seasons

# POE10 should be reached about once in this many.
SEASONS = 10
# Fewer seasons than this may well hold none that came near POE10, so POE50 is judged instead. Even eight all stay under
# it 43% of the time (0.9⁸), hence the tolerance below.
SEASONS_FOR_POE10 = 8
# Three seasons all stay under a true POE50 one time in eight, and two do so one time in four.
MIN_SEASONS = 3
# A judgement, which only sets off a warning: a sound POE10 often lies a little above every recent peak.
TOLERATED_EXCESS = 0.05


def warn_if_above_history(
    baselines: pd.DataFrame, load: LoadHistory, scenario: str, timeline: Timeline, notices: Notices
) -> None:
    """Warn if a season's first forecast is well above every recent peak, after allowing for growth.

        highest MW = the greatest of past peak MW × exp(growth × its age in years)

    Growth is the slope of log average demand over those seasons, or zero if that fell. Both sides are net of PV, and
    without spot loads or other adjustments.
    """
    net_mw = np.where(load.measured, load.net_mw, np.nan)
    for season, rows in baselines[baselines["scenario"] == scenario].groupby("season", sort=False):
        try:
            past = dict(list(past_seasons(load, str(season), timeline).items())[-SEASONS:])
        except NoModelError:
            continue
        if len(past) < MIN_SEASONS:
            continue
        poe = 10 if len(past) >= SEASONS_FOR_POE10 else 50
        first = rows[rows["poe"] == poe].sort_values("year", kind="stable").iloc[0]
        level_mw = first["baseline_mw"] + first["simulated_pv_mw"]
        peaks_mw, means_mw = np.array([(np.nanmax(net_mw[days]), np.nanmean(net_mw[days])) for days in past.values()]).T
        # A growing site breaks its record every year, so past peaks are raised at the trend of its average demand.
        ages = first["year"] - np.array(list(past))
        growth = max(0.0, -np.polyfit(ages, np.log(means_mw), 1)[0]) if means_mw.min() > 0 else 0.0
        highest_mw = np.max(peaks_mw * np.exp(growth * ages))
        if highest_mw > 0 and level_mw > (1 + TOLERATED_EXCESS) * highest_mw:
            notices.warn(
                "half_hourly",
                f"The simulated POE{poe} for {season} {first['year']} is {level_mw:,.1f} MW without spot loads, but "
                f"the highest of the last {len(past)} metered peaks was {peaks_mw.max():,.1f} MW. Past growth leaves "
                f"{level_mw / highest_mw - 1:.0%} unexplained. Check the first year of the energy forecast, which "
                "scales the peak, and whether peak.half_hourly.history_years takes in a season of extreme weather.",
            )
