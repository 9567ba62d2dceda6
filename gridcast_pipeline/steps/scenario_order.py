"""The step that warns of scenarios which come out in the reverse of their names' order."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.models import scenario_order
from gridcast_pipeline.models.adjustments.registry import OWN_INPUTS
from gridcast_pipeline.models.scenario_order import ENERGY, MINIMUM, PEAK, Cause, Measure, Reversal
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustment_registry import ENTRIES
from gridcast_pipeline.schemas.base import Schema, dtypes, table_name
from gridcast_pipeline.schemas.decisions import ForecastRulings
from gridcast_pipeline.schemas.energy import EnergyContributions, EnergyForecast
from gridcast_pipeline.schemas.inputs import Drivers, PvCapacity, SpotLoadForecast, Vehicles
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakContributions, PeakForecast
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.drivers import in_building_order

FORECASTS: dict[Measure, Schema] = {ENERGY: EnergyForecast, PEAK: PeakForecast, MINIMUM: MinimumForecast}
# The inputs that have stages of their own, and so are not in an adjustment's entry.
STAGED_INPUTS: dict[str, Schema] = {"spot_load": SpotLoadForecast, "pv": PvCapacity, "vehicle": Vehicles}
READS: tuple[Schema, ...] = (
    *FORECASTS.values(),
    EnergyContributions,
    PeakContributions,
    ForecastRulings,
    Drivers,
    *STAGED_INPUTS.values(),
    *OWN_INPUTS,
)
SETTINGS = ("energy", "peak", "drivers")


def check_order(job: Job) -> Output:
    """Only sites are looked at. A group's reversal is that of its sites."""
    study = job.study
    if not (pairs := scenario_order.ordered_pairs(study.scenarios)):
        return ()
    table = cache(job.table)

    def effects(measure: Measure, row: Mapping[Any, Any]) -> dict[str, float]:
        if measure is MINIMUM:
            return {}
        if measure is PEAK:
            method = job.scope.method_at(row["site"], "peak", study.peak.method)
            terms = _matching(table(PeakContributions, row["site"]), row, method=method)
            return scenario_order.driver_sums(tuples(terms, "term", "contribution_mw"), study.drivers)
        fitted = TOTAL if study.energy.level == "total" else row["site"]
        method = job.scope.method_at(fitted, "energy", study.energy.method)
        terms = _matching(table(EnergyContributions, fitted), row, method=method)
        # A site takes its share of a model of the total.
        share = row["baseline_mwh"] / (terms["contribution_mwh"].sum() or 1)
        return scenario_order.driver_sums(
            zip(terms["term"], share * terms["contribution_mwh"], strict=True), study.drivers
        )

    def in_energy(reversal: Reversal) -> Reversal:
        energy, year = (
            table(EnergyForecast, reversal.lower["site"]),
            max(reversal.lower["year"], job.timeline.forecast_years[0]),
        )
        lower, higher = (
            _matching(energy, row, year=year).iloc[0].to_dict() for row in (reversal.lower, reversal.higher)
        )
        return Reversal(ENERGY, lower, higher, reversal.share)

    by_cause: defaultdict[Cause | None, list[Reversal]] = defaultdict(list)
    for measure, schema in FORECASTS.items():
        forecast = job.table(schema)
        # Load may well move sooner in a higher scenario.
        forecast[measure.column] -= forecast[f"planned_transfer_{measure.suffix}"]
        for reversal in scenario_order.reversals(measure, forecast[forecast["site"].isin(job.scope.sites)], pairs):
            by_cause[scenario_order.cause_of(reversal, effects, in_energy)].append(reversal)
    rulings = tuples(job.table(ForecastRulings), "site", "scenario", "action", "value")
    growths = {(site, scenario): float(value) for site, scenario, action, value in rulings if action == "growth"}
    for cause, found in by_cause.items():
        sources = _sources(job, cause, {one.lower["site"] for one in found}) if cause else []
        scenario_order.report(cause, found, sources, study.main_scenario, growths, job.notices)
    return ()


def _matching(rows: pd.DataFrame, row: Mapping[Any, Any], **others: object) -> pd.DataFrame:
    """The rows of the same scenario, period and POE level as `row`, or with the `others` instead."""
    wanted = {key: row[key] for key in ("scenario", "season", "year", "poe") if key in rows} | others
    return rows[np.all([rows[key].to_numpy() == value for key, value in wanted.items()], axis=0)]


def _sources(job: Job, cause: Cause, sites: set[str]) -> list[str]:
    """The files, or settings, that give the cause different values in different scenarios."""
    if cause.kind == "adjustment":
        kinds = next(entry.inputs for entry in ENTRIES if entry.name == cause.name)
        schemas = [schema for schema in OWN_INPUTS if table_name(schema) in kinds and "scenario" in dtypes(schema)]
        schemas += [STAGED_INPUTS[cause.name]] if cause.name in STAGED_INPUTS else []
        return _files([job.table(schema) for schema in schemas], sites)
    drivers, names = in_building_order(job.study.drivers), [cause.name]
    for name in names:
        names += [operand for operand in drivers[name].operands if operand not in names]
    rows = job.table(Drivers)
    rows = rows[rows["driver"].isin(names)]
    rates = [f"drivers.{name}.growth_rate" for name in names if isinstance(drivers[name].growth_rate, dict)]
    if rates:
        rows = rows[rows["scenario"] != ""]
    elif rows.empty:  # A PV driver without a column is the average of the capacity.
        rows = job.table(PvCapacity)
    return _files([rows], sites) + rates


def _files(tables: list[pd.DataFrame], sites: set[str]) -> list[str]:
    """Those with rows for a named scenario. If none has, a column such as `status` sets the scenarios apart."""
    rows = [
        (file, scenario)
        for table in tables
        for site, scenario, file in tuples(table, "site", "scenario", "source_file")
        if site == "" or site in sites
    ]
    return sorted({file for file, scenario in rows if scenario} or {file for file, _ in rows})
