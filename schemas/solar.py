"""Rooftop PV. A site without PV has no rows in these tables."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column


class PvHistory(Table):
    """Half-hourly PV output over the history of load: measured where it was, and estimated elsewhere."""

    site: str = column("The site or group.")
    timestamp: pd.Timestamp = column("Start of the half-hour.", unique=True)
    pv_mw: float = column("Average output.", ge=0)


class PvFactors(Table):
    """Average output per MW installed, by month and half-hour."""

    site: str = column("The site.")
    month: int = column("The calendar month.", ge=1, le=12)
    slot: int = column("The half-hour of the day, from 0.", ge=0, le=47)
    factor: float = column("Output over capacity.", ge=0)
    route: str = column("Where the factor comes from.")


class SitePvCapacity(Table):
    """Installed PV in every scenario. It changes in a straight line between these dates."""

    site: str = column("The site.")
    scenario: str = column("The scenario.")
    date: pd.Timestamp = column("The day.")
    capacity_mw: float = column("Installed capacity.", ge=0)
    origin: str = column("`given`, or how the value was made.")


class PvCoefficients(Table):
    """The weather-fitted PV model. Output per MW is clear-sky irradiance times the sum of coefficient × term."""

    site: str = column("The site.")
    weather: str = column("`exposure` for days with solar exposure, and `temperature` for all others.")
    months: str = column("The quarter of the year.")
    term: str = column("The weather term.")
    slot: int = column("The half-hour of the day, from 0.", ge=0, le=47)
    coefficient: float = column("The coefficient.")


class PvClearSky(Table):
    """Sunshine on a roof under a clear sky, on every fifth day of the year, for the weather-fitted PV model."""

    site: str = column("The site.")
    day_of_year: int = column("The day, from 1.", ge=1, le=366)
    slot: int = column("The half-hour of the day, from 0.", ge=0, le=47)
    irradiance_kw_m2: float = column("Irradiance in the plane of the panels.", ge=0)
