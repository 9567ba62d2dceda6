"""Adds sites up into a group."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.stretches import between_first_and_last, list_years
from gridcast_pipeline.core.traces import by_day, half_hours

SITES_NAMED = 8


def sum_sites(members: Iterable[pd.DataFrame], days: pd.DatetimeIndex, max_repaired_share: float) -> pd.DataFrame:
    """The sum of the members' stripped load, empty wherever any is unknown. Holds one member at a time.

        demand(t)   = Σ each member's demand(t), in MW
        measured(t) = Σ size of the members repaired at t ≤ max_repaired_share × Σ size of all members

    A member's size is its mean |load|, spot loads included. The rule is gridcast's own: in a large group some site
    is nearly always under repair, and a strict rule would leave few half-hours that could set a peak.
    """
    times = half_hours(days)
    demand_mw, spot_load_mw, repaired_mw = np.zeros((3, len(times)))
    spanned = np.zeros(len(times), dtype=bool)
    group_size_mw = 0.0
    for member in members:
        member_mw, own_spot_mw, own_measured = (
            by_day(member, column, days, absent).ravel()
            for column, absent in (("demand_mw", np.nan), ("spot_load_mw", 0), ("measured", 0))
        )
        known = ~np.isnan(member_mw)
        demand_mw += member_mw
        spot_load_mw += own_spot_mw
        spanned |= known
        # A site counts by its usual size, because a repair that happens to be near zero is no less uncertain.
        size_mw = np.abs(member_mw + own_spot_mw).mean(where=known)
        repaired_mw[own_measured == 0] += size_mw
        group_size_mw += size_mw
    measured = ~np.isnan(demand_mw) & (repaired_mw <= max_repaired_share * group_size_mw)
    total = pd.DataFrame(
        {"timestamp": times, "demand_mw": demand_mw, "spot_load_mw": spot_load_mw, "measured": measured}
    )
    return total[between_first_and_last(spanned)]


def report_lacking_years(group: str, coverage: pd.DataFrame, last_history_year: int, notices: Notices) -> None:
    """Say which years the group lacks because some of its sites do. `coverage` holds all its sites' rows."""
    complete = {str(site): set(rows["year"][rows["complete"]]) for site, rows in coverage.groupby("site")}
    possible = {year for year in set().union(*complete.values()) if year <= last_history_year}
    lacking = {site: possible - years for site, years in complete.items() if possible - years}
    if lacking:
        worst_first = sorted(lacking, key=lambda site: -len(lacking[site]))
        causes = [f"{site} lacks {list_years(lacking[site])}" for site in worst_first[:SITES_NAMED]]
        causes += [f"{len(lacking) - SITES_NAMED} more sites lack some"] if len(lacking) > SITES_NAMED else []
        notices.warn(
            "coverage",
            f"'{group}' is not complete in {list_years(set().union(*lacking.values()))}, because it is unknown "
            f"wherever one of its sites is: {'; '.join(causes)}.",
        )
