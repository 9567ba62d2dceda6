"""Exports a half-hourly trace. It reuses a run's stored work, and leaves its results as they are."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
import typer

from gridcast_pipeline.adjustments.demand import DemandAdjustments
from gridcast_pipeline.cli.running import progress_display
from gridcast_pipeline.engine.runner import Run, run_stages
from gridcast_pipeline.errors import NoModelError, did_you_mean
from gridcast_pipeline.peak.interface import SiteTables
from gridcast_pipeline.peak.simulation.assembly import Case
from gridcast_pipeline.peak.simulation.extremes import Extreme
from gridcast_pipeline.peak.simulation.trace import simulate_trace, stretched
from gridcast_pipeline.publishing.finished import FinishedRun
from gridcast_pipeline.publishing.results import RESULTS
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, dtypes
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.stages.pipeline import STAGES
from gridcast_pipeline.store.csv import write_csv
from gridcast_pipeline.study.base import parse_year
from gridcast_pipeline.timeline import ANNUAL

NEEDED = {"peak": ["poe_tables"], "minimum": ["minimum_forecast"]}
NOTABLE_SCALING = 0.05


@dataclass(frozen=True)
class Request:
    site: str
    scenario: str
    season: str
    year: str
    poe: int
    measure: Extreme


def export_trace(run: Run, request: Request, to: Path | None) -> None:
    study = run.study_file.study
    _require("--scenario", request.scenario, study.scenarios)
    _require("--season", request.season, [*study.seasons, ANNUAL])
    try:
        year = parse_year(request.year)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--year") from None
    name = f"{request.site}_{request.scenario}_{request.season}_{year}_{request.measure}_poe{request.poe}"
    path = to or run.out / "traces" / f"{re.sub(r'[^0-9A-Za-z]+', '_', name)}.csv"
    if path.resolve().is_relative_to((run.out / RESULTS).resolve()) or path.resolve() in (
        file.path.resolve() for file in run.files
    ):
        raise typer.BadParameter("It is an input, or among the results. Choose another place.", param_hint="--to")
    with progress_display() as progress:
        finished = FinishedRun(run, run_stages(replace(run, progress=progress), STAGES, NEEDED[request.measure]))
    try:
        trace, published = trace_of(finished, request, year)
    except NoModelError as error:
        raise NoModelError(f"There can be no trace of {request.site}, as {error}.") from None
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(trace, path)
    row = trace.iloc[trace["demand_mw"].argmax() if request.measure == "peak" else trace["demand_mw"].argmin()]
    print(f"{len(trace):,} half-hours, each stamped with its start on the clock {study.clock}.")
    print(f"The {request.measure} is {row['demand_mw']:,.2f} MW at {row['timestamp']:%Y-%m-%d %H:%M}: {published}.")
    if abs(row["scaling_mw"]) > NOTABLE_SCALING * trace["demand_mw"].abs().max():
        print(f"Warning: the simulation had to be stretched by {row['scaling_mw']:+,.2f} MW to reach that figure.")
    print(f"Trace: {path.resolve()}")


def trace_of(finished: FinishedRun, request: Request, year: int) -> tuple[pd.DataFrame, str]:
    """The trace, and the name of the published figure that it reaches."""
    study, scope, timeline = finished.study, finished.scope, finished.timeline
    _require("--site", request.site, [*scope.sites, *scope.groups])
    periods = {period.year: period for period in timeline.forecast_periods(request.season)}
    if year not in periods:
        raise typer.BadParameter(f"The forecast runs from {min(periods)} to {max(periods)}.", param_hint="--year")
    rows = finished.table(PeakForecast if request.measure == "peak" else MinimumForecast, request.site)
    rows = rows[(rows["scenario"] == request.scenario) & (rows["year"] == year) & (rows["poe"] == request.poe)]
    # No peak is published for a whole year, which takes that of its highest season.
    if (request.season, request.measure) != (ANNUAL, "peak"):
        rows = rows[rows["season"] == request.season]
    if rows.empty:
        raise NoModelError(f"it has no {request.season} {request.measure} forecast")
    filed = rows.iloc[rows["demand_mw"].argmax()]
    sources = [
        SiteTables(name, site, partial(_table, finished, name))
        for name in scope.groups.get(request.site, (request.site,))
        if (site := study.site(name))
    ]
    adjustments = DemandAdjustments(
        *(finished.table(table, request.site) for table in (AdjustmentItems, AdjustmentShapes))
    )
    case = Case(request.scenario, periods[year])
    trace = simulate_trace(sources, adjustments, case, request.measure, request.poe, study, timeline)
    trace = stretched(trace, request.measure, filed["demand_mw"])
    trace.insert(0, "site", request.site)
    return trace, f"the POE{request.poe} of {filed['season']} {year} by {filed['method']}"


def _table(finished: FinishedRun, site: str, schema: Schema) -> pd.DataFrame:
    return finished.table(schema, site if "site" in dtypes(schema) else None)


def _require(option: str, given: str, known: Collection[str]) -> None:
    if given not in known:
        raise typer.BadParameter(f"The forecast has no '{given}'. {did_you_mean(given, known)}", param_hint=option)
