"""Every method's forecast from one past origin."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.evaluation.rerun import Rerun, filed_methods, scratch_store, without_plans
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.adjusted import adjust
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.stage import Method
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyForecast
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakForecast
from gridcast_pipeline.study.model import Study

KEYS = ["site", "season", "year"]
UNFITTED = "cannot be fitted: "


@dataclass(frozen=True)
class OriginForecasts:
    rows: pd.DataFrame
    """The columns of BacktestForecasts, without `origin` and `actual`."""
    refusals: dict[Method, str]
    """Why a method made no forecast of its own at any site."""
    set_aside: dict[str, str]


def forecast_from(run: Run, origin: int, horizon_years: int, methods: Sequence[Method]) -> OriginForecasts:
    """What a run with `last_history_year` at the origin would publish, were each method the filed one in turn."""
    study = _as_of(run.study_file.study, origin, horizon_years, methods)
    with scratch_store(run.store) as scratch:
        rerun = Rerun(without_plans(run), study, scratch, methods)
        done = rerun.until("poe_tables")
        made = {method: _forecast(rerun, done, method) for method in methods if method not in rerun.refusals}
        refusals = dict(rerun.refusals)
        for method, rows in made.items():
            if not (rows["used"] == method[1]).any():
                refusals[method] = _why_unfitted(done, method)
    tables = [rows.assign(measure=measure, method=name) for (measure, name), rows in made.items()]
    return OriginForecasts(pd.concat(tables), refusals, done.scope.set_aside)


def _as_of(study: Study, origin: int, horizon_years: int, methods: Sequence[Method]) -> Study:
    compare = {
        key: getattr(study, key).model_copy(update={"compare": tuple(name for of, name in methods if of == key)})
        for key in ("energy", "peak")
    }
    # These decisions were made knowing the outcomes, and would hide the methods that are to be scored.
    study = study.ignoring("growth", "level", "method")
    return study.as_of(origin).model_copy(update={"horizon_years": horizon_years, **compare})


def _forecast(rerun: Rerun, done: FinishedRun, method: Method) -> pd.DataFrame:
    measure, name = method
    filed = method in filed_methods(rerun.study)
    if measure == "peak":
        return _by_poe(done, done.table(PeakForecast) if filed else _compared_peaks(done, name), "demand_mw")
    rows = done.table(EnergyForecast) if filed else _compared_energy(rerun, name).assign(poe=50)
    return _by_poe(done, rows.assign(season=ANNUAL), "energy_mwh")


def _compared_energy(rerun: Rerun, name: str) -> pd.DataFrame:
    study = rerun.study.model_copy(update={"energy": rerun.study.energy.model_copy(update={"method": name})})
    baselines = {stage: result for stage, result in rerun.results.items() if stage != "adjusted_forecast"}
    return Rerun(rerun.run, study, rerun.scratch, results=baselines).until("adjusted_forecast").table(AdjustedForecast)


def _compared_peaks(done: FinishedRun, name: str) -> pd.DataFrame:
    tables = []
    for site in done.scope.sites:
        baselines = done.table(PeakBaselines, site)
        own = baselines[(baselines["method"] == name) & (baselines["scenario"] == done.study.main_scenario)]
        adjustments = DemandAdjustments(done.table(AdjustmentItems, site), done.table(AdjustmentShapes, site))
        tables.append(adjust(own, adjustments, NAMES, "peak").assign(site=site))
    return pd.concat(tables)


def _by_poe(done: FinishedRun, rows: pd.DataFrame, value: str) -> pd.DataFrame:
    rows = rows[(rows["scenario"] == done.study.main_scenario) & rows["site"].isin(done.scope.sites)]
    levels = rows.pivot(index=KEYS, columns="poe", values=value).reindex(columns=POE_LEVELS).add_prefix("poe")
    middle = rows[rows["poe"] == 50].rename(columns={"method": "used"}).set_index(KEYS)
    return middle.reindex(columns=["used", "growth_low", "growth_high"]).join(levels).reset_index()


def _why_unfitted(done: FinishedRun, method: Method) -> str:
    rows = done.table(ModelCandidates)
    own = rows[(rows["model"] == method[1]) & ((rows["target"] == "energy") == (method[0] == "energy"))]
    reasons = own["reason"].str.removeprefix(UNFITTED)
    return "It could not be fitted at any site" + (f", as {reasons.iloc[0]}." if len(reasons) else ".")
