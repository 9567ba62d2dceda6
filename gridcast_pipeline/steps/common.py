"""What steps share: a job's tables in the forms that the library takes, and how a method's details are kept."""

from collections.abc import Callable

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.history.groups.changes import restated_trace, restated_years
from gridcast_pipeline.history.weather.response import felt_weather
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.decided import demand
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, dtypes
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.decisions import ForecastRulings
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.models import ModelCandidates, SiteDrivers
from gridcast_pipeline.schemas.solar import PvHistory


def daily_weather(job: Job) -> pd.DataFrame:
    """As models of load are to see it."""
    return felt_weather(job.table).set_index("date")


def driver_paths(job: Job) -> DriverPaths:
    return DriverPaths.of(job.table(SiteDrivers), job.study, job.timeline)


def demand_adjustments(job: Job) -> DemandAdjustments:
    return DemandAdjustments(job.table(AdjustmentItems), job.table(AdjustmentShapes))


def decided_demand(job: Job, forecast: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A site's or a group's published peaks or minimums, under the decisions on growth and level."""
    if job.members:
        return demand.with_energy_change(forecast, job.table(AdjustedForecast), job.timeline)
    if (rulings := job.table(ForecastRulings)).empty:
        return forecast
    items = job.table(AdjustmentItems)
    shaped = bool(((items["measure"] == measure) & (items["shape"] != "") & (items["quantity"] != 0)).any())
    return demand.decided_at_site(forecast, rulings, job.table(AdjustedForecast), shaped, job.timeline)


def fitted_tables(job: Job, method: str) -> Callable[[Schema], pd.DataFrame]:
    """The job's tables as a method fits them.

    The published methods have no defence against steps, so a group's history is restated for those that its openings
    and closures make.
    """
    if not job.members or method == "combined" or ((changes := job.table(GroupChanges))["restating_factor"] == 1).all():
        return job.table
    job.notices.note("groups", f"{method} fits history × the restating factors of group_changes.csv.")
    traces: dict[Schema, str] = {SpotStrippedLoad: "demand_mw", PvHistory: "pv_mw"}

    def table(schema: Schema) -> pd.DataFrame:
        rows = job.table(schema)
        if schema is EnergyHistory:
            return restated_years(rows, changes, job.timeline)
        return restated_trace(rows, traces[schema], changes) if schema in traces else rows

    return table


def detail_tables(details: Details, method: str) -> Output:
    """A method's details, with each table written once."""
    for schema in dict.fromkeys(schema for schema, _ in details):
        rows = pd.concat(frame for kind, frame in details if kind is schema)
        yield schema, rows.assign(method=method) if "method" in dtypes(schema) else rows


def record_fallback(notices: Notices, topic: str, method: str, target: str, reason: str, simpler: str) -> Details:
    """Warn that a method could not be fitted, and give the rows that say so in `model_candidates`."""
    notices.warn(topic, f"{method} cannot forecast {target} here, as {reason}. {simpler} is used instead.")
    rows = {
        "model": [method, simpler],
        "verdict": ["rejected", "chosen"],
        "reason": [f"cannot be fitted: {reason}", f"the simplest method stands in for {method}"],
    }
    return [(ModelCandidates, pd.DataFrame(rows).assign(target=target, terms=""))]


def soften_notices(job: Job) -> None:
    """A method that is only compared should not crowd out the warnings of the one that is filed."""
    told, job.notices.items = job.notices.items, []
    for notice in told:
        job.notices.note(notice.topic, notice.message, notice.site)
