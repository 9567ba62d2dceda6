"""How much data each site has."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column


class ReadingCoverage(Table):
    """How much of each year the readings cover before any cleaning, including years after the end of history."""

    site: str = column("The site.")
    year: int = column("The year.")
    coverage: float = column("The share of the year's half-hours with a reading.", ge=0, le=1)
    complete: bool = column("Whether the readings reach both ends of the year and cover enough of it.")
    reason: str = column("Why the year is not complete.", default="")
    typical_mw: float = column("The median size of the readings.", nullable=True)
    last_reading: pd.Timestamp = column("The last half-hour of the year that has a reading.", nullable=True)
