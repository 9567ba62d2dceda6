"""The stage that gives the range of growth."""

from gridcast_pipeline.models.energy import combined
from gridcast_pipeline.models.energy.growth_range import growth_range
from gridcast_pipeline.models.energy.outlook import daily_mwh
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.combined import GrowthRange
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.steps.site_tables import driver_paths


def of_site(job: Job) -> Output:
    settings, other_mwh = job.study.energy, None
    if settings.method != combined.METHOD.name:
        filed = job.table(AdjustedForecast)
        other_mwh = filed[filed["scenario"] == job.study.main_scenario].sort_values("year")["underlying_mwh"].to_numpy()
    levels_mwh = daily_mwh(job.table(EnergyHistory), job.timeline)
    yield GrowthRange, growth_range(levels_mwh, driver_paths(job), settings.combined, other_mwh)


STAGES = (
    Stage(
        "growth_range",
        "tables",
        "The 80% range for growth, from the errors of forecasts made in each site's own past.",
        (GrowthRange,),
        (Step(of_site, Over.SITES_AND_GROUPS, (EnergyHistory, SiteDrivers, AdjustedForecast), ("energy", "drivers")),),
        publishes=(GrowthRange,),
    ),
)
