"""Forecasts in MVA, set against the ratings."""

from gridcast_pipeline.schemas.base import RANKED, Table, column
from gridcast_pipeline.schemas.peak import OfLevel
from gridcast_pipeline.schemas.power_factors import SOURCES

LIMITS = FIRM, TOTAL_CAPACITY, REVERSE = ("firm", "total", "reverse")


class Planning(OfLevel):
    """Each peak in MVA against the ratings of its year. A limit that is not given leaves its columns empty.

    With `[[inputs.ratings]]` every site and group has rows. Without, those that have `rating_mw` or a power factor.
    """

    demand_mw: float = column("The peak, as in `peak_forecast`.")
    power_factor: float = column("MW over MVA at that peak. It falls as PV lowers MW and not MVAr.", ge=0, le=1)
    power_factor_source: str = column("Where it comes from. With `none`, MVA is taken to equal MW.", isin=list(SOURCES))
    demand_mva: float = column("The peak as apparent power.")
    firm_mva: float = column("The firm (N-1) rating. For `rating_mw`, that over the power factor.", nullable=True)
    headroom_mva: float = column("The firm rating less demand. Negative if demand is over it.", nullable=True)
    first_year_over_firm: str = column("The first year with negative headroom. Blank if none has.", default="")
    hours_at_risk: float = column("The season's hours above the firm rating.", nullable=True, ge=0)
    energy_at_risk_mwh: float = column("The MVAh above it, times the power factor.", nullable=True, ge=0)
    total_mva: float = column("The total rating.", nullable=True)
    total_headroom_mva: float = column("The total rating less demand.", nullable=True)
    first_year_over_total: str = column("The first year in which that is negative. Blank if none.", default="")
    hours_above_95: float = column("The season's hours above 95% of the peak.", nullable=True, ge=0)
    minimum_mw: float = column("Minimum demand at the same POE, if reverse flow has a limit.", nullable=True)
    reverse_mva: float = column("The limit on reverse flow.", nullable=True)
    reverse_headroom_mva: float = column("That limit plus minimum demand, at unity power factor.", nullable=True)
    first_year_over_reverse: str = column("The first year in which that is negative. Blank if none.", default="")
    rating_mw: float = column("The firm rating, if the study gives it in MW.", nullable=True)

    class Config:
        unique = ("site", "scenario", "season", "year", "poe")


class DurationCurves(OfLevel):
    """Points on each rated site's load duration curves, in the main scenario's first year and its tightest.

    It has the season that comes nearest to a rating, and any other that reaches 80% of one.
    """

    hours: float = column("The hours in the season for which demand is at least this high.", gt=0)
    demand_mva: float = column("The demand. Negative if power flows back.")


class Shortfalls(Table):
    """Each limit that is passed in the main scenario, soonest first: at POE10, or for reverse flow at POE90."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    rating: str = column("The limit that is passed.", isin=list(LIMITS))
    first_year: int = column("The first year over it.")
    first_year_poe50: str = column("The same at POE50. Blank if no year is.", default="")
    last_year: int = column("The last forecast year over it.")
    worst_year: int = column("The year in which it is passed by most.")
    shortfall_mva: float = column("By how much.", gt=0)
    summary: str = column("All this in words.")

    class Config:
        unique = ("site", "season", "rating")
        metadata = RANKED
