"""Finds readings that are stuck at one value, and days that repeat the day before."""

import numpy as np

from gridcast_pipeline.core.stretches import runs, spans
from gridcast_pipeline.core.traces import SLOT_HOURS, SLOTS, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.cleaning.flags import Finding

# A coarse meter, or a plant that idles, gives flat stretches again and again: this many within the window.
HABIT_COUNT = 6
HABIT_WINDOW = 45 * SLOTS
BEYOND_HABIT = 3
QUIET = 0.15
MIN_REPEATED_DAYS = 3


def stuck(load_mw: Floats, hours: float) -> list[Finding]:
    """Stretches of one value that last for `hours`, and far longer than is usual at the site."""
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
    """Stretches of half-hours that copy the day before, day after day, as an earlier fill leaves them."""
    copies = np.append(np.zeros(SLOTS, dtype=bool), read_mw[SLOTS:] == read_mw[:-SLOTS])
    if 2 * copies.sum() > np.count_nonzero(~np.isnan(read_mw)):
        return []
    starts, ends = runs(copies)
    long = np.zeros(len(read_mw), dtype=bool)
    for start, end in np.column_stack([starts, ends])[ends - starts >= MIN_REPEATED_DAYS * SLOTS]:
        long[start:end] = len(np.unique(read_mw[start : start + SLOTS])) > SLOTS // 4
    return spans(long, bridge=7 * SLOTS)
