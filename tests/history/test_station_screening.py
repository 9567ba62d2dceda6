"""Faults planted in generated stations are found and mended, and real extremes stay."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gridcast_pipeline.history.station_screening import Network
from gridcast_pipeline.history.weather.stations import VARIABLES

DAYS = pd.date_range("2008-07-01", "2020-06-30", unit="us")
BOTH = ["tmax_c", "tmin_c"]


@cache
def _station(number):
    spells = lfilter([2.4], [1, -0.6], np.random.default_rng(0).normal(size=len(DAYS)))
    mean_c = 18 + 6 * np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 20) / 365.25) + spells + number
    own = np.random.default_rng(number + 1).normal(size=(3, len(DAYS)))
    values = {"tmax_c": mean_c + 5 + own[0], "tmin_c": mean_c - 5 + own[1], "solar_mj_m2": 18 + 3 * own[2]}
    return pd.DataFrame(values, DAYS).reindex(columns=VARIABLES).round(1)


def screened(record, neighbours=(), days_late=None):
    records = [own.assign(station=str(number)) for number, own in enumerate([record, *neighbours])]
    network = Network(pd.concat(records).reset_index(names="date"), DAYS[-1] + pd.Timedelta(days=1), days_late or {})
    mended, faults = network.screened("0", 3, lambda fault: fault)
    return pd.DataFrame(mended.T, network.calendar.days, VARIABLES), faults


@pytest.mark.parametrize(
    ("first", "last", "columns", "value", "reason"),
    [
        ("2019-07-10", "2019-07-13", BOTH, [-38, -40], "outside_climate"),
        ("2019-07-10", "2019-07-13", BOTH, -40, "flat_line"),
        ("2019-01-10", "2019-01-10", ["tmax_c"], 58, "outside_climate"),
        ("2019-01-10", "2019-01-11", ["tmin_c"], -9.9, "outside_climate"),
        ("2019-07-10", "2019-07-10", ["tmin_c"], 28, "spike"),
        ("2019-01-10", "2019-01-10", BOTH, 0, "drop_out"),
        ("2019-07-10", "2019-07-16", ["tmin_c"], 0, "drop_out"),
        ("2019-01-10", "2019-01-12", ["solar_mj_m2"], 0, "drop_out"),
        ("2018-01-10", "2019-03-31", BOTH, -40, None),
        ("2019-01-10", "2019-01-13", ["tmax_c"], 50, "outside_climate"),
        ("2019-01-10", "2019-01-13", BOTH, 40, "flat_line"),
    ],
)
def test_false_values_are_blanked_and_no_others(first, last, columns, value, reason):
    record, truth = _station(0).copy(), _station(0).copy()
    record.loc[first:last, columns], truth.loc[first:last, columns] = value, np.nan
    mended, faults = screened(record)
    pd.testing.assert_frame_equal(mended, truth)
    assert not reason or {fault.reason for fault in faults} == {reason}


@pytest.mark.parametrize("columns", [BOTH, ["tmax_c"]])
def test_a_stuck_sensor_is_estimated_from_its_neighbour(columns):
    record = _station(0).copy()
    record.loc["2019-01-10":"2019-01-30", columns] = record.loc["2019-01-10", columns].to_numpy()
    mended, (fault,) = screened(record, [_station(3)])
    assert (fault.reason, fault.method, f"{fault.start:%F}") == ("flat_line", "estimated", "2019-01-11")
    assert (mended - _station(0))["tmax_c"]["2019-01-11":"2019-01-30"].abs().mean() < 1.6


@pytest.mark.parametrize("days", [slice("2019-03-03", "2019-03-03"), slice("2015", "2016"), slice(None)])
def test_swapped_columns_are_swapped_back(days):
    record = _station(0).copy()
    record.loc[days, BOTH] = record.loc[days, BOTH[::-1]].to_numpy()
    mended, (fault,) = screened(record)
    pd.testing.assert_frame_equal(mended, _station(0))
    assert fault.method == "restored"


@pytest.mark.parametrize(("last", "error_c", "reason"), [("2019-01-10", -19, "spike"), ("2019-05-31", 7, "drift")])
def test_neighbours_show_what_the_climate_allows_and_are_not_blamed(last, error_c, reason):
    record = _station(0).copy()
    record.loc["2019-01-10":last, "tmin_c"] += error_c
    mended, faults = screened(record, [_station(1), _station(2)])
    assert [fault.reason for fault in faults] == [reason]
    assert (mended - _station(0))["tmin_c"].abs().max() < 4.5
    assert not screened(_station(1), [record])[1]


@pytest.mark.parametrize(("column", "value"), [("tmin_c", -40), ("tmax_c", 0)])
def test_a_sensor_that_fails_one_day_in_seven_does_not_set_its_own_limit(column, value):
    record, truth = _station(3).copy(), _station(3).copy()
    record.loc[DAYS[::7], column], truth.loc[DAYS[::7], column] = value, np.nan
    pd.testing.assert_frame_equal(screened(record)[0], truth)


def test_a_drift_of_years_neither_hides_the_neighbours_nor_biases_its_repair():
    record = _station(0).copy()
    record.loc["2018":, BOTH] += 8
    errors_c = (screened(record, [_station(1), _station(2)])[0] - _station(0)).loc["2018":, BOTH]
    assert errors_c.mean().abs().max() < 0.3


def test_spells_that_break_records_stay_as_do_whole_degrees_in_the_tropics():
    record = _station(0).copy()
    record.loc["2019-01-10":"2019-01-15", "tmax_c"] = [37, 43, 46, 48, 45, 30]
    record.loc["2018-07-10":"2018-07-14", BOTH] = [[9, 0.5], [4, -5], [1, -9], [3, -8], [9, -2]]
    assert not screened(record)[1]
    assert not screened((_station(0) / 6 + 25).round())[1]


def test_a_stated_lateness_moves_the_whole_record():
    mended, _ = screened(_station(0).shift(1, freq="D"), days_late={"0": 1})
    pd.testing.assert_frame_equal(mended, _station(0))
