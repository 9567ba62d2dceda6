"""Past peaks, corrected for weather."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column


class PeakHistory(Table):
    """Each past season's metered peak, and the POE levels that its network had. All are net of PV, with spot loads."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    timestamp: pd.Timestamp = column("The start of the half-hour of the metered peak.")
    metered_mw: float = column("The highest reading. A repaired value never sets it.")
    poe10_mw: float = column("The peak that one season's weather in ten would have exceeded.", nullable=True)
    poe50_mw: float = column("The peak that half of all seasons' weather would have exceeded.", nullable=True)
    poe90_mw: float = column("The peak that nine seasons' weather in ten would have exceeded.", nullable=True)
    spot_load_mw: float = column("What spot loads added to the five highest days. It is a part of each POE level.")
    basis: str = column("How the levels were made, or why they are empty.")

    class Config:
        unique = ("site", "season", "year")


class PeakComponents(Table):
    """The past peaks that `base_plus_weather` regresses: without spot loads, and at the first forecast season's PV."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    poe: int = column("The percentage chance that the outcome is higher.", isin=[10, 50, 90])
    observed_mw: float = column("The season's actual peak, or its evening peak if the study says so.")
    corrected_mw: float = column("That peak at the POE level.")
    base_mw: float = column("The median working-day peak in the nearest mildest month.")
    weather_mw: float = column("The corrected peak less the base.")

    class Config:
        unique = ("site", "season", "year", "poe")
