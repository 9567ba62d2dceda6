"""The stage that corrects past peaks for weather."""

from gridcast_pipeline.history.load import LOAD_TABLES, load_history
from gridcast_pipeline.models.peak.corrected_peaks import peak_history
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.peak import PeakHistory
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.steps.site_tables import daily_weather


def correct_peaks(job: Job) -> Output:
    load, weather, settings = load_history(job.table, job.site), daily_weather(job), job.study.peak.base_plus_weather
    yield PeakHistory, peak_history(load, weather, job.site, job.timeline, settings, job.study.seed, job.notices)


STAGES = (
    Stage(
        "peak_history",
        "history",
        "Fits each past season's daily peaks to weather, and replays other years' weather to find its POE levels.",
        (PeakHistory,),
        (Step(correct_peaks, Over.SITES_AND_GROUPS, (*LOAD_TABLES, SiteWeather), ("peak",)),),
        publishes=(PeakHistory,),
    ),
)
