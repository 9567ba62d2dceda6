"""The NumPy helpers agree with pandas."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.history.cleaning.coverage import typical_by_year
from gridcast_pipeline.history.weather.daily import TEMPERATURES, on_days

DAYS = pd.date_range("2020-01-01", "2022-12-31", unit="us")


@pytest.mark.parametrize("rows", [0, 1, 500])
def test_weather_in_any_order_is_laid_on_the_days(rows):
    weather = pd.DataFrame(np.random.default_rng(0).normal(size=(len(DAYS), 2)), DAYS, TEMPERATURES)
    weather = weather.sample(rows, random_state=0)
    expected = weather.reindex(DAYS[100:]).to_numpy()
    np.testing.assert_equal(on_days(weather, DAYS[100:]), expected)
    np.testing.assert_equal(on_days(weather.reset_index(names="date"), DAYS[100:]), expected)


def test_typical_load_is_the_median_size_of_an_even_or_odd_count_or_of_none():
    load_mw = pd.Series(np.random.default_rng(0).normal(size=len(DAYS))).mask(DAYS.year == 2022)
    load = pd.DataFrame({"timestamp": DAYS, "demand_mw": load_mw})
    expected = load_mw.abs().groupby(DAYS.year).median()
    np.testing.assert_equal(typical_by_year(load, pd.Series([2020, 2021, 2022]), 12), expected.tolist())
