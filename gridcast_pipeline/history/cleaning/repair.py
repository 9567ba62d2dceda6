"""Repairs one site's load: recorded outages, gaps, unrecorded faults and the analyst's own rulings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.stretches import between_first_and_last, spans
from gridcast_pipeline.core.timeline import years_of
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS, SLOTS, Bools, Floats
from gridcast_pipeline.history.cleaning.coverage import year_coverage
from gridcast_pipeline.history.cleaning.faults import RESTORABLE, find_faults
from gridcast_pipeline.history.cleaning.filling import Filled, Method, brief_gaps, fill
from gridcast_pipeline.history.cleaning.flags import DISCARDED, GAP, OUTAGE, REPEATED_DAYS, SWITCHING, Flags
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.switching import is_brief, switch_back
from gridcast_pipeline.study.cleaning import Cleaning, Stretch


@dataclass(frozen=True)
class Repair:
    """One site's rows of the tables `outage_corrected_load`, `corrections` and `year_coverage`."""

    load: pd.DataFrame
    corrections: pd.DataFrame
    coverage: pd.DataFrame


def repair(
    site: str,
    readings: pd.DataFrame,
    outages: pd.DataFrame,
    grid: Grid,
    year_end_month: int,
    settings: Cleaning,
    switched: Sequence[Stretch] = (),
) -> Repair:
    """Repair the readings, from the first to the last and no further.

        1. Blank the recorded outages and the stretches that the analyst discards.
        2. Search the rest for faults, restoring signs and units, except where the analyst keeps the readings.
        3. Judge each year's coverage on what is left, with some credit for copied days.
        4. Fill what is blank (NT appendix B), leaving no hole in a complete year.
        5. Restate the stretches in which the analyst says that load was `switched`. A brief one is blanked in step 1.

    Outages go first so that they neither count as faults nor shape the site's habits.
    """
    raw_mw = grid.place(readings, "demand_mw")
    inside = between_first_and_last(~np.isnan(raw_mw))
    recorded, short_outage = _recorded(outages, raw_mw, grid.place(readings, "interval_minutes", 30), grid, settings)
    for stretch in settings.discard:
        if stretch.site == site:
            recorded.add(grid.overlapping(stretch.start, stretch.end), DISCARDED, stretch.reason)
    for stretch in filter(is_brief, switched):
        recorded.add(grid.overlapping(stretch.start, stretch.end), SWITCHING, stretch.reason)

    load_mw, flags = find_faults(np.where(recorded.raised(), np.nan, raw_mw), grid, settings)
    kept = _overrule(flags, site, grid, settings)
    load_mw = np.where(kept, raw_mw, load_mw)
    restored = flags.raised(*RESTORABLE) & ~kept
    flags.add(np.isnan(raw_mw), GAP)
    flags.number = np.where(recorded.raised(), recorded.number + len(flags.entries), flags.number) * inside
    flags.entries += recorded.entries

    wanted = flags.raised() & ~kept & ~restored
    copied = wanted & flags.raised(REPEATED_DAYS)
    usable_at, read_at, copied_at = (grid.times[mask] for mask in (inside & ~wanted, inside, copied))
    coverage = year_coverage(
        usable_at, year_end_month, settings.min_coverage, read_at, copied_at, settings.max_estimated_share
    )
    needed = in_complete_years(grid, coverage, year_end_month)
    brief = brief_gaps(wanted, settings)
    for start, end in spans(short_outage & wanted & ~brief):
        brief[start:end] = not wanted[max(start - 1, 0) : start].any() and not wanted[end : end + 1].any()
    filled = fill(load_mw, wanted, brief, needed, grid, settings, copied)
    filled.method[restored], filled.method[kept] = Method.RESTORED, Method.KEPT
    if lengthy := [stretch for stretch in switched if not is_brief(stretch)]:
        switch_back(filled, flags, lengthy, grid)
        kept &= filled.method == Method.KEPT

    reasons = pd.array([reason for reason, _ in flags.entries], dtype="str")
    rows = slice(inside.argmax(), inside.argmax() + inside.sum())
    load = pd.DataFrame(
        {
            "timestamp": grid.times[rows],
            "raw_mw": raw_mw[rows],
            "demand_mw": filled.demand_mw[rows],
            "reason": reasons.take(np.where(kept, 0, flags.number)[rows]),
            "transfer_mw": 0.0,
        },
        copy=False,
    )
    return Repair(load, corrections(raw_mw, filled, flags, grid), coverage)


def in_complete_years(grid: Grid, coverage: pd.DataFrame, year_end_month: int) -> Bools:
    """The half-hours of the years that the coverage table calls complete."""
    complete_years = coverage["year"].to_numpy()[coverage["complete"].to_numpy(dtype=bool)]
    return np.repeat(np.isin(years_of(grid.days, year_end_month), complete_years), SLOTS)


def _recorded(
    outages: pd.DataFrame, raw_mw: Floats, interval_minutes: Floats, grid: Grid, settings: Cleaning
) -> tuple[Flags, Bools]:
    """The half-hours that outages touch, and those of outages short enough to interpolate."""
    flags, short = Flags.none(len(grid)), np.zeros(len(grid), dtype=bool)
    limit = pd.Timedelta(hours=settings.interpolate_under_hours)
    for start, end, cause in sorted(zip(outages["start"], outages["end"], outages["cause"], strict=True)):
        touched = grid.overlapping(start, max(end, start + pd.Timedelta(seconds=1)))
        if touched.stop > touched.start:
            touched = _whole_readings(touched, raw_mw, interval_minutes)
            # Records that overlap or adjoin make one longer outage, which its length on the grid then decides.
            alone = not flags.number[max(touched.start - 1, 0) : touched.stop + 1].any()
            short[touched] = alone and end - start < limit
            flags.add(touched, OUTAGE, cause)
    return flags, short


def _whole_readings(touched: slice, raw_mw: Floats, interval_minutes: Floats) -> slice:
    """An hourly reading fills two half-hours, and an outage in either lowers both."""
    first, last = touched.start, touched.stop - 1
    for _ in range(int(interval_minutes[first]) // 30 - 1):
        first -= bool(first > 0 and raw_mw[first - 1] == raw_mw[first])
    for _ in range(int(interval_minutes[last]) // 30 - 1):
        last += bool(last + 1 < len(raw_mw) and raw_mw[last + 1] == raw_mw[last])
    return slice(first, last + 1)


def _overrule(flags: Flags, site: str, grid: Grid, settings: Cleaning) -> Bools:
    """The flagged half-hours that the analyst keeps. Their flags take the analyst's reason as their detail."""
    kept = np.zeros(len(grid), dtype=bool)
    for stretch in settings.keep:
        if stretch.site == site:
            span = grid.overlapping(stretch.start, stretch.end)
            numbers = flags.number[span]
            kept[span] = numbers > 0
            for number in np.unique(numbers[numbers > 0]):
                numbers[numbers == number] = len(flags.entries)
                flags.entries.append((flags.entries[number][0], stretch.reason))
    return kept


def corrections(raw_mw: Floats, filled: Filled, flags: Flags, grid: Grid) -> pd.DataFrame:
    """A row for each stretch that has one flag and was treated in one way."""
    key = flags.number * len(Method) + filled.method
    edges = np.flatnonzero(np.concatenate([[True], key[1:] != key[:-1], [True]]))
    flagged = flags.number[edges[:-1]] > 0
    starts, ends = edges[:-1][flagged], edges[1:][flagged]
    entries = [flags.entries[number] for number in flags.number[starts]]
    dates = grid.days.to_numpy().astype("datetime64[D]")
    details = []
    for (_, detail), start, end in zip(entries, starts, ends, strict=True):
        donors = dates[np.unique(filled.donor_day[start:end])] if filled.donor_day[start] >= 0 else dates[:0]
        source = ", ".join(map(str, donors)) if len(donors) < 5 else f"days between {donors[0]} and {donors[-1]}"
        details.append("; ".join(part for part in (detail, source and f"filled from {source}") if part))

    def energy_mwh(load_mw: Floats) -> Floats:
        return np.add.reduceat(np.where(np.isnan(load_mw), 0, load_mw), edges[:-1])[flagged] * SLOT_HOURS

    return pd.DataFrame(
        {
            "start": grid.times[starts],
            "end": grid.times[ends - 1] + SLOT,
            "reason": [reason for reason, _ in entries],
            "method": [Method(method).label for method in filled.method[starts]],
            "energy_before_mwh": energy_mwh(raw_mw),
            "energy_after_mwh": energy_mwh(filled.demand_mw),
            "detail": details,
            "highest_mw": np.fmax.reduceat(raw_mw, edges[:-1])[flagged],
        }
    )
