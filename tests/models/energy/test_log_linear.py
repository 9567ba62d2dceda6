import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError, NoModelError
from gridcast_pipeline.models.energy import log_linear
from gridcast_pipeline.schemas.models import ModelCandidates, ModelCoefficients
from tests.models.energy.planted import DRIVERS, inputs_of, table, told, yearly

TRUTH = 40 * DRIVERS["population"] ** 0.9 * DRIVERS["price"].shift(1) ** -0.05
HISTORY = TRUTH.loc[2007:2024] * np.exp(np.random.default_rng(0).normal(0, 0.001, 18))


def run(history=HISTORY, settings=None, **given):
    inputs = inputs_of({"log_linear": settings or {}}, yearly_mwh=history, **given)
    return inputs, log_linear.forecast(inputs)


def test_recovers_planted_elasticities_and_feeds_scenarios_to_one_model():
    inputs, result = run(settings={"shortlist": 1})
    found = table(result, ModelCoefficients).set_index("term")["coefficient"]
    assert found[1:].to_dict() == pytest.approx({"log(population)": 0.9, "log(price(-1))": -0.05}, abs=0.01)
    assert list(yearly(result)) == pytest.approx(list(TRUTH.loc[2025:2034]), rel=0.003)
    assert list(yearly(result, "high") / yearly(result)) == pytest.approx([1.1**0.9] * 10, rel=0.002)
    assert not told(inputs, "warning")


def test_a_driver_that_has_not_moved_contributes_nothing():
    drivers = DRIVERS.assign(price=DRIVERS["price"].where(DRIVERS.index < 2024, DRIVERS["price"][2023]))
    parts = run(settings={"shortlist": 1}, drivers=drivers)[1].contributions.set_index("term")["contribution_mwh"]
    assert (parts["log(price(-1))"] == 0).all()
    assert (parts["log(population)"] > 0).all()


def test_3_prices_and_17_economic_drivers_make_204_candidates():
    random = np.random.default_rng(4)
    copies = {f"price_{n}": "price" for n in range(3)} | {f"output_{n}": "population" for n in range(17)}
    drivers = pd.DataFrame({name: DRIVERS[of] * random.lognormal(0, 0.01, 31) for name, of in copies.items()})
    _, result = run(drivers=drivers, signs={name: "-" if of == "price" else "+" for name, of in copies.items()})
    tried = table(result, ModelCandidates)
    assert len(tried) == tried["model"].nunique() == 204
    passed = tried[tried["verdict"] != "rejected"]
    measures = [-passed["r_squared"], abs(passed["durbin_watson"] - 2), passed["mape_percent"]]
    ranks = sum(measure.rank() for measure in (*measures, abs(passed["bias_percent"]))) / 4
    assert list(passed["mean_rank"]) == pytest.approx(list(ranks))
    best = passed.sort_values(["mean_rank", "mape_percent"])[:25].sort_values("last_forecast")
    assert list(best["verdict"]).index("chosen") == 12
    assert yearly(result)[2034] == pytest.approx(best["last_forecast"].iloc[12])


def test_without_a_price_it_fits_none_and_says_so():
    inputs, result = run(signs={"population": "+", "efficiency": "-"})
    assert list(table(result, ModelCandidates)["model"]) == ["log(population)", "log(population(-1))"]
    assert "No driver is a price" in told(inputs, "note")


def test_all_models_share_the_years_in_which_lags_are_known():
    inputs, result = run(drivers=DRIVERS.loc[2010:])
    assert set(table(result, ModelCandidates)["observations"]) == {14}
    assert "starts in 2011" in told(inputs, "note")


def test_a_pin_wins_and_records_its_reason():
    _, result = run(settings={"pin": [{"terms": ["price", "population(-1)"], "reason": "as filed last year"}]})
    chosen = table(result, ModelCandidates).query("verdict == 'chosen'")
    assert chosen["model"].item() == "log(population(-1)) + log(price)"
    assert chosen["reason"].item().startswith("pinned: as filed last year")


def test_a_forecast_that_leaves_its_history_is_warned_of():
    inputs, _ = run(HISTORY * np.where(HISTORY.index > 2022, 0.9, 1))
    assert "Check the log_linear forecast: its first year is +" in told(inputs, "warning")


def test_where_every_sign_is_wrong_the_reports_ranking_stands_with_a_warning():
    inputs, result = run(1e12 / HISTORY)
    candidates = table(result, ModelCandidates)
    assert sorted(candidates["verdict"]) == ["chosen"] + ["rejected"] * 5
    assert candidates["reason"].str.contains("wrong sign").all()
    assert "Every log-linear model of energy has a wrong sign" in told(inputs, "warning")


@pytest.mark.parametrize(("history", "reason"), [(HISTORY.iloc[-4:], "needs 5 complete years"), (-HISTORY, "logs")])
def test_a_history_that_cannot_be_fitted_says_why(history, reason):
    with pytest.raises(NoModelError, match=reason):
        run(history)


def test_a_missing_driver_is_named():
    with pytest.raises(InputError, match="economic or population driver"):
        run(signs={"price": "-"})
