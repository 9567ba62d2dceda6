"""Temperature through the day: a row for each reading at each station."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import NO_TIME
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.outages import on_study_clock
from gridcast_pipeline.readers.layouts.plain import by_use, tell_unread
from gridcast_pipeline.readers.records import records
from gridcast_pipeline.readers.tables import blocks


def read_plain(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    """A reading is of a moment, not of an interval, so the source needs a clock but no `stamp`."""
    for block in blocks(member, Wanted(("station", "timestamp", "temperature_c"), (), "timestamp"), context):
        tell_unread(block)
        for part in by_use(block):
            times = part.times("timestamp")
            earlier, later = (on_study_clock(times, context, later=turn) for turn in (False, True))
            # Nothing says which turn of a repeated hour a reading is from, and the gap is short enough to bridge.
            repeated = earlier != later
            if repeated.any():
                message = "Readings in the hour that repeats when daylight saving ends were left out."
                context.findings.remark(block.table.name, message)
            moments = np.where(repeated, NO_TIME, earlier).astype("datetime64[s]")
            yield records(part, ("station", "temperature_c")).assign(timestamp=moments)
