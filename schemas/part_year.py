"""The estimate of an unfinished year."""

from gridcast_pipeline.schemas.base import Table, column


class PartYearEstimates(Table):
    """The last year of history, estimated from the days that it has. Yearly energy methods fit it as a whole year."""

    site: str = column("The site or group.", unique=True)
    year: int = column("The year.")
    days: int = column("The days that have load. For a group, the fewest at any of its sites.", ge=1)
    known_mwh: float = column("Underlying energy on those days, at normal weather.")
    usual_share: float = column("The share of the year's energy that those days held in earlier years.")
    pv_mwh: float = column("Rooftop PV output in the whole year.")
    normalised_mwh: float = column("The estimate: `known_mwh` over `usual_share`, less `pv_mwh`.")
