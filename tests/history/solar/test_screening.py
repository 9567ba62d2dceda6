"""Faults planted in generated PV output are found, and cloud, snow and clipping stay."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.traces import half_hours
from gridcast_pipeline.history.solar.capacity import capacity_bounds_mw, capacity_mw_at
from gridcast_pipeline.history.solar.screening import screen_output

DAYS = pd.date_range("2018-07-01", "2020-06-30", unit="us")
CAPACITY_MW = np.linspace(10, 14, len(DAYS))


def output():
    season = np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy()[:, None] + 10) / 365.25)
    sun = np.maximum(0.7 * np.cos((np.arange(48) - 23.5) * np.pi / 24) + 0.15 * season, 0)
    cloud = np.random.default_rng(0).uniform(0.3, 1, (len(DAYS), 1))
    return pd.Series((sun * cloud * CAPACITY_MW[:, None]).ravel().round(4), half_hours(DAYS))


def screened(series, tmax_c=20.0, capacity_mw=CAPACITY_MW, bounds_mw=None):
    weather = pd.DataFrame({"tmax_c": tmax_c}, DAYS)
    mw, faults = screen_output(
        series.to_numpy().reshape(-1, 48), capacity_mw, weather, None, lambda own: own, bounds_mw
    )
    return pd.Series(mw.ravel(), series.index), [fault.reason for fault in faults]


@pytest.mark.parametrize(
    ("first", "last", "change", "reason"),
    [
        ("2020-01-15 18:00", "2020-01-15 18:00", lambda mw: 9999, "over_capacity"),
        ("2020-01-15 12:00", "2020-01-15 12:00", lambda mw: 25, "over_capacity"),
        ("2020-01-15 21:00", "2020-01-15 21:30", lambda mw: 4, "spike"),
        ("2020-01-15 12:00", "2020-01-15 12:00", lambda mw: -999, "spike"),
        ("2020-01-15 11:00", "2020-01-15 13:00", lambda mw: 0, "drop_out"),
        ("2020-05-01", "2020-06-30", lambda mw: 0, "drop_out"),
        ("2019-03-01", "2020-02-28", lambda mw: 0, "drop_out"),
        ("2020-02-01", "2020-02-20", lambda mw: mw / 1000, "drop_out"),
        ("2020-02-01", "2020-02-20", lambda mw: mw / 10, "drop_out"),
        ("2020-01-15 12:00", "2020-01-19 09:00", lambda mw: 5.5, "flat_line"),
    ],
)
def test_false_output_is_blanked_and_no_other(first, last, change, reason):
    series, truth = output(), output()
    series[first:last], truth[first:last] = change(series[first:last]), np.nan
    mended, reasons = screened(series)
    pd.testing.assert_series_equal(mended, truth)
    assert reasons == [reason]


@pytest.mark.parametrize(("factor", "reason"), [(1000, "changed_unit"), (-1, "flipped_sign")])
def test_units_and_signs_are_restored(factor, reason):
    series = output()
    series["2019-02":"2019-08"] *= factor
    mended, reasons = screened(series)
    np.testing.assert_allclose(mended, output())
    assert reasons == [reason]


@pytest.mark.parametrize(("before", "day"), [(0.1, "2019-07-20"), (0.1, "2020-05-01"), (0, "2019-10-01")])
def test_a_solar_farm_that_connects_between_two_given_capacities_stays(before, day):
    series = output()
    series[: pd.Timestamp(day)] *= before
    dates = pd.to_datetime(["2018-07-01", "2019-07-01", "2020-07-01"])
    given = pd.DataFrame({"scenario": "main", "date": dates, "capacity_mw": [10 * before, 12 * before, 14]})
    assert not screened(series, 20, capacity_mw_at(given, "main", DAYS), capacity_bounds_mw(given, "main", DAYS))[1]


def test_months_at_a_third_of_the_usual_output_are_reported_and_stand():
    series = output()
    series["2020-03":"2020-06"] /= 3
    mended, reasons = screened(series)
    pd.testing.assert_series_equal(mended, series)
    assert reasons == ["changed_level"]


def test_cloud_snow_clipping_and_an_inverters_own_use_stay():
    series = output().clip(upper=5.5).replace(0, -0.01)
    series["2020-02-01":"2020-02-09"] *= 0.1
    series["2019-07-03":"2019-07-12"] = 0
    assert not screened(series, np.where((DAYS >= "2019-07-02") & (DAYS <= "2019-07-09"), -2, 20))[1]


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_whole_record_in_another_unit_is_left_for_the_capacity_factor_to_show(factor):
    assert not screened(output() * factor)[1]
