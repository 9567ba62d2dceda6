"""What reading the load leaves besides the load itself."""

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


class ReadingMonths(Table):
    """Each month that has readings before any cleaning, including months after the end of history."""

    site: str = column("The site.")
    month: pd.Timestamp = column("The month's first day.")
    hours: float = column("The hours that have a reading.", gt=0)
    last_reading: pd.Timestamp = column("The last half-hour of the month that has a reading.")


class LoadSites(Table):
    """The sites that have load and are to be forecast. Other inputs' site names are matched to these."""

    name: str = column("The site.", unique=True)
    readings: int = column("How many readings the load files hold for it.", gt=0)


class SiteSpellings(Table):
    """Each way in which a batch of load files writes a site."""

    written: str = column("The name in the files.")
    read_as: str = column("The site that it was taken for. Blank if the study does not forecast it.")
    readings: int = column("How many readings the batch holds for `read_as`.", ge=0)


class FilesRead(Table):
    """Which files of a large input hold each site or station."""

    site: str = column("The site. Blank for a station.")
    station: str = column("The station.", default="")
    kind: str = column("The kind of input.")
    file: str = column("The file, or the part of one.")


class PackedReadings(Table):
    """Interval readings on their way from the files to a site's trace. One row holds thousands of them."""

    site: str = column("The site.")
    series: str = column("What the readings are of and how they are stamped, as JSON. Blank if the site has none.")
    arrays: object = column("The stamps, values and row numbers, as bytes.")
