"""What happened: each site's yearly energy and seasonal peaks, from all the load that the study's files hold."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.core.traces import SLOT_HOURS
from gridcast_pipeline.evaluation.rerun import Rerun, scratch_store
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.schemas.cleaning import OutageCorrectedLoad, YearCoverage

Actuals = Literal["cleaned", "metered"]
# A season with fewer readings than this may well have lost its peak.
MIN_SEASON_COVERAGE = 0.9
NEVER_DAYS = 1_000_000
COLUMNS = ["site", "measure", "season", "year", "actual"]


def read_outcomes(run: Run, last_year_read: int, actuals: Actuals) -> pd.DataFrame:
    """COLUMNS, for the network as it stood in each year: declared transfers are not restated."""
    study = run.study_file.study.ignoring("transfer")
    # A site whose readings have since ended still had outcomes.
    cleaning = study.cleaning.model_copy(update={"ended_after_days": NEVER_DAYS})
    study = study.model_copy(update={"last_history_year": last_year_read, "history_end": None, "cleaning": cleaning})
    rows = []
    with scratch_store(run.store) as scratch:
        done = Rerun(run, study, scratch).until("outage_corrected_load")
        for site in done.scope.sites:
            coverage = done.table(YearCoverage, site)
            complete = coverage.loc[coverage["complete"], "year"].tolist()
            load = done.table(OutageCorrectedLoad, site)
            rows += [(site, *row) for row in site_outcomes(load, complete, done.timeline, actuals)]
    return pd.DataFrame(rows, columns=COLUMNS)


def site_outcomes(
    load: pd.DataFrame, complete_years: list[int], timeline: Timeline, actuals: Actuals
) -> Iterator[tuple[str, str, int, float]]:
    """`measure, season, year, actual` from one site's OutageCorrectedLoad. A repaired value never sets a peak."""
    times, cleaned = pd.DatetimeIndex(load["timestamp"]), actuals == "cleaned"
    energy_mwh = load["demand_mw" if cleaned else "raw_mw"].groupby(timeline.years_of(times)).sum() * SLOT_HOURS
    yield from (("energy", ANNUAL, year, float(energy_mwh[year])) for year in complete_years)
    read_mw = load["raw_mw"].where(load["reason"] == "") if cleaned else load["raw_mw"]
    for season in timeline.seasons:
        years = timeline.season_years_of(season, times)
        peaks = read_mw.groupby(years).agg(["max", "count"])
        for year, peak_mw, count in zip(np.unique(years).tolist(), peaks["max"], peaks["count"], strict=True):
            if not year:
                continue
            period = timeline.season(season, year)
            over = period.end - pd.Timedelta(days=1) <= times[-1]
            if over and count * SLOT_HOURS >= MIN_SEASON_COVERAGE * period.hours:
                yield "peak", season, year, float(peak_mw)
