"""Takes metered spot loads out of a site's load (NT 3.2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.stretches import between_first_and_last
from gridcast_pipeline.core.timeline import ANNUAL, Timeline
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS, SLOTS, Bools, Floats
from gridcast_pipeline.history.cleaning.filling import FILLS, Method, brief_gaps, fill
from gridcast_pipeline.history.cleaning.flags import REPEATED_DAYS
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.study.cleaning import Cleaning

TOPIC = "spot loads"
# Customers' meters are often read a little behind the network's, which is not a closure. Two weeks is a judgement: it
# allows for a late delivery, and invents little load if the customer did close.
LATE_READING_DAYS = 14
# A judgement: ten hours take in several peak days, so that one day's chance does not set a load's level.
EXTREME_HALF_HOURS = 20


@dataclass(frozen=True)
class SpotLoad:
    """One spot load on its site's grid."""

    name: str
    demand_mw: Floats
    """Its part of the site's corrected load. Zero when it is not running."""
    running: Bools
    estimated: Bools
    """Where its own meter has a gap."""


def spot_load(
    name: str,
    read_mw: Floats,
    site_mw: Floats,
    corrections: pd.DataFrame,
    grid: Grid,
    settings: Cleaning,
    notices: Notices,
) -> SpotLoad:
    """The part of the site's corrected load that is this spot load, in MW.

        its reading,                       where both its own meter and the site's are sound
        a fill from its own other days,    in a gap of its own
        the fill that the site was given,  where the site's load was replaced
        0,                                 before its first reading, and after it closes

    NT 3.2.2 removes spot loads from outage-corrected load. It does not say how gaps are treated, so that is
    gridcast's own.
    """
    inside = between_first_and_last(~np.isnan(site_mw))
    running = between_first_and_last(~np.isnan(read_mw)) & inside
    if not running.any():
        notices.warn(TOPIC, f"'{name}' has no reading within the site's history, so nothing is taken out for it.")
        return SpotLoad(name, np.zeros(len(grid)), running, running)
    last, site_last = np.flatnonzero(running)[-1], np.flatnonzero(inside)[-1]
    if site_last - last <= LATE_READING_DAYS * SLOTS:
        running[last : site_last + 1] = True
    else:
        notices.warn(
            TOPIC,
            f"The readings of '{name}' stop on {grid.times[last]:%Y-%m-%d}, so it is taken to have closed. If it still "
            "runs, give its later readings: without them its load looks like growth of the rest of the site.",
        )
    gaps = running & np.isnan(read_mw)
    replaced, interpolated, copied = _site_fills(corrections, grid)
    # Readings from a site outage are no donors for the spot load's own gaps either.
    own = (gaps | replaced) & running
    demand_mw = np.nan_to_num(fill(read_mw, own, brief_gaps(own, settings), own, grid, settings).demand_mw) * running
    # The site's fill holds its donor days' spot load, so the same fill of the spot load is what must come out.
    known = ~np.isnan(site_mw)
    demand_mw = fill(
        np.where(inside, demand_mw, np.nan), replaced, interpolated, known, grid, settings, copied
    ).demand_mw
    if (estimated := gaps & ~replaced).any():
        share = estimated.sum() / running.sum()
        report = notices.warn if share > 1 - settings.min_coverage else notices.note
        report(
            TOPIC,
            f"Gaps in the readings of '{name}' were filled: {estimated.sum() * SLOT_HOURS:,g} hours ({share:.1%}).",
        )
    return SpotLoad(name, np.nan_to_num(demand_mw), running, estimated)


def rough_total_mw(readings: pd.DataFrame, grid: Grid) -> Floats:
    """All of a site's spot loads, with straight lines across their gaps. Good enough for daily levels."""
    total_mw = np.zeros(len(grid))
    for _, rows in readings.groupby("name") if len(readings) else ():
        total_mw += pd.Series(grid.place(rows, "demand_mw")).interpolate(limit_area="inside").fillna(0).to_numpy()
    return total_mw


def _site_fills(corrections: pd.DataFrame, grid: Grid) -> tuple[Bools, Bools, Bools]:
    """The half-hours in which the site's readings were replaced, and of those the interpolated and the copied."""
    replaced, interpolated, copied = np.zeros((3, len(grid)), dtype=bool)
    fills = corrections[corrections["method"].isin([method.label for method in FILLS])]
    for start, end, method, reason in zip(fills["start"], fills["end"], fills["method"], fills["reason"], strict=True):
        span = grid.overlapping(start, end)
        replaced[span], interpolated[span] = True, method == Method.INTERPOLATED.label
        copied[span] = reason == REPEATED_DAYS
    return replaced, interpolated, copied


def levels(load: SpotLoad, measured_mw: Floats, grid: Grid, timeline: Timeline) -> Iterator[dict[str, object]]:
    """What the load drew in each year and season. `measured_mw` is the site's load, NaN where it was repaired.

    energy_mwh    = Σ demand × 0.5 h
    at_peak_mw    = its mean over the site's EXTREME_HALF_HOURS highest half-hours while it ran
    at_minimum_mw = the same over the lowest

    The last twelve months stand for a year that is not over, whose few months would show one season's level.
    """
    first_year = int(timeline.years_of(grid.days[:1])[0])
    for season in (ANNUAL, *timeline.seasons):
        for year in range(first_year - 1, timeline.latest_year + 2):
            is_latest = (season, year) == (ANNUAL, timeline.latest_year)
            period = timeline.last_twelve_months if is_latest else timeline.season(season, year)
            span = grid.overlapping(period.start, period.end)
            running = load.running[span]
            if not running.any():
                continue
            demand_mw, site_mw = load.demand_mw[span][running], measured_mw[span][running]
            lowest_first = np.argsort(site_mw, kind="stable")[: np.count_nonzero(~np.isnan(site_mw)) or None]
            # The site's own readings may stop part-way through its last day.
            last_day = running[-SLOTS:] if span.stop == len(grid) else running[-1:]
            yield {
                "name": load.name,
                "season": season,
                "year": year,
                "coverage": running.sum() * SLOT_HOURS / period.hours,
                "running_at_end": last_day.any(),
                "energy_mwh": load.demand_mw[span].sum() * SLOT_HOURS,
                "mean_mw": demand_mw.mean(),
                "max_mw": demand_mw.max(),
                "at_peak_mw": demand_mw[lowest_first[-EXTREME_HALF_HOURS:]].mean(),
                "at_minimum_mw": demand_mw[lowest_first[:EXTREME_HALF_HOURS]].mean(),
            }


def strip(corrected: pd.DataFrame, loads: list[SpotLoad], notices: Notices) -> pd.DataFrame:
    """The site's rows of `spot_stripped_load`. The loads' grid starts with the day of the site's first reading.

        demand_mw = corrected load − Σ spot loads  (NT 3.2.2)

    A half-hour is `measured` only if neither the site's reading nor any spot load's was repaired.
    """
    first = corrected["timestamp"].iloc[0]
    offset = (first - first.normalize()) // SLOT
    rows = slice(offset, offset + len(corrected))
    spot_load_mw, estimated = np.zeros(len(corrected)), np.zeros(len(corrected), dtype=bool)
    for load in loads:
        spot_load_mw += load.demand_mw[rows]
        estimated |= load.estimated[rows]
    site_mw = corrected["demand_mw"].to_numpy()
    if spot_load_mw.any() and spot_load_mw.sum() > np.nansum(np.abs(site_mw)):
        notices.warn(TOPIC, "The spot loads draw more energy than the whole site. Check their unit and their site.")
    return pd.DataFrame(
        {
            "timestamp": corrected["timestamp"],
            "demand_mw": site_mw - spot_load_mw,
            "spot_load_mw": spot_load_mw,
            "measured": (corrected["reason"] == "").to_numpy() & ~np.isnan(site_mw) & ~estimated,
        },
        copy=False,
    )
