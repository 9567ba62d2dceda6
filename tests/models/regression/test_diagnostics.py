"""The diagnostics, against the ACT report's printed values and against statsmodels. Data is generated."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox, het_breuschpagan
from statsmodels.stats.outliers_influence import variance_inflation_factor
from statsmodels.stats.stattools import durbin_watson, jarque_bera
from statsmodels.tsa.stattools import acf, adfuller, coint, pacf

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


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_statistics_agree_with_statsmodels():
    fit = generated(80)
    found, x = statistics_of(fit), fit.x / fit.x.mean(axis=0)
    reference = OLS(fit.y, x).fit()
    errors = reference.resid
    values = {
        "r_squared": reference.rsquared,
        "adjusted_r_squared": reference.rsquared_adj,
        "std_error_of_regression": np.sqrt(reference.scale),
        "aic": reference.aic / 80,
        "schwarz": reference.bic / 80,
        "hannan_quinn": reference.info_criteria("hqic") / 80,
        "durbin_watson": durbin_watson(errors),
    }
    assert found.loc[list(values), "value"].to_dict() == pytest.approx(values)
    after = (np.arange(80) >= 40)[:, None]
    tests = {
        "f_statistic": (reference.fvalue, reference.f_pvalue),
        "jarque_bera": jarque_bera(errors),
        "breusch_pagan": het_breuschpagan(errors, x),
        "unit_root_dependent": adfuller(fit.y, maxlag=4, autolag=None),
        "unit_root_residual": coint(fit.y, x[:, 1:], maxlag=4, autolag=None),
        "chow_f": OLS(fit.y, np.hstack([x, x * after])).fit().compare_f_test(reference),
    }
    for name, result in tests.items():
        assert list(found.loc[name, ["value", "p_value"]]) == pytest.approx(list(result)[:2], rel=1e-5), name
    assert list(found.loc["residual_acf", "value"]) == pytest.approx(acf(errors, nlags=20)[1:])
    assert list(found.loc["residual_acf", "p_value"]) == pytest.approx(list(acorr_ljungbox(errors, 20)["lb_pvalue"]))
    assert list(found.loc["residual_pacf", "value"]) == pytest.approx(pacf(errors, 20, "ldb")[1:])
    coefficients = tables_of(fit)[ModelCoefficients]
    assert list(coefficients["vif"][1:]) == pytest.approx([variance_inflation_factor(x, at) for at in (1, 2)])
    assert list(coefficients["p_value"]) == pytest.approx(fit.p_values)
    assert list(coefficients["coefficient"]) == pytest.approx(fit.coefficients)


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
