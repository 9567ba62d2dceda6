"""The forecasts that need no model, and that every method should beat."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.poe import poe_levels
from gridcast_pipeline.core.timeline import Timeline

NAIVE = "naive"
RECENT_PEAKS = 5


def naive_forecasts(outcomes: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Energy is the last complete year again. Peaks are percentiles of the last five that were over by the origin."""
    rows = []
    for (site, measure, season), series in outcomes.sort_values("year").groupby(["site", "measure", "season"]):
        over = [timeline.season(str(season), year).end <= timeline.history_end for year in series["year"]]
        known = series["actual"].to_numpy()[over]
        if len(known):
            levels = poe_levels(known[-RECENT_PEAKS:]) if measure == "peak" else (np.nan, known[-1], np.nan)
            rows += [(site, measure, season, year, *levels) for year in timeline.forecast_years]
    columns = ["site", "measure", "season", "year", "poe10", "poe50", "poe90"]
    return pd.DataFrame(rows, columns=columns).assign(method=NAIVE, used=NAIVE)
