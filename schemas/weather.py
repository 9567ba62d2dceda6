"""Each site's weather, and load restated at normal weather."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column
from gridcast_pipeline.schemas.inputs import IN_EVERY_FILE


class Temperature(Table):
    """Temperature through the day at each station, for the half-hourly simulation."""

    station: str = column("The station.")
    timestamp: pd.Timestamp = column("When the temperature was read.")
    temperature_c: float = column("Air temperature.", nullable=True, ge=-90, le=60, metadata=IN_EVERY_FILE)

    class Config:
        unique = ("station", "timestamp")


class CandidateWeather(Table):
    """Every station's latest years, completed from the others. It passes between the steps that choose stations."""

    station: str = column("The station.")
    date: pd.Timestamp = column("The day.")
    tmax_c: float = column("Maximum temperature.", nullable=True)
    tmin_c: float = column("Minimum temperature.", nullable=True)
    own_days: int = column("The days of its whole record that it read itself.", ge=0)
    excluded: str = column("Why no site may choose it. Blank if any may.", default="")


class StationChoices(Table):
    """How well each station predicts the daily peaks of each site with `stations = "auto"`, and which were chosen."""

    site: str = column("The site.")
    station: str = column("The station.")
    weight: float = column("Its weight in the site's temperature. 0 if it was not chosen.", ge=0, le=1)
    error_pct: float = column("The held-out error with this station alone, in percent of mean load.", nullable=True)
    chosen_error_pct: float = column("The same with the chosen stations at their weights.", nullable=True)
    no_weather_error_pct: float = column("The same with the type of day alone.", nullable=True)
    reason: str = column("Why it was chosen or excluded. Blank if others simply fit better.", default="")


class SiteWeather(Table):
    """The weighted mix of a site's stations, with a row for every day up to the end of history."""

    site: str = column("The site or group.")
    date: pd.Timestamp = column("The day.", unique=True)
    tmax_c: float = column("Maximum temperature. Empty in a gap too long to fill.", nullable=True)
    tmin_c: float = column("Minimum temperature. Empty in a gap too long to fill.", nullable=True)
    t6pm_c: float = column("Temperature at 6 pm, if given.", nullable=True)
    solar_mj_m2: float = column("Global solar exposure, if given.", nullable=True)
    filled: bool = column("Whether the maximum or minimum was estimated at any station.")


class WeatherNormalisedLoad(Table):
    """Half-hourly load less spot loads, with each day's temperature swapped for its month's target."""

    site: str = column("The site.")
    timestamp: pd.Timestamp = column("Start of the half-hour.", unique=True)
    p10_mw: float = column("At the temperature that is more demanding on one day in ten.", nullable=True)
    p50_mw: float = column("At normal temperature.", nullable=True)
    p90_mw: float = column("At the temperature that is more demanding on nine days in ten.", nullable=True)


class NormalisedEnergy(Table):
    """Each year's energy before and after the swap of weather, summed while the traces are in memory."""

    site: str = column("The site.")
    year: int = column("The year, whether complete or not.")
    stripped_mwh: float = column("Corrected energy less spot loads.")
    at_normal_mwh: float = column("The same at normal temperature.")
    pv_mwh: float = column("Estimated rooftop PV output.")


class WeatherCoefficients(Table):
    """How load responds to temperature. A coefficient that was not kept is 0."""

    site: str = column("The site.")
    month: int = column("The calendar month.", ge=1, le=12)
    day_type: str = column("Holidays count as weekends.", isin=["weekday", "weekend"])
    hour: int = column("The hour of the day, on the study's clock.", ge=0, le=23)
    response: str = column("Whether the month heats or cools.", isin=["heating", "cooling"])
    tmax_mw_per_c: float = column("Load per degree of maximum temperature.")
    tmin_mw_per_c: float = column("Load per degree of minimum temperature.")
    normal_tmax_c: float = column("The month's normal maximum.", nullable=True)
    normal_tmin_c: float = column("The month's normal minimum.", nullable=True)


class WeatherYears(Table):
    """What each past year's weather would do to a year's energy."""

    site: str = column("The site.")
    weather_year: int = column("The year whose weather is replayed. It ends with the month that history does.")
    effect: float = column("Energy above normal, as a share of underlying energy.")


class UnresponsiveSites(Table):
    """The sites and groups whose load shows no response to temperature. No model gives them a weather term."""

    site: str = column("The site or group.", unique=True)
    unresponsive: bool = column("True in every row, as other sites have none.")
