"""Runs of consecutive half-hours or days. A stretch includes its start and excludes its end."""

from collections.abc import Iterable

import numpy as np

from gridcast_pipeline.core.traces import Bools, Ints


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """Where each run of true values starts and ends."""
    padded = np.concatenate(([False], mask, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def spans(mask: Bools, bridge: int = 0) -> list[tuple[int, int]]:
    """Each run of true values as a pair. Runs at most `bridge` apart count as one."""
    starts, ends = runs(mask)
    if len(starts):
        apart = starts[1:] - ends[:-1] > bridge
        starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def run_lengths(mask: Bools) -> Ints:
    """The length of the run that each true value is in, and 0 elsewhere."""
    starts, ends = runs(mask)
    lengths = np.zeros(len(mask), dtype=np.int64)
    lengths[mask] = np.repeat(ends - starts, ends - starts)
    return lengths


def between_first_and_last(mask: Bools) -> Bools:
    """True from the first true value to the last."""
    inside = np.zeros(len(mask), dtype=bool)
    if mask.any():
        inside[mask.argmax() : len(mask) - mask[::-1].argmax()] = True
    return inside


def list_years(years: Iterable[int]) -> str:
    """Years as words, with consecutive ones joined: `2001 to 2004, 2009`."""
    ordered = np.unique(list(years))
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(
        f"{group[0]} to {group[-1]}" if len(group) > 1 else f"{group[0]}" for group in groups if len(group)
    )
