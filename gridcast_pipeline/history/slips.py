"""Finds slips of the hand in a short series, such as a driver or installed capacity.

The rules are gridcast's own, and every threshold is a judgement. They work on logarithms, so no unit matters.
"""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridcast_pipeline.core.traces import Floats

# A value is odd if it lies beyond both its neighbours by this ratio, and by this many times the series' usual wobble.
ODD = np.log(1.25)
WOBBLES = 6.0
# What is installed hardly ever falls, so a smaller dip in it is odd.
ODD_DIP = np.log(1.1)
# No price or economy moves by this ratio and back. A dropped or doubled digit gives about ten.
WILD = np.log(4.0)
# A smaller leap and return is only reported, and only at this many wobbles. An oil shock moves a price by about ten.
STRANGE_WOBBLES = 20.0
MAX_RUN = 3
# A series may change its unit by these powers of ten: cents or percent, thousands, and millions.
UNIT_POWERS = (1, 2, 3, 6, 9)
# How near a power of ten a jump must be, once growth is allowed for.
NEAR_POWER = np.log(1.4)
# A series that moves by less than this from point to point has no business to start or end with a leap.
STEADY = np.log(1.15)
TEN = np.log(10.0)
# What is installed or planned may leap from less than this, in any of their units, to any size.
NEXT_TO_NOTHING = np.log(0.1)
# A series that is always above this is no yearly change in percent, which a recession may turn negative.
MAX_RATE = 20.0


class Nature(Enum):
    LEVEL = auto()
    """A count of people. It may rise and fall, but slowly, and is never nothing."""
    ACTIVITY = auto()
    """Any other driver. A mine may open or close, and a recession or a price may come and go."""
    STOCK = auto()
    """What is installed. It may start from nothing and grow fast, but does not fall and recover."""
    PLAN = auto()
    """A saving or a customer's plan. It may start, stop and jump, so only powers of ten are slips."""


DRIVERS = (Nature.LEVEL, Nature.ACTIVITY)


class Slip(NamedTuple):
    start: int
    end: int
    reason: str
    values: Floats | None
    """What the points should be. None if the series does not settle that."""
    factor: float = np.nan
    """The power of ten that restores them, if one does."""


def find_slips(times: Floats, values: Floats, nature: Nature, anchor: int) -> list[Slip]:
    """Slips among values in order of time, in years. The point at `anchor` is taken to be in the right unit."""
    if len(values) < 3 or (values.min() < 0 and not _is_stray_sign(values)) or np.isin(values, (0, 1)).all():
        return []  # Rates of change and switches have no level to be held to.
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.maximum(values, 0))
        if not (np.abs(np.diff(logs)) > ODD_DIP).any():
            return []
        slips = []
        for rule in (_runs, _ends):
            for slip in list(rule(times, logs, nature)):
                slips.append(slip)
                if slip.values is not None:
                    logs[slip.start : slip.end] = np.log(slip.values)
        slips += _units(times, logs, nature, anchor, slips)
    return slips


def _is_stray_sign(values: Floats) -> bool:
    """Whether negative values are mistakes or marks for blanks: few, in a steady series that is no rate of change."""
    rest = values[values > 0]
    return len(rest) >= 0.75 * len(values) and rest.min() > MAX_RATE and np.abs(np.diff(np.log(rest))).max() < ODD


def _wobble(changes: Floats) -> float:
    changes = changes[np.isfinite(changes)]
    return float(np.median(np.abs(changes - np.median(changes)))) if len(changes) else 0.0


def _mended(start: int, logs: Floats, expected: Floats, tolerance: float) -> Slip:
    """Restored by a power of ten if that brings the points within `tolerance` of what is expected."""
    power = np.round((expected - logs).mean() / TEN)
    if np.isfinite(power) and power and np.abs(logs + power * TEN - expected).max() <= tolerance:
        return Slip(start, start + len(logs), "slip", np.exp(logs) * 10**power, 10**power)
    return Slip(start, start + len(logs), "slip", np.exp(expected))


def _doubted(slip: Slip) -> Slip:
    """The slip as one to report, because it could be true."""
    return slip._replace(values=None, factor=np.nan)


def _runs(times: Floats, logs: Floats, nature: Nature) -> Iterator[Slip]:
    """Up to MAX_RUN points that lie far above or below both of the points beside them; any zeros; a stock's dip."""
    changes, start = np.diff(logs), 1
    while start < len(logs) - 1:
        if not abs(changes[start - 1]) > ODD_DIP:
            start += 1
            continue
        zeros, found = int(np.isfinite(logs[start:]).argmax()), []
        dip = nature is Nature.STOCK and changes[start - 1] < 0
        back = changes[start : None if dip else start + MAX_RUN] * -np.sign(changes[start - 1]) > ODD_DIP
        for end in [start + zeros] if zeros else (start + 1 + np.flatnonzero(back)).tolist():
            sides, own = logs[[start - 1, end]], logs[start:end]
            beyond = max(own.min() - sides.max(), sides.min() - own.max())
            others = np.delete(changes, np.s_[start - 1 : end])
            wobble = _wobble(others)
            limit = max(ODD_DIP if dip or nature is Nature.LEVEL else ODD, (2 if dip else WOBBLES) * wobble)
            # The sides must agree, or it is one of them that is wrong.
            across = abs(sides[1] - sides[0] - _growth(times, logs, start - 1, end) * (times[end] - times[start - 1]))
            if not np.isfinite(sides).all() or not beyond > min(limit, 3 * TEN / 2) or across > beyond:
                continue
            if zeros and nature is Nature.ACTIVITY and (limit > WILD / 2 or np.isinf(logs).mean() > 1 / 3):
                continue
            expected = np.interp(times[start:end], times[[start - 1, end]], sides)
            slip = _mended(start, own, expected, max(np.ptp(sides) / 10, 2 * wobble, 0.005))
            # Unrelated slips seldom come in a row, but a construction camp or a hired plant stays for years.
            lasting = end > start + 1 and np.isnan(slip.factor) and not (zeros or dip)
            if nature is Nature.PLAN:
                # Round numbers are often ten times one another.
                by_chance = sides[0] == sides[1] and beyond < 3 * TEN / 2
                found += [_doubted(slip) if by_chance else slip] * bool(np.isfinite(slip.factor))
            elif nature is Nature.STOCK:
                # A projection that starts lower than history ends is no slip, and nor is a stock that peaks.
                odd = beyond > WILD or (sides[1] >= sides[0] - ODD / 4 and not lasting)
                found += [_doubted(slip) if lasting else slip] * bool(odd)
            elif beyond > WILD or (end == start + 1 and beyond > STRANGE_WOBBLES * wobble):
                # Migration and tourism truly collapse and recover, and a mine may stand idle.
                restless = (wobble > ODD_DIP or across > 2 * ODD) and beyond < 3 * TEN / 2
                idle = zeros > 1 and nature is Nature.ACTIVITY
                found.append(_doubted(slip) if beyond <= WILD or lasting or restless or idle else slip)
        yield from found[:1]
        start = found[0].end + 1 if found else start + 1


def _growth(times: Floats, logs: Floats, first: int, last: int) -> float:
    """The median growth a year over the three changes on each side of the points from `first` to `last`."""
    rates = np.diff(logs) / np.diff(times)
    rates = np.append(rates[max(first - 3, 0) : first], rates[last : last + 3])
    return float(np.median(rates[np.isfinite(rates)])) if np.isfinite(rates).any() else 0.0


def _ends(times: Floats, logs: Floats, nature: Nature) -> Iterator[Slip]:
    """A first or last point far from where the three beside it lead, and zeros that run to the end."""
    count = len(logs)
    zeros = int(np.isfinite(logs[::-1]).argmax())
    if nature is not Nature.PLAN and zeros > 1 and count - zeros >= 3:
        before = np.diff(logs[: count - zeros][-4:])
        if np.abs(before).max() < STEADY or (nature is Nature.STOCK and before.min() >= 0):
            yield Slip(count - zeros, count, "drop_out", None)
    if nature is Nature.LEVEL and (zeros := int(np.isfinite(logs).argmax())) > 1:
        yield Slip(0, zeros, "jump", None)
    for point, beside in ((0, [1, 2, 3]), (count - 1, [count - 2, count - 3, count - 4])) if count > 3 else ():
        changes, spacing = np.diff(logs[beside]), np.diff(times[beside])
        ahead = times[point] - times[beside[0]]
        if not np.isfinite(changes).all() or abs(ahead) > 2 * np.abs(spacing).max() or np.ptp(changes) > 2 * ODD:
            continue
        expected = logs[beside[:1]] + changes[0] / spacing[0] * ahead
        miss, jump = logs[point] - expected[0], logs[point] - logs[beside[0]]
        may_start_small = point == 0 and miss < 0 and (nature not in DRIVERS or np.abs(changes).max() > STEADY)
        if min(abs(miss), abs(jump)) > WILD and not may_start_small:
            slip = _mended(point, logs[[point]], expected, max(abs(changes[0]) / 4, np.ptp(changes), 0.01))
            if nature is Nature.PLAN:
                yield from [slip if abs(miss) > 3 * TEN / 2 else _doubted(slip)] * bool(np.isfinite(slip.factor))
            elif np.isnan(slip.factor) and (
                nature is Nature.ACTIVITY or (nature is Nature.STOCK and point and miss > 0)
            ):
                yield _doubted(slip)  # Nothing lies beyond it to show that a mine or a solar farm has not come.
            else:
                yield slip


def _units(times: Floats, logs: Floats, nature: Nature, anchor: int, mended: list[Slip]) -> Iterator[Slip]:
    """Lasting jumps by a power of ten. Those between steady stretches of a driver are reported whatever their size."""
    changes, powers, doubted = np.diff(logs), np.zeros(len(logs)), {end for one in mended for end in one[:2]}
    for place in np.flatnonzero(np.isfinite(changes) & (np.abs(changes) > 2 * ODD)).tolist():
        jump = changes[place] - _growth(times, logs, place, place + 1) * (times[place + 1] - times[place])
        beside = np.abs(np.delete(changes, place)[max(place - 2, 0) : place + 2])
        power = round(jump / TEN)
        near = abs(power) in UNIT_POWERS and abs(jump - power * TEN) < NEAR_POWER * (1 + (abs(power) > 2))
        takes_off = nature not in DRIVERS and jump > 0 and logs[place] < NEXT_TO_NOTHING
        steady = np.median(beside) < STEADY and abs(jump) > 2 * ODD
        # A mine, a plan or what is installed can truly grow tenfold at once, but a stock does not fall so.
        least = {Nature.LEVEL: 1, Nature.ACTIVITY: 2, Nature.STOCK: 1 if power < 0 else 3, Nature.PLAN: 3}[nature]
        if near and abs(power) >= least and (steady or abs(power) > 1) and abs(changes[place]) > WILD:
            if not takes_off:
                powers[place + 1 :] += power
            elif place:
                yield Slip(place + 1, place + 2, "jump", None)
        elif steady and place + 1 not in doubted and (nature in DRIVERS or (nature is Nature.STOCK and jump < 0)):
            yield Slip(place + 1, place + 2, "jump", None)
    powers -= powers[anchor]
    edges = [0, *(np.flatnonzero(np.diff(powers)) + 1).tolist(), len(logs)]
    for start, end in pairwise(edges):
        if powers[start]:
            factor = 10 ** -powers[start]
            # A driver works in any one unit. Megawatts do not, and only a stretch in the middle is outvoted.
            settled = nature in DRIVERS or (start > 0 and end < len(logs))
            yield Slip(start, end, "changed_unit", np.exp(logs[start:end]) * factor if settled else None, factor)
