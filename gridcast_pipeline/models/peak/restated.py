"""The recent days that `combined` fits, restated at the level of the base year."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, LoadHistory, half_hours
from gridcast_pipeline.history.peaks import daily_maximum

MIN_DAYS = 60
# Days from when the site was this many times larger or smaller are of other customers.
MAX_LEVEL_RATIO = 1.6


def season_length(season: str, timeline: Timeline) -> int:
    return round(timeline.season(season, timeline.last_history_year).hours / 24)


def restated_load(load: LoadHistory, felt_c: Floats, level: Floats, timeline: Timeline, years: int) -> pd.DataFrame:
    """The rows of RestatedLoad. `felt_c` and `level`, which is over that of the base year, are for each day of load."""
    # A day whose highest value is a repair has no known peak.
    known = daily_maximum(np.where(load.measured, load.net_mw, np.nan)) == load.net_mw.max(axis=1)
    known &= np.isfinite(felt_c).all(axis=1)
    chosen = []
    for season in timeline.seasons:
        rows = np.flatnonzero(known & (timeline.season_years_of(season, load.days) > 0))
        rows = rows[-years * season_length(season, timeline) :]
        alike = np.abs(np.log(level[rows] / level[-1])) < np.log(MAX_LEVEL_RATIO)
        chosen.append(rows[alike] if alike.sum() >= MIN_DAYS else rows)
    rows = np.concatenate(chosen)
    underlying_mw = (load.net_mw[rows] + load.pv_mw[rows]) / level[rows, None]
    return pd.DataFrame(
        {
            "season": pd.array(list(timeline.seasons), dtype="str").repeat([SLOTS * len(days) for days in chosen]),
            "timestamp": half_hours(load.days[rows]),
            "underlying_mw": np.where(load.measured[rows], underlying_mw, np.nan).ravel(),
        }
    )
