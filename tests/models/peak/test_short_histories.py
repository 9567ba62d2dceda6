"""`daily_regression` and `recent_peaks` where history is short or odd, on generated load."""

from dataclasses import fields, replace

import numpy as np
import pytest

from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.models.peak import daily_regression, recent_peaks
from tests.models.peak.test_base_plus_weather import DAYS, YEARS, generated, levels_mw, warnings


def last_years_of(inputs, years=1):
    parts = (getattr(inputs.load, part.name)[-365 * years :] for part in fields(LoadHistory))
    return replace(inputs, read_load=lambda: LoadHistory(*parts))


def test_a_driver_that_starts_after_the_load_is_fitted_on_the_seasons_that_it_has():
    population = np.where(YEARS >= 2019, 1000 * 1.02 ** (YEARS - 2005), np.nan)
    inputs = generated({"population": population})
    result, of_those_seasons = (daily_regression.forecast(given) for given in (inputs, last_years_of(inputs, 7)))
    assert result.seasons["summer"].model == "population"
    assert levels_mw(result, 2028) == pytest.approx(levels_mw(of_those_seasons, 2028), rel=0.005)


def test_the_level_held_is_that_of_the_latest_season_even_if_it_was_mild():
    inputs = generated({"population": np.ones(len(YEARS))})
    weather = inputs.weather.copy()
    weather.loc[(DAYS >= "2024-11-01") & (DAYS.day_of_week != 2), ["tmax_c", "tmin_c"]] -= 15
    daily_regression.forecast(replace(inputs, weather=weather))
    assert "holds summer at its 2025 level" in warnings(inputs)


def test_one_year_of_history_fits_a_season_that_straddles_its_ends():
    inputs = last_years_of(generated())
    timeline = replace(inputs.timeline, seasons={"winter": (5, 6, 7, 8, 9, 10)})
    assert not daily_regression.forecast(replace(inputs, timeline=timeline)).failures


def test_percentiles_of_one_peak_carry_a_warning():
    inputs = last_years_of(generated())
    assert np.ptp(levels_mw(recent_peaks.forecast(inputs), 2026)) == 0
    assert "POE band is too narrow" in warnings(inputs)
