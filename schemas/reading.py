"""Tables that reading the interval inputs needs along the way."""

from gridcast_pipeline.schemas.base import Table, column


class LoadSites(Table):
    """The sites that have load and are to be forecast. Other inputs' site names are matched to these."""

    name: str = column("The site.", unique=True)
    readings: int = column("How many readings the load files hold for it.", gt=0)


class SiteSpellings(Table):
    """Each way in which a batch of load files writes a site."""

    written: str = column("The name in the files.")
    read_as: str = column("The site that it was taken for. Blank if the study does not forecast it.")
    readings: int = column("How many readings the batch holds for `read_as`.", ge=0)


class PackedReadings(Table):
    """Interval readings on their way from the files to a site's trace. One row holds thousands of them."""

    site: str = column("The site.")
    series: str = column("What the readings are of and how they are stamped, as JSON. Blank if the site has none.")
    arrays: object = column("The stamps, values and row numbers, as bytes.")
