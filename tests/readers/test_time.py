"""Stamps, clocks and interval lengths. The expected times come from pandas' own time zone rules."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.reading import STARTS, load_text, read_load, refusal, write

HALF_HOUR = pd.Timedelta(minutes=30)
CHANGES = [
    ("Australia/Sydney", "2019-10-06"),
    ("Australia/Sydney", "2020-04-05"),
    ("Australia/Adelaide", "2020-04-05"),
    ("Australia/Lord_Howe", "2020-04-05"),
    ("America/New_York", "2019-11-03"),
    ("America/Santiago", "2019-09-08"),
]


def around(zone, day, freq="30min"):
    """The true starts of the intervals of three local days."""
    first, last = (pd.Timestamp(day) + pd.Timedelta(days=shift) for shift in (-1, 2))
    return pd.date_range(first.tz_localize(zone), last.tz_localize(zone), freq=freq, inclusive="left")


def assert_counts_up(read, starts):
    assert read.frame["timestamp"].tolist() == starts.tz_convert("+10:00").tz_localize(None).tolist()
    assert read.mw == list(range(len(starts)))


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize("stamping", ["start", "end on the old clock", "end on the new clock", "newest first"])
def test_local_time_with_short_and_long_days(tmp_path, zone, day, stamping):
    starts = around(zone, day)
    stamps = {
        "end on the old clock": starts.tz_localize(None) + HALF_HOUR,
        "end on the new clock": (starts + HALF_HOUR).tz_localize(None),
    }.get(stamping, starts.tz_localize(None))
    order = slice(None, None, -1 if stamping == "newest first" else 1)
    path = write(tmp_path / "load.csv", load_text(stamps[order], range(len(starts))[order]))
    assert_counts_up(read_load(path, clock=zone, stamp="end" if "end" in stamping else "start"), starts)


@pytest.mark.parametrize(("zone", "day"), [change for change in CHANGES if "Howe" not in change[0]])
def test_days_of_46_and_50_periods(tmp_path, zone, day):
    starts = around(zone, day)
    rows = pd.DataFrame({"site": "A", "date": starts.date, "demand_mw": range(len(starts))})
    rows["period"] = rows.groupby("date").cumcount() + 1
    rows.sample(frac=1, random_state=0).to_csv(tmp_path / "long.csv", index=False)
    assert_counts_up(read_load(tmp_path / "long.csv", format="date_and_period", clock=zone), starts)
    wide = rows.pivot(index=["site", "date"], columns="period", values="demand_mw").reindex(columns=range(1, 51))
    wide.to_csv(tmp_path / "wide.csv")
    assert_counts_up(read_load(tmp_path / "wide.csv", format="day_per_row", clock=zone, unit="MW"), starts)


def test_a_49th_period_on_a_fixed_clock_is_refused(tmp_path):
    rows = [f"A,2020-04-0{day},{n},1" for day, count in ((3, 48), (4, 48), (5, 50)) for n in range(1, count + 1)]
    path = write(tmp_path / "load.csv", "\n".join(["site,date,period,demand_mw", *rows]))
    problem = refusal(read_load, path, format="date_and_period", clock="+10:00")
    assert (problem.row, "IANA zone" in problem.remedy) == (146, True)


@pytest.mark.parametrize("layout", ["plain", "day_per_row"])
def test_local_time_with_48_values_every_day(tmp_path, layout):
    def read(day):
        ends = pd.date_range(day, periods=49, freq="30min")[1:]
        text = load_text(ends, range(1, 49))
        if layout == "day_per_row":
            text = f"site,date,{','.join(ends.strftime('%H:%M'))}\nA,{day},{','.join(map(str, range(1, 49)))}"
        path = write(tmp_path / "load.csv", text)
        return read_load(path, format=layout, clock="Australia/Sydney", stamp="end", unit="MW")

    spring, autumn = read("2019-10-06"), read("2020-04-05")
    assert spring.mw == [1, 2, 3, 4, *range(7, 49)]
    assert spring.said("2 of the readings were left out")
    assert autumn.mw == pytest.approx([*range(1, 7), np.nan, np.nan, *range(7, 49)], nan_ok=True)
    assert autumn.frame["timestamp"][0] == pd.Timestamp("2020-04-04 23:00")


def test_shuffled_local_time_keeps_its_energy_in_any_order(tmp_path):
    stamps = around("Australia/Sydney", "2020-04-05").tz_localize(None)
    reads = []
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(len(stamps))
        path = write(tmp_path / "load.csv", load_text(stamps[order], order))
        reads.append(read_load(path, clock="Australia/Sydney", stamp="start"))
    assert reads[0].mw == reads[1].mw == reads[2].mw
    assert reads[0].mwh == sum(range(len(stamps))) / 2


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("unit", ["MW", "MWh"])
def test_energy_is_conserved_as_the_interval_changes_over_a_leap_day(tmp_path, stamp, unit):
    minutes = np.repeat([60, 30, 5, 15], [24, 48, 288, 96])
    ends = pd.Timestamp("2020-02-27") + pd.to_timedelta(minutes.cumsum(), unit="min")
    mw = np.random.default_rng(0).uniform(-5, 50, len(minutes))
    stamps = ends if stamp == "end" else ends - pd.to_timedelta(minutes, unit="min")
    text = load_text(stamps, mw if unit == "MW" else mw * minutes / 60, header="site,timestamp,demand")
    read = read_load(write(tmp_path / "load.csv", text), clock="+10:00", stamp=stamp, unit=unit)
    assert read.mwh == pytest.approx((mw * minutes / 60).sum(), rel=1e-12)
    days = read.frame.groupby(read.frame["timestamp"].dt.day)["interval_minutes"]
    assert days.size().to_dict() == {27: 48, 28: 48, 29: 48, 1: 48}
    assert days.agg(set).to_dict() == {27: {60}, 28: {30}, 29: {5}, 1: {15}}
    assert read.mw[:2] == pytest.approx([mw[0]] * 2)


def test_missing_rows_are_gaps_and_not_longer_intervals(tmp_path):
    stamps = pd.date_range("2020-01-01", periods=60, freq="30min").delete([20, 22, 24, 40, 41, 42])
    read = read_load(write(tmp_path / "load.csv", load_text(stamps, [1] * 54)), **STARTS)
    assert np.flatnonzero(np.isnan(read.mw)).tolist() == [20, 22, 24, 40, 41, 42]


def test_an_offset_that_straddles_half_hours_conserves_energy(tmp_path):
    path = write(tmp_path / "load.csv", load_text(pd.date_range("2020-01-01", periods=4, freq="30min"), [0, 4, 8, 0]))
    assert read_load(path, clock="+09:45", stamp="start").mw == [0, 2, 6, 4, 0]


def test_a_half_hour_needs_half_of_its_readings(tmp_path):
    values = [1] * 6 + [2, 4, 6, "", "", ""] + [9, 9, "", "", "", ""] + [1] * 6
    path = write(tmp_path / "load.csv", load_text(pd.date_range("2020-01-01", periods=24, freq="5min"), values))
    read = read_load(path, **STARTS)
    assert read.mw == pytest.approx([1, 4, np.nan, 1], nan_ok=True)
    assert read.said("only a part of 2 of the half-hours")


def test_stamps_a_few_seconds_out_are_rounded(tmp_path):
    stamps = ["2020-01-01 00:00:02", "2020-01-01 00:29:59", "2020-01-01 01:00:01"]
    assert read_load(write(tmp_path / "load.csv", load_text(stamps, [1, 2, 3])), **STARTS).mw == [1, 2, 3]


@pytest.mark.parametrize(("freq", "words"), [("D", "interval_minutes"), ("10s", "over a minute")])
def test_an_interval_that_makes_no_trace_is_refused(tmp_path, freq, words):
    path = write(tmp_path / "load.csv", load_text(pd.date_range("2020-01-01", periods=20, freq=freq), range(20)))
    assert words in refusal(read_load, path, **STARTS).remedy


def part(path, start, values, freq="30min"):
    return write(path, load_text(pd.date_range(f"2020-01-01 {start}", periods=len(values), freq=freq), values))


def test_identical_duplicates_merge_in_silence(tmp_path):
    files = [part(tmp_path / "a.csv", "00:00", [1, 2, 3]), part(tmp_path / "b.csv", "00:30", [2, "", 4])]
    files.append(part(tmp_path / "c.csv", "01:00", [2, 4, 4, 4], "15min"))
    read = read_load([*files, files[0]], **STARTS)
    assert (read.mw, read.notices.items) == ([1, 2, 3, 4], [])


def test_files_that_meet_inside_a_half_hour_make_it_whole(tmp_path):
    files = [
        part(tmp_path / "a.csv", "00:00", [1, 1, 1, 3], "10min"),
        part(tmp_path / "b.csv", "00:40", [6, 6], "10min"),
    ]
    assert read_load(files, **STARTS).mw == [1, 5]


def test_conflicting_duplicates_are_reported_whatever_the_order(tmp_path):
    old, new = part(tmp_path / "a.csv", "00:00", [1, 2, 100, 4]), part(tmp_path / "b.csv", "00:30", [7, 100.5])
    for files in ([old, new], [new, old]):
        read = read_load(files, **STARTS)
        assert read.mw == pytest.approx([1, np.nan, 100.25, 4], nan_ok=True)
        assert read.said("2 MW (a.csv, row 3) and 7 MW (b.csv, row 2). They count as gaps", "warning")
        assert read.said("their mean is used", "warning")
    read = read_load([old, (new, {"priority": 1})], **STARTS)
    assert read.mw == [1, 7, 100.5, 4]
    assert read.said("higher priority", "note")


@pytest.mark.parametrize(("day", "hinted"), [("2023-04-02", True), ("2023-04-04", False), ("2023-06-04", False)])
def test_local_time_on_a_fixed_clock_is_told_from_other_duplicates(tmp_path, day, hinted):
    stamps = list(pd.date_range(day, periods=48, freq="30min"))
    stamps[6:6] = stamps[4:6]
    read = read_load(write(tmp_path / "load.csv", load_text(stamps, range(1, 51))), **STARTS)
    assert read.said("conflicting duplicate", "warning")
    assert read.said("end of daylight saving") == hinted
