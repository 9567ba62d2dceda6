"""The stage that makes the published forecasts."""

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.models.energy.adjusted import with_weather
from gridcast_pipeline.models.energy.growth_range import reporting_years, with_range
from gridcast_pipeline.models.peak.adjusted import adjust, check_against_history, check_decline
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.combined import GrowthRange
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyForecast
from gridcast_pipeline.schemas.load_summary import PastPeaks
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakForecast
from gridcast_pipeline.schemas.weather import WeatherYears
from gridcast_pipeline.steps import minimum
from gridcast_pipeline.steps.site_tables import demand_adjustments


def energy_table(job: Job) -> Output:
    rows = with_weather(job.table(AdjustedForecast), job.table(WeatherYears), job.scope, job.notices)
    keys = tuples(rows, "site", "year")
    yield EnergyForecast, with_range(rows, job.table(GrowthRange), keys, "baseline_mwh", "energy_mwh")


def peak_table(job: Job) -> Output:
    baselines = job.table(PeakBaselines)
    forecast = adjust(baselines[baselines["method"] == job.study.peak.method], demand_adjustments(job), NAMES, "peak")
    past = job.table(PastPeaks)
    for check in (check_against_history, check_decline):
        check(forecast, past, job.study.main_scenario, job.notices)
    keys = [(job.name, year) for year in reporting_years(forecast, job.timeline)]
    yield PeakForecast, with_range(forecast, job.table(GrowthRange), keys, "baseline_mw", "demand_mw")


STAGES = (
    Stage(
        "poe_tables",
        "tables",
        "Energy and seasonal peak demand at POE10, POE50 and POE90, for every site, scenario and year.",
        (PeakForecast, EnergyForecast),
        (
            Step(energy_table, Over.STUDY, (AdjustedForecast, WeatherYears, GrowthRange)),
            Step(
                peak_table,
                Over.SITES_AND_GROUPS,
                (PeakBaselines, AdjustmentItems, AdjustmentShapes, PastPeaks, GrowthRange),
                ("peak",),
            ),
            *minimum.POE_STEPS,
        ),
        publishes=(EnergyForecast, PeakForecast),
    ),
)
