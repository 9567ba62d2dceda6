"""Reactive and apparent power, from which a forecast in MW becomes one in MVA."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column

MEASURED, STATED, IN_MVA, UNKNOWN = SOURCES = ("measured", "stated", "metered in MVA", "none")


class ReactiveLoad(Table):
    """Metered reactive power, at the sites whose load files give MVAr or MVA beside MW."""

    site: str = column("The site.")
    timestamp: pd.Timestamp = column("Start of the half-hour.", unique=True)
    reactive_mvar: float = column("Average reactive power, positive if lagging or if it was worked out from MVA.")


class AssumedFactors(Table):
    """The power factors at which a site's load was turned from MVA or amps into MW. Other sites have no rows."""

    site: str = column("The site.")
    start: pd.Timestamp = column("The first stamp of a run of readings.")
    end: pd.Timestamp = column("The last.")
    power_factor: float = column("The factor. At 1 the load stays in MVA. Empty for readings in MW.", nullable=True)


class PowerFactors(Table):
    """The power factor at each season's recent peaks.

    MVA = √(demand² + (`mvar_per_mw` × demand before PV and batteries)²), as PV lowers MW and not MVAr.
    """

    site: str = column("The site or group.")
    season: str = column("The season.")
    power_factor: float = column("MW over MVA at those peaks.", gt=0, le=1)
    mvar_per_mw: float = column("Reactive power per MW of demand before PV. Negative if it is leading.")
    source: str = column(
        "`measured`, `stated`, `none`, or `metered in MVA`: the site's MW and MWh in all tables are then MVA and MVAh.",
        isin=list(SOURCES),
    )
    detail: str = column("The readings or the setting behind it.", default="")

    class Config:
        unique = ("site", "season")
