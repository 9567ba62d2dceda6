"""Demand at the system's peak, by day and in the evening, and at a half-hour that the study pins."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from gridcast_pipeline.models.peak import daily_regression, system_peaks
from gridcast_pipeline.models.peak.base_plus_weather import evening_slots
from gridcast_pipeline.outputs.report.past_peaks import day_evening_figures
from tests.models.adjustments.generated import study_with
from tests.models.peak.test_base_plus_weather import (
    DAYS,
    SEASONS,
    SHAPE,
    generated,
    history,
    levels_mw,
    true_levels_mw,
    warnings,
)

THREE_PM, SIX_PM = 30, 36
LEVELS = ["poe10_mw", "poe50_mw", "poe90_mw"]


def at_peaks_of(system, inputs, **changes):
    times = system_peaks.peak_times(system, evening_slots(np.zeros(len(DAYS), int), 18), inputs.timeline)
    load, settings = replace(inputs.load, **changes), inputs.study.peak.base_plus_weather
    rows = system_peaks.at_system_peaks(load, times, inputs.weather, inputs.site, inputs.timeline, settings, 0)
    return pd.concat(rows, ignore_index=True)


def test_a_site_is_corrected_at_the_systems_time_and_not_its_own():
    """The site peaks at 09:00, and draws 88% of that at 15:00, when the system peaks."""
    inputs = generated()
    morning_mw = np.outer(inputs.load.net_mw[:, THREE_PM], 1 - 0.01 * np.abs(np.arange(48) - 18)) / 10
    rows = at_peaks_of(inputs.load, inputs, net_mw=morning_mw, spot_load_mw=np.full_like(morning_mw, 2))
    whole, own = rows.query("window == 'whole day'").set_index("year"), history(inputs)
    assert whole["timestamp"].tolist() == own["timestamp"].tolist()
    np.testing.assert_allclose(whole["metered_mw"], 0.088 * own["metered_mw"] + 2)
    for year in (2016, 2025):
        np.testing.assert_allclose(whole.loc[year, LEVELS].astype(float), 0.088 * true_levels_mw(year) + 2, rtol=0.02)


def test_a_site_that_peaks_on_other_days_gets_the_level_and_spread_that_it_has_at_the_systems_peak():
    inputs, rng = generated(), np.random.default_rng(1)
    unrelated_mw = np.outer(rng.normal(100, 8, len(DAYS)), SHAPE)
    measured = inputs.load.measured.copy()
    measured[DAYS.get_loc(history(inputs)["timestamp"][2020].normalize())] = False
    rows = at_peaks_of(inputs.load, inputs, net_mw=unrelated_mw, measured=measured).query("window == 'whole day'")
    # Its own peaks are near 120 MW, and their POE10 and POE90 only 8 MW apart.
    assert rows["poe50_mw"].mean() == pytest.approx(100, abs=4)
    assert (rows["poe10_mw"] - rows["poe90_mw"]).mean() == pytest.approx(2 * 1.28 * rows["metered_mw"].std(), rel=0.15)
    assert rows.loc[rows["metered_mw"].isna(), "year"].tolist() == [2020]


def test_the_trend_of_day_less_evening_dates_the_move_to_an_evening_peak():
    """The evening starts 6% under the day's peak, and PV takes that lead from the day by 2030."""
    inputs = generated()
    lead = (2029.6 - DAYS.year - (DAYS.month > 6)).to_numpy()
    net_mw = inputs.load.net_mw.copy()
    net_mw[:, :SIX_PM] = np.minimum(net_mw[:, :SIX_PM], (net_mw[:, SIX_PM] + 0.8 * lead)[:, None])
    rows = at_peaks_of(replace(inputs.load, net_mw=net_mw), inputs, net_mw=net_mw)
    (found,) = system_peaks.day_against_evening(rows, inputs.timeline)
    np.testing.assert_allclose(found["trend_mw"], 0.8 * (2029.6 - found["year"]), atol=0.4)
    assert found["year"].iloc[-1] == 2035
    (figure,) = day_evening_figures(lambda schema: found, inputs.timeline)
    assert "passes zero in 2029-30" in figure.note


def test_the_peak_history_has_the_temperatures_of_the_peaks_day():
    inputs = generated()
    row = history(inputs).loc[2019]
    summer = (DAYS >= "2018-12-01") & (DAYS < "2019-03-01")
    tmax_c, tmin_c, _ = inputs.weather[summer].iloc[inputs.load.net_mw[summer, THREE_PM].argmax()]
    expected = [tmax_c, tmin_c, (tmax_c + tmin_c) / 2]
    assert row[["tmax_c", "tmin_c", "tmean_c"]].tolist() == pytest.approx(expected, abs=0.01)


def pinned(**settings):
    inputs = generated()
    study = study_with(seasons=SEASONS, scenarios=["central"], peak={"daily_regression": settings})
    inputs = replace(inputs, study=study.model_copy(update={"drivers": inputs.study.drivers}))
    return daily_regression.forecast(inputs), warnings(inputs)


def test_a_pinned_half_hour_is_modelled_and_one_that_misses_the_peak_is_queried():
    (free, _), (late, told) = pinned(), pinned(peak_time={"summer": "17:30"}, peak_month={"summer": 2})
    for year in (2026, 2035):
        np.testing.assert_allclose(levels_mw(late, year), SHAPE[35] * levels_mw(free, year), rtol=0.002)
    assert late.seasons["summer"].times[["month", "slot"]].drop_duplicates().to_numpy().tolist() == [[2, 35]]
    assert "pins the summer peak at 17:30" in told
    assert "higher at 15:00" in told
    assert "pins" not in pinned(peak_time={"summer": "15:30"})[1]


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"peak_time": {"summer": "17:45"}}, "not the start of a half-hour"),
        ({"peak_time": {"summer": 17.5}}, "not the start of a half-hour"),
        ({"peak_time": {"sumer": "17:30"}}, "not a season"),
        ({"peak_month": {"summer": 7}}, "Choose from: 12, 1, 2"),
    ],
)
def test_a_bad_pin_is_refused(settings, fault):
    with pytest.raises(ValidationError, match=fault):
        pinned(**settings)
