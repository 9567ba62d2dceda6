"""Each site's weather."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column


class SiteWeather(Table):
    """The weighted mix of a site's stations, with a row for every day up to the end of history."""

    site: str = column("The site or group.")
    date: pd.Timestamp = column("The day.", unique=True)
    tmax_c: float = column("Maximum temperature. Empty in a gap too long to fill.", nullable=True)
    tmin_c: float = column("Minimum temperature. Empty in a gap too long to fill.", nullable=True)
    t6pm_c: float = column("Temperature at 6 pm, if given.", nullable=True)
    solar_mj_m2: float = column("Global solar exposure, if given.", nullable=True)
    filled: bool = column("Whether the maximum or minimum was estimated at any station.")
