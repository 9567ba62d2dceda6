"""Residential energy and customers."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column
from gridcast_pipeline.schemas.inputs import SmallInput


class Residential(SmallInput):
    """Monthly energy and number of residential customers."""

    month: str = column("The month, as 2024-07 or as any date in it.")
    residential_mwh: float = column("Energy that they drew from the network, less what they exported.")
    customers: float = column("The number of residential customers.", gt=0)

    class Config:
        unique = ("site", "month")


class SiteResidential(Table):
    """The residential rows that apply to each site, up to the end of history. A group's are its own or its sites'."""

    site: str = column("The site or group.")
    month: pd.Timestamp = column("The first day of the month.", unique=True)
    residential_mwh: float = column("Energy drawn from the network, less exports.")
    customers: float = column("The number of residential customers.", gt=0)
