"""Drivers as the models see them."""

from gridcast_pipeline.schemas.base import Table, column


class SiteDrivers(Table):
    """Each driver's value for every site, scenario and year."""

    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    driver: str = column("The driver.")
    year: int = column("The year.")
    value: float = column("The value, in the driver's own unit.")
    origin: str = column("`given`, or how the value was made.")

    class Config:
        unique = ("site", "scenario", "driver", "year")
