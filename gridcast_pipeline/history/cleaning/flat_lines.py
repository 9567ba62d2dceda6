"""Finds readings that are stuck at one value, and days that repeat the day before.

The rules are gridcast's own, and every threshold is a judgement: see `faults`.
"""

import numpy as np

from gridcast_pipeline.core.stretches import runs, spans
from gridcast_pipeline.core.traces import SLOT_HOURS, SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import Finding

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


def repeated_days(read_mw: Floats) -> list[tuple[int, int]]:
    """Stretches of half-hours that copy the day before, day after day, as an earlier fill leaves them.

        load(t) = load(t − 24 hours), exactly, for MIN_REPEATED_DAYS or more

    The copied day must have over 12 distinct values, so that steady load does not count. Stretches up to a week
    apart are joined. Nothing is reported if most of the record repeats, as a synthetic profile does.
    """
    copies = np.append(np.zeros(SLOTS, dtype=bool), read_mw[SLOTS:] == read_mw[:-SLOTS])
    if 2 * copies.sum() > np.count_nonzero(~np.isnan(read_mw)):
        return []
    starts, ends = runs(copies)
    long = np.zeros(len(read_mw), dtype=bool)
    for start, end in np.column_stack([starts, ends])[ends - starts >= MIN_REPEATED_DAYS * SLOTS]:
        long[start:end] = len(np.unique(read_mw[start : start + SLOTS])) > SLOTS // 4
    return spans(long, bridge=7 * SLOTS)
