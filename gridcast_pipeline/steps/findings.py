"""Steps that gather what wants a person's judgement."""

from dataclasses import asdict, fields

import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.findings.effects import SiteForecast
from gridcast_pipeline.findings.events import events_of
from gridcast_pipeline.findings.growth import growth_signs, site_growth
from gridcast_pipeline.findings.identity import Decided, finding_rows
from gridcast_pipeline.findings.inputs import input_signs
from gridcast_pipeline.findings.kinds import Sign
from gridcast_pipeline.findings.levels import level_signs
from gridcast_pipeline.findings.readings import reading_signs
from gridcast_pipeline.history.weather.response import FELT_TABLES
from gridcast_pipeline.models.peak import combined
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import Corrections, Doubts, InputCorrections
from gridcast_pipeline.schemas.decisions import DecisionRows, ForecastRulings
from gridcast_pipeline.schemas.findings import Findings, SiteGrowth, SiteSigns
from gridcast_pipeline.schemas.load_summary import DailyLoad, DoubtedSteps, LevelSteps
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.steps.peak import peak_inputs

SITE_READS: tuple[Schema, ...] = (
    *(PeakForecast, Corrections, Doubts, DailyLoad, LevelSteps, DoubtedSteps, ForecastRulings),
    *FELT_TABLES,
    *(SiteDrivers, AdjustmentItems, AdjustmentShapes, InputCorrections),
    *combined.METHOD.reads,
)


def of_site(job: Job) -> Output:
    site = SiteForecast(job.table, job.study, job.timeline, lambda: peak_inputs(job, combined.METHOD.name))
    if not site.baselines_mw:
        return
    levels = list(level_signs(site, job.study.cleaning.min_step))
    yield SiteSigns, pd.DataFrame(map(asdict, [*levels, *reading_signs(site, levels), *input_signs(site)]))
    yield SiteGrowth, pd.DataFrame(site_growth(site))


def of_study(job: Job) -> Output:
    signs = [Sign(*row) for row in tuples(job.table(SiteSigns), *(field.name for field in fields(Sign)))]
    signs += growth_signs(job.table(SiteGrowth), job.timeline)
    rows = tuples(job.table(DecisionRows), "ignored", *Decided._fields)
    decisions = [
        Decided._make(None if cell is pd.NaT else cell for cell in row) for ignored, *row in rows if not ignored
    ]
    events = events_of(signs, job.study.cleaning.min_step, len(job.scope.sites))
    yield Findings, pd.DataFrame(finding_rows(events, decisions, job.timeline.history_end))


def list_input_faults(job: Job) -> Output:
    """Their energy is zero, so that a sum over corrections.csv is still one of load, and every cell of it a number."""
    rows = job.table(InputCorrections).drop(columns=["excess_mwh", "highest_mw"])
    yield Corrections, rows.assign(energy_before_mwh=0.0, energy_after_mwh=0.0)
