"""The workings of `combined`, and the range of growth."""

from gridcast_pipeline.schemas.base import Table, column


class CombinedWeights(Table):
    """The workings of `combined`: what it counts, what it sets aside, and why."""

    site: str = column("The site or group.")
    method: str = column("The method.")
    target: str = column("What is grown: `energy` or `peak`.")
    kind: str = column(
        "For energy: a `driver`, a `member` of the trend in use, or a `step`, passing `shift` or `year` that is not "
        "taken for growth. For a peak: its own `level` and `trend`, and its `switching`.",
        isin=["member", "driver", "step", "shift", "year", "level", "trend", "switching"],
    )
    name: str = column("The driver, the member, the date or the season.")
    weight: float = column("A member's weight. A site's weights add up to one.", nullable=True, ge=0, le=1)
    elasticity: float = column("The % change in load for a 1% change in a driver.", nullable=True)
    growth_pct: float = column("A driver's recent yearly growth, a yearly trend, or a size, in %.", nullable=True)
    reason: str = column("Where the figures come from.")


class NetworkGrowth(Table):
    """What each site borrows from the growth of its network's median site, in logarithms a year."""

    site: str = column("The site.")
    kind: str = column(
        "The number of `sites`, their `trend` in use, its `weight`, their `scatter` without and `whole_scatter` with "
        "small steps, the `shift` in a driver's elasticity, or the `shock` that all sites shared in a year.",
        isin=["sites", "trend", "weight", "scatter", "whole_scatter", "shift", "shock"],
    )
    name: str = column("The driver of a shift, or the year of a shock.")
    value: float = column("The figure.")


class NetworkPeaks(Table):
    """What each site borrows from the peaks of its network's median site, in logarithms."""

    site: str = column("The site.")
    season: str = column("The season.")
    trend: float = column("The peak's yearly trend against energy.")
    wander: float = column("The standard deviation of the change in a site's level between seasons.", ge=0)
    season_error: float = column("The same for its weather-corrected peak.", ge=0)


class GrowthRange(Table):
    """How far growth may take each year's baseline from the forecast. Four outcomes in five should lie within."""

    site: str = column("The site or group.")
    year: int = column("The year.")
    low_share: float = column("The low end, as a share of the baseline.", ge=-1, le=0)
    high_share: float = column("The high end, as a share of the baseline.", ge=0)
    first_year_error: float = column("The standard deviation of one year's growth, as a share.", ge=0)
    past_origins: int = column("How many of the site's own yearly changes that was measured from.", ge=0)
    method_gap: float = column("How far the filed method's growth is from that of `combined`. It widens the range.")

    class Config:
        unique = ("site", "year")
