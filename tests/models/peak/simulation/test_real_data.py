"""The quicker checks on real data. benchmarks/half_hourly_accuracy.py has the whole."""

import pytest

from benchmarks.half_hourly_accuracy import annual_minimums, summer_maxima
from tests.support.shared import needs_shared

pytestmark = needs_shared


def test_summers_alone_can_be_simulated_with_half_hourly_temperature():
    weeks = summer_maxima(2014, range(2011, 2015))
    assert weeks[["above", "below"]].mean().tolist() == pytest.approx([0.1, 0.1], abs=0.06)


def test_south_australias_minimum_moves_to_midday_by_2014(common_out):
    times = annual_minimums(2011, 50, common_out)["time_of_day"]
    assert times[2012] < "07:00"
    assert "11:00" <= times[2014] <= "15:00"


def test_south_australias_minimum_falls_below_zero_by_2024(common_out):
    lowest_mw = annual_minimums(2018, 90, common_out)["demand_mw"]
    assert lowest_mw[2024] < 0 < lowest_mw[2019]
