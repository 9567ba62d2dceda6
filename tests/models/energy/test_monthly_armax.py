import numpy as np
import pytest
from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError, NoModelError
from gridcast_pipeline.models.energy import monthly_armax
from gridcast_pipeline.models.regression import armax
from gridcast_pipeline.schemas.models import ModelCandidates, ModelCoefficients, ModelDiagnostics
from gridcast_pipeline.schemas.monthly import MonthlyBaselines, YearEndBaselines
from tests.models.energy.planted import (
    AHEAD,
    DRIVERS,
    MONTHS,
    degree_days,
    driver,
    inputs_of,
    noise,
    table,
    told,
    yearly,
)

TRUE_TERMS = ["hdd", "cdd", "log(population)", "price(-3)", "AR(1)"]


def true_mw(months=MONTHS, heating_c=19, cooling_c=18):
    weather = 6e-4 * degree_days(-1, heating_c, months) + 9e-4 * degree_days(1, cooling_c, months)
    return np.exp(-4 + weather + 0.7 * np.log(driver("population", months)) - 1e-3 * driver("price", months, 3))


DEMAND_MW = true_mw() * np.exp(noise(0.003, 0.6))


def run(monthly_mw=DEMAND_MW, terms=None, given=None, **settings):
    pins = [{"terms": terms, "reason": "as published"}] if terms else []
    inputs = inputs_of({"monthly_armax": {"pin": pins, **settings}}, monthly_mw, **(given or {}))
    return inputs, monthly_armax.forecast(inputs)


def coefficients(result):
    return table(result, ModelCoefficients).set_index("term")["coefficient"]


@pytest.fixture(scope="module")
def searched():
    return run()


def test_the_search_recovers_planted_coefficients(searched):
    inputs, result = searched
    found = coefficients(result)
    assert list(found[TRUE_TERMS[:4]]) == pytest.approx([6e-4, 9e-4, 0.7, -1e-3], rel=0.1)
    assert found["AR(1)"] == pytest.approx(0.6, abs=0.2)
    assert not any(term.startswith(("step", "outlier")) for term in found.index)
    months = table(result, MonthlyBaselines).query("scenario == 'central'")
    assert list(months["baseline_mwh"]) == pytest.approx(list(true_mw(AHEAD) * 24 * AHEAD.days_in_month), rel=0.01)
    assert (yearly(result, "high") / yearly(result))[2030] == pytest.approx(1.1**0.7, rel=0.005)
    assert "no economic driver and no efficiency index" in told(inputs, "note")


def test_the_winner_has_the_lowest_aic_on_one_sample(searched):
    tried = table(searched[1], ModelCandidates)
    passed = tried[tried["verdict"] != "rejected"]
    assert passed.sort_values("aic")["verdict"].iloc[0] == "chosen"
    assert (passed["max_p_value"] <= 0.05).all()
    assert set(tried["observations"]) == {168}


def test_months_add_up_to_financial_and_capacity_years(searched):
    months = table(searched[1], MonthlyBaselines).query("scenario == 'high'").set_index("month")
    years = table(searched[1], YearEndBaselines).query("scenario == 'high'").set_index(["year_end_month", "year"])
    assert list(years.loc[6, "baseline_mwh"]) == pytest.approx(list(yearly(searched[1], "high")))
    assert list(years.loc[9].index) == list(range(2025, 2034))
    within = months.loc["2026-10":"2027-09"]
    assert years.loc[(9, 2027), "baseline_mwh"] == pytest.approx(within["baseline_mwh"].sum())
    # The months' errors are correlated, but not perfectly.
    errors = within["std_error_mwh"]
    assert 1.2 * np.linalg.norm(errors) < years.loc[(9, 2027), "std_error_mwh"] < errors.sum()


def test_a_true_constant_of_100_is_reported_as_100():
    _, result = run(100 + 0.1 * degree_days(1, 18) + noise(1, 0.8), log=False, given={"signs": {}})
    assert coefficients(result)["constant"] == pytest.approx(100, abs=2)
    months = table(result, MonthlyBaselines).query("scenario == 'central'")
    errors_mw = months["std_error_mwh"].to_numpy() / (24 * AHEAD.days_in_month.to_numpy())
    assert [errors_mw[0], errors_mw[-1]] == pytest.approx([noise(1).std(), noise(1, 0.8).std()], rel=0.1)


def test_finds_a_step_and_an_outlier_across_a_gap():
    demand_mw = DEMAND_MW * np.where(MONTHS >= "2019-03", 0.9, 1) * np.where(MONTHS == "2023-11", 1.1, 1)
    demand_mw[30:40] = np.nan
    inputs, result = run(demand_mw)
    found = coefficients(result)
    assert list(found[["step(2019-03)", "outlier(2023-11)"]]) == pytest.approx(np.log([0.9, 1.1]), abs=0.012)
    assert yearly(result)[2030] == pytest.approx(
        0.9 * (true_mw(AHEAD) * 24 * AHEAD.days_in_month)[60:72].to_numpy().sum(), rel=0.01
    )
    assert "found step(2019-03)" in told(inputs, "warning")
    assert "leave out 10 of the months" in told(inputs, "note")


def test_finds_price_times_efficiency():
    effect = -1e-3 * driver("price", lag=3) * driver("efficiency")
    given = {"signs": {"price": "-", "efficiency": "-"}}
    _, result = run(np.exp(4 + effect + noise(0.002)), given=given, price_lag_months=[3])
    assert coefficients(result)["price(-3)*efficiency"] == pytest.approx(-1e-3, rel=0.02)


def test_a_wrong_sign_is_dropped_and_the_want_of_a_driver_is_warned_of():
    inputs, result = run(given={"signs": {"population": "-"}}, history_years=6)
    assert "log(population)" not in coefficients(result)
    assert "wrong sign on log(population)" in set(table(result, ModelCandidates)["reason"])
    assert "no driver passed" in told(inputs, "warning")


def test_finds_the_degree_day_bases():
    demand_mw = true_mw(heating_c=15, cooling_c=22) * np.exp(noise(0.001))
    inputs, _ = run(demand_mw, TRUE_TERMS, heating_base_c="auto", cooling_base_c="auto")
    assert "15 °C for heating and 22 °C for cooling" in told(inputs, "note")


def test_quarters_give_the_same_years(searched):
    _, result = run(period="quarter")
    assert set(table(result, ModelCandidates)["observations"]) == {56}
    assert list(yearly(result)) == pytest.approx(list(yearly(searched[1])), rel=0.01)


def test_working_days_are_a_share_of_the_month():
    weekdays = np.busday_count(MONTHS.to_numpy("datetime64[D]"), MONTHS.shift(1).to_numpy("datetime64[D]"))
    _, result = run(50 + 20 * weekdays / MONTHS.days_in_month.to_numpy() + noise(0.01), ["working_days"], log=False)
    assert list(coefficients(result)) == pytest.approx([50, 20], rel=0.01)


def test_a_pin_without_a_constant_is_fitted_as_it_stands():
    terms = ["hdd", "cdd", "log(population)", "step(2016-07)*trend", "AR(1)", "MA(11)", "SMA(24)"]
    dummies = [{"kind": "outlier", "month": month, "reason": "fire"} for month in ("2015-02", "2001-01")]
    inputs, result = run(terms=terms, constant=False, dummies=dummies, chow_month="2014-07")
    assert list(coefficients(result).index) == ["outlier(2015-02)", *terms, "SIGMASQ"]
    assert table(result, ModelCandidates)["reason"].item().startswith("pinned: as published (despite: p-value")
    assert "outlier(2001-01) is not used" in told(inputs, "warning")
    assert table(result, ModelDiagnostics).set_index("statistic")["detail"]["chow_f"].endswith("row 49")


def test_fits_that_do_not_converge_are_rejected_candidates(monkeypatch):
    monkeypatch.setattr(armax, "MAX_STEPS", 1)
    tried = table(run()[1], ModelCandidates)
    with_errors = tried[tried["terms"].str.contains(r"AR\(|MA\(")]
    assert len(with_errors) > 3
    assert with_errors["reason"].str.contains("did not converge").all()


def test_a_driver_with_a_short_history_is_left_out_with_a_warning():
    drivers = DRIVERS.assign(price=DRIVERS["price"].loc[2020:])
    inputs, result = run(given={"drivers": drivers}, history_years=8)
    assert "price(-3) has no value for much of the history" in told(inputs, "warning")
    assert set(table(result, ModelCandidates)["observations"]) == {96}


def test_what_cannot_be_fitted_says_why():
    with pytest.raises(NoModelError, match="log = false"):
        run(DEMAND_MW - DEMAND_MW.mean())
    with pytest.raises(NoModelError, match="needs 36 months"):
        run(np.where(MONTHS >= "2022-07", DEMAND_MW, np.nan))
    with pytest.raises(InputError, match="do not vary independently"):
        run(terms=["step(1999-01)"])
    with pytest.raises(ValidationError, match="Did you mean 'population'"):
        run(terms=["log(populaton)"])
    with pytest.raises(ValidationError, match="not a degree-day base"):
        run(heating_base_c=65)
