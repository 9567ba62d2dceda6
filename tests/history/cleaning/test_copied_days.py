"""Days that copy earlier ones: what is found, what replaces it, and that forecasts do not feel it."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad, YearCoverage
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.history.cleaning.generated import KINDS, TIMES, grid, load, prepared, repaired, write_study
from tests.support.runs import run_study


def copied(series, start, days, period_days=1):
    series, first = series.copy(), series.index.get_loc(pd.Timestamp(start))
    series.iloc[first : first + 48 * days] = np.resize(series.iloc[first - 48 * period_days : first], 48 * days)
    return series


def flagged(result):
    return result.load.index[result.load["reason"] == "repeated_days"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("days", "period_days"), [(3, 1), (72, 1), (7, 7), (70, 7)])
def test_copies_are_replaced_by_an_estimate_near_the_truth(kind, days, period_days):
    truth = load(kind)
    result = repaired(copied(truth, "2018-10-20", days, period_days))
    where = flagged(result)
    assert where.equals(pd.date_range("2018-10-20", periods=48 * days, freq="30min"))
    assert set(result.corrections.query("reason == 'repeated_days'")["method"]) == {"similar_weather"}
    assert result.coverage["complete"].all()
    # A few days' cloud, furnace or odd weather does not average out.
    tolerance_mw = 0.35 if days > 10 else 2 if kind in ("solar", "factory") else 1
    assert result.load["demand_mw"][where].mean() == pytest.approx(truth[where].mean(), abs=tolerance_mw)


def test_real_days_between_copies_stand_and_short_copies_go_only_beside_long_ones():
    series = copied(copied(copied(load(), "2018-10-01", 10), "2018-10-14", 2), "2019-03-01", 2)
    assert flagged(repaired(series)).day.unique().tolist() == [*range(1, 11), 14, 15]


@pytest.mark.parametrize(("days", "share", "complete"), [(120, 0.25, True), (135, 0.25, False), (72, 0, False)])
def test_a_year_is_kept_until_too_much_of_it_is_estimated(days, share, complete):
    coverage = repaired(copied(load(), "2018-10-20", days), max_estimated_share=share).coverage.set_index("year")
    assert coverage.loc[2019, "complete"] == complete
    assert coverage.loc[2019, "coverage"] == pytest.approx(1 - days / 365)


def test_the_estimate_keeps_this_years_level_and_reaches_the_end_of_the_record():
    truth = load() + 6 * (TIMES >= "2019-09-01")
    result = repaired(copied(truth, "2020-05-02", 60))
    assert result.load["demand_mw"]["2020-05-02":].mean() == pytest.approx(truth["2020-05-02":].mean(), rel=0.015)


def natural_repeats():
    calendar, shape = grid(), 10 + np.sin(np.arange(48) / 7)
    mean_c, weekdays = calendar.temperature_c.mean(axis=1), (1 + 0.2 * calendar.working)[:, None]
    yield "constant", np.full(len(TIMES), 5.0)
    yield "one profile", np.tile(shape, len(mean_c))
    yield "weekly profile", shape * weekdays
    for low_c, high_c in ((17, 21), (15, 23), (-50, 15)):
        response_mw = (np.maximum(mean_c - high_c, 0) + np.maximum(low_c - mean_c, 0))[:, None]
        yield f"no noise to {high_c}", shape + response_mw
        yield f"no noise to {high_c}, with weekends", shape * weekdays + response_mw
    yield "seasonal timer", np.where(np.isin(TIMES.month, [6, 7, 8]), np.tile(shape, len(mean_c)), load())
    yield "one spell on a timer", np.where((TIMES.year == 2018) & (TIMES.month == 5), 15 + 5 * (TIMES.hour > 6), load())


@pytest.mark.parametrize("load_mw", [pytest.param(mw, id=name) for name, mw in natural_repeats()])
def test_load_that_repeats_by_nature_is_left_alone(load_mw):
    assert flagged(repaired(pd.Series(np.ravel(load_mw), TIMES))).empty


def test_the_analyst_can_keep_them():
    series = copied(load(), "2018-10-20", 30)
    keep = {"site": "A", "start": "2018-10-20 00:00", "end": "2018-11-18", "reason": "A test rig"}
    for settings in ({"keep": [keep]}, {"faults": ["spike"]}):
        np.testing.assert_array_equal(repaired(series, **settings).load["demand_mw"], series)


def test_spot_loads_and_transfers_keep_the_estimate(tmp_path):
    mine = load("small", 1) / 10
    loads = {"A": copied(load() + mine, "2018-10-20", 72), "B": copied(load(seed=2), "2018-10-20", 72)}
    loads["C"] = load(seed=3)
    transfer = '[[cleaning.transfers]]\nfrom_site = "B"\nto_site = "C"\nstart = 2019-09-01\nshare = 0.1\n'
    run = prepared(tmp_path, loads, transfer, spot_loads={("A", "mine"): mine})
    alone, stripped = repaired(copied(load(), "2018-10-20", 72)).load, run.table(SpotStrippedLoad, "A")
    np.testing.assert_allclose(stripped["demand_mw"], alone["demand_mw"])
    assert (~stripped["measured"]).sum() == 72 * 48
    assert run.table(YearCoverage)["complete"].all()
    (notice,) = run.notices("corrections")
    assert notice.message.startswith("At 2 sites, up to 72 days between 2018-10-20 and 2018-12-31")


def test_forecasts_are_those_of_the_true_load(tmp_path):
    truth = load()
    after_a_hot_day = truth["2019-11-01":"2019-12-15"].idxmax().normalize() + pd.Timedelta(days=1)
    faulty = copied(truth, after_a_hot_day, 72)

    def forecast(series, *overrides):
        study = write_study(tmp_path / "study", {"A": series})
        run = run_study(study, tmp_path / "out", *overrides, until=["poe_tables"])
        energy_mwh, peak_mw = run.table(EnergyForecast, "A")["energy_mwh"], run.table(PeakForecast, "A")["demand_mw"]
        return energy_mwh.to_numpy(), peak_mw.to_numpy(), run.table(EnergyHistory, "A").set_index("year")

    (*true, _), (*mended, history) = forecast(truth), forecast(faulty)
    *left, _ = forecast(faulty, "cleaning.faults=[]")
    for true_values, mended_values, left_values, tolerance in zip(true, mended, left, (0.005, 0.02), strict=True):
        assert np.abs(mended_values / true_values - 1).max() < tolerance < np.abs(left_values / true_values - 1).max()
    assert history.loc[2020, "outage_mwh"] == pytest.approx((truth - faulty).sum() / 2, rel=0.15)
