import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gridcast_pipeline.core.poe import monte_carlo_error, poe_levels
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.peak.daily_simulation import daily_terms, simulate_maxima
from gridcast_pipeline.models.peak.threshold import find_threshold
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.study.sites import Site
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared
from tests.support.small_study import PUBLISHED_METHODS, write_small_study

TIMELINE = Timeline(6, {"summer": (11, 12, 1, 2, 3, 4), "winter": (5, 6, 7, 8, 9, 10)}, 2018, 1)

# WA tables 5.1 and 5.2. The constant and GSP shift every level alike, so they are left out.
SUMMER = {"tmax_c": 64.647, "tmin_c": 30.361, "tmax_lag1_c": 3.848, "tmax_lag2_c": 7.575, "friday": -68.870}
SUMMER |= {"november": -173.223, "december": -101.514, "january": -66.523, "march": -74.742, "april": -136.528}
WINTER = {"tmax_c": -31.841, "tmin_c": -8.436, "tmax_lag1_c": -5.054, "friday": -95.680}
WINTER |= {"may": -111.475, "august": -68.196, "september": -176.034, "october": -288.945}


@needs_shared
@pytest.mark.parametrize(
    ("season", "coefficients", "sigma_mw", "published_mw", "tolerance_mw"),
    [("summer", SUMMER, 151.68, (254, -225), 25), ("winter", WINTER, 92.2, (87, -71), 12)],
)
def test_the_perth_poe_spread_matches_wa_tables_7_1_and_7_2(season, coefficients, sigma_mw, published_mw, tolerance_mw):
    weather = pd.read_csv(SHARED / "data" / "au_weather.csv", parse_dates=["date"]).query("station == 'perth'")
    site = Site(timezone="Australia/Perth", holidays="AU-WA", stations={"perth": 1})
    terms = daily_terms(weather.set_index("date").asfreq("D"), site)
    periods = [TIMELINE.season(season, year) for year in range(1988, 2018)]
    maxima_mw = simulate_maxima(terms[list(coefficients)] @ pd.Series(coefficients), periods, sigma_mw, 100, seed=0)
    poe10, poe50, poe90 = poe_levels(maxima_mw.ravel())
    np.testing.assert_allclose([poe10 - poe50, poe90 - poe50], published_mw, atol=tolerance_mw)


def test_the_simulator_gives_the_exact_maximum_of_normal_days_and_an_honest_error():
    periods = [TIMELINE.season("winter", year) for year in range(1990, 2020)]
    expected_mw = pd.Series(100.0, index=pd.date_range("1990", "2020"))
    runs = [simulate_maxima(expected_mw, periods, 10, 100, seed) for seed in range(20)]
    levels_mw = np.array([poe_levels(maxima.ravel()) for maxima in runs])
    exact_mw = stats.norm.ppf(np.array([0.9, 0.5, 0.1]) ** (1 / 184), 100, 10)
    np.testing.assert_allclose(levels_mw.mean(axis=0), exact_mw, atol=0.15)
    np.testing.assert_allclose(np.mean([monte_carlo_error(m) for m in runs], axis=0), levels_mw.std(axis=0), rtol=0.4)


@pytest.mark.parametrize(("cooling", "heating", "cools", "knot_c"), [(30, 8, True, 21), (5, 30, False, 17)])
def test_the_threshold_and_the_direction_are_found(cooling, heating, cools, knot_c):
    rng = np.random.default_rng(0)
    mean_c, years = rng.normal(19, 5, 1500), np.repeat(np.arange(12), 125)
    peak_mw = 20 * years + cooling * np.maximum(mean_c - knot_c, 0) + heating * np.maximum(knot_c - mean_c, 0)
    found = find_threshold(mean_c, peak_mw + rng.normal(0, 15, 1500), years)
    assert found.cools == cools
    assert found.mean_c == pytest.approx(knot_c, abs=1)


def test_a_season_that_cannot_be_fitted_and_a_short_history_get_simpler_methods(tmp_path):
    study = write_small_study(tmp_path / "study", sites=["North"], years=2)
    threshold = "peak.daily_regression.threshold_c.summer=45"
    finished = run_study(study, tmp_path / "out", *PUBLISHED_METHODS, threshold, until=["poe_tables"])
    peaks = finished.table(PeakForecast, "North")
    assert peaks.groupby("season")["method"].first().to_dict() == {
        "summer": "recent_peaks",
        "winter": "daily_regression",
    }
    load = pd.read_csv(study / "load_0.csv", parse_dates=["timestamp"])
    past_mw = load.groupby((load["timestamp"] >= "2023-07-01").to_numpy())["demand_mw"].max()
    assert peaks.query("season == 'summer' and poe == 50")["demand_mw"].iloc[0] == pytest.approx(past_mw.mean())
    assert set(finished.table(EnergyForecast)["method"]) == {"last_year"}
    assert "cannot be fitted: it needs 30 working days" in " ".join(finished.table(ModelCandidates)["reason"])
    warnings = " ".join(notice.message for notice in finished.notices() if notice.level == "warning")
    assert "recent_peaks is used instead" in warnings
    assert "last_year is used instead" in warnings
