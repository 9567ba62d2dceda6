"""Stages that give each site and group its weather."""

from gridcast_pipeline.history.weather.site_weather import weather_of_group, weather_of_sites
from gridcast_pipeline.runtime.stage import Job, Output, Over, Stage, Step
from gridcast_pipeline.schemas.cleaning import YearCoverage
from gridcast_pipeline.schemas.inputs import Weather
from gridcast_pipeline.schemas.reading import ReadingCoverage
from gridcast_pipeline.schemas.weather import SiteWeather


def mix_stations(job: Job) -> Output:
    weights = {name: site.stations for name in job.scope.sites if (site := job.study.site(name))}
    known = job.timeline.known(job.table(ReadingCoverage), "last_reading")
    last_readings = {str(site): last for site, last in known.groupby("site")["last_reading"].max().items()}
    end = job.timeline.history_end
    for rows in weather_of_sites(job.table(Weather), weights, last_readings, end, job.study.weather, job.notices):
        yield SiteWeather, rows


def mix_sites(job: Job) -> Output:
    def size_mw(site: str) -> float:
        coverage = job.table(YearCoverage, site)
        return float(coverage["typical_mw"][coverage["complete"]].iloc[-1])

    yield SiteWeather, weather_of_group((job.table(SiteWeather, site), size_mw(site)) for site in job.members)


SITE_WEATHER = Stage(
    "site_weather",
    "preparation",
    "Each site's daily weather: a weighted mix of its stations, with closed ones spliced and short gaps filled.",
    writes=(SiteWeather,),
    steps=(
        Step(
            mix_stations, Over.STUDY, reads=(Weather, ReadingCoverage), settings=("sites", "site_defaults", "weather")
        ),
    ),
)

GROUP_WEATHER = Stage(
    "group_weather",
    "preparation",
    "Each group's daily weather: that of its sites, weighted by their typical load.",
    writes=(SiteWeather,),
    steps=(Step(mix_sites, Over.GROUPS, reads=(SiteWeather, YearCoverage)),),
)
