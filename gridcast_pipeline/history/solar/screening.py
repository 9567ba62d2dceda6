"""Screens measured PV output against capacity, the sun and its own habits.

The rules are gridcast's own, and every threshold is a judgement. All work on output per MW, as days × 48.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.stretches import run_lengths, runs, spans
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS, SLOTS, Bools, Floats
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.input_faults import ESTIMATED, KEPT, REPORTED, RESTORED, InputFault

INPUT = "pv_output"
# Cold panels under the edge of a cloud can pass their rating by a little.
MAX_PER_MW = 1.15
# If the median day reaches more, capacity may be understated throughout, and the record's bright days stand in for it.
MAX_USUAL_PER_MW = 0.85
# Output is beyond the sun at this multiple of a bright day's at that time and season, plus TRACE.
MAX_OVER_BRIGHT = 1.6
TRACE = 0.05
# A lone reading is, at this multiple, if it also stands this far above those on both sides.
MAX_LONE_OVER_BRIGHT, LONE_RISE = 1.25, 0.2
# Two months running whose bright days are this many times above or below those of other years are not weather. Up to
# MAX_STANDING times, capacity is as likely to be wrong as output, so the readings stand.
CHANGED_LEVEL, MAX_STANDING = 1.6, 2.5
# Where the median day gives this much, the darkest storm still gives something.
BROAD_DAYLIGHT = 0.12
NOTHING = 0.001
STUCK_SLOTS = 8
# A day with this many wrong readings is wrong as a whole.
SPOILT_SLOTS = 4
# No cloud holds every day of a fortnight under this share of the median day's energy.
DIM_SHARE = 0.25
DIM_DAYS = 14
# Snow may cover panels while days stay under this maximum, and for a week after.
SNOW_C = 4.0


class Flag(NamedTuple):
    slots: Bools
    """Days × 48."""
    reason: str
    seen: str
    factor: float = np.nan
    """What restores the readings exactly. NaN if nothing does."""
    stands: bool = False
    """Whether it is only reported."""


def screen_output(
    output_mw: Floats,
    capacity_mw: Floats,
    weather: pd.DataFrame,
    sky: Floats | None,
    ruled: Callable[[InputFault], InputFault],
    bounds_mw: Floats | None = None,
) -> tuple[Floats, list[InputFault]]:
    """Output with signs and units restored and other faults blanked, and the faults.

    `weather` is indexed by the days of output, and `sky` is clear-sky sunshine by month (12 × 48) if the site's
    position is known. `bounds_mw` is the least and the most that each day's capacity can be (2 × days), as a solar farm
    may connect on any day between two given capacities. Each rule sees the output as those before it left it.
    """
    days = pd.DatetimeIndex(weather.index)
    months = days.month.to_numpy() - 1
    per_mw = output_mw / np.where(capacity_mw > 0, capacity_mw, np.nan)[:, None]
    snowy = (weather["tmax_c"].rolling(8, min_periods=1).min() < SNOW_C).to_numpy()
    screened_mw, faults = output_mw.flatten(), []
    bounds_mw = np.array([capacity_mw, capacity_mw]) if bounds_mw is None else bounds_mw
    of_least, of_most = (capacity_mw / np.where(bounds_mw > 0, bounds_mw, np.nan))[:, :, None]
    unsure = snowy | (bounds_mw[1] > CHANGED_LEVEL * bounds_mw[0])

    def usual(share: float) -> Floats:
        """The quantile at each half-hour, of the days with any output in the three months around each day."""
        lit = _highest(per_mw) > NOTHING
        around = [per_mw[lit & ((months - month + 1) % 12 <= 2)] for month in range(12)]
        return np.asarray(np.array([habits.quantile(own, share) for own in around])[months], dtype=float)

    def apply(flags: Iterator[Flag]) -> None:
        for flag in list(flags):
            wrong = (flag.slots & ~np.isnan(per_mw)).ravel()
            for start, end in spans(wrong, bridge=SLOTS):
                where = start + np.flatnonzero(wrong[start:end])
                read_mw = output_mw.ravel()[where]
                seen = flag.seen.format(mw=read_mw[np.abs(read_mw).argmax()], capacity=capacity_mw[start // SLOTS])
                method, done = (ESTIMATED, "estimated") if np.isnan(flag.factor) else (RESTORED, "restored")
                method, done = (REPORTED, "it stands") if flag.stands else (method, done)
                times = days[0] + start * SLOT, days[0] + end * SLOT
                faults.append(ruled(InputFault(INPUT, "", *times, flag.reason, method, f"{seen} ({done})")))
                per_mw.ravel()[where] *= flag.factor
                if faults[-1].method not in (KEPT, REPORTED):
                    screened_mw[where] *= flag.factor

    apply(_scale_faults(per_mw, output_mw))
    bright = _widened(usual(0.9))
    dark = ~(bright > TRACE / 5)
    if sky is not None:
        night = (_widened(sky, 3) == 0)[months]
        # Output that is always at odds with the sun has a wrong clock, which is told elsewhere.
        if 2 * ((per_mw > TRACE) & night).any(axis=1).sum() < (_highest(per_mw) > TRACE).sum():
            dark |= night
    apply(_stuck(per_mw, output_mw, dark, bright))
    # A stretch that stands is scaled for the rules after it, so that they do not pick out its brightest days.
    apply(_changed_level(per_mw, days, unsure, rise=True))
    apply(_too_high(per_mw * of_most, np.where(dark, 0, bright)))
    least_per_mw = np.fmin.reduce(np.where(output_mw > 0, output_mw, np.nan), axis=None) / capacity_mw.clip(1e-9)
    apply(_too_low(per_mw * of_least, usual(0.5), snowy, least_per_mw))
    apply(_changed_level(per_mw, days, unsure, rise=False))
    return screened_mw.reshape(-1, SLOTS), faults


def _highest(per_mw: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(per_mw, axis=1))


def _widened(profile: Floats, slots: int = habits.NEARBY_SLOTS) -> Floats:
    return np.asarray(np.fmax.reduce([np.roll(profile, step, axis=1) for step in range(-slots, slots + 1)]))


def _whole(days: Bools) -> Bools:
    return np.repeat(days[:, None], SLOTS, axis=1)


def _scale_faults(per_mw: Floats, output_mw: Floats) -> Iterator[Flag]:
    """Days that have the size and the many values of a day's output, once turned over or divided by a thousand."""
    varied = (np.abs(np.diff(output_mw, axis=1)) > 0).sum(axis=1) >= SLOTS // 6
    high, low = _highest(per_mw), _highest(-per_mw)
    flipped = varied & (high < TRACE / 5) & (low > TRACE / 2) & (low < MAX_PER_MW)
    yield Flag(_whole(flipped), "flipped_sign", "output is negative by day", -1.0)
    # A whole record in another unit has nothing to be compared with: the capacity may be what is wrong.
    if np.count_nonzero((high > TRACE) & (high < MAX_PER_MW)) >= DIM_DAYS:
        thousandfold = varied & ((per_mw > 2 * MAX_PER_MW).sum(axis=1) >= SLOTS // 4)
        thousandfold &= (high > 1000 * TRACE / 2) & (high < 1000 * MAX_PER_MW)
        yield Flag(_whole(thousandfold), "changed_unit", "output is a thousand times too large", 1e-3)


def _stuck(per_mw: Floats, output_mw: Floats, dark: Bools, bright: Floats) -> Iterator[Flag]:
    """One value for hours: into the night, or by day where that is rare. An inverter at its limit is often flat."""
    flat_mw, sizes = output_mw.ravel(), per_mw.ravel()
    starts, ends = runs((flat_mw[1:] == flat_mw[:-1]) & (sizes[1:] > TRACE / 2))
    long = ends + 1 - starts >= STUCK_SLOTS
    rare = long.sum() < habits.often(sizes[~np.isnan(sizes)])
    stuck = np.zeros(len(sizes), dtype=bool)
    for start, end in zip(starts[long], ends[long] + 1, strict=True):
        below_limit = sizes[start] < 0.8 * _highest(bright[start // SLOTS][None])[0]
        stuck[start:end] = end - start >= SLOTS or dark.ravel()[start:end].any() or (rare and below_limit)
    yield Flag(stuck.reshape(-1, SLOTS), "flat_line", "output is stuck at {mw:,.6g} MW")


def _changed_level(per_mw: Floats, days: pd.DatetimeIndex, unsure: Bools, rise: bool) -> Iterator[Flag]:
    """level = the upper quartile of a month's daily highs / its median over that month of each year"""
    highest = _highest(per_mw)
    highest[unsure | (highest <= NOTHING)] = np.nan
    month = (12 * days.year + days.month).to_numpy()
    by_month = pd.Series(highest).groupby(month)
    bright = by_month.quantile(0.75).where(by_month.count() >= DIM_DAYS)
    levels = (bright / bright.groupby(bright.index % 12).transform("median")).to_numpy()
    for start, end in spans(levels > CHANGED_LEVEL if rise else levels < 1 / CHANGED_LEVEL):
        if end - start >= 2:
            level, slots = float(np.median(levels[start:end])), _whole(np.isin(month, bright.index[start:end]))
            seen = f"output per MW is {level:.2g} times that of other years, so it or the capacity is wrong"
            stands = not rise or max(level, bright.iloc[start:end].median()) <= MAX_STANDING
            yield Flag(slots, "changed_level", seen, 1 / level if stands else np.nan, stands)


def _spread(wrong: Bools) -> Bools:
    return wrong | _whole(wrong.sum(axis=1) >= SPOILT_SLOTS)


def _too_high(per_mw: Floats, bright: Floats) -> Iterator[Flag]:
    highest = _highest(per_mw)
    highest = highest[highest > NOTHING]
    # Where many days fit the capacity and the rest are far beyond it, it is the rest that are wrong.
    usual, fitting = habits.median(highest), np.count_nonzero(highest < MAX_PER_MW)
    understated = usual > MAX_USUAL_PER_MW and not (usual > MAX_STANDING * MAX_PER_MW and 5 * fitting > len(highest))
    scale = float(habits.quantile(highest, 0.9)) / MAX_USUAL_PER_MW if understated else 1.0
    over = per_mw > MAX_PER_MW * scale
    yield Flag(_spread(over), "over_capacity", "output reaches {mw:,.6g} MW from a capacity of {capacity:,.4g} MW")
    sunless = per_mw > MAX_OVER_BRIGHT * bright + TRACE * scale
    beside = np.maximum(np.roll(per_mw, 1), np.roll(per_mw, -1))
    sunless |= (per_mw > MAX_LONE_OVER_BRIGHT * bright + TRACE * scale) & (per_mw > beside + LONE_RISE * scale)
    yield Flag(_spread(sunless), "spike", "output of up to {mw:,.6g} MW is more than the sun gives at that time")
    yield Flag(per_mw < -TRACE * scale, "spike", "output reads {mw:,.6g} MW")


def _too_low(per_mw: Floats, median: Floats, snowy: Bools, least: Floats) -> Iterator[Flag]:
    """`least` is the smallest reading above zero, per MW on each day: a coarse meter reads zero in a storm."""
    # Measured against the record's own size, so that a wrong unit throughout is not one long drop-out.
    scale = np.fmax.reduce(median, axis=None) / 0.5
    daylight = (median > BROAD_DAYLIGHT * scale) & ~np.isnan(per_mw) & ~snowy[:, None]
    # Sunrise moves by over an hour within three months, far from the equator.
    zero = daylight & (per_mw <= 0) & (-_widened(-median) > TRACE * scale) & (median > 10 * least[:, None])
    dead = daylight.any(axis=1) & (_highest(per_mw) <= NOTHING * scale)
    # The dawn or dusk beside a drop-out is a part of it.
    nothing = (per_mw <= 0).ravel()
    for start, end in spans(nothing) if zero.any() else ():
        nothing[start:end] = zero.ravel()[start:end].any()
    lost = _whole(dead) | (nothing.reshape(-1, SLOTS) & zero.any(axis=1)[:, None] & (median > 0))
    yield Flag(lost, "drop_out", "output is zero in daylight")
    energy, expected = (np.where(daylight, own, 0).sum(axis=1) for own in (per_mw, median))
    dim = ~dead & (energy < DIM_SHARE * expected)
    yield Flag(_whole(run_lengths(dim) >= DIM_DAYS), "drop_out", f"every day has under {DIM_SHARE:.0%} of usual output")


def with_sizes(fault: InputFault, read_mw: Floats, used_mw: Floats, first_day: pd.Timestamp) -> InputFault:
    """The fault, with how far its readings are above the output that took their place."""
    slots = slice((fault.start - first_day) // SLOT, (fault.end - first_day) // SLOT)
    excess_mw = np.nan_to_num(np.maximum(read_mw.ravel()[slots], 0) - used_mw.ravel()[slots])
    return replace(fault, excess_mwh=float(excess_mw.sum() * SLOT_HOURS), highest_mw=float(excess_mw.max()))
