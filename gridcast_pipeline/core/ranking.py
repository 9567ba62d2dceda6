"""Choices among numbers that are the same on every processor."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from gridcast_pipeline.core.traces import Floats, Ints

Candidate = TypeVar("Candidate")
# A judgement: a million times the rounding of double precision, and far less than any difference that means something.
TIED = 1e-10


def lowest_places(values: Floats, count: int) -> Ints:
    """Where the `count` lowest values along the last axis are, in order of place. The earlier wins a tie.

    `np.argpartition` settles ties, and orders its answer, differently for each set of vector instructions.
    """
    values = np.where(np.isnan(values), np.inf, values)
    last = np.partition(values, count - 1, axis=-1)[..., count - 1, None]
    chosen = values <= last
    if np.count_nonzero(chosen) > count * last.size:
        tied = values == last
        spare = np.count_nonzero(chosen, axis=-1, keepdims=True) - count
        chosen &= ~tied | (tied[..., ::-1].cumsum(axis=-1)[..., ::-1] > spare)
    places: Ints = np.flatnonzero(chosen) % values.shape[-1]
    return places.reshape(*values.shape[:-1], count)


def first_highest(scores: Floats | Sequence[float]) -> int:
    """The place of the first score that is the highest but for rounding.

    Two candidates can be one model in two forms, as an outlier in the first month is a step in the second. `argmax`
    would leave the choice to the last bit.
    """
    values = np.asarray(scores, dtype=float)
    highest = np.max(values, where=~np.isnan(values), initial=-np.inf)
    return int(np.isclose(values, highest, rtol=TIED, atol=0).argmax())


def best_of(candidates: Sequence[Candidate], score: Callable[[Candidate], float]) -> Candidate:
    """The first candidate whose score is the highest but for rounding."""
    return candidates[first_highest([score(candidate) for candidate in candidates])]
