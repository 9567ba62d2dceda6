"""What each site or group can carry."""

from gridcast_pipeline.schemas.base import column
from gridcast_pipeline.schemas.inputs import SmallInput


class Ratings(SmallInput):
    """The capacity of sites and groups, from `[[inputs.ratings]]` and `rating_mw`. A limit holds until its next row."""

    site: str = column("The site or group. In a file, blank is every site that has no row of its own.")
    season: str = column("The season. Blank for all.", default="")
    year: int = column("The first year in which it holds. 0, or blank in a file, for all years.", default=0)
    firm_mva: float = column("What it can carry with its largest element out of service (N-1).", nullable=True, ge=0)
    total_mva: float = column("What it can carry with everything in service.", nullable=True, ge=0)
    reverse_mva: float = column("The most that may flow back through it.", nullable=True, ge=0)
    rating_mw: float = column("The site's setting of this name, which is a firm rating in MW.", nullable=True, gt=0)

    class Config:
        unique = ("site", "season", "year")
