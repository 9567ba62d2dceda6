"""The last step of `raw_load`, which settles the sites and the end of history."""

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.history.cleaning import eligibility
from gridcast_pipeline.runtime.stage import Job, Output, Over, Step
from gridcast_pipeline.schemas.reading import ReadingCoverage
from gridcast_pipeline.study import grouping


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


STEP = Step(
    settle_scope,
    Over.STUDY,
    reads=(ReadingCoverage,),
    settings=("last_history_year", "year_end_month", "cleaning", *grouping.SETTINGS),
)
