"""The workings of `combined`, and the range of growth."""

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


class GrowthRange(Table):
    """How far growth may take each year's baseline from the forecast. Four outcomes in five should lie within."""

    site: str = column("The site or group.")
    year: int = column("The year.")
    low_share: float = column("The low end, as a share of the baseline.", ge=-1, le=0)
    high_share: float = column("The high end, as a share of the baseline.", ge=0)
    first_year_error: float = column("The standard error of growth one year ahead, as a share.", ge=0)
    past_origins: int = column("How many of the site's own past years that error was measured from.", ge=0)
    method_gap: float = column("How far the filed method's growth is from that of `combined`. It widens the range.")

    class Config:
        unique = ("site", "year")
