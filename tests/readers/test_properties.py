"""Parsers undo what Python's own formatting does, and assembly conserves energy."""

from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.dates import parse_times
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.intervals.readings import Readings, Series, pack, unpack
from gridcast_pipeline.readers.numbers import parse_numbers, plain_numbers
from tests.readers.reading import STARTS, load_text, read_load, write

NUMBERS = st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=20)
SPELLINGS = ["%Y-%m-%d %H:%M:%S", "%Y/%m/%d %H:%M:%S", "%d/%m/%Y %I:%M:%S %p", "%b %d, %Y %H:%M:%S", "%Y%m%d%H%M%S"]


@given(NUMBERS, st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]))
def test_numbers_in_any_convention(numbers, marks):
    written = [f"{number:,.4f}".translate({ord(","): marks[0], ord("."): marks[1]}) for number in numbers]
    values, bad = parse_numbers(pa.array(written), lambda _: marks[1])
    assert (values.tolist(), bad.any()) == ([float(f"{number:.4f}") for number in numbers], False)


@given(NUMBERS)
def test_the_fast_and_the_tolerant_way_agree_to_the_last_digit(numbers):
    cells = pa.array([repr(number) for number in numbers])
    assert plain_numbers(cells).tolist() == parse_numbers(cells, lambda _: ".")[0].tolist() == numbers


@given(st.lists(st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)), min_size=1), st.sampled_from(SPELLINGS))
def test_times_in_any_spelling(times, spelling):
    parsed = parse_times(pa.array([time.strftime(spelling) for time in times]), lambda _: "day_first")
    assert parsed.seconds.astype("datetime64[s]").tolist() == [time.replace(microsecond=0) for time in times]


@given(st.lists(st.sampled_from([5, 10, 15, 30, 60]), min_size=1, max_size=4), st.integers(0, 1000))
def test_energy_is_conserved_through_packing_and_shuffling(lengths, seed):
    rng = np.random.default_rng(seed)
    minutes = np.repeat(lengths, [1440 // length for length in lengths])
    mwh, order = rng.normal(size=len(minutes)), rng.permutation(len(minutes))
    readings = Readings(Series("A", "f", "UTC", "end", is_energy=True), minutes.cumsum() * 60, mwh, order).take(order)
    pieces = unpack(pack([readings.take(slice(7)), readings.take(slice(7, None))]))
    trace = Assembly("load", 0, 60, Notices()).trace(pieces)
    assert len(trace) == 48 * len(lengths)
    assert trace["mw"].sum() / 2 == pytest.approx(mwh.sum(), abs=1e-9)


@given(
    st.lists(st.tuples(st.integers(0, 150), st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n"])), max_size=4)
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, edits):
    content = bytearray(load_text(pd.date_range("2020-01-13", periods=6, freq="30min"), [1.5] * 6).encode())
    for place, junk in edits:
        content[place : place + 1] = junk
    try:
        outcome = len(read_load(write(tmp_path_factory.mktemp("damaged") / "load.csv", bytes(content)), **STARTS).frame)
    except InputError as error:
        outcome = all(problem.file and problem.remedy for problem in error.problems)
    assert outcome
