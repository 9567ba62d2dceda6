"""A stage for each energy method, and the one that adjusts the filed method's forecast."""

from functools import cache, partial

import pandas as pd

from gridcast_pipeline.core.errors import InputError, NoModelError, Problem, did_you_mean
from gridcast_pipeline.core.frames import sums_by
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.models.energy import annual_regression, last_year
from gridcast_pipeline.models.energy.adjusted import adjust, split_total
from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod
from gridcast_pipeline.models.methods import ENERGY_METHODS
from gridcast_pipeline.models.regression.tables import MODEL_TABLES, AllRejectedError, Details
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.adjustments import AdjustmentItems
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import (
    AdjustedForecast,
    EnergyBaselines,
    EnergyContributions,
    EnergyHistory,
    EnergyShares,
    PartYearEstimates,
)
from gridcast_pipeline.schemas.models import ModelCandidates, SiteDrivers
from gridcast_pipeline.steps import load_summary, monthly_energy, part_year
from gridcast_pipeline.steps.methods import detail_tables, record_fallback, soften_notices
from gridcast_pipeline.steps.residential import SITE_RESIDENTIAL
from gridcast_pipeline.steps.site_tables import driver_paths
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.model import Study

ALWAYS_RUN = annual_regression.METHOD.name


def energy_inputs(job: Job) -> EnergyInputs:
    history = job.table(EnergyHistory)
    if history.empty:
        message = "No year is complete at every site, so the total cannot be fitted."
        raise InputError(Problem(message, 'Set energy.level = "site".'))
    if job.study.energy.part_year.estimate:
        estimates = job.table(PartYearEstimates)[["year", "normalised_mwh", "pv_mwh"]]
        history = pd.concat([history, estimates]).assign(site=job.name)
    history = history.set_index("year")
    history["underlying_mwh"] = history["normalised_mwh"] + history["pv_mwh"]
    return EnergyInputs(
        job.name, job.site, job.study, job.timeline, history, driver_paths(job), cache(job.table), job.notices
    )


def run_method(name: str, job: Job) -> Output:
    inputs, used = energy_inputs(job), name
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
    about = {"method": name, "used": used, "model": result.model, "net_of_pv": result.net_of_pv}
    rows = [{"scenario": scenario, "year": year, "baseline_mwh": mwh} | about for (scenario, year), mwh in sums.items()]
    yield EnergyBaselines, pd.DataFrame(rows)
    yield from detail_tables([(EnergyContributions, result.contributions), *details, *result.details], name)


def _applies(name: str, study: Study, scope: Scope, site: str) -> bool:
    wanted = name in (ALWAYS_RUN, study.energy.method, *study.energy.compare)
    return wanted and (site == TOTAL if study.energy.level == "total" else site in scope.sites)


def _method_stage(method: EnergyMethod) -> Stage:
    always = method.name == ALWAYS_RUN
    when = "It always runs." if always else "It runs when `energy.method` or `energy.compare` names it."
    step = Step(
        partial(run_method, method.name),
        Over.SITES_AND_GROUPS,
        (EnergyHistory, PartYearEstimates, SiteDrivers, *method.reads),
        ("energy", "drivers", *method.settings),
        only=partial(_applies, method.name),
    )
    tables: tuple[Schema, ...] = (EnergyBaselines, EnergyContributions)
    return Stage(
        "regression_selection" if always else f"energy_{method.name}",
        "energy_methods",
        f"{method.description} {when}",
        (MODEL_TABLES + tables if always else tables + MODEL_TABLES) + method.writes,
        (step,),
        publishes=tables + MODEL_TABLES + method.writes,
    )


def adjusted_forecast(job: Job) -> Output:
    settings = job.study.energy
    fitted = [TOTAL] if settings.level == "total" else job.scope.sites
    for site in settings.named_sites:
        if site not in fitted:
            message = f"A pin, veto or dummy is for '{site}', which no model is fitted to."
            raise InputError(Problem(message, did_you_mean(site, fitted)))
    baselines = job.table(EnergyBaselines)
    baselines = baselines[baselines["method"] == settings.method]
    if settings.level == "total":
        baselines, shares = split_total(
            baselines, job.table(EnergyHistory), job.scope, job.timeline, settings.share_years
        )
        yield EnergyShares, shares
    yield AdjustedForecast, adjust(baselines, job.table(AdjustmentItems), NAMES, job.scope)


STAGES = (
    part_year.STAGE,
    load_summary.STAGE,
    SITE_RESIDENTIAL,
    *map(_method_stage, ENERGY_METHODS.values()),
    Stage(
        "adjusted_forecast",
        "forecast",
        "The filed energy baseline of each site plus its adjustments, at normal weather. Groups are sums.",
        (AdjustedForecast, EnergyShares),
        (Step(adjusted_forecast, Over.STUDY, (EnergyBaselines, AdjustmentItems, EnergyHistory), ("energy",)),),
        publishes=(EnergyShares,),
    ),
    monthly_energy.STAGE,
)
