"""Sums up a site's repairs for the analyst. The detail is in `corrections.csv`."""

import pandas as pd

from gridcast_pipeline.cleaning.filling import Method
from gridcast_pipeline.cleaning.flags import DISCARDED, GAP, OUTAGE
from gridcast_pipeline.cleaning.stretches import list_years
from gridcast_pipeline.notices import Notices

TOPIC = "corrections"


def report_repairs(corrections: pd.DataFrame, notices: Notices) -> None:
    """A note for what was recorded or missing, and a warning for faults that the pipeline found by itself."""
    rows = corrections.assign(hours=(corrections["end"] - corrections["start"]).dt.total_seconds() / 3600)
    rows = rows[~rows["method"].isin([Method.KEPT.label, Method.UNFILLED.label])]
    known = rows["reason"].isin([OUTAGE, GAP, DISCARDED])
    if known.any():
        notices.note(TOPIC, f"Filled: {_hours_by_reason(rows[known])}.")
    if not known.all():
        notices.warn(
            TOPIC,
            f"Faults that nobody recorded were repaired: {_hours_by_reason(rows[~known])}. "
            "Look them over in corrections.csv, and overrule any that are real under [[cleaning.keep]].",
        )


def _hours_by_reason(rows: pd.DataFrame) -> str:
    hours = rows.groupby("reason")["hours"].sum()
    return ", ".join(f"{str(reason).replace('_', ' ')} {total:,g} h" for reason, total in hours.items())


def report_incomplete_years(coverage: pd.DataFrame, last_history_year: int, notices: Notices) -> None:
    """A part year at the start is routine. Any other incomplete year needs attention."""
    incomplete = coverage[~coverage["complete"]]
    reasons = [f"{list_years(rows['year'])} ({reason})" for reason, rows in incomplete.groupby("reason", sort=False)]
    if coverage["year"].max() < last_history_year:
        reasons.append(f"{last_history_year} (no readings)")
    if reasons:
        routine = len(reasons) == 1 and list(incomplete.index) == [coverage.index[0]]
        report = notices.note if routine else notices.warn
        report("coverage", f"Incomplete years are left out of annual fits: {'; '.join(reasons)}.")
