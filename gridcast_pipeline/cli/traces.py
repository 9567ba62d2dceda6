"""Exports a half-hourly trace. It reuses a run's stored work, and leaves its results as they are."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
import typer

from gridcast_pipeline.cli.progress import progress_display
from gridcast_pipeline.core.errors import NoModelError, StoreError, did_you_mean
from gridcast_pipeline.core.keeping import replace_files
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.explain.forecast_parts import LEVEL
from gridcast_pipeline.explain.selection import FORECASTS
from gridcast_pipeline.explain.sums import ROUNDING
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.interface import SiteTables
from gridcast_pipeline.models.peak.simulation.assembly import Case
from gridcast_pipeline.models.peak.simulation.extremes import Extreme
from gridcast_pipeline.models.peak.simulation.trace import simulate_trace, stretched, unmodelled_trace
from gridcast_pipeline.models.transfers.moving import energy_shares
from gridcast_pipeline.models.transfers.new_sites import first_givers
from gridcast_pipeline.outputs.report.forecasts import Row, records
from gridcast_pipeline.outputs.report.late_parts import transfer_title
from gridcast_pipeline.results.csv import csv_bytes, write_csv
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.parquet import as_table
from gridcast_pipeline.runtime.runner import Run, run_stages
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, dtypes
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.schemas.transfers import TransferItems

NEEDED = {"peak": ["poe_tables"], "minimum": ["minimum_forecast"]}
NOTABLE_SCALING = 0.05


@dataclass(frozen=True)
class Request:
    site: str
    scenario: str
    season: str
    year: int
    poe: int
    measure: Extreme


def export_trace(run: Run, request: Request, to: Path | None) -> None:
    study = run.study_file.study
    _require("--scenario", request.scenario, study.scenarios)
    _require("--season", request.season, [*study.seasons, ANNUAL])
    name = f"{request.site}_{request.scenario}_{request.season}_{request.year}_{request.measure}_poe{request.poe}"
    path = to or run.out / "traces" / f"{re.sub(r'[^0-9A-Za-z]+', '_', name)}.csv"
    if path.resolve().is_relative_to((run.out / RESULTS).resolve()) or path.resolve() in (
        file.path.resolve() for file in run.files
    ):
        raise typer.BadParameter("It is an input, or among the results. Choose another place.", param_hint="--to")
    with progress_display() as progress:
        finished = FinishedRun(run, run_stages(replace(run, progress=progress), NEEDED[request.measure]))
    try:
        trace, filed = trace_of(finished, request)
    except NoModelError as error:
        raise NoModelError(f"There can be no trace of {request.site}, as {error}.") from None
    if to is None:
        replace_files(run.out, path.parent, {path.name: csv_bytes(as_table(trace))})
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_csv(trace, path)
    row = trace.iloc[trace["demand_mw"].argmax() if request.measure == "peak" else trace["demand_mw"].argmin()]
    print(f"{len(trace):,} half-hours, each stamped with its start on the clock {study.clock}.")
    figure = f"the POE{request.poe} of {filed['season']} {request.year} by {filed['method']}"
    print(f"The {request.measure} is {row['demand_mw']:,.2f} MW at {row['timestamp']:%Y-%m-%d %H:%M}: {figure}.")
    for item in _transfers(finished, request):
        print(f"{transfer_title(item)}: {item['change']:+,.0f} MWh a year, in planned_transfer_mw.")
    if doubt := _unlike_results(run.out, request, filed):
        print(f"Warning: {doubt}")
    if abs(row["scaling_mw"]) > NOTABLE_SCALING * trace["demand_mw"].abs().max():
        print(f"Warning: the simulation had to be stretched by {row['scaling_mw']:+,.2f} MW to reach that figure.")
    print(f"Trace: {path.resolve()}")


def _unlike_results(out: Path, request: Request, filed: Row) -> str | None:
    """The trace follows the study as it is now, which need not be what the results were made from."""
    try:
        key = {name: filed[name] for name in LEVEL}
        published = open_results(out).row(FORECASTS[request.measure], request.site, **key)
    except StoreError:
        return f"{out} has no results to check that figure against. It is what a run of the study would publish."
    if published and math.isclose(published["demand_mw"], filed["demand_mw"], abs_tol=ROUNDING):
        return None
    theirs = f"{published['demand_mw']:,.2f} MW" if published else "no such figure"
    return (
        f"the results in {out} have {theirs}. They were made from other inputs, settings or software than this "
        "trace. Run the study again, or give --set as that run had it."
    )


def trace_of(finished: FinishedRun, request: Request) -> tuple[pd.DataFrame, Row]:
    """The trace, and the row of the forecast that it reaches."""
    scope, timeline, year = finished.scope, finished.timeline, request.year
    _require("--site", request.site, [*scope.with_forecasts, *scope.groups])
    periods = {period.year: period for period in timeline.forecast_periods(request.season)}
    if year not in periods:
        raise typer.BadParameter(f"The forecast runs from {min(periods)} to {max(periods)}.", param_hint="--year")
    rows = finished.table(PeakForecast if request.measure == "peak" else MinimumForecast, request.site)
    rows = rows[(rows["scenario"] == request.scenario) & (rows["year"] == year) & (rows["poe"] == request.poe)]
    # No peak is published for a whole year, which takes that of its highest season.
    if (request.season, request.measure) != (ANNUAL, "peak"):
        rows = rows[rows["season"] == request.season]
    elif over := [name for name in timeline.seasons if timeline.season(name, year).end <= timeline.history_end]:
        message = f"History holds {over[0]} {year}, so that year has no forecast peak. Give a later year, or --season."
        raise typer.BadParameter(message, param_hint="--year")
    if rows.empty:
        raise NoModelError(f"it has no {request.season} {request.measure} forecast")
    filed = max(records(rows), key=lambda row: row["demand_mw"])
    if filed["planned_transfer_mw"] and not filed["demand_mw"]:
        raise NoModelError(f"all its load has moved to other sites by {year}")
    if request.site in scope.planned and not filed["demand_mw"]:
        raise NoModelError(f"it has no load in {year}")
    trace = _with_transfers(finished, request, Case(request.scenario, periods[year]))
    trace = stretched(trace, request.measure, filed["demand_mw"], _late_mw(finished, request, request.site))
    trace.insert(0, "site", request.site)
    return trace, filed


def _with_transfers(finished: FinishedRun, request: Request, case: Case) -> pd.DataFrame:
    """The load that moves has the shape of the site that it comes from, in the same simulated year.

    transfer MW = that site's own trace × the MWh that move / its own MWh
    """
    scope, site, moved_mwh = finished.scope, request.site, dict[str, float]()
    origins = first_givers(energy_shares(finished.table(TransferItems)), scope)
    for item in _transfers(finished, request):
        origin = origins.get(item["from_site"], item["from_site"]) or site
        moved_mwh[origin] = moved_mwh.get(origin, 0.0) + item["change"]
    traces, chosen = {}, None
    # The first that is simulated chooses the year.
    for name in dict.fromkeys([site, *sorted(moved_mwh, key=lambda name: (-abs(moved_mwh[name]), name))]):
        traces[name], chosen = _own_trace(finished, request, name, case, chosen)
    trace = traces[site].assign(planned_transfer_mw=0.0)
    for name, mwh in moved_mwh.items():
        energy = _energy(finished, request, name)
        own_mw = traces[name].drop(columns="timestamp").sum(axis=1) + _late_mw(finished, request, name)
        if own_mwh := energy["energy_mwh"] - energy["planned_transfer_mwh"]:
            trace["planned_transfer_mw"] += own_mw * mwh / own_mwh
    return trace


def _own_trace(
    finished: FinishedRun, request: Request, name: str, case: Case, chosen: int | None
) -> tuple[pd.DataFrame, int | None]:
    study, scope, timeline = finished.study, finished.scope, finished.timeline
    adjustments = DemandAdjustments(*(finished.table(table, name) for table in (AdjustmentItems, AdjustmentShapes)))
    if name in scope.planned:
        return unmodelled_trace(adjustments, case, request.measure, timeline), chosen
    sources = [
        SiteTables(member, site, partial(_table, finished, member))
        for member in scope.groups.get(name, (name,))
        if (site := study.site(member))
    ]
    try:
        return simulate_trace(sources, adjustments, case, request.measure, request.poe, study, timeline, chosen)
    except NoModelError as error:
        if name == request.site:
            raise
        raise NoModelError(f"load moves from {name}, where {error}") from None


def _in_year(rows: pd.DataFrame, request: Request) -> list[Row]:
    own = (rows["scenario"] == request.scenario) & (rows["year"] == request.year) & (rows["poe"] == 50)
    return list(records(rows[own]))


def _transfers(finished: FinishedRun, request: Request) -> list[Row]:
    items = _in_year(finished.table(TransferItems, request.site), request)
    return [item for item in items if item["measure"] == "energy"]


def _energy(finished: FinishedRun, request: Request, site: str) -> Row:
    return _in_year(finished.table(EnergyForecast, site), request)[0]


def _late_mw(finished: FinishedRun, request: Request, site: str) -> float:
    """What netting and reconciliation add to the year's average demand."""
    energy = _energy(finished, request, site)
    return float((energy["netting_mwh"] + energy["reconciliation_mwh"]) / finished.timeline.year(request.year).hours)


def _table(finished: FinishedRun, site: str, schema: Schema) -> pd.DataFrame:
    return finished.table(schema, site if "site" in dtypes(schema) else None)


def _require(option: str, given: str, known: Collection[str]) -> None:
    if given not in known:
        raise typer.BadParameter(f"The forecast has no '{given}'. {did_you_mean(given, known)}", param_hint=option)
