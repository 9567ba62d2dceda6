"""How far hours and energy at risk are from a direct count, in past seasons whose peak and energy are given.

python benchmarks/duration_curves.py STUDY [--years 8]
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.models.planning.duration import Futures, top_of_curves
from gridcast_pipeline.models.planning.sample import CELLS, sample_of
from gridcast_pipeline.readers.opening import request_for
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import run_stages

RATINGS = (0.95, 0.9, 0.8, 0.7, 0.5)
"""As shares of the season's peak."""


def errors(load: LoadHistory, season: str, timeline: Timeline) -> Iterator[tuple[str, float, float, float]]:
    """For the year after the timeline's history: each method and rating, and its hours and energy over the count's."""
    ahead = timeline.spans_of(load.days) == timeline.last_twelve_months.year + 1
    actual_mw = load.underlying_mw[ahead & np.isin(load.days.month, timeline.seasons[season])].ravel()
    sample = sample_of(load, season, timeline)
    if sample is None or len(actual_mw) < 0.99 * sample.half_hours or not np.isfinite(actual_mw).all():
        return
    peak_mw, none, flat = actual_mw.max(), np.zeros(1), np.zeros((1, CELLS))
    given = (np.array([value]) for value in (peak_mw, actual_mw.mean(), np.nanmean(load.underlying_mw[ahead])))
    last_mw = sample.scores[-1, : sample.counts[-1]] * sample.deviation_mw + sample.mean_mw * sample.season_ratio
    curves = {
        "gridcast": top_of_curves(sample, Futures(*given, none, none, flat, flat, flat, none), sample.half_hours)[0],
        "last year, scaled to the peak": last_mw / last_mw.max(),
    }
    for rating in RATINGS:
        counted = np.maximum(actual_mw / peak_mw - rating, 0)
        for method, curve in curves.items():
            excess = np.maximum(curve - rating, 0)
            yield method, rating, (excess > 0).mean() / (counted > 0).mean(), excess.mean() / counted.mean()


def scores(finished: FinishedRun, years: int) -> pd.DataFrame:
    timeline, rows = finished.timeline, []
    for site in finished.scope.sites:
        load = load_history(partial(finished.table, site=site), finished.study.site(site))
        for origin in range(timeline.last_history_year - years, timeline.last_history_year):
            for season in timeline.seasons:
                rows += errors(load, season, replace(timeline, last_history_year=origin))
    ratios = pd.DataFrame(rows, columns=["method", "rating", "hours", "energy"]).set_index(["method", "rating"])
    logs = np.log(ratios).groupby(["method", "rating"])
    parts = {"median error, %": logs.median(), "median size of error, %": logs.agg(lambda own: own.abs().median())}
    return (100 * np.expm1(pd.concat(parts, axis=1))).round().assign(seasons=logs.size())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--years", type=int, default=8, help="how many of the last years are held out in turn")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as out, open_run(request_for(arguments.study, Path(out))) as run:
        finished = FinishedRun(run, run_stages(run, ["spot_stripped_load", "pv_history"]))
        print(scores(finished, arguments.years).to_string())


if __name__ == "__main__":
    main()
