"""The stage that draws each site's part of the report."""

from functools import cache

import pandas as pd

from gridcast_pipeline.models.peak.adjusted import check_against_corrected
from gridcast_pipeline.outputs.report import section
from gridcast_pipeline.outputs.report.forecasts import site_forecasts
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.peak import PeakForecast, PeakHistory
from gridcast_pipeline.schemas.report import HistorySections, SiteSections, SiteSummaries


def site_history(job: Job) -> Output:
    yield HistorySections, pd.DataFrame({"html": [str(section.history(job.table, job.site, job.timeline))]})


def site_report(job: Job) -> Output:
    table = cache(job.table)
    # Checked here and not in poe_tables, so that a backtest need not correct past peaks.
    if len(job.members) != 1:
        check_against_corrected(table(PeakForecast), table(PeakHistory), job.study.main_scenario, job.notices)
    forecasts = site_forecasts(table, job.timeline)
    yield SiteSummaries, pd.DataFrame([section.summary(forecasts, job.study.main_scenario)])
    yield SiteSections, pd.DataFrame({"html": [str(section.section(forecasts, table, job.study, job.timeline))]})


STAGES = (
    Stage(
        "site_reports",
        "tables",
        "Each site's headline figures, and its charts and tables in the report.",
        (SiteSummaries, SiteSections),
        (
            Step(site_history, Over.SITES_AND_GROUPS, section.HISTORY_READS),
            Step(site_report, Over.SITES_AND_GROUPS, section.READS, ("energy", "peak")),
        ),
    ),
)
