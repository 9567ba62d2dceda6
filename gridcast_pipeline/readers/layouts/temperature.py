"""Temperature through the day: a row for each reading at each station."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import DAY, NO_TIME, Times
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.intervals.closing import CLOSING_MIDNIGHT, closing_midnights
from gridcast_pipeline.readers.layouts.outages import on_study_clock
from gridcast_pipeline.readers.layouts.plain import by_use, tell_unread
from gridcast_pipeline.readers.moments import SHORT_STAMP_HEADERS, STAMP_PARTS, moments
from gridcast_pipeline.readers.records import records
from gridcast_pipeline.readers.stations import station_blocks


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
            yield records(part, ("station", "temperature_c")).assign(timestamp=stamps)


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
