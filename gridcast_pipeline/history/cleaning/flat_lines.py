"""Finds readings that are stuck at one value, and days that repeat earlier ones.

The rules are gridcast's own, and every threshold is a judgement: see `faults`.
"""

import numpy as np

from gridcast_pipeline.core.stretches import runs, spans
from gridcast_pipeline.core.traces import SLOT_HOURS, SLOTS, Bools, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import REPEATED_DAYS, Finding

# A coarse meter, or a plant that idles, gives flat stretches again and again. Six others in the window is one a
# fortnight, which a plant that idles each weekend passes easily.
HABIT_COUNT = 6
# On each side of a stretch, so that the habit is that of about one season.
HABIT_WINDOW = 45 * SLOTS
# Times the length of the habitual stretches. A long weekend or a holiday may double them.
BEYOND_HABIT = 3
# A range, as a share of the stuck value. Load that moves less than this can round to a single value.
QUIET = 0.15
# One or two copied days are a routine estimate that moves no forecast, and not worth a warning.
MIN_REPEATED_DAYS = 3
# In a day. Steady load, or plant that a timer switches, reads a few values; live load reads a new one most hours.
STEADY_VALUES = 12
# Load without noise returns to the same readings whenever conditions do. One return may be a fill from the same day.
HABIT_OCCASIONS = 2


def stuck(load_mw: Floats, hours: float) -> list[Finding]:
    """Stretches of one value that last for `hours`, and far longer than is usual at the site.

        flagged = equal readings for `hours` or more: a `drop_out` if they are zero, else a `flat_line`
        usual   = no longer than BEYOND_HABIT × the HABIT_COUNT-th longest flat stretch within HABIT_WINDOW

    Stretches of half of `hours` count towards the habit. A usual stretch is left alone if another nearby has the
    same value, or if the same hours are QUIET in the two weeks on each side. So are zeros that recur each year.
    Nothing is flagged at a site whose non-zero readings are mostly in flat stretches.
    """
    starts, ends = runs(load_mw[1:] == load_mw[:-1])
    lengths = ends + 1 - starts
    long, known = lengths * SLOT_HOURS >= hours, ~np.isnan(load_mw)
    if 2 * lengths[long & (load_mw[starts] != 0)].sum() > np.count_nonzero(known & (load_mw != 0)):
        return []  # The load is steady by nature, or rounded to a few values.
    # Shorter stretches show a habit too: a coarse meter's longest ones are only the tail of them.
    habitual = lengths * SLOT_HOURS >= hours / 2
    habit_starts, habit_lengths = starts[habitual], lengths[habitual]
    findings = []
    for start, length in zip(starts[long].tolist(), lengths[long].tolist(), strict=True):
        first, after = np.searchsorted(habit_starts, [start - HABIT_WINDOW, start + length + HABIT_WINDOW])
        value_mw, end = load_mw[start], start + length
        usual = (
            after - first > HABIT_COUNT and length <= BEYOND_HABIT * np.sort(habit_lengths[first:after])[-HABIT_COUNT]
        )
        # A meter that keeps sticking is no habit: it stops at a new value each time, and coarse or idle load does not.
        if usual and np.count_nonzero(load_mw[habit_starts[first:after]] == value_mw) > 1:
            continue
        if usual and _quiet_in_other_weeks(load_mw, start, end):
            continue
        if value_mw == 0 and habits.recurs_yearly(load_mw == 0, known, start, end, habits.YEAR_DAYS * SLOTS):
            continue
        detail = f"stuck at {value_mw:,.6g} MW for {length * SLOT_HOURS:,g} hours"
        findings.append(Finding(start, end, "flat_line" if value_mw else "drop_out", detail))
    return findings


def _quiet_in_other_weeks(load_mw: Floats, start: int, end: int) -> bool:
    weeks_mw = load_mw.take(np.arange(start, end) + 7 * SLOTS * np.array([[-2], [-1], [1], [2]]), mode="clip")
    return bool(habits.median(np.ptp(weeks_mw, axis=1)) < QUIET * abs(load_mw[start]))


def repeated_days(load_mw: Floats) -> list[Finding]:
    """Stretches that copy the day or the week before, as an earlier fill leaves them.

        copy(t) = load(t) equals load(t − lag) exactly,  for a lag of one day or of seven
        flagged = copies for MIN_REPEATED_DAYS or more, and any of a day or more within a week of those

    Load that repeats by nature, such as a timer's or a generated profile, is left alone. That is a stretch which:

        has no more than STEADY_VALUES distinct values in its first day;
        is no longer than BEYOND_HABIT × the HABIT_COUNT-th longest stretch of copies within a year of it;
        recurs each year, or has a first day that is read again on HABIT_OCCASIONS other occasions; or
        is in a record of which most is copies.

    A week is not taken as copied if over two of its seven days are themselves copies of the day before. The daily
    rule judges those.
    """
    known = ~np.isnan(load_mw)
    daily, weekly = (_copies(load_mw, days * SLOTS) for days in (1, 7))
    findings = []
    for copies, source in ((weekly, "week"), (daily, "day")):
        starts, ends = runs(copies)
        starts, ends = starts[ends - starts >= SLOTS], ends[ends - starts >= SLOTS]
        if 2 * (ends - starts).sum() > known.sum():
            continue
        pieces = [
            (start, end)
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
            if len(np.unique(load_mw[start : start + SLOTS])) > STEADY_VALUES
            and (copies is daily or daily[start:end].mean() <= 2 / 7)
        ]
        year = habits.YEAR_DAYS * SLOTS
        near = np.zeros(len(load_mw), dtype=bool)
        for start, end in pieces:
            lengths = np.sort((ends - starts)[(ends > start - year) & (starts < end + year)])
            usual = len(lengths) > HABIT_COUNT and end - start <= BEYOND_HABIT * lengths[-HABIT_COUNT]
            if end - start < MIN_REPEATED_DAYS * SLOTS or usual or _occasions(load_mw, start) > HABIT_OCCASIONS:
                continue
            if not habits.recurs_yearly(copies, known, start, end, year):
                near[max(start - 7 * SLOTS, 0) : end + 7 * SLOTS] = True
        detail = f"each {source} copies the last"
        findings += [Finding(start, end, REPEATED_DAYS, detail) for start, end in pieces if near[start:end].any()]
    return findings


def _occasions(load_mw: Floats, start: int) -> int:
    """On how many occasions, over a week apart, the 24 hours from `start` are read at that time of day."""
    later_mw = load_mw[start % SLOTS :]
    days_mw = later_mw[: len(later_mw) // SLOTS * SLOTS].reshape(-1, SLOTS)
    return len(spans(np.all(days_mw == load_mw[start : start + SLOTS], axis=1), bridge=7))


def _copies(load_mw: Floats, lag: int) -> Bools:
    copies = np.zeros(len(load_mw), dtype=bool)
    copies[lag:] = load_mw[lag:] == load_mw[:-lag]
    return copies
