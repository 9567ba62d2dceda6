"""SCADA readings that were logged whenever the value moved."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.readers.reading import STARTS, load_text, read_load, refusal, write

START = pd.Timestamp("2024-07-13")


def logged(seed, hours=12, longest=1500):
    rng = np.random.default_rng(seed)
    seconds = np.append(0, rng.integers(1, longest, 20_000).cumsum())
    seconds = seconds[seconds < hours * 3600]
    return seconds, rng.uniform(-5, 50, len(seconds)).round(2)


def stamps(seconds, start=START):
    return start + pd.to_timedelta(seconds, unit="s")


def counted(seconds, mw):
    """Second by second."""
    end = (seconds[-1] // 1800 + 1) * 1800
    return np.repeat(mw, np.diff(seconds, append=end)).reshape(-1, 1800).mean(axis=1)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(seed=st.integers(0, 999), longest=st.sampled_from([40, 300, 3000]), cut=st.floats(0.01, 0.99))
def test_each_value_counts_for_as_long_as_it_stood_whatever_the_order_and_the_files(
    tmp_path_factory, seed, longest, cut
):
    folder, (seconds, mw) = tmp_path_factory.mktemp("logged"), logged(seed, longest=longest)
    parts = [
        np.random.default_rng(seed).permutation(own) for own in np.split(np.arange(len(mw)), [int(cut * len(mw)) + 1])
    ]
    paths = [write(folder / f"{n}.csv", load_text(stamps(seconds[own]), mw[own])) for n, own in enumerate(parts)]
    read = read_load(paths, **STARTS)
    assert read.mw == pytest.approx(counted(seconds, mw), abs=1e-6)
    assert (read.frame["timestamp"][0], read.said("weighted by time")) == (START, True)


def test_a_long_silence_is_a_gap_and_so_is_the_time_after_a_bad_reading(tmp_path):
    seconds = np.array([0, 100, 700, 1000, 1790, 1800, 18_000, 18_100, 21_600, 21_911, 22_000])
    path = write(tmp_path / "a.csv", load_text(stamps(seconds), [*[10] * 7, "Bad", 10, 10, 10]))
    settings = STARTS | {"missing": ["Bad"]}
    assert np.flatnonzero(read_load(path, **settings).frame["mw"].notna()).tolist() == [0, 1, 2, 12]
    assert read_load(path, **settings, max_gap_minutes=300).frame["mw"].isna().tolist() == [False] * 10 + [
        True,
        True,
        False,
    ]


def test_stamps_that_mark_ends_stand_since_the_reading_before(tmp_path):
    seconds, mw = logged(1)
    path = write(tmp_path / "a.csv", load_text(stamps(-seconds), mw))
    read = read_load(path, clock="+10:00", stamp="end")
    assert read.mw == pytest.approx(counted(seconds, mw)[::-1], abs=1e-6)
    assert read.frame["timestamp"].iloc[-1] == START - pd.Timedelta(minutes=30)


@pytest.mark.parametrize("day", ["2024-04-06 22:00", "2024-10-05 22:00"])
def test_local_stamps_across_a_change_of_clock(tmp_path, day):
    seconds, mw = logged(2)
    local = stamps(seconds, pd.Timestamp(day, tz="+10:00")).tz_convert("Australia/Sydney").tz_localize(None)
    read = read_load(write(tmp_path / "a.csv", load_text(local, mw)), clock="Australia/Sydney", stamp="start")
    assert read.mw == pytest.approx(counted(seconds, mw), abs=1e-6)


def test_regular_readings_with_many_gaps_or_late_stamps_are_not_held(tmp_path):
    rng = np.random.default_rng(0)
    slots = np.append(np.arange(20), 20 + np.flatnonzero(rng.random(400) < 0.5))
    read = read_load(
        write(tmp_path / "a.csv", load_text(stamps(slots * 1800 + rng.integers(0, 25, len(slots))), slots % 7)),
        **STARTS,
    )
    assert np.flatnonzero(read.frame["mw"].notna()).tolist() == slots.tolist()


def test_irregular_energy_is_refused(tmp_path):
    seconds, mw = logged(3)
    path = write(tmp_path / "a.csv", load_text(stamps(seconds), mw, header="site,timestamp,demand_kwh"))
    assert "half-hourly averages" in refusal(read_load, path, **STARTS).remedy


def scanned(scan_seconds, deadband_mw):
    """Four days of a wandering load, and the scans at which it had moved by the deadband or stood for an hour."""
    seconds = np.arange(0, 4 * 86_400, scan_seconds)
    wander = np.interp(seconds, np.arange(1152) * 300, np.random.default_rng(0).normal(0, 0.15, 1152))
    mw, kept = (20 + 6 * np.sin(seconds / 86_400 * 2 * np.pi) + wander).round(3), [0]
    for at in range(len(mw)):
        if abs(mw[at] - mw[kept[-1]]) >= deadband_mw or seconds[at] - seconds[kept[-1]] >= 3600:
            kept.append(at)
    return seconds[kept], mw[kept]


@pytest.mark.parametrize(("scan", "deadband_mw"), [(10, 0.05), (60, 0.05), (300, 0.08), (300, 0.5), (900, 0.3)])
def test_scans_of_a_fixed_cycle_that_were_logged_only_if_the_value_moved(tmp_path, scan, deadband_mw):
    seconds, mw = scanned(scan, deadband_mw)
    read = read_load(write(tmp_path / "a.csv", load_text(stamps(seconds), mw)), **STARTS)
    assert read.mw == pytest.approx(counted(seconds, mw), abs=1e-6)


def test_scans_that_were_lost_are_gaps(tmp_path):
    seconds, mw = scanned(300, 0)
    kept = (np.random.default_rng(1).random(len(mw) + 1)[1:] > 0.15) & (seconds // 1800 != 20)
    read = read_load(write(tmp_path / "a.csv", load_text(stamps(seconds[kept]), mw[kept])), **STARTS)
    assert np.isnan(read.mw[20])
    assert not read.said("weighted by time")


def test_a_file_that_is_logged_by_exception_only_in_its_later_part(tmp_path):
    seconds = np.append(np.arange(2100) * 300, 2100 * 300 + logged(4, hours=100)[0])
    mw = np.random.default_rng(0).uniform(10, 30, len(seconds)).round(2)
    read = read_load(write(tmp_path / "a.csv", load_text(stamps(seconds), mw)), **STARTS)
    assert read.mw == pytest.approx(counted(seconds, mw), abs=1e-6)


def test_readings_of_bad_quality_are_gaps(tmp_path):
    cells = ["10,Good", "0,Bad - Not Connected", "12,Good"]
    text = load_text(stamps([0, 1800, 3600]), cells, header="site,timestamp,demand_mw,Quality")
    read = read_load(write(tmp_path / "a.csv", text), **STARTS)
    assert (read.frame["mw"].fillna(-1).tolist(), read.said("marks as bad")) == ([10, -1, 12], True)
