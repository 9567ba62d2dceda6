"""Averages readings over half-hours, and settles those that cover the same time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import reduce

import numpy as np

from gridcast_pipeline.core.traces import Bools, Floats, Ints

SLOT_MINUTES = 30
# Values this close are one reading, written twice.
SAME = 1e-9
# Values this close are one reading, rounded or revised. Further apart, nothing says which is right.
NEAR = 0.01


@dataclass(frozen=True)
class Spans:
    """Average demand over stretches of time, in minutes since 1970 on the study's clock."""

    starts: Ints
    minutes: Ints
    """The meter's interval."""
    mw: Floats
    rank: Ints
    """Where spans cover the same time, the highest wins."""
    file: Ints
    row: Ints
    covered: Ints
    """For a half-hour, a bit for each of its minutes that a reading covers."""

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, index: Ints | Bools) -> "Spans":
        return Spans(*(array[index] for array in vars(self).values()))

    @classmethod
    def concatenate(cls, several: Sequence["Spans"]) -> "Spans":
        if len(several) == 1:
            return several[0]
        return cls(*(np.concatenate([getattr(spans, array.name) for spans in several]) for array in fields(cls)))


@dataclass
class Clashes:
    """Pairs of spans that give different values for the same time, by what was done about them."""

    overruled: list[tuple[Spans, Spans]] = field(default_factory=list)
    averaged: list[tuple[Spans, Spans]] = field(default_factory=list)
    dropped: list[tuple[Spans, Spans]] = field(default_factory=list)


def _firsts(*keys: Ints | Floats) -> Ints:
    """Where each run of equal keys begins."""
    begins = np.ones(len(keys[0]), bool)
    begins[1:] = reduce(np.logical_or, (key[1:] != key[:-1] for key in keys))
    return np.flatnonzero(begins)


def _differ(one: Floats, other: Floats, share: float) -> Bools:
    return np.asarray(np.abs(one - other) > share * np.maximum(np.abs(one), np.abs(other)))


def settle(spans: Spans, clashes: Clashes) -> Spans:
    """One span for each start, in order. The result does not depend on the order of the spans."""
    if (spans.starts[1:] > spans.starts[:-1]).all():
        return spans
    spans = spans.take(np.lexsort((spans.minutes, spans.mw, -spans.rank, spans.starts)))
    firsts = _firsts(spans.starts)
    group = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(spans)))
    outranked = spans.rank < spans.rank[firsts][group]
    low = spans.take(firsts)
    high = spans.take(firsts + np.bincount(group[~outranked]) - 1)
    lost = outranked & _differ(spans.mw, low.mw[group], SAME)
    far = _differ(low.mw, high.mw, NEAR)
    near = _differ(low.mw, high.mw, SAME) & ~far
    clashes.overruled.append((low.take(group[lost]), spans.take(lost)))
    clashes.averaged.append((low.take(near), high.take(near)))
    clashes.dropped.append((low.take(far), high.take(far)))
    return replace(low, mw=(low.mw + high.mw) / 2).take(~far)


def half_hours(spans: Spans) -> Spans:
    """Spans that do not overlap, as the average over the covered part of each half-hour. Energy is conserved."""
    slot_starts = spans.starts // SLOT_MINUTES
    slot_starts *= SLOT_MINUTES
    begin = spans.starts - slot_starts
    end = begin + spans.minutes
    if end.max(initial=0) > SLOT_MINUTES:
        counts = (end - 1) // SLOT_MINUTES + 1
        which = np.repeat(np.arange(len(spans)), counts)
        later = (np.arange(len(which)) - (counts.cumsum() - counts)[which]) * SLOT_MINUTES
        spans, slot_starts = spans.take(which), slot_starts[which] + later
        begin, end = np.maximum(begin[which] - later, 0), np.minimum(end[which] - later, SLOT_MINUTES)
    # In place, as a fresh array of this size costs more than the arithmetic.
    covered = np.left_shift(1, end, out=end)
    covered -= np.left_shift(1, begin, out=begin)
    return _averaged(replace(spans, starts=slot_starts, covered=covered))


def _averaged(parts: Spans) -> Spans:
    """Joins the parts of each half-hour, which are in order and cover different minutes."""
    firsts = _firsts(parts.starts)
    if len(firsts) == len(parts):
        return parts
    whole, counts = parts.take(firsts), np.diff(firsts, append=len(parts))
    # Each round adds the next part of every half-hour that has one. That is faster than `reduceat` over short runs.
    minutes = np.bitwise_count(whole.covered).astype(np.float64)
    mw_minutes, steady = whole.mw * minutes, np.ones(len(whole), bool)
    for number in range(1, counts.max()):
        own = slice(None) if number < counts.min() else np.flatnonzero(counts > number)
        part = firsts[own] + number
        mw, covered = parts.mw[part], parts.covered[part]
        minutes[own] += (length := np.bitwise_count(covered))
        mw_minutes[own] += mw * length
        steady[own] &= mw == whole.mw[own]
        whole.covered[own] |= covered
        whole.minutes[own] = np.maximum(whole.minutes[own], parts.minutes[part])
    # Dividing would blur the last digit of a value that is the same throughout.
    return replace(whole, mw=np.where(steady, whole.mw, mw_minutes / minutes))


def merge_files(files: Sequence[Spans], clashes: Clashes) -> Spans:
    """The half-hours of several files as one run."""
    spans = Spans.concatenate(sorted(files, key=lambda spans: spans.starts[:1].tolist()))
    if (spans.starts[1:] > spans.starts[:-1]).all():
        return spans
    spans = spans.take(np.lexsort((-spans.rank, spans.mw, spans.covered, spans.starts)))
    spans = spans.take(_firsts(spans.starts, spans.covered, spans.mw))
    # Where one file ends inside a half-hour and the next goes on, the two parts make a whole.
    firsts = _firsts(spans.starts)
    apart = np.add.reduceat(spans.covered, firsts) == np.bitwise_or.reduceat(spans.covered, firsts)
    apart = np.repeat(apart, np.diff(firsts, append=len(spans)))
    spans = Spans.concatenate([_averaged(spans.take(apart)), spans.take(~apart)])
    # Of two files that overlap, a part of a half-hour is no rival to the whole of it.
    order = np.argsort(spans.starts, kind="stable")
    spans = spans.take(order)
    firsts, minutes = _firsts(spans.starts), np.bitwise_count(spans.covered)
    fullest = np.repeat(np.maximum.reduceat(minutes, firsts), np.diff(firsts, append=len(spans)))
    return settle(spans.take(minutes == fullest), clashes)
