"""The diagnostics, against the ACT report's printed values and against sums written out here. Data is generated."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import toeplitz

from gridcast_pipeline.models.regression import accuracy, assumptions
from gridcast_pipeline.models.regression.ols import fit_ols
from gridcast_pipeline.models.regression.printout import number
from gridcast_pipeline.models.regression.tables import describe
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.models import ModelCoefficients, ModelDiagnostics, ModelPrintouts


def generated(count):
    random = np.random.default_rng(3)
    columns = {"people": 4e6 + 2e4 * random.normal(1, 1, count).cumsum()}
    columns["price"] = 100 + random.normal(1, 2, count).cumsum()
    return fit_ols(500 + 1e-4 * columns["people"] - 0.8 * columns["price"] + random.normal(0, 3, count), columns)


def tables_of(fit):
    details = describe(fit, "energy", "model")
    return {schema: validated(schema, rows.assign(site="A", method="m")) for schema, rows in details}


def statistics_of(fit):
    return tables_of(fit)[ModelDiagnostics].set_index("statistic")


def test_information_criteria_match_act_table_12():
    criteria = accuracy.information_criteria(139.8818, 49, 5)
    assert criteria == pytest.approx({"aic": -5.505380, "schwarz": -5.312337, "hannan_quinn": -5.432140}, abs=2e-6)
    assert accuracy.gaussian_log_likelihood(0.009509, 49) == pytest.approx(139.8818, abs=2e-3)


def test_chow_statistics_match_act_table_9():
    _, ratio, wald = assumptions.chow_statistics(45.35581, 3, 41, 47, "")
    assert (ratio.value, wald.value) == pytest.approx((68.75905, 136.0674), abs=1e-4)


def test_numbers_are_printed_as_in_act_table_12():
    values = [0.444072, 1.02e-05, 99.56693, -11.66923, 139.8818, -1.12e-06]
    assert list(map(number, values)) == ["0.444072", "1.02E-05", "99.56693", "-11.66923", "139.8818", "-1.12E-06"]


def squared_error(y, x):
    x = x / np.linalg.norm(x, axis=0)
    return np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2)


def test_statistics_of_fit_follow_their_definitions():
    fit = generated(80)
    found, errors = statistics_of(fit), fit.residuals
    unexplained, total = errors @ errors, 80 * fit.y.var()
    values = {
        "r_squared": 1 - unexplained / total,
        "adjusted_r_squared": 1 - (unexplained / 77) / (total / 79),
        "std_error_of_regression": np.sqrt(unexplained / 77),
        "log_likelihood": stats.norm.logpdf(errors, scale=errors.std()).sum(),
        "durbin_watson": np.sum(np.diff(errors) ** 2) / unexplained,
    }
    assert found.loc[list(values), "value"].to_dict() == pytest.approx(values)
    coefficients = tables_of(fit)[ModelCoefficients]
    inflation = 1 / (1 - np.corrcoef(fit.x[:, 1], fit.x[:, 2])[0, 1] ** 2)
    assert list(coefficients["vif"][1:]) == pytest.approx([inflation, inflation])
    assert list(coefficients["p_value"]) == pytest.approx(fit.p_values)
    assert list(coefficients["coefficient"]) == pytest.approx(fit.coefficients)


def test_tests_of_assumptions_follow_their_definitions():
    fit = generated(80)
    found, errors = statistics_of(fit), fit.residuals
    whole, scores = errors @ errors, errors / errors.std()
    apart = squared_error(fit.y[:40], fit.x[:40]) + squared_error(fit.y[40:], fit.x[40:])
    tests = {
        "f_statistic": ((80 * fit.y.var() - whole) / 2 / (whole / 77), stats.f(2, 77)),
        "chow_f": ((whole - apart) / 3 / (apart / 74), stats.f(3, 74)),
        "jarque_bera": (80 / 6 * (np.mean(scores**3) ** 2 + (np.mean(scores**4) - 3) ** 2 / 4), stats.chi2(2)),
        "breusch_pagan": (80 - squared_error(errors**2, fit.x) / np.var(errors**2), stats.chi2(2)),
    }
    for name, (value, distribution) in tests.items():
        assert list(found.loc[name, ["value", "p_value"]]) == pytest.approx([value, distribution.sf(value)]), name


@pytest.mark.parametrize("arma_terms", [0, 2])
def test_the_correlogram_follows_its_definition(arma_terms):
    errors, lags = generated(80).residuals, np.arange(1, 21)
    acf = np.array([errors[lag:] @ errors[: 80 - lag] for lag in range(21)]) / (errors @ errors)
    pacf = [np.linalg.solve(toeplitz(acf[:lag]), acf[1 : lag + 1])[-1] for lag in lags]
    p_values = stats.chi2.sf(80 * 82 * np.cumsum(acf[1:] ** 2 / (80 - lags)), lags - arma_terms)
    rows = assumptions.correlogram(errors, arma_terms)
    assert [row.lag for row in rows] == [*lags, *lags]
    assert [row.value for row in rows] == pytest.approx([*acf[1:], *pacf])
    assert [row.p_value for row in rows[:20]] == pytest.approx(p_values, nan_ok=True)


def test_unit_root_statistics_are_the_t_statistic_of_the_last_level():
    fit = generated(80)
    found = statistics_of(fit)
    for name, series in (("unit_root_dependent", fit.y), ("unit_root_residual", fit.residuals)):
        changes = np.diff(series)
        columns = {"level": series[4:-1]} | {f"lag {lag}": changes[4 - lag : -lag] for lag in range(1, 5)}
        plain = fit_ols(changes[4:], columns, constant=name == "unit_root_dependent")
        t_statistic = (plain.coefficients / plain.std_errors)[plain.terms.index("level")]
        assert found.loc[name, "value"] == pytest.approx(t_statistic)


@pytest.mark.parametrize(("walks", "five_percent_point"), [(0, -2.86), (1, -3.34), (2, -3.74)])
def test_unit_root_p_values_match_mackinnons_critical_values(monkeypatch, walks, five_percent_point):
    fit = generated(80)
    monkeypatch.setattr(assumptions, "dickey_fuller", lambda _, lags, constant=True: five_percent_point if lags else 0)
    _, residual = assumptions.unit_roots(fit.y, fit.x[:, : 1 + walks], fit.residuals)
    assert residual.p_value == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize("count", [40, 60, 100, 150])
def test_a_straight_line_counts_as_a_wandering_regressor(count):
    noise = np.random.default_rng(3).normal(size=(2, count))
    fit = fit_ols(noise[0], {"trend": 0.1 * np.arange(count), "weather": noise[1]})
    assert statistics_of(fit).loc["unit_root_residual", "detail"].startswith("Engle-Granger, 2 series")


def test_heteroscedasticity_counts_only_independent_regressors():
    fit = generated(48)
    quarters = np.eye(4)[np.arange(48) % 4]
    (test,) = assumptions.heteroscedasticity(fit.residuals, quarters)
    assert test.detail.startswith("chi-squared(3)")
    assert not assumptions.heteroscedasticity(fit.residuals, np.ones((48, 1)))


def test_theil_separates_bias_from_variance():
    actual = np.array([10.0, 12, 11, 15, 14])
    assert accuracy.theil(actual, actual + 1)["theil_bias_proportion"] == pytest.approx(1)
    assert accuracy.theil(actual, 2 * actual - actual.mean())["theil_variance_proportion"] == pytest.approx(1)
    assert accuracy.theil(actual, np.r_[10, actual[:-1]])["theil_u2"] == pytest.approx(1)
    assert accuracy.theil(actual, 3 * actual)["theil"] == pytest.approx(0.5)


def test_percentage_errors_of_a_log_model_are_those_of_its_level():
    fit = replace(fit_ols(np.log([80.0, 125, 80, 125]), {}), logged=True)
    assert list(statistics_of(fit).loc[["mape_percent", "bias_percent"], "value"]) == pytest.approx([22.5, 2.5])


def test_five_points_support_no_test_of_assumptions():
    fit = generated(5)
    shown = set(statistics_of(fit).index)
    assert {"r_squared", "aic", "theil_u2"} <= shown
    assert not shown & {"durbin_watson", "chow_f", "jarque_bera", "breusch_pagan", "residual_acf", "unit_root_residual"}
    assert "Not supported by this sample: Durbin-Watson stat; Chow" in tables_of(fit)[ModelPrintouts]["text"][0]


@pytest.mark.parametrize("y", [np.zeros(30), np.full(30, 7.0), np.arange(30.0)])
def test_an_exact_fit_is_described_without_tests(y):
    assert statistics_of(fit_ols(y, {"trend": np.arange(30.0)}))["p_value"].isna().all()


def test_chow_counts_no_restriction_for_a_dummy_within_one_part():
    fit = generated(40)
    (f_test, *_) = assumptions.chow(fit.y, np.column_stack([fit.x, np.eye(40)[3]]), 20)
    assert f_test.detail.startswith("F(3, 33)")


def test_the_printout_has_the_rows_of_eviews():
    fit = generated(30)
    lines = [line.split() for line in tables_of(fit)[ModelPrintouts]["text"][0].splitlines()]
    header = lines.index(["Variable", "Coefficient", "Std.", "Error", "t-Statistic", "Prob."])
    name, *numbers = lines[header + 2]
    assert name == "C"
    assert list(map(float, numbers[:2])) == pytest.approx([fit.coefficients[0], fit.std_errors[0]], rel=1e-6)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=5))
def test_shares_of_a_log_change_add_up(changes):
    assert level_shares(50.0, np.array(changes)).sum() == pytest.approx(50 * np.expm1(sum(changes)), abs=1e-9)
