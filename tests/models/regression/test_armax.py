"""Regression with ARMA errors, against planted values and statsmodels. Data is generated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.models.regression import armax
from gridcast_pipeline.study.terms import Factor, factors, month_label


def seasonal(value):
    return np.r_[1, np.zeros(11), value]


def generated(count, ar, ma=(1,)):
    random = np.random.default_rng(1)
    columns = {"constant": np.ones(count), "x": random.normal(size=count)}
    return 100 + 2 * columns["x"] + lfilter(ma, ar, random.normal(size=count + 200))[200:], columns


def test_the_constant_is_the_regressions_own():
    y, columns = generated(400, [1, -0.8])
    model = armax.fit_armax(y, columns, np.arange(400), {"AR(1)": 0.1})
    reported = model.coefficient_rows().set_index("term")["coefficient"]
    assert reported["constant"] == pytest.approx(100, abs=1)
    assert list(reported[["x", "AR(1)", "SIGMASQ"]]) == pytest.approx([2, 0.8, 1], abs=0.15)


@given(*[st.floats(-0.98, 0.98).map(lambda value: round(value, 2))] * 4)
def test_autocovariances_agree_with_statsmodels(ar, sar, ma, sma):
    expected = arma_acovf(np.convolve([1, -ar], seasonal(-sar)), np.convolve([1, ma], seasonal(sma)), 40)
    found = armax.autocovariances({"AR(1)": ar, "SAR(12)": sar, "MA(1)": ma, "SMA(12)": sma}, 40)
    assert found == pytest.approx(expected, abs=1e-7)


def test_fit_and_forecast_agree_with_sarimax_across_a_gap():
    y, columns = generated(168, np.convolve([1, -0.6], seasonal(-0.7)), seasonal(-0.3))
    x, kept = np.column_stack(list(columns.values())), np.r_[0:50, 57:144]
    start = {"AR(1)": 0.3, "SAR(12)": 0.3, "SMA(12)": 0.05}
    model = armax.fit_armax(y[kept], {name: values[kept] for name, values in columns.items()}, kept, start)
    with_gap = np.where(np.isin(np.arange(144), kept), y[:144], np.nan)
    reference = SARIMAX(with_gap, x[:144], order=(1, 0, 0), seasonal_order=(1, 0, 1, 12))
    rows = model.coefficient_rows()
    theirs = reference.fit(disp=False, maxiter=200, cov_type="oim")
    assert model.log_likelihood == pytest.approx(theirs.llf, abs=1e-3)
    assert model.aic == pytest.approx(theirs.aic / len(kept), abs=1e-4)
    assert list(rows["coefficient"]) == pytest.approx(theirs.params, abs=5e-3)
    assert list(rows["std_error"]) == pytest.approx(theirs.bse, rel=0.15)

    errors, covariance = model.predict(np.arange(144, 168), x[144:])
    forecast = reference.smooth(rows["coefficient"].to_numpy()).get_forecast(24, exog=x[144:])
    assert x[144:] @ model.fit.coefficients + errors == pytest.approx(forecast.predicted_mean)
    # With the coefficients in its state, the Kalman filter allows for their uncertainty too.
    in_state = SARIMAX(with_gap, x[:144], order=(1, 0, 0), seasonal_order=(1, 0, 1, 12), mle_regression=False)
    uncertain = in_state.smooth(rows["coefficient"].to_numpy()[2:]).get_forecast(24, exog=x[144:])
    assert np.sqrt(np.diag(covariance)) == pytest.approx(uncertain.se_mean, rel=1e-3)


def test_a_fit_that_runs_out_of_steps_is_refused(monkeypatch):
    monkeypatch.setattr(armax, "MAX_STEPS", 2)
    with pytest.raises(NoModelError, match="did not converge"):
        armax.fit_armax(*generated(100, [1, -0.8]), np.arange(100), {"AR(1)": -0.5, "MA(1)": -0.5})


def test_a_fit_that_ends_on_a_unit_root_is_refused():
    y = np.tile(np.arange(12.0), 8) + np.random.default_rng(0).normal(0, 1e-3, 96)
    with pytest.raises(NoModelError, match="unit root"):
        armax.fit_armax(y, {"constant": np.ones(96)}, np.arange(96), {"SAR(12)": 0.5})


@given(st.from_regex(r"x[a-z_ ]{0,8}[a-z]", fullmatch=True), st.integers(1, 36), st.integers(0, 900))
def test_terms_are_read_as_written(name, lag, month):
    assert factors(f"log({name}(-{lag}))*step({month_label(month)}) * {name}") == [
        Factor("driver", name, True, lag),
        Factor("step", months=month),
        Factor("driver", name),
    ]
