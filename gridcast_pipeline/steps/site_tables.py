"""Turns a job's stored tables into the forms that the library takes."""

import pandas as pd

from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.runtime.stage import Job
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.weather import SiteWeather


def daily_weather(job: Job) -> pd.DataFrame:
    return job.table(SiteWeather).set_index("date")


def driver_paths(job: Job) -> DriverPaths:
    return DriverPaths.of(job.table(SiteDrivers), job.study, job.timeline)


def demand_adjustments(job: Job) -> DemandAdjustments:
    return DemandAdjustments(job.table(AdjustmentItems), job.table(AdjustmentShapes))
