"""A group's yearly energy: its sites' complete years, and what they lack."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.stretches import list_years
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS
from gridcast_pipeline.schemas.base import Schema, dtypes
from gridcast_pipeline.schemas.cleaning import OutageCorrectedLoad
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.solar import PvHistory

ENERGIES = [name for name in dtypes(EnergyHistory) if name.endswith("_mwh")]
BASES = {"forecast": "an incomplete year", "closed": "a site that has closed", "new": "a new site"}
# Estimates beyond this share of a year's energy draw a warning. A judgement: if they are a tenth out, the year is then
# half a per cent out, which is a good part of a year's growth.
TOLERATED_ESTIMATES = 0.05
SITES_NAMED = 8


def group_history(
    complete: pd.DataFrame, years: pd.DataFrame, table: Callable[[Schema, str], pd.DataFrame], timeline: Timeline
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The group's EnergyHistory and GroupEnergyParts, from its sites' EnergyHistory and its MemberYears.

        group's MWh = Σ the rows of the sites whose year is complete + Σ the parts of the others

    A year counts if it is complete at some site, and the group's load is known throughout. `table` gives a site's rows
    of OutageCorrectedLoad or PvHistory.
    """
    years = years[years["group_known"] & years["year"].isin(complete["year"])]
    complete = complete[complete["year"].isin(years["year"])]
    stripped_mwh = (complete["normalised_mwh"] - complete["weather_mwh"]).abs().groupby(complete["year"]).sum()
    weather_shares = (complete.groupby("year")["weather_mwh"].sum() / stripped_mwh).fillna(0.0).to_dict()
    has_row = set(tuples(complete, "site", "year"))
    others = years[np.array([key not in has_row for key in tuples(years, "member", "year")], dtype=bool)]
    rows = [
        part
        for member, own in others.groupby("member")
        for part in _parts(own, table(OutageCorrectedLoad, str(member)), table(PvHistory, str(member)), timeline)
    ]
    parts = pd.DataFrame(rows, columns=["member", "year", "basis", *ENERGIES]).astype(dict.fromkeys(ENERGIES, float))
    parts["weather_mwh"] = parts["normalised_mwh"].abs() * [weather_shares[year] for year in parts["year"]]
    parts["normalised_mwh"] += parts["weather_mwh"]
    history = pd.concat([complete, parts] if rows else [complete]).groupby("year")[ENERGIES].sum()
    return history.assign(open_sites=(years["end"] > years["start"]).groupby(years["year"]).sum()).reset_index(), parts


def _parts(
    years: pd.DataFrame, corrected: pd.DataFrame, pv: pd.DataFrame, timeline: Timeline
) -> Iterator[dict[str, object]]:
    """One site's rows of GroupEnergyParts, before they are corrected for weather."""
    for row in years.to_dict("records"):
        year, is_new = timeline.year(row["year"]), row["status"] == "new"
        metered_mwh, transfer_mwh = (_mwh(corrected, name, year.start, year.end) for name in ("raw_mw", "transfer_mw"))
        start, end, load_mwh = row["start"], row["end"], row["stripped_mwh"] + row["spot_load_mwh"]
        if start == end and not metered_mwh:
            continue
        when = f"open from {start:%Y-%m-%d} to {end - SLOT:%Y-%m-%d}" if start < end else "with no load of its own"
        yield {
            "member": row["member"],
            "year": row["year"],
            "basis": f"{BASES[row['status']]}, {when}",
            "metered_mwh": metered_mwh,
            "outage_mwh": load_mwh - metered_mwh,
            "spot_load_mwh": load_mwh if is_new else row["spot_load_mwh"],
            "normalised_mwh": 0.0 if is_new else row["stripped_mwh"],
            "pv_mwh": _mwh(pv, "pv_mw", start, end),
            "transfer_mwh": transfer_mwh,
            "estimated_mwh": row["estimated_mwh"],
            "new_site_mwh": load_mwh if is_new else 0.0,
        }


def _mwh(trace: pd.DataFrame, column: str, start: pd.Timestamp, end: pd.Timestamp) -> float:
    times = trace["timestamp"].to_numpy()
    first, after = np.searchsorted(times, np.array([start, end], dtype=times.dtype))
    return float(np.nansum(trace[column].to_numpy()[first:after])) * SLOT_HOURS


def report_years(group: str, history: pd.DataFrame, parts: pd.DataFrame, complete: pd.Series, notices: Notices) -> None:
    """Say which years rest on estimates, and which the group lacks although they are `complete` at some site."""
    estimated = parts[parts["estimated_mwh"] != 0]
    if len(estimated):
        shares = (history["estimated_mwh"] / (history["metered_mwh"] + history["outage_mwh"])).abs()
        largest = estimated["estimated_mwh"].abs().groupby(estimated["member"]).sum().nlargest(SITES_NAMED).index
        gaps = [f"{site} in {list_years(estimated['year'][estimated['member'] == site])}" for site in largest]
        gaps += [f"{more} more"] if (more := estimated["member"].nunique() - len(gaps)) else []
        tell = notices.warn if shares.max() > TOLERATED_ESTIMATES else notices.note
        tell(
            "coverage",
            f"Up to {shares.max():.1%} of a year's energy in '{group}' is estimated from its other sites, for gaps at "
            f"{'; '.join(gaps)}. See group_energy_parts.csv.",
        )
    if lacking := set(complete) - set(history["year"]):
        notices.warn(
            "coverage",
            f"'{group}' is not complete in {list_years(lacking)}, because too few of its sites have readings to "
            "estimate the others from. See year_coverage.csv.",
        )
