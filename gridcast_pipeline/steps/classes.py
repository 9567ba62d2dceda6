"""Steps that divide rooftop PV and the filed energy forecast between the classes of customer."""

from functools import cache, partial

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models import classes
from gridcast_pipeline.models.adjustments import vehicles
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.models.energy import customer_class, residential_pv
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.classes import (
    ClassForecast,
    ClassHistory,
    MonthlyClassForecast,
    ResidentialHistory,
    ResidentialPvShares,
)
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.inputs import PvCapacity
from gridcast_pipeline.schemas.monthly import MonthlyBaselines, MonthlyForecast, SiteResidential
from gridcast_pipeline.schemas.solar import SitePvCapacity
from gridcast_pipeline.schemas.transfers import TransferItems
from gridcast_pipeline.steps.monthly_energy import named
from gridcast_pipeline.study.base import TOTAL

METHOD = customer_class.METHOD.name
SHARE_READS: tuple[Schema, ...] = (SiteResidential, PvCapacity, SitePvCapacity)
READS: tuple[Schema, ...] = (
    *(MonthlyForecast, MonthlyBaselines, ResidentialPvShares, ResidentialHistory, EnergyHistory, TransferItems),
    *vehicles.ADJUSTMENT.reads,
)
SETTINGS = ("energy", "adjustments", "sites", "site_defaults")
WRITES: tuple[Schema, ...] = (ClassForecast, MonthlyClassForecast, ClassHistory)


def pv_shares(job: Job) -> Output:
    if not job.sites_in(SiteResidential):
        return
    first, end = job.table(SiteResidential)["month"].min(), job.timeline.year(job.timeline.last_forecast_year).end
    months = pd.date_range(first, end, freq="MS", inclusive="left", unit="us")
    usual = job.study.energy.customer_class.residential_pv_share
    with_pv = [site for site in job.sites_in(SitePvCapacity) if site in job.scope.sites]
    given = {site: (job.table(PvCapacity, site), job.table(SitePvCapacity, site)) for site in with_pv}
    for site, (rows, _) in given.items():
        if job.study.energy.method == METHOD and rows["residential_share"].isna().all():
            job.notices.note("energy", f"PV with no residential_share is taken as {usual:.0%} residential.", site)
    tables = []
    for scenario in job.study.scenarios:
        sites = {site: residential_pv.site_shares(*given[site], scenario, months, usual) for site in with_pv}
        shares = {site: own for site, (own, _) in sites.items()}
        for group, members in job.scope.groups.items():
            if known := [sites[member] for member in sorted(members) if member in sites]:
                shares[group] = residential_pv.group_shares(known)
        tables += [
            pd.DataFrame({"site": name, "scenario": scenario, "month": months, "share": own})
            for name, own in shares.items()
        ]
    if tables:
        yield ResidentialPvShares, pd.concat(tables)


def by_class(job: Job) -> Output:
    """Each site and group whose baseline is wholly `customer_class`'s. A model of the total divides only the total."""
    if job.study.energy.method != METHOD:
        return
    scope, of_total = job.scope, job.study.energy.level == "total"
    baselines = {name: _baselines(job, name) for name in ([TOTAL] if of_total else scope.sites)}
    baselines = {name: rows for name, rows in baselines.items() if len(rows)}
    if not baselines:
        return
    families = {TOTAL: scope.groups[TOTAL]} if of_total else {site: (site,) for site in baselines} | scope.groups
    parts = {
        site: _residential_mwh(job, site, baselines[TOTAL if of_total else site])
        for site in (families[TOTAL] if of_total else baselines)
    }
    _tell_assumptions(job, list(parts))
    homes, history = [], []
    for name, members in families.items():
        if lacking := sorted(set(members) - set(parts)):
            message = f"It has no forecast by class, as {METHOD} does not forecast {named(lacking)}."
            job.notices.warn("energy", f'{message} energy.level = "total" gives the total one.', name)
            continue
        fitted, forecast = [TOTAL] if of_total else sorted(members), job.table(MonthlyForecast, name)
        for scenario in job.study.scenarios:
            customers = np.sum([_in(baselines[each], scenario)["customers"] for each in fitted], axis=0)
            residential_mwh = np.sum([parts[site][scenario] for site in sorted(members)], axis=0)
            homes.append(classes.homes_months(_in(forecast, scenario), residential_mwh, customers))
        past = [job.table(ResidentialHistory, each) for each in fitted]
        history.append(classes.class_history(past, job.table(EnergyHistory, name), job.timeline).assign(site=name))
    for site in () if of_total else scope.planned:
        # A site without a model has no homes but those that it is given.
        rows = job.table(MonthlyForecast, site)
        homes.append(classes.homes_months(rows, np.zeros((len(rows), len(classes.PARTS))), np.full(len(rows), np.nan)))
    months = classes.both_classes(pd.concat(homes), job.table(MonthlyForecast), job.table(TransferItems), scope)
    yield MonthlyClassForecast, months
    lines = (own for _, own in months.groupby(["site", "customer_class", "scenario"], sort=False))
    yield ClassForecast, pd.concat(classes.by_year_end(own, job.study.energy.year_ends, job.timeline) for own in lines)
    yield ClassHistory, pd.concat(history)


def _in(rows: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return rows[rows["scenario"] == scenario].sort_values("month")


def _baselines(job: Job, name: str) -> pd.DataFrame:
    rows = job.table(MonthlyBaselines, name)
    return rows[(rows["method"] == METHOD) & (job.scope.method_at(name, "energy", METHOD) == METHOD)]


def _residential_mwh(job: Job, site: str, baselines: pd.DataFrame) -> dict[str, Floats]:
    """By scenario, months × `classes.PARTS`."""
    study, table, found = job.study, cache(partial(job.table, site=site)), {}
    for scenario in study.scenarios:
        months, model = _in(table(MonthlyForecast), scenario), _in(baselines, scenario)
        shares = (model["residential_mwh"] / model["baseline_mwh"].where(model["baseline_mwh"] != 0)).fillna(0.0)
        pv = _in(table(ResidentialPvShares), study.adjustments.pv.scenario or scenario).set_index("month")["share"]
        vehicles_mwh = dict.fromkeys(job.timeline.forecast_years, 0.0)
        if settings := study.site(site):
            inputs = AdjustmentInputs(settings, study, job.timeline, table, job.notices)
            vehicles_mwh = classes.residential_vehicles_mwh(inputs, study.adjustments.vehicle.scenario or scenario)
        pv_shares = pv.reindex(months["month"], fill_value=0.0).to_numpy()
        found[scenario] = classes.residential_part(months, shares.to_numpy(), pv_shares, vehicles_mwh).to_numpy()
    return found


def _tell_assumptions(job: Job, sites: list[str]) -> None:
    settings = job.study.energy.customer_class
    for site in sites:
        fleets = [job.table(schema, site)["residential_share"] for schema in classes.FLEETS]
        if any(len(shares) and shares.isna().all() for shares in fleets):
            share = f"{settings.residential_vehicle_share:.0%}"
            job.notices.note("energy", f"Vehicles with no residential_share are taken as {share} residential.", site)
    # Release 0.1.0 had this one way to say that residential energy includes PV.
    if not settings.residential_pv_share and settings.residential_includes_pv is None:
        job.notices.warn(
            "energy",
            "residential_pv_share = 0 takes all PV off non-residential energy. If it was set because residential "
            f"energy includes PV, give homes' true share and set {residential_pv.SETTING} = true. If not, false.",
        )
