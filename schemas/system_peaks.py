"""Past demand at the time of the system's peak, over the whole day and either side of the start of the evening."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column

WINDOWS = WHOLE_DAY, DAY, EVENING = "whole day", "day", "evening"


class SystemPeakTimes(Table):
    """When the system peaked on each day."""

    window: str = column("The hours that are searched.", isin=WINDOWS)
    timestamp: pd.Timestamp = column("The start of the half-hour of the highest reading in them.")
    demand_mw: float = column("That reading.")
    known: bool = column("False if a repair is higher, so that the true peak may have been lost.")


class SystemPeakHistory(Table):
    """Each site's demand at the system's seasonal peak, and its POE levels. All are net of PV, with spot loads."""

    site: str = column("The site or group.")
    system: str = column("The site or group whose peak sets the time.")
    season: str = column("The season.")
    window: str = column("`whole day`, or the part of it before or after `evening_hour`.", isin=WINDOWS)
    year: int = column("The year in which the season ends.")
    timestamp: pd.Timestamp = column("The start of the half-hour of the system's peak in that window.")
    metered_mw: float = column("The site's reading then. Empty if it has none, or only a repair.", nullable=True)
    poe10_mw: float = column("What one season's weather in ten would have exceeded.", nullable=True)
    poe50_mw: float = column("What half of all seasons' weather would have exceeded.", nullable=True)
    poe90_mw: float = column("What nine seasons' weather in ten would have exceeded.", nullable=True)
    spot_load_mw: float = column("What its spot loads drew then. It is a part of the reading and of each POE level.")
    basis: str = column("How the levels were made, or why they are empty.")

    class Config:
        unique = ("site", "season", "window", "year")


class DayEveningPeaks(Table):
    """Corrected demand at the system's day peak beside that at its evening peak, and the trend of the difference."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    day_mw: float = column("POE50 before `evening_hour`. Empty in forecast years.", nullable=True)
    evening_mw: float = column("POE50 from then to midnight.", nullable=True)
    difference_mw: float = column("Day less evening. Below zero, the peak is in the evening.", nullable=True)
    trend_mw: float = column(
        "A line through the differences, if there are five. It runs on only if its slope is significant.", nullable=True
    )

    class Config:
        unique = ("site", "season", "year")
