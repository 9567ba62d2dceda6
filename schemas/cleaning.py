"""Load after its repairs. These tables end with the last year of history."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column


class OutageCorrectedLoad(Table):
    """Half-hourly load with outages, gaps and faults repaired, beside the raw value and the reason."""

    site: str = column("The site.")
    timestamp: pd.Timestamp = column("Start of the half-hour.", unique=True)
    raw_mw: float = column("Demand as metered. Empty in a gap.", nullable=True)
    demand_mw: float = column("Demand after repair. Empty where no repair was possible.", nullable=True)
    reason: str = column("Why the value was replaced. Blank if it stands.")
    transfer_mw: float = column("The part of demand that declared transfers moved in (+) or out (−).", default=0.0)


class Corrections(Table):
    """Every stretch of load, weather, PV output or a yearly input that was changed or flagged."""

    site: str = column("The site. Blank for a row of a yearly input that all sites share.")
    start: pd.Timestamp = column("Start of the stretch.")
    end: pd.Timestamp = column("End of the stretch.")
    reason: str = column("What was wrong.")
    method: str = column("What was done about it.")
    energy_before_mwh: float = column("Metered energy in the stretch. Zero unless it is of load.")
    energy_after_mwh: float = column("Energy in the stretch after the repair.")
    detail: str = column("The recorded cause, the evidence, or the days that were copied.", default="")
    highest_mw: float = column("The highest reading in a repaired stretch, with any declared transfer.", nullable=True)
    input: str = column("The kind of input: `load`, `weather`, `pv_output`, `drivers` and so on.", default="load")
    series: str = column("The station, driver or other series of that input.", default="")


class InputCorrections(Table):
    """The faults in inputs other than load. They join `corrections` once all that works on load has read it."""

    site: str = column("A site that uses the input. Blank for all.")
    input: str = column("The kind of input.")
    series: str = column("The station, driver or other series of that input.", default="")
    start: pd.Timestamp = column("Start of the stretch.")
    end: pd.Timestamp = column("End of the stretch.")
    reason: str = column("What was wrong.")
    method: str = column("What was done about it.")
    detail: str = column("The evidence, or the reason for keeping it.")
    excess_mwh: float = column("PV output as read, less the output that is used.", nullable=True)
    highest_mw: float = column("The most by which a reading of PV output is above what is used.", nullable=True)


class YearCoverage(Table):
    """How much of each year the readings cover. Only complete years enter annual fits."""

    site: str = column("The site.")
    year: int = column("The year.")
    coverage: float = column("The share of the year's half-hours with a usable reading.", ge=0, le=1)
    complete: bool = column("Whether the readings reach both ends of the year and cover enough of it.")
    reason: str = column("Why the year is not complete.", default="")
    typical_mw: float = column("The median size of the corrected load.", nullable=True)
    last_reading: pd.Timestamp = column("The last half-hour of the year that has a usable reading.", nullable=True)


class SpotStrippedLoad(Table):
    """Corrected half-hourly load less the spot loads. A group's rows are the sum of its open sites."""

    site: str = column("The site or group.")
    timestamp: pd.Timestamp = column("Start of the half-hour.", unique=True)
    demand_mw: float = column("Corrected demand less spot loads. Empty where it is unknown.", nullable=True)
    spot_load_mw: float = column("The spot loads that were taken out, and a group's new sites.")
    measured: bool = column("False for a repaired, estimated or absent value, which never sets a peak or a minimum.")


class SpotLoadLevels(Table):
    """What each metered spot load drew, by year and season."""

    site: str = column("The site.")
    name: str = column("The spot load.")
    season: str = column("The season, or `annual` for the whole year.")
    year: int = column("The year. For `annual`, one that is not over stands for the last twelve months of history.")
    coverage: float = column("The share of the period from the load's first reading to its last.", ge=0, le=1)
    running_at_end: bool = column("Whether its readings reach the end of the period, or of history if sooner.")
    energy_mwh: float = column("Energy in the period.")
    mean_mw: float = column("Average demand while it had readings.")
    max_mw: float = column("Highest half-hourly demand.")
    at_peak_mw: float = column("Average demand in the site's highest half-hours of the period.")
    at_minimum_mw: float = column("Average demand in the site's lowest half-hours of the period.")


class Doubts(Table):
    """Stretches of load that look wrong but are not changed. They go on to `corrections` and `findings`."""

    site: str = column("The site.")
    reason: str = column("What was seen.")
    start: pd.Timestamp = column("Start of the stretch.")
    end: pd.Timestamp = column("End of the stretch.")
    change_mw: float = column("The change in the level of load.")
    share: float = column("The size of the change as a share of the load.", ge=0)
    energy_mwh: float = column("Energy in the stretch.")
