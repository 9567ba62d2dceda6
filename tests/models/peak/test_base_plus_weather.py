"""The weather correction and `base_plus_weather`, on generated load whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory, profile_rows
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.peak import base_plus_weather
from gridcast_pipeline.models.peak.base_load import paired_year
from gridcast_pipeline.models.peak.corrected_peaks import finished_seasons, peak_history
from gridcast_pipeline.models.peak.interface import PeakInputs
from gridcast_pipeline.models.peak.weather_correction import LEVELS, DailyPeaks, correct, weather_terms
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.models import ModelCoefficients
from gridcast_pipeline.study.daytypes import working_days
from tests.models.adjustments.generated import study_with, timeline_of

DAYS = pd.date_range("2005-07-01", "2025-06-30", unit="us")
YEARS = np.arange(2003, 2036)
DRIVERS = {"population": 1000 * 1.02 ** (YEARS - 2005), "air_conditioning": 0.4 + 0.012 * (YEARS - 2005)}
SHAPE = 1 - 0.01 * np.abs(np.arange(48) - 30)
NOISE_MW = 3.0
SEASONS = {"summer": [12, 1, 2]}


def temperatures(days, rng):
    mean_c = 21 + 7 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 15) / 365) + rng.normal(0, 2, len(days))
    return {
        name: mean_c + shift + rng.normal(0, 1, len(days))
        for name, shift in (("tmax_c", 5), ("tmin_c", -5), ("t6pm_c", 2))
    }


def true_peaks_mw(days, weather, rng):
    """A base that goes as population to the power 0.8, and cooling in proportion to the air-conditioners."""
    year = days.year + (days.month > 6) - YEARS[0]
    population, share = (values[year] for values in DRIVERS.values())
    heat_c = np.maximum(0.5 * weather["tmax_c"] + 0.2 * weather["tmin_c"] + 0.3 * weather["t6pm_c"] - 20, 0)
    cooling_mw = 0.02 * population * share * heat_c
    return 2 * population**0.8 - 40 * (days.day_of_week >= 5) + cooling_mw + rng.normal(0, NOISE_MW, len(days))


def true_levels_mw(year):
    rng, days = np.random.default_rng(5), pd.date_range(f"{year - 1}-12-01", f"{year}-02-28")
    days = pd.DatetimeIndex(np.tile(days[(days < f"{year - 1}-12-22") | (days > f"{year}-01-04")], 500))
    return np.percentile(true_peaks_mw(days, temperatures(days, rng), rng).reshape(500, -1).max(1), [90, 50, 10])


@cache
def world():
    rng = np.random.default_rng(3)
    weather = temperatures(DAYS, rng)
    return pd.DataFrame(weather, DAYS), np.outer(true_peaks_mw(DAYS, weather, rng), SHAPE)


def generated(drivers=DRIVERS, **settings):
    declared = {name: {"sign": "+"} for name in drivers}
    study = study_with(seasons=SEASONS, scenarios=["central"], drivers=declared, peak={"base_plus_weather": settings})
    (weather, demand_mw), site, timeline = world(), study.site("A"), timeline_of(study)
    none = np.zeros_like(demand_mw)
    load = LoadHistory(DAYS, demand_mw.copy(), none, none, none == 0, working_days(DAYS, site))
    rows = pd.DataFrame({"year": YEARS, **drivers}).melt("year", var_name="driver").assign(scenario="central")
    adjustments = DemandAdjustments(empty(AdjustmentItems), empty(AdjustmentShapes))
    paths = DriverPaths.of(rows, study, timeline)
    return PeakInputs("A", site, study, timeline, lambda: load, weather, paths, adjustments, empty, Notices("A"))


def history(inputs, **changes):
    settings, load = inputs.study.peak.base_plus_weather, replace(inputs.load, **changes)
    return peak_history(load, inputs.weather, inputs.site, inputs.timeline, settings, 0, inputs.notices)


def levels_mw(result, year):
    return (
        result.seasons["summer"].contributions.query("year == @year").groupby("poe")["contribution_mw"].sum().to_numpy()
    )


def warnings(inputs):
    return " ".join(notice.message for notice in inputs.notices.items if notice.level == "warning")


def test_each_season_recovers_its_planted_response_with_the_6_pm_temperature_if_given():
    inputs = generated()
    load, settings = inputs.load, inputs.study.peak.base_plus_weather
    peaks, seasons = (
        DailyPeaks.of(DAYS, load.net_mw, load.measured),
        finished_seasons(load, "summer", inputs.timeline)[0],
    )

    def fit(weather):
        terms = weather_terms(weather, inputs.site)
        return correct(peaks, seasons, terms, weather, "summer", inputs.timeline, settings, 0).fits[2025]

    per_c = 0.02 * 1000 * 1.02**20 * 0.64
    assert fit(inputs.weather).coefficients[1:] == pytest.approx([0.5 * per_c, 0.2 * per_c, 0.3 * per_c, 40], abs=2)
    assert fit(inputs.weather.assign(t6pm_c=np.nan)).terms == ("constant", "tmax_c", "tmin_c", "weekday")


def test_past_levels_are_those_of_the_true_process_and_unbiased():
    rows = history(generated())
    for year in (2008, 2025):
        assert rows.loc[year, LEVELS].tolist() == pytest.approx(true_levels_mw(year), rel=0.02)
    assert (rows["poe50_mw"] / rows["metered_mw"]).mean() == pytest.approx(1)


def test_a_repaired_value_sets_no_peak_and_spot_loads_are_in_every_level():
    inputs = generated()
    plain, day = history(inputs), DAYS.get_loc("2020-01-20")
    spiked, measured = inputs.load.net_mw.copy(), inputs.load.measured.copy()
    spiked[day, 10], measured[day, 10] = 9999, False
    rows = history(inputs, net_mw=spiked, measured=measured, spot_load_mw=np.full_like(spiked, 50))
    columns = ["metered_mw", *LEVELS]
    assert rows[columns].to_numpy() == pytest.approx(plain[columns].to_numpy() + 50, rel=2e-3)


def test_a_site_that_always_exports_is_corrected_by_a_shift():
    inputs = generated()
    rows = history(inputs, net_mw=inputs.load.net_mw - 2000)
    assert rows[LEVELS].to_numpy() == pytest.approx(history(inputs)[LEVELS].to_numpy() - 2000, abs=3)


def test_thin_seasons_are_left_out_and_those_without_weather_say_so():
    inputs = generated()
    inputs = replace(inputs, weather=inputs.weather.drop(pd.date_range("2014-12-01", "2015-02-28")))
    rows = history(inputs, measured=inputs.load.measured & ~((DAYS.year == 2010) & (DAYS.month == 1))[:, None])
    assert 2010 not in rows.index
    assert rows.index[rows["poe50_mw"].isna()].tolist() == [2015]
    assert "summer peak of 2015 is not corrected" in warnings(inputs)


def test_the_forecast_recovers_the_planted_elasticity_and_the_true_future():
    inputs = generated()
    result = base_plus_weather.forecast(inputs)
    coefficients = pd.concat(rows for schema, rows in result.details if schema is ModelCoefficients)
    assert coefficients.query("target == 'base'")["coefficient"].iloc[1] == pytest.approx(0.8, abs=0.02)
    assert "population × air_conditioning" in result.seasons["summer"].model
    assert levels_mw(result, 2035) == pytest.approx(true_levels_mw(2035), rel=0.025)
    assert not warnings(inputs)


def test_the_evening_option_forecasts_the_peak_from_6_pm():
    day, evening = (base_plus_weather.forecast(generated(**s)) for s in ({}, {"evening_seasons": ["summer"]}))
    assert levels_mw(evening, 2030) == pytest.approx(SHAPE[36] * levels_mw(day, 2030))
    assert [set(result.seasons["summer"].times["slot"]) for result in (day, evening)] == [{30}, {36}]


def test_growing_pv_is_not_read_as_falling_demand():
    inputs = generated()
    sunshine = np.clip(1 - np.abs(np.arange(48) - 24) / 14, 0, 1)
    pv_mw = np.outer(np.linspace(0, 300, len(DAYS)), sunshine)
    item = {"scenario": "central", "measure": "minimum", "season": "annual", "year": 2026, "adjustment": "pv"}
    items = pd.DataFrame([item | {"shape": "pv", "quantity": 300.0, "factor": -1.0}])
    shapes = profile_rows(np.tile(sunshine, (12, 1))).assign(shape="pv")
    load = replace(inputs.load, net_mw=inputs.load.net_mw - pv_mw, pv_mw=pv_mw)
    result = base_plus_weather.forecast(
        replace(inputs, read_load=lambda: load, adjustments=DemandAdjustments(items, shapes))
    )
    assert set(result.seasons["summer"].times["slot"]) == {38}
    assert levels_mw(result, 2030) == pytest.approx(
        SHAPE[38] * levels_mw(base_plus_weather.forecast(generated()), 2030)
    )


def test_parts_that_move_against_their_drivers_are_held_with_a_warning():
    inputs = generated({"population": DRIVERS["population"][::-1]})
    result = base_plus_weather.forecast(inputs)
    assert levels_mw(result, 2035) == pytest.approx(levels_mw(result, 2026))
    assert "holds its base" in warnings(inputs)
    assert "has not risen with population" in warnings(inputs)
    assert any("population alone" in notice.message for notice in inputs.notices.items)


def test_a_step_at_the_start_and_runaway_growth_are_warned_of():
    inputs = generated({"population": DRIVERS["population"] * 1.1 ** np.maximum(YEARS - 2025, 0)})
    dropped_mw = inputs.load.net_mw * np.where(DAYS >= "2023-07-01", 0.9, 1)[:, None]
    base_plus_weather.forecast(replace(inputs, read_load=lambda: replace(inputs.load, net_mw=dropped_mw)))
    assert "starts with that step" in warnings(inputs)
    assert "% a year" in warnings(inputs)


def test_a_study_without_population_is_told_so():
    with pytest.raises(InputError, match="needs a population driver"):
        base_plus_weather.forecast(generated({"gsp": DRIVERS["population"]}))


def test_summer_is_paired_with_the_september_before_and_winter_with_the_one_after():
    timeline = Timeline(12, {"summer": (12, 1, 2), "winter": (6, 7, 8)}, 2025, 10)
    assert [paired_year(timeline.season(season, 2020), 9, timeline) for season in timeline.seasons] == [2019, 2020]


def test_the_last_season_is_never_paired_with_a_year_that_has_no_base():
    timeline = Timeline(3, {"spring": (10, 11, 12)}, 2024, 10)
    assert [paired_year(timeline.season("spring", year), 4, timeline) for year in (2032, 2034)] == [2034, 2035]
