"""Steps that draw each site's part of the report, and fill the user's own workbook."""

from functools import cache, partial

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.models.peak.adjusted import check_against_corrected
from gridcast_pipeline.outputs.report import section
from gridcast_pipeline.outputs.report.detail import section as detail
from gridcast_pipeline.outputs.report.forecasts import records, site_forecasts
from gridcast_pipeline.outputs.report.template import book, lookup, mapping
from gridcast_pipeline.outputs.report.template.mapping import MAPPING, TEMPLATE
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.peak import PeakForecast, PeakHistory
from gridcast_pipeline.schemas.report import (
    DetailSections,
    HistorySections,
    SiteSections,
    SiteSummaries,
    TemplateCells,
    TemplateMapping,
)
from gridcast_pipeline.steps.energy import ALWAYS_RUN, energy_inputs
from gridcast_pipeline.study.report import EVERY_SITE


def site_history(job: Job) -> Output:
    yield HistorySections, pd.DataFrame({"html": [str(section.history(job.table, job.site, job.timeline))]})


def site_report(job: Job) -> Output:
    table = cache(job.table)
    # Checked here and not in poe_tables, so that a backtest need not correct past peaks.
    if len(job.members) != 1:
        check_against_corrected(table(PeakForecast), table(PeakHistory), job.study.main_scenario, job.notices)
    forecasts = site_forecasts(table, job.timeline)
    yield SiteSummaries, pd.DataFrame([section.summary(forecasts, table, job.study.main_scenario)])
    yield SiteSections, pd.DataFrame({"html": [str(section.section(forecasts, table, job.study, job.timeline))]})


def site_detail(job: Job) -> Output:
    members, planned = (
        {name: cache(partial(job.table, site=name)) for name in names} for names in (job.members, job.planned)
    )
    fitted_on = partial(energy_inputs, job, ALWAYS_RUN)
    html = detail.section(job.name, cache(job.table), members, planned, job.site, job.study, job.timeline, fitted_on)
    # Refitting the candidates would only tell again what their own stage has told.
    job.notices.items.clear()
    yield DetailSections, pd.DataFrame({"html": [str(html)]})


def check_detailed(job: Job) -> Output:
    known = [*job.scope.sites, *job.scope.groups]
    for name in sorted(set(job.study.report.detailed_sites) - {*known, EVERY_SITE}):
        message = f"report.detailed_sites names '{name}', which is no site or group with a history."
        job.notices.warn("report", f"{message} {did_you_mean(name, known)}")
    return ()


def read_mapping(job: Job) -> Output:
    if job.files:
        yield TemplateMapping, mapping.read_mapping(job.files, job.study)


def check_template(job: Job) -> Output:
    inputs = job.study.inputs
    if len(job.files) > 1:
        raise InputError(Problem("The study has more than one template.", "Keep one.", job.files[1].name))
    if inputs.template_mapping and not inputs.template:
        remedy = f"Add [[inputs.{TEMPLATE}]] with the path of the workbook."
        raise InputError(Problem("The mapping has no template.", remedy, inputs.template_mapping[0].path))
    if inputs.template and not inputs.template_mapping:
        remedy = f"Add [[inputs.{MAPPING}]] with the path of a table that says what goes in which cell."
        raise InputError(Problem("The template has no mapping.", remedy, inputs.template[0].path))
    if job.files:
        book.check_cells(list(records(job.table(TemplateMapping))), job.files[0], job.study.limits, job.notices)
    return ()


def find_cells(job: Job) -> Output:
    if rows := list(records(job.table(TemplateMapping))):
        yield TemplateCells, lookup.look_up(rows, job.table, job.timeline, job.notices)
