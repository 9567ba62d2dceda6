"""Compares the two ways to simulate a group's minimum: site by site, and from its summed load.

python -m benchmarks.group_minimums OUT
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.history.peaks import past_seasons
from gridcast_pipeline.schemas.peak import MinimumForecast
from tests.support.runs import run_study
from tests.support.shared import SHARED

ORIGINS = {"ausgrid": range(2019, 2023), "nem": range(2017, 2021), "pjm": range(2013, 2017)}
WAYS = {"site by site": 1000, "summed load": 0}


def next_minimums(study, origin, out):
    """Both ways' POE50 for each season of the next year, and what was metered, as shares of average demand."""
    path = SHARED / "studies" / study
    later = run_study(path, out, f"last_history_year={origin + 1}", until=["pv_history", "spot_stripped_load"])
    load = load_history(partial(later.table, site="total"), later.study.site(later.scope.sites[0]))
    past = {season: past_seasons(load, season, later.timeline) for season in later.timeline.seasons}
    metered_mw = {
        season: np.nanmin(load.metered_mw[days[origin + 1]]) for season, days in past.items() if origin + 1 in days
    }
    found = {"metered": pd.Series(metered_mw)}
    for way, most in WAYS.items():
        settings = f"last_history_year={origin}", f"peak.half_hourly.max_summed_sites={most}"
        rows = run_study(path, out, *settings, until=["minimum_forecast"]).table(MinimumForecast, "total")
        found[way] = rows.query(f"scenario == 'central' and poe == 50 and year == {origin + 1}").set_index("season")[
            "demand_mw"
        ]
    return pd.DataFrame(found).dropna() / np.nanmean(load.metered_mw[-365:])


if __name__ == "__main__":
    for study, origins in ORIGINS.items():
        rows = pd.concat(next_minimums(study, origin, Path(sys.argv[1]) / study) for origin in origins)
        errors = {way: (rows[way] - rows["metered"]).abs().mean() for way in WAYS}
        gaps = (rows["site by site"] - rows["summed load"]).abs()
        shown = ", ".join(f"{way} errs {error:.1%}" for way, error in errors.items())
        print(f"{study}, {len(rows)} seasons: {shown}; they differ by {gaps.mean():.1%}, at most {gaps.max():.1%}")
