"""A wrong clock is told from the data, which is generated on a known one."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.intervals.clock_checks import ClockCheck
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.schemas.weather import Temperature
from gridcast_pipeline.study.sites import Site
from tests.readers.reading import Read, read_table

SYDNEY, MARKET = "Australia/Sydney", "+10:00"
STARTS = pd.date_range("2020-07-01", "2024-07-01", freq="30min", tz=MARKET, inclusive="left")


def bump(times, hour, width):
    return np.exp(-((((times.hour + times.minute / 60 + 0.25 - hour + 12) % 24 - 12) / width) ** 2)).to_numpy()


LOCAL = STARTS.tz_convert(SYDNEY)
NOISE = np.random.default_rng(0).normal(1, 0.01, len(STARTS))
LOAD = (20 + 6 * bump(LOCAL, 7.5, 1.5) + 6 * bump(LOCAL, 13, 4) + 10 * bump(LOCAL, 18.5, 2.5)) * NOISE
PV = 8 * bump(STARTS, 12, 3) * NOISE


def piece(mw, written_on, declared, rows=slice(None), file="a.csv"):
    seconds = STARTS.tz_convert(written_on).tz_localize(None).as_unit("s").asi8
    return Readings(Series("A", file, declared, "start"), seconds, mw, np.arange(len(mw))).take(rows)


def checked(*pieces, kind="load", zone=SYDNEY):
    notices, site = Notices("A"), Site(timezone=zone, stations="auto", longitude=151.2)
    check = ClockCheck(kind, kind, site, 600, notices)
    return Read(check.trace(list(pieces), lambda own, told: Assembly(kind, 600, 60, told).trace(own))[0], notices)


def assert_true(read, mw):
    assert read.frame["timestamp"][0] == STARTS[0].tz_localize(None)
    assert np.array_equal(read.frame["mw"], mw)


@pytest.mark.parametrize("clock", [MARKET, SYDNEY, "UTC"])
@pytest.mark.parametrize(("kind", "mw"), [("load", LOAD), ("load", LOAD - 5 * PV), ("pv_output", PV)])
def test_a_right_clock_draws_no_word(clock, kind, mw):
    assert_true(read := checked(piece(mw, clock, clock), kind=kind), mw)
    assert read.notices.items == []


@pytest.mark.parametrize(("written_on", "declared"), [(MARKET, SYDNEY), (SYDNEY, MARKET)])
@pytest.mark.parametrize(("kind", "mw"), [("load", LOAD), ("pv_output", PV)])
def test_market_time_and_local_time_are_told_apart(written_on, declared, kind, mw):
    assert_true(read := checked(piece(mw, written_on, declared), kind=kind), mw)
    (notice,) = read.notices.items
    assert f'clock = "{written_on}" under [[inputs.{kind}]]' in notice.message


@pytest.mark.parametrize("declared", [MARKET, SYDNEY])
def test_a_clock_that_gives_up_daylight_saving_part_way(declared):
    early = STARTS < "2022-07-01"
    read = checked(piece(LOAD, SYDNEY, declared, early), piece(LOAD, MARKET, declared, ~early))
    assert_true(read, LOAD)
    assert read.said("2020 to 2022" if declared == MARKET else "2022 to 2024", "warning")


def test_stamps_alone_do_not_overrule_a_zone():
    read = checked(piece(20 + PV, MARKET, SYDNEY))
    assert read.said("If they are on a fixed offset", "warning")


def test_local_time_with_48_readings_every_day():
    wall = piece(LOAD, SYDNEY, MARKET)
    mw = pd.Series(LOAD).groupby(wall.seconds).mean().reindex(piece(LOAD, MARKET, MARKET).seconds).interpolate()
    assert checked(piece(mw.to_numpy(), MARKET, MARKET)).said(f'an hour late: set clock = "{SYDNEY}"', "warning")


@pytest.mark.parametrize(("written_on", "declared"), [("UTC", MARKET), ("UTC", SYDNEY), (MARKET, "UTC")])
def test_utc_is_told_from_local_time(written_on, declared):
    read = checked(piece(LOAD, written_on, declared))
    assert [f'set clock = "{written_on}"' in own.message for own in read.notices.items if own.topic == "clock"] == [
        True
    ]
    assert_true(checked(piece(PV, written_on, declared), kind="pv_output"), PV)


@pytest.mark.parametrize(("later_clock", "words"), [("UTC", "600 minutes earlier"), ("+10:30", "30 minutes later")])
def test_a_clock_that_changes_part_way_is_dated(later_clock, words):
    early = STARTS < "2022-09-01"
    read = checked(piece(LOAD, MARKET, MARKET, early), piece(LOAD, later_clock, MARKET, ~early, "b.csv"))
    assert read.said(f"2022-09 to 2023-08 ('b.csv') run {words} than those of a year before ('a.csv')", "warning")


def test_an_offset_with_the_wrong_sign():
    assert checked(piece(LOAD, MARKET, "-10:00")).said('set clock = "+10:00"', "warning")


@pytest.mark.parametrize("written_on", [MARKET, "UTC"])
def test_temperature_is_warmest_in_the_afternoon(tmp_path, written_on):
    times = STARTS[: 48 * 30]
    stamps = times.tz_convert(written_on).tz_localize(None)
    rows = pd.DataFrame({"station": "a", "timestamp": stamps, "temperature_c": 10 + 9 * bump(times, 14, 5)})
    rows.to_csv(tmp_path / "t.csv", index=False)
    read = read_table(Temperature, "temperature", tmp_path / "t.csv", clock=MARKET)
    assert read.said("warmest at about 4:00", "warning") == (written_on == "UTC") == bool(read.notices.items)
