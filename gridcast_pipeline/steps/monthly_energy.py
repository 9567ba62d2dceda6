"""Steps that give energy by month: the residential history, and the filed forecast."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.models.energy import residential
from gridcast_pipeline.models.energy.monthly import spreading
from gridcast_pipeline.models.methods import ENERGY_METHODS
from gridcast_pipeline.models.transfers.months import planned_months, with_late_parts
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyBaselines, EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.monthly import (
    MonthlyBaselines,
    MonthlyForecast,
    Residential,
    SiteResidential,
    YearEndForecast,
)
from gridcast_pipeline.schemas.solar import PvFactors, PvHistory, SitePvCapacity
from gridcast_pipeline.schemas.transfers import TransferItems
from gridcast_pipeline.schemas.weather import WeatherNormalisedLoad
from gridcast_pipeline.study.base import TOTAL

SITES_NAMED = 8


def named(sites: list[str]) -> str:
    return ", ".join(sites[:SITES_NAMED]) + (", ..." if len(sites) > SITES_NAMED else "")


def site_residential(job: Job) -> Output:
    dated = job.timeline.known(residential.by_month(job.table(Residential)), "month")
    if dated.empty:
        return
    by_site = {site: residential.site_rows(dated, site) for site in job.scope.sites}
    yield from ((SiteResidential, rows.assign(site=site)) for site, rows in by_site.items())
    for group, members in job.scope.groups.items():
        rows = dated.loc[dated["site"] == group, residential.COLUMNS].sort_values("month")
        given = [by_site[member] for member in sorted(members) if len(by_site[member])]
        if rows.empty and given:
            rows = residential.summed(given)
            without = sorted(member for member in members if by_site[member].empty)
            if without and job.study.energy.level == "total":
                names = named(without)
                message = f"These sites have no residential rows, so all their load counts as non-residential: {names}."
                job.notices.warn("energy", message, group)
        yield SiteResidential, rows.assign(site=group)


COLUMNS = ["baseline_mwh", *(f"{name}_mwh" for name in NAMES)]


def _baseline_patterns(job: Job, site: str) -> tuple[str, dict[str, Floats]]:
    """What spreads the site's baseline, and its pattern in each scenario."""
    method, scenarios = job.scope.method_at(site, "energy", job.study.energy.method), job.study.scenarios
    fitted = TOTAL if job.study.energy.level == "total" else site

    def filed(schema: Schema) -> pd.DataFrame:
        rows = job.table(schema, fitted)
        return rows[rows["method"] == method]

    months = filed(MonthlyBaselines)
    if len(months):
        patterns = {name: np.asarray(months.loc[months["scenario"] == name, "baseline_mwh"]) for name in scenarios}
        return "the model" if fitted == site else "the model of the total", patterns
    year = int(job.table(EnergyHistory, site)["year"].max())
    pv = job.table(PvHistory, site)
    # A decided baseline is never net of PV.
    if filed(EnergyBaselines)["net_of_pv"].any() and not job.table(AdjustedForecast, site)["pv_mwh"].any():
        pv = pv.iloc[:0]
    pattern = spreading.past_pattern(job.table(WeatherNormalisedLoad, site), pv, year, job.timeline)
    return f"the months of {year}", dict.fromkeys(scenarios, pattern)


def _site_months(job: Job, site: str) -> pd.DataFrame:
    spread_by, baselines = _baseline_patterns(job, site)
    adjusted, capacity, factors = (job.table(schema, site) for schema in (AdjustedForecast, SitePvCapacity, PvFactors))
    tables = []
    for scenario in job.study.scenarios:
        patterns = {"baseline_mwh": baselines[scenario]}
        if len(capacity):
            patterns["pv_mwh"] = spreading.pv_pattern(
                capacity, factors, job.study.adjustments.pv.scenario or scenario, spreading.forecast_days(job.timeline)
            )
        months = spreading.spread(adjusted[adjusted["scenario"] == scenario], patterns, COLUMNS, job.timeline)
        tables.append(months.assign(scenario=scenario))
    return pd.concat(tables).assign(site=site, method=adjusted["method"].iloc[0], spread_by=spread_by)


def monthly_forecast(job: Job) -> Output:
    settings = job.study.energy
    if not settings.by_month and MonthlyBaselines not in ENERGY_METHODS[settings.method].writes:
        return
    sites = pd.concat(_site_months(job, site) for site in job.scope.sites)
    tables = [sites]
    for group, members in job.scope.groups.items():
        own = sites[sites["site"].isin(members)]
        sums = own.groupby(["scenario", "year", "month"], sort=False).sum(numeric_only=True).reset_index()
        adjusted = job.table(AdjustedForecast, group)
        for scenario, yearly in adjusted.groupby("scenario") if adjusted["new_site_mwh"].any() else ():
            new_mwh = spreading.spread(yearly, {}, ["new_site_mwh"], job.timeline)[["new_site_mwh", "energy_mwh"]]
            sums.loc[sums["scenario"] == scenario, new_mwh.columns] += new_mwh.to_numpy()
        method = adjusted["method"].iloc[0]
        tables.append(sums.assign(site=group, method=method, spread_by="the sum of its sites"))
    yearly = job.table(EnergyForecast).query("poe == 50")
    monthly = pd.concat([*tables, *planned_months(yearly, COLUMNS, job.scope, job.timeline)])
    monthly = with_late_parts(monthly, yearly, job.table(TransferItems), job.scope)
    yield MonthlyForecast, monthly
    yield YearEndForecast, spreading.year_end_sums(monthly, settings.year_ends, job.timeline)
