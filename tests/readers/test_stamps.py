"""Stamps in every spelling give the instants that pandas' own time zone rules give."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.schemas.inputs import Outages, PvCapacity, Weather
from gridcast_pipeline.schemas.weather import Temperature
from tests.readers.reading import STARTS, load_text, problems, read_load, read_table, refusal, workbook, write
from tests.readers.test_time import HALF_HOUR, around, assert_counts_up

SYDNEY = "Australia/Sydney"
CHANGES = st.sampled_from(
    [
        (SYDNEY, "2019-10-06"),
        (SYDNEY, "2020-04-05"),
        ("Australia/Adelaide", "2020-04-05"),
        ("America/Chicago", "2019-11-03"),
        ("Europe/London", "2019-03-31"),
    ]
)
# Each gives the instant without help from the order of the rows.
SPELLINGS = [
    {"timestamp": "%Y-%m-%d %H:%M %Z"},
    {"timestamp": "%d %b %Y %I:%M:%S %p (%Z)"},
    {"timestamp": "%a %b %d %H:%M:%S %Z %Y"},
    {"timestamp": "%Y-%m-%d %H:%M GMT%z"},
    {"timestamp": "%Y%m%dT%H%M%z"},
    {"timestamp": "%Y-%m-%dT%H:%M%z", "Time": "%H:%M"},
    {"timestamp": "%Y-%m-%dT%H:%M%z", "Hour": "%H", "Date": "%Y-%m-%d"},
    {"date": "%Y-%m-%d", "time": "%H:%M%z"},
    {"date": "%Y-%m-%d", "time": "%H:%M %Z"},
    {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M", "zone": "%z"},
    {"date": "%Y%m%d", "time": "%H%M", "zone": "%Z"},
]


def table(path, stamps, spelling, **columns):
    pd.DataFrame({name: stamps.strftime(form) for name, form in spelling.items()} | columns).to_csv(path, index=False)
    return path


@settings(max_examples=40)
@given(CHANGES, st.sampled_from(SPELLINGS), st.booleans(), st.integers(0, 9))
def test_a_stated_offset_is_kept_in_any_spelling_and_order(tmp_path_factory, change, spelling, ends, seed):
    starts = around(*change)
    order = np.random.default_rng(seed).permutation(len(starts))
    path = tmp_path_factory.mktemp("stamps") / "load.csv"
    table(path, (starts + HALF_HOUR * int(ends))[order], spelling, site="A", demand_mw=order)
    columns = {"utc_offset": "zone"} if "zone" in spelling else {}
    assert_counts_up(read_load(path, clock=change[0], stamp="end" if ends else "start", columns=columns), starts)


@given(st.sampled_from([15, 30, 60]), st.booleans(), st.booleans(), st.booleans(), st.booleans())
def test_each_change_may_be_stamped_on_the_old_clock_or_the_new(minutes, ends, spring_old, autumn_old, backward):
    starts = pd.date_range("2018-03-01", "2018-11-10", freq=f"{minutes}min", tz="America/Chicago")
    instants, minute = starts + pd.Timedelta(minutes=minutes * ends), pd.Timedelta(minutes=1)
    old = np.where(instants.month < 7, spring_old, autumn_old)
    wall = np.where(old, (instants - minute).tz_localize(None) + minute, instants.tz_localize(None))
    count = np.arange(len(starts))
    series = Series("A", "f", "America/Chicago", "end" if ends else "start")
    readings = Readings(series, wall.astype("datetime64[s]").view(np.int64), count.astype(float), count)
    trace = Assembly("load", -360, 60, Notices()).trace([readings.take(count[::-1] if backward else count)])
    true = pd.Series(count, starts).resample("15min").ffill().resample("30min").mean()
    assert trace["timestamp"][0] == pd.Timestamp("2018-03-01")
    assert np.array_equal(trace["mw"][: len(true)], true)


@pytest.mark.parametrize(("clock", "first"), [("+10:00", "00:30"), ("+08:00", "02:00"), ("-06:00", "16:00")])
def test_the_clock_settles_an_ambiguous_abbreviation(tmp_path, clock, first):
    path = write(tmp_path / "load.csv", load_text([f"2020-06-01 0{hour}:00 CST" for hour in range(3)], [1, 2, 3]))
    assert str(read_load(path, clock=clock, stamp="start").frame["timestamp"][0]) == f"2020-06-01 {first}:00"


@pytest.mark.parametrize(
    ("suffix", "clock", "words"),
    [("EST", None, "-05:00 or +10:00"), ("DST", "+10:00", "IANA zone"), ("QQT", "+10:00", "not a known zone")],
)
def test_a_suffix_is_never_guessed(tmp_path, suffix, clock, words):
    path = write(tmp_path / "load.csv", load_text([f"2020-06-01 00:00 {suffix}"], [1]))
    assert words in str(problems(read_load, path, clock=clock, stamp="start")[-1])


@pytest.mark.parametrize("marking", ["DST in summer", "DST on the second turn", "EST all year"])
def test_suffixes_that_only_say_that_time_is_local(tmp_path, marking):
    starts = around(SYDNEY, "2020-04-05")
    wall = starts.tz_localize(None)
    marked = {"DST in summer": starts.strftime("%Z") == "AEDT", "DST on the second turn": wall.duplicated()}
    stamps = wall.strftime("%Y-%m-%d %H:%M") + np.where(marked.get(marking, True), f" {marking[:3]}", "")
    path = write(tmp_path / "load.csv", load_text(stamps, range(len(starts))))
    assert_counts_up(read_load(path, clock=SYDNEY, stamp="start"), starts)


def test_a_column_that_was_not_asked_for_changes_no_stamp(tmp_path):
    starts = around("+10:00", "2020-01-15")
    count = range(len(starts))
    path = table(tmp_path / "a.csv", starts, {"timestamp": "%Y-%m-%d %H:%M"}, Time="09:15", site="A", demand_mw=count)
    assert_counts_up(read_load(path, **STARTS), starts)
    table(path, starts, {"timestamp": "%Y-%m-%d %H:%M"}, timezone="UTC", site="A", demand_mw=count)
    assert_counts_up(read := read_load(path, **STARTS), starts)
    assert read.said("not as 'timezone' has it", "warning")
    # An export adds Z to a bare date, which says nothing of the time beside it.
    table(path, starts, {"date": "%Y-%m-%dT00:00:00.000Z", "time": "%H:%M"}, site="A", demand_mw=count)
    assert_counts_up(read_load(path, **STARTS), starts)


@pytest.mark.parametrize("closing", ["24:00", "23:59", "23:59:59", "00:00"])
@pytest.mark.parametrize("order", ["forward", "backward", "sorted"])
def test_the_last_reading_of_a_day_however_it_is_stamped(tmp_path, closing, order):
    starts = pd.date_range("2020-01-01", periods=48 * 40, freq="30min", tz="+10:00")
    times = (starts + HALF_HOUR).strftime("%H:%M").str.replace("00:00", closing)
    stamps = (starts.strftime("%Y-%m-%d ") + times).to_numpy()
    mw = np.random.default_rng(0).normal(size=len(starts)).cumsum().round(3)
    count = np.arange(len(starts))
    rows = {"forward": count, "backward": count[::-1], "sorted": np.argsort(stamps)}[order]
    read = read_load(write(tmp_path / "load.csv", load_text(stamps[rows], mw[rows])), clock="+10:00", stamp="end")
    assert (read.frame["timestamp"][0], read.mw) == (pd.Timestamp("2020-01-01"), mw.tolist())


def test_a_closing_midnight_with_an_offset(tmp_path):
    starts = pd.date_range("2020-01-01", periods=48 * 5, freq="30min", tz=SYDNEY)
    stamps = starts.strftime("%Y-%m-%dT") + (starts + HALF_HOUR).strftime("%H:%M%z")
    assert_counts_up(read_load(write(tmp_path / "a.csv", load_text(stamps, range(len(starts)))), stamp="end"), starts)


def test_a_true_midnight_stays_where_it_is(tmp_path):
    ends = pd.date_range("2020-01-01", periods=48 * 60, freq="30min")
    mw = np.random.default_rng(0).normal(size=len(ends)).cumsum().round(3)
    for rows in (np.arange(len(ends)), np.random.default_rng(1).permutation(len(ends))):
        path = write(tmp_path / "load.csv", load_text(ends[rows], mw[rows]))
        assert read_load(path, clock="+10:00", stamp="end").mw == mw.tolist()


def test_a_closing_stamp_belies_start_stamps(tmp_path):
    stamps = [f"2020-01-01 {time}" for time in ("22:30", "23:00", "23:30", "23:59")]
    assert 'stamp = "end"' in refusal(read_load, write(tmp_path / "a.csv", load_text(stamps, [1] * 4)), **STARTS).remedy


def test_a_day_of_columns_may_close_with_23_59(tmp_path):
    times = [*(f"{hour}:00" for hour in range(1, 24)), "23:59"]
    path = write(tmp_path / "a.csv", f"site,date,{','.join(times)}\nA,2020-01-01,{','.join(map(str, range(24)))}")
    assert read_load(path, format="day_per_row", clock="+10:00", unit="MW").mw[::2] == list(range(24))


@pytest.mark.parametrize("filler", [0, -999, ""])
@pytest.mark.parametrize("numbering", ["as time passes", "no hour 3", "no hour 2"])
@pytest.mark.parametrize("layout", ["day_per_row", "date_and_period"])
def test_days_of_25_numbered_hours(tmp_path, filler, numbering, layout):
    starts = pd.date_range("2019-10-01", "2020-04-09", freq="h", tz=SYDNEY, inclusive="left")
    mw = (20 + 5 * np.sin(np.arange(len(starts)) * np.pi / 12)).round(3)
    rows = pd.DataFrame({"site": "A", "date": starts.date, "demand_mw": mw})
    rows["period"] = rows.groupby("date").cumcount() + 1
    if numbering != "as time passes":
        rows["period"] = np.where(starts.tz_localize(None).duplicated(), 25, starts.hour + 1)
        rows.loc[starts == "2019-10-06 01:00", "period"] += numbering == "no hour 2"
    wide = rows.pivot(index=["site", "date"], columns="period", values="demand_mw").astype(object)
    spare = [24, 25] if numbering == "as time passes" else [25]
    wide[spare] = wide[spare].fillna(filler)
    (wide if layout == "day_per_row" else wide.stack().rename("demand_mw")).to_csv(tmp_path / "a.csv")
    read = read_load(tmp_path / "a.csv", format=layout, clock=SYDNEY, unit="MW")
    assert read.mw[::2] == mw.tolist()
    assert read.said("fills the periods") == (filler != "")


DAYS = pd.date_range("2020-03-28", periods=14, tz=SYDNEY)


@pytest.mark.parametrize(
    ("stamps", "spelling"),
    [
        (DAYS, {"date": "%Y-%m-%dT00:00%z"}),
        (DAYS, {"date": "%Y-%m-%dT00:00Z"}),
        (DAYS, {"date": "%Y-%m-%dT23:59:59Z"}),
        (DAYS, {"date": "%Y-%m-%d+10:00"}),
        (DAYS, {"date": "%d/%m/%Y %Z"}),
        (DAYS, {"date": "%Y-%m-%d 09:00 EST"}),
        (DAYS, {"date": "%Y-%m-%d 24:00"}),
        (DAYS, {"date": "%Y-%m-%d 23:59+08:00"}),
        (DAYS, {"Year": "%Y", "Month": "%b", "Day": "%d"}),
        (DAYS.tz_convert("UTC"), {"date": "%Y-%m-%dT%H:%MZ"}),
        (DAYS.tz_convert("UTC") + pd.Timedelta(hours=9), {"date": "%Y-%m-%dT%H:%MZ"}),
    ],
)
def test_daily_data_keeps_its_days(tmp_path, stamps, spelling):
    path = table(tmp_path / "w.csv", stamps, spelling, station="airport", tmax_c=25, tmin_c=15)
    assert read_table(Weather, "weather", path).frame["date"].tolist() == DAYS.tz_localize(None).tolist()


def test_temperature_takes_split_and_closing_stamps(tmp_path):
    hours = pd.date_range("2020-01-01", periods=72, freq="h")
    times = (hours + pd.Timedelta(hours=1)).strftime("%H:%M")
    path = table(tmp_path / "t.csv", hours, {"date": "%Y-%m-%d"}, time=times, station="a", temperature_c=20)
    read = read_table(Temperature, "temperature", path, clock="+10:00")
    assert read.frame["timestamp"].tolist() == (hours + pd.Timedelta(hours=1)).tolist()


@pytest.mark.parametrize("order", ["forward", "shuffled"])
@pytest.mark.parametrize("text", ["%m/%d/%Y", "%d/%m/%Y"])
def test_dates_that_excel_half_converted_are_swapped_back(tmp_path, order, text):
    days = pd.date_range("2022-01-01", "2022-12-31")
    cells = [day.strftime(text) if day.day > 12 else pd.Timestamp(day.year, day.day, day.month) for day in days]
    rows = [["airport", cell, number / 10, 0] for number, cell in enumerate(cells)]
    if order == "shuffled":
        np.random.default_rng(0).shuffle(rows)
    path = workbook(tmp_path / "w.xlsx", Data=[["station", "date", "tmax_c", "tmin_c"], *rows])
    read = read_table(Weather, "weather", path)
    assert read.frame["tmax_c"].tolist() == [number / 10 for number in range(365)]
    assert read.said("swapped back", "warning")


@pytest.mark.parametrize("last_iso", ["2022-03-12", "2022-04-20"])
def test_two_exports_joined_are_not_swapped(tmp_path, last_iso):
    days = pd.date_range("2022-03-01", "2022-03-31" if last_iso < "2022-04" else "2022-05-31")
    dates = np.where(days <= last_iso, days.strftime("%Y-%m-%d"), days.strftime("%d/%m/%Y"))
    read = read_table(
        Weather, "weather", table(tmp_path / "w.csv", days, {}, date=dates, station="airport", tmax_c=9, tmin_c=5)
    )
    assert (read.frame["date"].tolist(), read.notices.items) == (days.tolist(), [])


def test_monthly_dates_that_all_became_january(tmp_path):
    months = pd.date_range("2020-01-01", periods=30, freq="MS")
    path = table(tmp_path / "pv.csv", months, {"date": "%Y-%d-%m"}, capacity_mw=range(30))
    assert read_table(PvCapacity, "pv_capacity", path).frame["date"].tolist() == months.tolist()


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("start,end\n14/02/2023,14/02/2023", "14 00:00", "15 00:00"),
        ("start,end\n14/02/2023,16/02/2023", "14 00:00", "17 00:00"),
        ("start,end\n14/02/2023 22:00,15/02/2023", "14 22:00", "16 00:00"),
        ("start,end\n14/02/2023 22:00,15/02/2023 00:00", "14 22:00", "15 00:00"),
        ("Start Date,Start Time,End Date,End Time\n14/02/2023,09:00,14/02/2023,11:30", "14 09:00", "14 11:30"),
        ("Start Date,Start Time,End Date,End Time\n14/02/2023,,14/02/2023,", "14 00:00", "15 00:00"),
        ("Start Time,End Time\n14/02/2023 09:00,14/02/2023 11:30", "14 09:00", "14 11:30"),
        ("Date,site,time_off,time_on\n14/02/2023,A,,", "14 00:00", "15 00:00"),
    ],
)
def test_an_outage_with_dates_alone_covers_them(tmp_path, text, start, end):
    layout = "outage_log" if "time_off" in text else "plain"
    read = read_table(Outages, "outages", write(tmp_path / "o.csv", text), clock="+10:00", format=layout)
    assert read.frame.loc[0, ["start", "end"]].tolist() == [pd.Timestamp(f"2023-02-{time}") for time in (start, end)]


def test_a_workbooks_midnight_ends_an_outage_that_has_times(tmp_path):
    rows = [["start", "end"], [pd.Timestamp("2023-02-14 22:00"), pd.Timestamp("2023-02-15")]]
    read = read_table(Outages, "outages", workbook(tmp_path / "o.xlsx", Data=rows), clock="+10:00")
    assert read.frame["end"].tolist() == [pd.Timestamp("2023-02-15")]


def test_periods_are_not_taken_for_hours(tmp_path):
    path = write(
        tmp_path / "a.csv", "site,date,time,demand_mw\n" + "".join(f"A,2020-01-01,{n},1\n" for n in range(1, 49))
    )
    assert "date_and_period" in problems(read_load, path, **STARTS)[0].remedy


@pytest.mark.parametrize(
    "spelling",
    [
        {"YY": "%y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"},
        {"Year": "%y", "Month": "%m.0", "Day": "%d", "Hour": "%H", "Min": "%M"},
        {"Date": "%Y-%m-%d", "Time": "%I:%M", "AM/PM": "%p"},
        {"Date": "%Y-%m-%d", "Time": "30/12/1899 %H:%M"},
        {"timestamp": "%Y-%m-%d %H:%M AEST (UTC+10:00)"},
    ],
    ids=str,
)
def test_further_ways_to_split_a_stamp(tmp_path, spelling):
    starts = around("+10:00", "2020-01-15")
    path = table(tmp_path / "a.csv", starts, spelling, site="A", demand_mw=range(len(starts)))
    assert_counts_up(read_load(path, **STARTS), starts)


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_a_time_may_be_a_span_or_a_decimal_hour(tmp_path, stamp):
    starts = around("+10:00", "2020-01-15")
    spans = starts.strftime("%H:%M-") + (starts + HALF_HOUR).strftime("%H:%M")
    for times in (spans, starts.hour + starts.minute / 60 + (stamp == "end") / 2):
        path = table(
            tmp_path / "a.csv", starts, {"date": "%Y-%m-%d"}, time=times, site="A", demand_mw=range(len(times))
        )
        assert_counts_up(read_load(path, clock="+10:00", stamp=stamp), starts)


def test_a_zone_in_the_header_is_not_dropped_quietly(tmp_path):
    stamps = pd.date_range("2020-01-01", periods=4, freq="30min")
    path = write(tmp_path / "a.csv", load_text(stamps, [1] * 4, header="site,time_utc,demand_mw"))
    own = {"stamp": "start", "columns": {"timestamp": "time_utc"}}
    assert read_load(path, clock="+10:00", **own).said('set clock = "+00:00"', "warning")
    assert not read_load(path, clock="UTC", **own).notices.items


def test_a_closing_midnight_belies_start_stamps(tmp_path):
    starts = pd.date_range("2020-01-01", periods=96, freq="30min")
    stamps = starts.strftime("%Y-%m-%d ") + (starts + HALF_HOUR).strftime("%H:%M")
    path = write(tmp_path / "a.csv", load_text(stamps, [1] * 96))
    assert 'stamp = "end"' in refusal(read_load, path, **STARTS).remedy


def test_the_repeated_hour_may_have_its_period_twice(tmp_path):
    starts = pd.date_range("2020-04-03", "2020-04-08", freq="h", tz=SYDNEY, inclusive="left")
    count = list(range(len(starts)))
    path = table(tmp_path / "a.csv", starts, {"date": "%Y-%m-%d"}, period=starts.hour + 1, site="A", demand_mw=count)
    assert read_load(path, format="date_and_period", clock=SYDNEY).mw[::2] == count


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y"])
def test_the_order_of_rows_shows_swapped_dates_that_are_all_spelled_alike(tmp_path, spelling):
    days = pd.date_range("2022-01-01", "2022-12-31")
    read_as = pd.DatetimeIndex([day if day.day > 12 else pd.Timestamp(day.year, day.day, day.month) for day in days])
    tmax_c = [number / 10 for number in range(365)]
    path = table(tmp_path / "w.csv", read_as, {"date": spelling}, station="airport", tmax_c=tmax_c, tmin_c=0)
    read = read_table(Weather, "weather", path)
    assert (read.frame["tmax_c"].tolist(), read.said("swapped back", "warning")) == (tmax_c, True)
    # True dates that were sorted as text are left alone.
    rows = pd.DataFrame({"date": days.strftime("%d/%m/%Y"), "station": "airport", "tmax_c": tmax_c, "tmin_c": 0})
    read = read_table(Weather, "weather", write(path, rows.sort_values("date").to_csv(index=False)))
    assert (read.frame["tmax_c"].tolist(), read.notices.items) == (tmax_c, [])
