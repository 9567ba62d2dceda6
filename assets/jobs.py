"""The jobs, and the definitions that hold them."""

import dagster as dg

from gridcast_pipeline.assets.building import STAGE_ASSETS
from gridcast_pipeline.assets.resources import store_io_manager
from gridcast_pipeline.assets.results import results
from gridcast_pipeline.assets.served import REFRESH_JOB

FORECAST_JOB = "forecast"

forecast_job = dg.define_asset_job(
    FORECAST_JOB,
    selection=dg.AssetSelection.assets(*STAGE_ASSETS, results),
    description="Reads the study's inputs, forecasts, and replaces the results.",
)
refresh_job = dg.define_asset_job(
    REFRESH_JOB,
    selection=forecast_job.selection,
    description="The forecast with history moved to the newest year, and what has changed since the last filing.",
)


def build_definitions(study: object) -> dg.Definitions:
    """`study` is a StudyResource, or a Run that is already open."""
    return dg.Definitions(
        assets=[*STAGE_ASSETS, results],
        jobs=[forecast_job],
        resources={"study": study, "io_manager": store_io_manager},
        # Dagster's default starts a process per asset, which costs far more than the assets do.
        executor=dg.in_process_executor,
    )
