"""What the daily shape of a trace says of its clock. Each threshold was set on the load of 51 real networks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Floats, Ints

Summer = Literal["early", "right", "late", "unsure"]
"""Where the days of daylight saving lie on the clock that was used, against where they should."""

# People get up by the clock. Water heaters at night keep standard time, and lights in the evening follow the sun.
MORNING = slice(8, 18)
LULL = slice(32, 41)
DAYS_COMPARED = 10
MONTHS_THAT_SHOW_A_CHANGE = 3
_TURN = np.exp(2j * np.pi * (np.arange(SLOTS) + 0.5) / SLOTS)


@dataclass(frozen=True)
class Days:
    """A trace as days × 48, on the standard time of its place."""

    first: int
    """In days since 1970."""
    mw: Floats

    @classmethod
    def of(cls, trace: pd.DataFrame, ahead_minutes: int) -> "Days":
        slot = (int(trace["timestamp"].to_numpy()[:1].astype("datetime64[m]").view(np.int64)[0]) + ahead_minutes) // 30
        values = np.full(-(-(slot % SLOTS + len(trace)) // SLOTS) * SLOTS, np.nan)
        values[slot % SLOTS :][: len(trace)] = trace["mw"].to_numpy()
        return cls(slot // SLOTS, values.reshape(-1, SLOTS))

    def beside(self, days: Ints, side: int) -> Floats:
        """For each of the days, the median of the ten weekdays after it, or before it if `side` is -1."""
        steps = side * np.arange(1, DAYS_COMPARED + 1)
        near = np.busday_offset(days.astype("datetime64[D]")[:, None], steps, "backward" if side > 0 else "forward")
        rows = near.view(np.int64) - self.first
        mw = np.where(((rows >= 0) & (rows < len(self.mw)))[..., None], self.mw[rows.clip(0, len(self.mw) - 1)], np.nan)
        ordered = np.sort(mw, axis=1)
        return np.where(np.isnan(ordered[:, -3]), np.nan, ordered[:, DAYS_COMPARED // 2 - 1])

    @property
    def first_month(self) -> int:
        return int(np.datetime64(self.first, "D").astype("datetime64[M]").astype(np.int64))

    @cached_property
    def months(self) -> Floats:
        """Each month's mean day. NaN where under half of the month is whole days."""
        months = (self.first + np.arange(len(self.mw))).astype("datetime64[D]").astype("datetime64[M]").view(np.int64)
        whole = ~np.isnan(self.mw.sum(axis=1))
        firsts = np.flatnonzero(np.diff(months, prepend=months[0] - 1))
        counts = np.add.reduceat(whole.astype(np.float64), firsts)
        sums = np.add.reduceat(self.mw if whole.all() else np.where(whole[:, None], self.mw, 0), firsts)
        return np.asarray(sums / np.where(counts >= 14, counts, np.nan)[:, None])


def _slopes(profiles: Floats) -> Floats:
    return np.roll(profiles, -1, axis=-1) - np.roll(profiles, 1, axis=-1)


def _unit(rows: Floats) -> Floats:
    """Each row with a mean of 0 and a length of 1, so that the product of two is their correlation."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    length = np.sqrt((centred**2).sum(axis=-1, keepdims=True))
    return np.asarray(centred / np.where(length > 1e-9, length, np.nan))


def summer_by_mornings(days: Days, changes: Ints, forward: Ints) -> Summer:
    """Whether the morning rise comes an hour earlier in daylight saving, as it should, or by two hours, or by none.

    `changes` are the days on which the clocks change, and `forward` is 1 for each that begins daylight saving. The
    slopes of the weekdays on the two sides are correlated at each lag. The best must lead by more, the fewer changes.
    """
    before, after = _slopes(days.beside(changes, -1)), _slopes(days.beside(changes, 1))
    standard, summer = np.where(forward[:, None] > 0, before, after), np.where(forward[:, None] > 0, after, before)
    moved = np.array([np.roll(summer, slots, axis=1)[:, MORNING] for slots in (-2, 0, 2, 4)])
    fits = (_unit(moved) * _unit(standard[:, MORNING])).sum(axis=2)
    # Where PV makes the morning fall, it is the sun's and not the clock's.
    rises = standard[:, MORNING].max(axis=1) > -standard[:, MORNING].min(axis=1)
    fits = fits[:, rises & ~np.isnan(fits).any(axis=0)]
    if (count := fits.shape[1]) == 0:
        return "unsure"
    fit = fits.mean(axis=1)
    best = int(fit.argmax())
    if best == 2:
        return "right"
    if count < 2 or fit[best] < 0.75 or fit[best] - fit[2] < 0.15 + 0.7 / count:
        return "unsure"
    return "early" if best == 3 else "late"


def middle_hour(profiles: Floats) -> Floats:
    """The centre of each profile round the clock: 24 / 2π × arg(Σ value(s) × exp(2πi × (s + ½) / 48))."""
    return np.asarray(np.angle(profiles @ _TURN) * 24 / (2 * np.pi) % 24)


def hours_apart(later: Floats | float, earlier: Floats | float) -> Floats:
    return np.asarray((later - earlier + 12) % 24 - 12)


def summer_by_sun(days: Days, changes: Ints, forward: Ints) -> Summer:
    """The same for PV output, whose middle must not move when the clocks change."""
    later = hours_apart(middle_hour(days.beside(changes, 1)), middle_hour(days.beside(changes, -1))) * forward
    later = later[~np.isnan(later)]
    if len(later) and abs(np.median(later)) < 0.5:
        return "right"
    if len(later) < 2 or abs(abs(np.median(later)) - 1) > 0.35:
        return "unsure"
    return "late" if np.median(later) > 0 else "early"


def usual_day(months: Floats) -> Floats | None:
    """The median of the months' mean days, each less its own level. None with under three months."""
    months = months[~np.isnan(months[:, 0])]
    return np.median(months - months.mean(axis=1, keepdims=True), axis=0) if len(months) >= 3 else None


def quiet_hour(months: Floats) -> float | None:
    """When the day has its night, if that is not at night, and is not the work of PV. Otherwise None."""
    day = usual_day(months)
    if day is None or np.ptp(day) < 0.1 * np.nanmedian(np.abs(months)):
        return None
    night, morning, evening = day[5:10].mean(), day[11:15].mean(), day[34:40].mean()
    smooth = np.mean([np.roll(day, slots) for slots in range(-2, 3)], axis=0)
    quiet = (int(smooth.argmin()) + 0.5) / 2
    # PV makes the day quiet from about 08:30 to 15:30, but leaves the morning or the evening busier than the night.
    calm = evening if 10.5 <= quiet <= 14.5 else min(morning, evening) if 8.5 <= quiet <= 15.5 else smooth.min()
    if night - calm > 0.2 * np.ptp(day) and abs(hours_apart(quiet, 3.5)) >= 3.5:
        return quiet
    # Midday can be as quiet as the night. But no ordinary place has a deep lull between 16:00 and 20:00.
    lull = LULL.start + int(smooth[LULL].argmin())
    depth = min(smooth[lull - 10 : lull].max(), np.roll(smooth, -lull)[:10].max()) - smooth[lull]
    is_lull = LULL.start < lull < LULL.stop - 1 and depth > 0.12 * np.ptp(day)
    return (lull + 0.5) / 2 if is_lull and smooth[lull] - smooth.min() < 0.35 * np.ptp(day) else None


def moved_months(months: Floats) -> tuple[int, int, float] | None:
    """The first run of months whose shape is that of a year before, but moved: its first, its last, and by what hours.

    The moved shape must correlate with the old at 0.9 or more, and leave under a quarter of the misfit.
    """
    if len(months) < 12 + MONTHS_THAT_SHOW_A_CHANGE:
        return None
    spectra = np.fft.rfft(_unit(_slopes(months)))
    fits = np.nan_to_num(np.fft.irfft(spectra[12:] * spectra[:-12].conj()))
    lags, best = fits.argmax(axis=1), fits.max(axis=1)
    lags = np.where((best >= 0.9) & (1 - fits[:, 0] > np.maximum(4 * (1 - best), 0.03)), lags, 0)
    for first in np.flatnonzero(lags):
        # A gap or an odd month does not end a run.
        alike = first + np.flatnonzero(lags[first : first + 12] == lags[first])
        if len(alike) >= MONTHS_THAT_SHOW_A_CHANGE and alike[MONTHS_THAT_SHOW_A_CHANGE - 1] - first <= 3:
            return int(first) + 12, int(alike[-1]) + 12, float(hours_apart(lags[first] / 2, 0))
    return None
