"""The last steps of `raw_load`, which settle the sites and the end of history."""

import pandas as pd

from gridcast_pipeline.cleaning.coverage import year_coverage
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Step
from gridcast_pipeline.errors import InputError, Problem
from gridcast_pipeline.schemas.coverage import ReadingCoverage
from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.scope import Scope
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.timeline import years_of


def reading_coverage(job: Job) -> Output:
    readings = job.table(RawLoad).dropna(subset="demand_mw")
    read_at = pd.DatetimeIndex(readings["timestamp"])
    coverage = year_coverage(read_at, job.study.year_end_month, job.study.cleaning.min_coverage)
    typical_mw = readings["demand_mw"].groupby(years_of(read_at, job.study.year_end_month)).median()
    yield ReadingCoverage, coverage.assign(typical_mw=coverage["year"].map(typical_mw))


def settle_scope(job: Job) -> Output:
    coverage = job.table(ReadingCoverage)
    complete = coverage[coverage["complete"]]
    if complete.empty:
        raise InputError(Problem("No site has a complete year of load.", "Give at least one whole year."))
    last_history_year = job.study.last_history_year or int(complete["year"].max())
    latest = complete[complete["year"] <= last_history_year].groupby("site")["typical_mw"].last()
    largest_first = tuple(latest.sort_values(ascending=False, kind="stable").index)
    yield Scope(last_history_year, tuple(sorted(largest_first)), {TOTAL: largest_first})


STEPS = (
    Step(reading_coverage, Over.SITES_READ, reads=(RawLoad,), settings=("year_end_month", "cleaning")),
    Step(settle_scope, Over.STUDY, reads=(ReadingCoverage,), settings=("last_history_year",)),
)
