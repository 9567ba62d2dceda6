"""Temperature through the day: a row for each reading at each station."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.clocks import standard_minutes
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import DAY, NO_TIME, Times
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.intervals.closing import CLOSING_MIDNIGHT, closing_midnights
from gridcast_pipeline.readers.intervals.daily_shape import hours_apart, middle_hour
from gridcast_pipeline.readers.layouts.outages import on_study_clock
from gridcast_pipeline.readers.layouts.plain import by_use, tell_unread
from gridcast_pipeline.readers.moments import SHORT_STAMP_HEADERS, STAMP_PARTS, moments
from gridcast_pipeline.readers.records import records
from gridcast_pipeline.readers.stations import station_blocks

# Judgements. Sea breezes bring the warmth forward by up to two hours, and UTC is five or more from most networks.
WARMEST_HOUR = 14.5
WARMEST_SLACK_HOURS = 3.5
MIN_DAYS = 20
MIN_RANGE_C = 2


def read_plain(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """A reading is of a moment, not of an interval, so the source needs a clock but no `stamp`."""
    wanted = Wanted(("station", "timestamp", "temperature_c"), STAMP_PARTS, "timestamp", SHORT_STAMP_HEADERS)
    for block in station_blocks(member, wanted, context):
        tell_unread(block)
        for part in by_use(block):
            times = _closed(part, moments(part))
            earlier, later = (on_study_clock(times, context, later=turn) for turn in (False, True))
            # Nothing says which turn of a repeated hour a reading is from, and the gap is short enough to bridge.
            repeated = earlier != later
            if repeated.any():
                message = "Readings in the hour that repeats when daylight saving ends were left out."
                context.findings.remark(block.table.name, message)
            stamps = np.where(repeated, NO_TIME, earlier).astype("datetime64[s]")
            rows = records(part, ("station", "temperature_c")).assign(timestamp=stamps)
            _check_warmest_hour(rows.dropna(), block)
            yield rows


def _check_warmest_hour(rows: pd.DataFrame, block: Block) -> None:
    """Afternoons are the warmest everywhere, so a day that is warmest at another time is on the wrong clock."""
    context = block.table.context
    sites = [site for site in (*context.study.sites.values(), context.study.site_defaults) if site]
    ahead = np.array([standard_minutes(site.timezone) - context.study.clock_minutes for site in sites]) / 60
    for station, own in rows.groupby("station"):
        slots = own["timestamp"].to_numpy().astype("datetime64[m]").view(np.int64) // 30 % SLOTS
        means = own["temperature_c"].groupby(slots).agg(["mean", "size"])
        by_slot = means.loc[means["size"] >= MIN_DAYS, "mean"]
        if len(by_slot) >= 8 and np.ptp(by_slot) >= MIN_RANGE_C:
            day = np.interp(np.arange(SLOTS), by_slot.index, by_slot, period=SLOTS)
            late_hours = min(hours_apart(middle_hour(day) + ahead, WARMEST_HOUR), key=abs)
            if abs(late_hours) > WARMEST_SLACK_HOURS:
                message = (
                    f"At '{station}' the day is warmest at about {(WARMEST_HOUR + late_hours) % 24:.0f}:00 standard "
                    f"time, as when UTC is taken for local time or the reverse. Check {context.setting('clock')}."
                )
                context.findings.remark(block.table.name, message, warn=True)


def _closed(block: Block, times: Times) -> Times:
    """The times, with each 00:00 that closes its own date moved to the next."""
    seconds, stations = times.seconds.copy(), block.labels("station")[0]
    values = block.try_numbers("temperature_c")[0]
    for station in np.unique(stations):
        own = np.flatnonzero((stations == station) & (seconds != NO_TIME))
        if len(places := closing_midnights(seconds[own] // 60, values[own])):
            seconds[own[places]] += DAY
            block.table.context.findings.remark(block.table.name, f"{CLOSING_MIDNIGHT.capitalize()}.")
    return replace(times, seconds=seconds)
