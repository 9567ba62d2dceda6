"""Sums up a site's repairs for the analyst. The detail is in `corrections.csv`."""

from collections import defaultdict

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.stretches import list_years
from gridcast_pipeline.history.cleaning.faults import RESTORABLE
from gridcast_pipeline.history.cleaning.filling import Method
from gridcast_pipeline.history.cleaning.flags import DISCARDED, GAP, OUTAGE, REPEATED_DAYS, SWITCHING
from gridcast_pipeline.study.cleaning import Cleaning

TOPIC = "corrections"
# A forecast starts from these last years, and hardly feels the loss of an earlier one. A judgement.
LATE_YEARS = 3


def report_repairs(corrections: pd.DataFrame, notices: Notices) -> None:
    """Notes, as `findings` lists the repairs that matter. A wrong sign or unit is a fault of the files, and warns."""
    known: defaultdict[str, float] = defaultdict(float)
    found: defaultdict[str, float] = defaultdict(float)
    lengths = (corrections["end"].to_numpy() - corrections["start"].to_numpy()) / np.timedelta64(1, "h")
    for reason, method, hours in zip(corrections["reason"], corrections["method"], lengths, strict=True):
        if reason == REPEATED_DAYS:
            continue  # Told once for all sites.
        # An unfilled gap shows as an incomplete year. An unfilled fault still has to be told.
        if method not in (Method.KEPT.label, Method.RESTATED.label) and (reason, method) != (
            GAP,
            Method.UNFILLED.label,
        ):
            (known if reason in (OUTAGE, GAP, DISCARDED, SWITCHING) else found)[reason] += hours
    if known:
        notices.note(TOPIC, f"Replaced: {_hours_by_reason(known)}.")
    if found:
        report = notices.warn if found.keys() & RESTORABLE else notices.note
        report(TOPIC, f"Faults that nobody recorded were found: {_hours_by_reason(found)}. See corrections.csv.")


def report_copied_days(corrections: pd.DataFrame, settings: Cleaning, notices: Notices) -> None:
    """One warning for all sites, as copies usually come from one failure of the metering system."""
    rows = corrections[(corrections["reason"] == REPEATED_DAYS) & (corrections["method"] != Method.KEPT.label)]
    if rows.empty:
        return
    days = (rows["end"] - rows["start"]).dt.total_seconds().groupby(rows["site"]).sum() / 86_400
    where = str(days.index[0]) if len(days) == 1 else f"{len(days):,} sites"
    otherwise = (rows["method"] != Method.SIMILAR_WEATHER.label).any()
    notices.warn(
        TOPIC,
        f"At {where}, {'up to ' * (len(days) > 1)}{days.max():,.0f} days between {rows['start'].min():%Y-%m-%d} and "
        f"{rows['end'].max():%Y-%m-%d} are exact copies of the day or the week before. They are left out of weather "
        "fits, peaks and minimums. Their energy is estimated from days of similar weather"
        f"{', or filled like a gap where there are none' * bool(otherwise)}, and counts towards a complete year for up "
        f"to {settings.max_estimated_share:.0%} of it. corrections.csv lists them as {REPEATED_DAYS}. If any are "
        "real, record a decision to keep them.",
    )


def report_export(load: pd.DataFrame, notices: Notices) -> None:
    """A record that is flipped from end to end has nothing to be compared with, so it can only be queried.

    The warning needs over 90% of readings below zero. That is a judgement: rooftop PV reverses the flow only by day.
    """
    if (load["demand_mw"] < 0).sum() > 0.9 * load["demand_mw"].count():
        notices.warn(
            TOPIC, "Nearly all the site's readings are negative. Unless it is a generator, turn their sign over."
        )


def _hours_by_reason(hours: dict[str, float]) -> str:
    return ", ".join(f"{reason.replace('_', ' ')} {total:,g} h" for reason, total in sorted(hours.items()))


def report_incomplete_years(site: str, coverage: pd.DataFrame, last_history_year: int, notices: Notices) -> None:
    """An incomplete year among the last few needs attention, unless it is the first or is not yet over."""
    coverage = coverage[coverage["year"] <= last_history_year]
    if coverage["complete"].all() and coverage["year"].max() >= last_history_year:
        return
    incomplete = coverage[~coverage["complete"]]
    reasons = [f"{list_years(rows['year'])} ({reason})" for reason, rows in incomplete.groupby("reason", sort=False)]
    if coverage["year"].max() < last_history_year:
        reasons.append(f"{last_history_year} (no readings)")
    if reasons:
        routine = len(reasons) == 1 and list(incomplete.index) == [coverage.index[0]]
        old = coverage["year"].max() == last_history_year and incomplete["year"].max() <= last_history_year - LATE_YEARS
        report = notices.note if routine or old else notices.warn
        report("coverage", f"Incomplete years are left out of annual fits: {'; '.join(reasons)}.", site)


def check_named_sites(settings: Cleaning, known: set[str]) -> None:
    """Refuse rulings and transfers that name a site which the study does not have."""
    named = [("keep", stretch.site) for stretch in settings.keep]
    named += [("discard", stretch.site) for stretch in settings.discard]
    named += [("transfers", site) for move in settings.transfers for site in (move.from_site, move.to_site)]
    problems = [
        Problem(f"[[cleaning.{key}]] names '{site}', which is not a site of this study.", did_you_mean(site, known))
        for key, site in named
        if site not in known
    ]
    if problems:
        raise InputError(*problems)
