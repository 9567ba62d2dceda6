"""Steps that forecast yearly energy."""

from contextlib import suppress
from functools import cache, partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem, did_you_mean
from gridcast_pipeline.core.frames import sums_by
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.models.adjustments.shares import sized_items, with_groups
from gridcast_pipeline.models.decided.energy import decided_baselines
from gridcast_pipeline.models.energy import annual_regression, combined, last_year, part_year
from gridcast_pipeline.models.energy.adjusted import adjust, baseline_rows, split_total, underlying_by_year
from gridcast_pipeline.models.energy.growth_range import growth_range, method_gap
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.models.energy.outlook import daily_mwh, network_of, outlook_of
from gridcast_pipeline.models.methods import ENERGY_METHODS
from gridcast_pipeline.models.regression.tables import AllRejectedError, Details
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, ShareItems
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.combined import GrowthRange, NetworkGrowth
from gridcast_pipeline.schemas.decisions import ForecastRulings
from gridcast_pipeline.schemas.energy import (
    AdjustedForecast,
    EnergyBaselines,
    EnergyContributions,
    EnergyHistory,
    EnergyShares,
    PartYearEstimates,
)
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.solar import PvHistory
from gridcast_pipeline.schemas.weather import WeatherNormalisedLoad
from gridcast_pipeline.steps.common import detail_tables, driver_paths, fitted_tables, record_fallback, soften_notices
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study


def site_part_year(job: Job) -> Output:
    year, complete = job.timeline.latest_year, job.table(EnergyHistory)["year"].tolist()
    if year in complete:
        return
    try:
        row = part_year.estimate(
            job.table(WeatherNormalisedLoad), job.table(PvHistory), complete, job.timeline, job.study.energy.part_year
        )
    except NoModelError as error:
        job.notices.warn("energy", f"{year} is not estimated, as {error}.")
        return
    message = f"Energy in {year} is an estimate from {row['days'].iloc[0]} days, and yearly energy methods fit it."
    job.notices.warn("energy", f"{message} See part_year_estimates.")
    yield PartYearEstimates, row


def group_part_year(job: Job) -> Output:
    year = job.timeline.latest_year
    estimated = pd.concat(job.table(PartYearEstimates, member) for member in sorted(job.members))
    history = pd.concat(job.table(EnergyHistory, member) for member in sorted(job.members))
    complete = history[history["year"] == year]
    if len(complete) == len(job.members):
        message = f"No year is estimated, as {year} is complete. Set history_end within the unfinished year."
        job.notices.warn("energy", message)
    elif len(estimated) + len(complete) == len(job.members) and year not in job.table(EnergyHistory)["year"].tolist():
        yield PartYearEstimates, part_year.group_estimate(estimated, complete)


def part_year_wanted(study: Study, scope: Scope, name: str) -> bool:
    return study.energy.part_year.estimate


ENERGY_TABLES: tuple[Schema, ...] = (EnergyBaselines, EnergyContributions)
ALWAYS_RUN = annual_regression.METHOD.name


def energy_inputs(job: Job, method: str) -> EnergyInputs:
    table = cache(fitted_tables(job, method))
    history = table(EnergyHistory)
    if history.empty:
        message = "In no year do enough sites have readings, so the total cannot be fitted."
        raise InputError(Problem(message, 'Set energy.level = "site".'))
    if job.study.energy.part_year.estimate:
        estimates = job.table(PartYearEstimates)[["year", "normalised_mwh", "pv_mwh"]]
        history = pd.concat([history, estimates]).assign(site=job.name)
    history = history.set_index("year")
    history["underlying_mwh"] = history["normalised_mwh"] + history["pv_mwh"]
    return EnergyInputs(job.name, job.site, job.study, job.timeline, history, driver_paths(job), table, job.notices)


def run_method(name: str, job: Job) -> Output:
    inputs, used = energy_inputs(job, name), name
    details: Details = []
    try:
        result = ENERGY_METHODS[name].forecast(inputs)
    except NoModelError as error:
        result, used = last_year.forecast(inputs), last_year.METHOD.name
        details = record_fallback(job.notices, "energy", name, "energy", str(error), used)
        if isinstance(error, AllRejectedError):
            details.insert(0, (ModelCandidates, error.candidates))
    if name != job.study.energy.method:
        soften_notices(job)
    sums = sums_by(result.contributions, ("scenario", "year"), "contribution_mwh")
    yield (
        EnergyBaselines,
        baseline_rows(sums, job.timeline).assign(
            method=name, used=used, model=result.model, net_of_pv=result.net_of_pv
        ),
    )
    contributions = result.contributions[result.contributions["year"] <= job.timeline.last_forecast_year]
    yield from detail_tables([(EnergyContributions, contributions), *details, *result.details], name)


def applies(name: str, study: Study, scope: Scope, site: str) -> bool:
    wanted = name in (ALWAYS_RUN, study.energy.method, *study.energy.compare)
    return wanted and (site == TOTAL if study.energy.level == "total" else site in scope.sites)


def adjusted_forecast(job: Job) -> Output:
    settings = job.study.energy
    fitted = [TOTAL] if settings.level == "total" else job.scope.sites
    for site in settings.named_sites:
        if site not in fitted:
            message = f"A pin, veto or dummy is for '{site}', which no model is fitted to."
            raise InputError(Problem(message, did_you_mean(site, fitted)))
    baselines = job.table(EnergyBaselines)
    filed = {site: job.scope.method_at(site, "energy", settings.method) for site in fitted}
    baselines = baselines[baselines["method"] == baselines["site"].map(filed)]
    if settings.level == "total":
        baselines, shares = split_total(
            baselines,
            job.table(EnergyHistory),
            job.table(GroupChanges, TOTAL),
            job.scope,
            job.timeline,
            settings.share_years,
        )
        yield EnergyShares, shares
    decide = partial(
        decided_baselines,
        rulings=job.table(ForecastRulings),
        history=job.table(EnergyHistory),
        main_scenario=job.study.main_scenario,
        timeline=job.timeline,
        notices=job.notices,
    )
    items = job.table(AdjustmentItems)
    if len(unsized := job.table(ShareItems)):
        before = adjust(baselines, items, NAMES, job.scope, job.timeline, decide)
        sized = with_groups(sized_items(unsized, before, job.timeline), job.scope)
        yield AdjustmentItems, sized
        items = pd.concat([items, sized], ignore_index=True)
    yield AdjustedForecast, adjust(baselines, items, NAMES, job.scope, job.timeline, decide)


def range_of_growth(job: Job) -> Output:
    study, timeline, table = job.study, job.timeline, cache(job.table)
    levels_mwh, gap, outlook = daily_mwh(table(EnergyHistory), timeline), np.zeros(timeline.horizon_years), None
    with suppress(NoModelError):
        outlook = outlook_of(table(EnergyHistory), table, driver_paths(job), study)
    if outlook and study.energy.method != combined.METHOD.name:
        filed_mwh = underlying_by_year(table(AdjustedForecast), [study.main_scenario], timeline)[0, :-1]
        gap = method_gap(
            outlook, outlook.late_change(table, "peak"), levels_mwh[outlook.base_year], filed_mwh, timeline
        )
    yield GrowthRange, growth_range(levels_mwh, outlook, gap, network_of(table(NetworkGrowth)), timeline)
