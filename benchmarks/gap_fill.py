"""How far each gap fill is from the truth, on gaps cut into a study's sound readings.

python benchmarks/gap_fill.py STUDY [--gaps 200] [--copied]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.core.traces import SLOTS, days_spanned
from gridcast_pipeline.history.cleaning.filling import brief_gaps, fill
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.readers.opening import request_for
from gridcast_pipeline.runtime.records import gather, read
from gridcast_pipeline.runtime.runner import run_stages
from gridcast_pipeline.schemas.cleaning import OutageCorrectedLoad
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.study.cleaning import Cleaning
from gridcast_pipeline.study.model import Study

GAP_SLOTS = {"30 min": 1, "90 min": 3, "2 h": 4, "6 h": 12, "12 h": 24, "1 day": 48, "3 days": 144}
COPIED_DAYS = (7, 30, 90, 180)
FILLS = ("week_before", "similar_weather")


def fill_errors(study: Study, corrected: pd.DataFrame, weather: pd.DataFrame, gaps: int) -> pd.DataFrame:
    """The mean absolute percentage error of the filled half-hours, for each site, gap length and fill."""
    rows = []
    for site, load in corrected.groupby("site"):
        grid = Grid.of(days_spanned(load), study.site(site), study.clock_minutes, weather[weather["site"] == site])
        truth_mw = grid.place(load[load["reason"] == ""], "demand_mw")
        rng = np.random.default_rng(0)
        # One gap in each equal share of the record, so that all years and seasons count and no two gaps touch.
        spacing = max(len(grid) // gaps, 14 * SLOTS)
        shares = np.arange(0, len(grid) - spacing + 1, spacing)
        for length, slots in GAP_SLOTS.items():
            cut = np.zeros(len(grid), dtype=bool)
            for start in shares + rng.integers(1, spacing - slots, len(shares)):
                cut[start : start + slots] = (truth_mw[start : start + slots] > 0).all()
            for name in FILLS:
                settings = Cleaning(gap_fill=name)
                filled_mw = fill(truth_mw, cut, brief_gaps(cut, settings), cut, grid, settings).demand_mw
                rows.append((site, length, name, 100 * np.abs(filled_mw[cut] / truth_mw[cut] - 1).mean()))
    return pd.DataFrame(rows, columns=["site", "gap", "fill", "error_percent"])


def copied_errors(study: Study, corrected: pd.DataFrame, weather: pd.DataFrame, per_site: int = 3) -> pd.DataFrame:
    """The error in each stretch's energy, in percent, if copies of the day before stand and if they are estimated."""
    rows, rng = [], np.random.default_rng(0)
    for site, load in corrected.groupby("site"):
        grid = Grid.of(days_spanned(load), study.site(site), study.clock_minutes, weather[weather["site"] == site])
        truth_mw = grid.place(load[load["reason"] == ""], "demand_mw")
        for days in COPIED_DAYS:
            for first in rng.integers(1, len(grid.days) - days, per_site):
                cut, span = np.zeros(len(grid), dtype=bool), slice(first * SLOTS, (first + days) * SLOTS)
                cut[span] = True
                copies_mw = np.tile(truth_mw[span.start - SLOTS : span.start], days)
                known = (truth_mw[span] > 0) & (copies_mw > 0)
                if known.mean() > 0.95:
                    filled_mw = fill(truth_mw, cut, cut & False, cut, grid, Cleaning(), cut).demand_mw[span]
                    ratios = (mw[known].sum() / truth_mw[span][known].sum() for mw in (copies_mw, filled_mw))
                    rows.append((days, *(100 * abs(ratio - 1) for ratio in ratios)))
    return pd.DataFrame(rows, columns=["days", "left", "estimated"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--gaps", type=int, default=200, help="gaps of each length at each site")
    parser.add_argument("--copied", action="store_true", help="measure the estimate of copied days instead")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as out, open_run(request_for(arguments.study, Path(out))) as run:
        result = gather(run_stages(run, ["outage_corrected_load"]).values())
        tables = [read(run.store, schema, result.parts(schema)) for schema in (OutageCorrectedLoad, SiteWeather)]
    if arguments.copied:
        table = copied_errors(run.study_file.study, *tables).groupby("days").describe(percentiles=[0.5, 0.9])
        print("Absolute error of a stretch's energy, %", table.round(1).to_string(), sep="\n")
        return
    errors = fill_errors(run.study_file.study, *tables, arguments.gaps)
    table = errors.pivot_table("error_percent", "gap", ["fill", "site"], sort=False)[list(FILLS)]
    table.loc["mean"] = table.mean()
    print("Mean absolute error of the filled half-hours, %", table.round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
