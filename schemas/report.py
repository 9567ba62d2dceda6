"""The parts of the report that are made site by site."""

from gridcast_pipeline.schemas.base import Table, column


class SiteSummaries(Table):
    """Each site's headline forecast, in the main scenario. Its peak is that of the season with the highest POE10."""

    site: str = column("The site or group.", unique=True)
    first_energy_mwh: float = column("POE50 energy in the first forecast year.")
    last_energy_mwh: float = column("POE50 energy in the last.")
    energy_growth: float = column("Compound yearly growth between them, if both are positive.", nullable=True)
    energy_method: str = column("The method that made the baseline.")
    season: str = column("The season of the peak. Blank if there is no peak forecast.", default="")
    first_peak_mw: float = column("The POE50 peak in the first season that is wholly forecast.", nullable=True)
    last_peak_mw: float = column("The POE50 peak in the last.", nullable=True)
    peak_growth: float = column("Compound yearly growth between them, if both are positive.", nullable=True)
    last_poe10_mw: float = column("The POE10 peak in the last forecast season.", nullable=True)
    peak_method: str = column("The method that made its baseline.", default="")


class SiteSections(Table):
    """Each site's part of `report.html`."""

    site: str = column("The site or group.", unique=True)
    html: str = column("Its charts and tables.")


class HistorySections(Table):
    """The part of each site's section that shows its readings and their repairs."""

    site: str = column("The site or group.", unique=True)
    html: str = column("Its charts and tables.")
