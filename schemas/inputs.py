"""The inputs, as read. A blank `site` or `scenario` means all of them."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column

IN_EVERY_FILE = {"in_every_file": True}
"""Marks a column that a file must have, though its cells may be empty."""


class RawLoad(Table):
    """Metered demand as half-hourly averages, with a row for each half-hour from a site's first reading to its last."""

    site: str = column("The site.")
    timestamp: pd.Timestamp = column("Start of the half-hour.", unique=True)
    demand_mw: float = column("Average demand. Empty in a gap.", nullable=True)
    interval_minutes: int = column("The meter's own interval. A longer one repeats its value in each half-hour.", gt=0)


class SpotLoadHistory(Table):
    """Metered demand of each existing spot load, with a row for each half-hour from its first reading to its last."""

    site: str = column("The site that supplies the load.")
    name: str = column("The spot load.")
    timestamp: pd.Timestamp = column("Start of the half-hour.")
    demand_mw: float = column("Average demand. Empty in a gap.", nullable=True)


class PvOutput(Table):
    """Measured or estimated PV output as half-hourly averages."""

    site: str = column("The site.")
    timestamp: pd.Timestamp = column("Start of the half-hour.", unique=True)
    output_mw: float = column("Average output. Empty in a gap.", nullable=True)


class Weather(Table):
    """Daily weather at each station."""

    station: str = column("The station.")
    date: pd.Timestamp = column("The day.")
    tmax_c: float = column("Maximum temperature.", nullable=True, ge=-90, le=60, metadata=IN_EVERY_FILE)
    tmin_c: float = column("Minimum temperature.", nullable=True, ge=-90, le=60, metadata=IN_EVERY_FILE)
    t6pm_c: float = column("Temperature at 6 pm, if given.", nullable=True, ge=-90, le=60)
    solar_mj_m2: float = column("Global solar exposure, if given.", nullable=True, ge=0, le=50)

    class Config:
        unique = ("station", "date")


class SmallInput(Table):
    """An input whose every row can be traced to its file."""

    site: str = column("The site. Blank for all.")
    source_file: str = column("The file that the row came from.")
    source_row: int = column("Its row there, as a spreadsheet counts.")


class StudyInput(Table):
    """The same, for an input whose rows belong to no one site."""

    source_file: str = column("The file that the row came from.")
    source_row: int = column("Its row there, as a spreadsheet counts.")


class Drivers(SmallInput):
    """Yearly values of each driver."""

    scenario: str = column("The scenario. Blank for all.")
    year: int = column("The year.")
    driver: str = column("The driver, named as under `[drivers]`.")
    value: float = column("The value, in the driver's own unit.")

    class Config:
        unique = ("site", "scenario", "year", "driver")


class Outages(SmallInput):
    """Recorded outages."""

    start: pd.Timestamp = column("When supply went off.")
    end: pd.Timestamp = column("When supply came back.")
    cause: str = column("The cause, as recorded.", default="")


class SpotLoadForecast(SmallInput):
    """New spot loads, expansions and closures, and customers' own forecasts."""

    scenario: str = column("The scenario. Blank for all.")
    name: str = column("The spot load.")
    year: int = column("The first year in which the row applies.")
    capacity_mw: float = column("Capacity added. Negative for a closure.", nullable=True)
    status: str = column("Commitment status, which decides the scenarios that include the load.", default="")
    load_factor: float = column("Average demand over capacity.", nullable=True, ge=0, le=1)
    diversity: float = column("Demand at the site's peak over capacity.", nullable=True, ge=0, le=1)
    probability: float = column("The chance that it goes ahead, which weights it.", nullable=True, ge=0, le=1)
    ramp_years: float = column("The years over which it builds up, in equal steps.", nullable=True, ge=0, le=50)
    type: str = column("Its type, which gives it a load factor, diversity and daily shape.", default="")
    energy_mwh: float = column("The customer's own forecast of the load's whole yearly energy.", nullable=True)
    peak_mw: float = column("The customer's own forecast of its whole demand at the site's peak.", nullable=True)

    class Config:
        unique = ("site", "scenario", "name", "year")


class PvCapacity(SmallInput):
    """Installed rooftop PV."""

    scenario: str = column("The scenario. Blank for all.")
    date: pd.Timestamp = column("The day on which the capacity stood at this level.")
    capacity_mw: float = column("Total installed capacity.", ge=0)
    residential_share: float = column("The part of it that is homes', for `customer_class`.", nullable=True, ge=0, le=1)

    class Config:
        unique = ("site", "scenario", "date")


class PvFleetRatios(SmallInput):
    """The fleet's output per MW over that of the one metered plant, by month and time of day."""

    month: int = column("The calendar month. Blank for those without rows of their own.", default=0, ge=0, le=12)
    time: str = column("The start of the half-hour, like 09:30, on the study's clock.")
    ratio: float = column("The average system's output per MW over the plant's, such as 0.7.", ge=0, le=3)

    class Config:
        unique = ("site", "month", "time")


class Postcodes(SmallInput):
    """Which sites supply each postcode."""

    site: str = column("The site.", metadata=IN_EVERY_FILE)
    postcode: str = column("The postcode.")
    share: float = column(
        "The site's share of the postcode's PV. If blank, what the others leave.", nullable=True, ge=0, le=1
    )

    class Config:
        unique = ("site", "postcode")


class Vehicles(SmallInput):
    """Electric vehicles' charging."""

    scenario: str = column("The scenario. Blank for all.")
    year: int = column("The year.")
    energy_mwh: float = column("Energy that all vehicles draw in the year.", ge=0)
    residential_share: float = column("The part of it that is homes', for `customer_class`.", nullable=True, ge=0, le=1)

    class Config:
        unique = ("site", "scenario", "year")
