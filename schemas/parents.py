"""Peaks of sites beside those of their parents and their ratings."""

from gridcast_pipeline.schemas.base import Table, column
from gridcast_pipeline.schemas.peak import OfLevel


class SimulatedCoincidence(OfLevel):
    """Each site's average demand at its group's peak, in the simulated years that come nearest to each level."""

    member: str = column("A site of the group.")
    demand_mw: float = column("Its demand.")


class CoincidentPeaks(OfLevel):
    """Each site's or group's own peak beside its demand at its parent's peak.

    Only the `published` columns hold reconciliation and planned transfers.
    """

    parent: str = column("The site or group above it.")
    non_coincident_mw: float = column("Its own peak.")
    coincident_mw: float = column("Its demand when the parent peaks. Empty if history cannot show it.", nullable=True)
    coincidence_factor: float = column("The second over the first. Empty unless its peak is above zero.", nullable=True)
    basis: str = column("`simulation`, `history` if the factor is that of recent seasons, or `planned` at a new site.")
    published_mw: float = column("Its own peak, as in `peak_forecast`.", nullable=True)
    published_coincident_mw: float = column("Its demand when the parent peaks, on the same footing.", nullable=True)

    class Config:
        unique = ("site", "scenario", "season", "year", "poe")


class Diversity(OfLevel):
    """Each parent's peak beside those directly under it.

    Only the `published` columns hold reconciliation, planned transfers and planned sites.
    """

    peak_mw: float = column("The parent's own forecast.")
    non_coincident_mw: float = column("The sum of the peaks under it.", nullable=True)
    coincident_mw: float = column("The sum of their demands when it peaks.", nullable=True)
    diversity_factor: float = column("The non-coincident sum over the coincident sum.", nullable=True)
    covered_share: float = column(
        "The share of a metered parent's recent peaks that they made up. For a group, 1 less its new sites' share.",
        nullable=True,
    )
    reconciliation_factor: float = column(
        "What they must be scaled by to agree with the parent: peak × covered share / coincident sum.", nullable=True
    )
    published_mw: float = column("The parent's peak, as in `peak_forecast`.", nullable=True)
    published_non_coincident_mw: float = column("The sum of the published peaks under it.", nullable=True)
    published_coincident_mw: float = column("The sum of their demands when it peaks, likewise.", nullable=True)
    published_diversity_factor: float = column("The first of those sums over the second.", nullable=True)

    class Config:
        unique = ("site", "scenario", "season", "year", "poe")


class RatingExceedance(Table):
    """The first year in which the published peak passes `rating_mw`. `planning` has every rating, year by year."""

    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    season: str = column("The season.")
    poe: int = column("The POE level.", isin=[10, 50, 90])
    rating_mw: float = column("The rating.")
    first_year: str = column("The first year above the rating. Blank if no forecast year is.")
    highest_mw: float = column("The highest forecast of any year.")

    class Config:
        unique = ("site", "scenario", "season", "poe")


class PastCoincidence(Table):
    """What each site or group drew when its parent peaked, on average over the latest seasons."""

    site: str = column("The parent.")
    member: str = column("A site or group directly under it, or a metered parent itself.")
    season: str = column("The season.")
    at_mw: float = column("Its demand at the parent's peaks. Empty if they share no readings.", nullable=True)
    own_mw: float = column("Its own peak in the same seasons.", nullable=True)

    class Config:
        unique = ("site", "member", "season")
