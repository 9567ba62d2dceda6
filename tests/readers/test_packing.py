"""Readings come back from the store as they went in."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.readers.intervals.readings import Readings, Series, pack, unpack


@given(st.lists(st.sampled_from([900, 900, 900, 0, -3600, 10**9]), max_size=20), st.booleans())
def test_stamps_values_and_rows_survive_packing(steps, revised):
    seconds, rows = np.cumsum(steps, dtype=np.int64), np.arange(len(steps)) + 2
    values = np.repeat(np.where(seconds % 7 == 0, np.nan, seconds / 7), 2)[::2]
    readings = Readings(Series("A", "a.csv", "UTC", "end"), seconds, values, rows, None, rows // 3 if revised else None)
    (back,) = unpack(pack([readings]))
    np.testing.assert_equal(vars(back), vars(readings))
