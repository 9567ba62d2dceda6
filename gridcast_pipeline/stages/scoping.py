"""The last steps of `raw_load`, which settle the sites and the end of history."""

import pandas as pd

from gridcast_pipeline import grouping
from gridcast_pipeline.cleaning import eligibility
from gridcast_pipeline.cleaning.coverage import typical_by_year, year_coverage
from gridcast_pipeline.engine.job import Job
from gridcast_pipeline.engine.stage import Output, Over, Step
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.schemas.coverage import ReadingCoverage
from gridcast_pipeline.schemas.inputs import RawLoad


def reading_coverage(job: Job) -> Output:
    month = job.study.year_end_month
    readings = job.table(RawLoad).dropna(subset="demand_mw")
    read_at = pd.DatetimeIndex(readings["timestamp"])
    coverage = year_coverage(read_at, month, job.study.cleaning.min_coverage)
    yield ReadingCoverage, coverage.assign(typical_mw=typical_by_year(readings, coverage["year"], month))


def settle_scope(job: Job) -> Output:
    study, coverage = job.study, job.table(ReadingCoverage)
    year = study.last_history_year or eligibility.last_complete_year(coverage, study.year_end_month, job.notices)
    known = eligibility.as_known_in(coverage, year, study.year_end_month)
    eligibility.check_chosen_year(known, year, job.notices)
    unread = {*coverage["site"], *study.sites} - set(known["site"])
    set_aside = dict.fromkeys(unread, f"it has no readings up to the end of {year}")
    scope = eligibility.choose_sites(
        known, year, set_aside | eligibility.ended_early(known, study.cleaning.ended_after_days)
    )
    eligibility.report_set_aside(scope.set_aside, known, job.notices)
    # Cleaning may set more sites aside, so remarks on parents wait until after it.
    yield grouping.with_parents(scope, study, Notices())


STEPS = (
    Step(reading_coverage, Over.SITES_READ, reads=(RawLoad,), settings=("year_end_month", "cleaning")),
    Step(
        settle_scope,
        Over.STUDY,
        reads=(ReadingCoverage,),
        settings=("last_history_year", "year_end_month", "cleaning", *grouping.SETTINGS),
    ),
)
