"""The workings of `combined`."""

from gridcast_pipeline.schemas.base import Table, column


class CombinedWeights(Table):
    """The members of `combined` and its drivers: how much each counts, and why."""

    site: str = column("The site or group.")
    method: str = column("The method.")
    target: str = column("What is grown: `energy` or `peak`.")
    kind: str = column("What the row is.", isin=["member", "driver", "step"])
    name: str = column("The member, the driver, or the year of a step.")
    weight: float = column("A member's weight. A site's weights add up to one.", nullable=True, ge=0, le=1)
    elasticity: float = column("The % change in load for a 1% change in a driver.", nullable=True)
    growth_pct: float = column("A member's yearly trend, a driver's usual growth, or a step, in %.", nullable=True)
    reason: str = column("Where the figures come from.")
