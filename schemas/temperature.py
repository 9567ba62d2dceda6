"""The optional input of temperature through the day."""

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
