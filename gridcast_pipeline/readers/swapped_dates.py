"""Finds dates whose day and month a spreadsheet has swapped.

Excel opens a month-first file on a day-first computer, or the reverse, by converting the dates that it can, which are
those up to the 12th, and leaving the others as text.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa

from gridcast_pipeline.core.traces import Bools, Ints
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.dates import DAY, NO_TIME, Times
from gridcast_pipeline.readers.numbers import matches

# If the spelling of a date had nothing to do with its day, so many would all fit by chance under once in a million.
DATES_THAT_SETTLE = 20


@dataclass
class Swaps:
    """Remembers that a table is half converted, as a later part of it may hold only converted dates."""

    found: bool = False
    by_order: bool = False
    """Whether it has been saved since, so that the dates are spelled alike and only their order shows it."""

    def undone(self, times: Times, cells: pa.Array, heading: str, context: Context, file: str) -> Times:
        """The times as they were before a spreadsheet swapped them, with a warning."""
        monthly = context.kind == "pv_capacity"
        if times.in_utc.any():
            return times
        self.by_order |= not self.found and in_order_once_swapped(times.seconds)
        if times.year_last is None and not (self.found or self.by_order or monthly):
            return times
        # 24:00 counts on the date that is written.
        closing = 0 if times.closing is None else times.closing & (times.seconds != NO_TIME)
        seconds = times.seconds - closing
        verdict = "yes" if self.found else "no" if times.year_last is None else half_converted(seconds, times.year_last)
        cause = f"In '{heading}', only the dates up to the 12th were converted, as by Excel"
        if verdict == "yes":
            self.found = True
            as_text = matches(cells.cast(pa.string()).fill_null(""), r"^\s*\d\d?[-/. ]+\d\d?[-/. ]")
            mended = np.where(as_text, seconds, swapped(seconds))
        elif self.by_order:
            cause = f"In '{heading}', the order of the rows shows that dates up to the 12th were converted, as by Excel"
            mended = swapped(seconds)
        elif monthly and months_as_days(seconds):
            cause = f"Every date in '{heading}' is from 1 to 12 January, as when Excel converts monthly dates"
            mended = swapped(seconds)
        else:
            if verdict == "perhaps":
                message = f"{cause}, which may have swapped their day and month. Check them, and write all year first."
                context.findings.remark(file, message, warn=True)
            return times
        message = f"{cause}, with day and month swapped. They were swapped back. Write all dates year first."
        context.findings.remark(file, message, warn=True)
        return replace(times, seconds=mended + closing)


def swapped(seconds: Ints) -> Ints:
    """The times with day and month exchanged, wherever that makes a date."""
    known = np.where(seconds == NO_TIME, 0, seconds)
    months, day = _months_and_days(known)
    midnights = (months // 12 * 12 + day).astype("datetime64[M]").astype("datetime64[s]").view(np.int64)
    return np.where((day < 12) & (seconds != NO_TIME), midnights + months % 12 * DAY + known % DAY, seconds)


def half_converted(seconds: Ints, as_text: Bools) -> Literal["yes", "no", "perhaps"]:
    """Whether the dates that are not `as_text`, like 01/13/2023, were converted with day and month swapped."""
    as_text, seconds = as_text[seconds != NO_TIME], seconds[seconds != NO_TIME]
    if as_text.all() or not as_text.any() or not np.array_equal(_months_and_days(seconds)[1] >= 12, as_text):
        return "no"
    mended = swapped(seconds)
    if np.array_equal(mended, seconds):
        return "no"
    if _turns(mended) < _turns(seconds):
        return "yes"
    if len(np.unique(seconds // DAY)) < DATES_THAT_SETTLE:
        return "no" if _turns(mended) > _turns(seconds) else "perhaps"
    # The rows may have been sorted since. A true record does not scatter over more months than its mended form.
    months_read, months_mended = (len(np.unique(_months_and_days(times)[0])) for times in (seconds, mended))
    return "no" if months_read < months_mended else "yes"


def in_order_once_swapped(seconds: Ints) -> bool:
    """Whether swapping removes three in four of the steps against the file's direction, and scatters no date."""
    # The fast way: most files never go back, or do so only where another site begins, which no swap mends.
    if np.count_nonzero(back := seconds[1:] < seconds[:-1]) < 2:
        return False
    against = np.flatnonzero(min(back, seconds[1:] > seconds[:-1], key=np.count_nonzero))
    before, after = seconds[against], seconds[against + 1]
    if np.count_nonzero((swapped(before) < swapped(after)) != (before < after)) < 2:
        return False
    days = seconds[seconds != NO_TIME] // DAY
    days = days[np.diff(days, prepend=0) != 0] * DAY
    turns = _turns(days)
    if turns < 2 or 4 * _turns(mended := swapped(days)) > turns or len(np.unique(days)) < DATES_THAT_SETTLE:
        return False
    return len(np.unique(_months_and_days(mended)[0])) <= len(np.unique(_months_and_days(days)[0]))


def months_as_days(seconds: Ints) -> bool:
    """Whether the dates are the first days of months or quarters, all read as days of January, in several years."""
    months, day = _months_and_days(np.unique(seconds[seconds != NO_TIME] // DAY) * DAY)
    per_year = np.unique(months, return_counts=True)[1]
    return bool((months % 12 == 0).all() and (day < 12).all() and (per_year >= 2).sum() >= 2 and day.max() >= 6)


def _months_and_days(seconds: Ints) -> tuple[Ints, Ints]:
    """Months since 1970, and days since the month began."""
    months = seconds.astype("datetime64[s]").astype("datetime64[M]")
    return months.view(np.int64), seconds // DAY - months.astype("datetime64[D]").view(np.int64)


def _turns(seconds: Ints) -> int:
    """How many rows go against the file's direction of time."""
    steps = np.diff(seconds // DAY)
    return int(min((steps > 0).sum(), (steps < 0).sum()))
