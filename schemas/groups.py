"""What a group's history is made of, when its sites open, close or have gaps."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column


class GroupChanges(Table):
    """Each site that opened or closed during a group's history. What that does to the group's load is not growth."""

    site: str = column("The group.")
    member: str = column("The site that opened or closed.")
    change: str = column("Which it did.", isin=["opened", "closed"])
    date: pd.Timestamp = column("The start of its first usable reading, or the end of its last.")
    size_mw: float = column("Its average load in its first year or, with the sign turned over, in its last.")
    share: float = column("Its share of the group's load in that year.", nullable=True, ge=0, le=1)
    outside_share: float = column(
        "The share of its load that came from outside the group, or left it. Empty if the group's load cannot show it.",
        nullable=True,
        ge=0,
        le=1,
    )
    restating_factor: float = column(
        "What the group's earlier load, less spot loads and new sites, must be multiplied by to remove the step.", gt=0
    )

    class Config:
        unique = ("site", "member", "change")


class OfMemberYear(Table):
    site: str = column("The group.")
    member: str = column("A site of the group.")
    year: int = column("The year.")


class MemberYears(OfMemberYear):
    """What each site gives to its group's summed load in each year."""

    status: str = column("Whether the site is forecast, has closed, or is new.", isin=["forecast", "closed", "new"])
    start: pd.Timestamp = column("When in the year it was first open.")
    end: pd.Timestamp = column("When it was last open. The same as `start` if it never was.")
    stripped_mwh: float = column("Its energy while it was open, with estimates and without spot loads.")
    spot_load_mwh: float = column("Its spot loads while it was open.")
    estimated_mwh: float = column("The energy in its gaps, which is a part of those two.")
    group_known: bool = column("Whether the group's load is known throughout the year.")


class GroupEnergyParts(OfMemberYear):
    """What a group's row of `energy_history` holds beyond its sites' rows: part years, gaps, closed and new sites."""

    basis: str = column("Why the site has no row of its own, and when it was open.")
    metered_mwh: float = column("The sum of its readings, with no repair.")
    outage_mwh: float = column("What repairs, declared transfers and estimates added.")
    spot_load_mwh: float = column("Its spot loads, or all of a new site's load.")
    weather_mwh: float = column("What normal weather would have added, in proportion to the group's complete sites.")
    normalised_mwh: float = column("Energy without outages or spot loads, at normal weather.")
    pv_mwh: float = column("Rooftop PV output while it was open.")
    transfer_mwh: float = column("The part of `outage_mwh` that is declared load transfers.")
    estimated_mwh: float = column("The part of `outage_mwh` that is estimated from the group's other sites.")
    new_site_mwh: float = column("The part of `spot_load_mwh` that is a new site's load.")

    class Config:
        unique = ("site", "member", "year")


class NewSiteLoad(Table):
    """A whole year's load at the latest level of each site that is open but has no complete year."""

    site: str = column("The new site.")
    month: int = column("The calendar month.", ge=1, le=12)
    slot: int = column("The half-hour of the day, from 0, on the study's clock.", ge=0, le=47)
    mean_mw: float = column("Its average demand.")
    high_mw: float = column("Its demand on the month's highest days.")
    low_mw: float = column("Its demand on the month's lowest days.")
    days: int = column("The days of readings that its level rests on.", ge=1)
