"""Choices among numbers that are the same on every processor."""

import numpy as np

from gridcast_pipeline.core.traces import Floats, Ints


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
    return (np.flatnonzero(chosen) % values.shape[-1]).reshape(*values.shape[:-1], count)
