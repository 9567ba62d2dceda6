"""What the minimum forecast learns from history. These tables pass between its steps, and no driver changes them."""

from gridcast_pipeline.schemas.base import Table, column


class SimulationFits(Table):
    """The arrays of each fitted half-hourly model."""

    site: str = column("The site, or a group that is simulated from its summed load.")
    name: str = column("The array.")
    form: str = column("Its type and shape, as JSON.")
    content: object = column("Its values, as bytes.")


class RecentMinimums(Table):
    """The metered minimums of the last three years."""

    site: str = column("The site or group.", unique=True)
    lowest_mw: float = column("The lowest of them.")
    highest_mw: float = column("The highest of them.")
    typical_mw: float = column("The average size of demand in the last year.", ge=0)
