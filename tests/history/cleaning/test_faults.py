"""Faults planted in generated load of several kinds of site."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from gridcast_pipeline.study.cleaning import Cleaning
from tests.history.cleaning.generated import DAYS, KINDS, TIMES, load, repaired

every_kind = pytest.mark.parametrize("kind", KINDS)


def planted(kind, first, last, change):
    series = load(kind)
    series[first:last] = change(series[first:last])
    return series, series[first:last].index


def flagged(result):
    return result.load["reason"][result.load["reason"] != ""]


@every_kind
@pytest.mark.parametrize("seed", [0, 1])
def test_sound_load_is_left_alone(kind, seed):
    assert repaired(load(kind, seed)).corrections.empty


def test_the_solar_site_does_have_reverse_flow():
    assert (load("solar") < 0).mean() > 0.05


def test_the_slow_return_from_a_dead_meter_sets_no_minimum():
    series, _ = planted("region", "2018-03-06 11:30", "2018-03-07 00:00", lambda part: 0.23)
    returning = series["2018-03-07 00:30":"2018-03-07 03:00"].index
    series[returning] *= np.linspace(0.1, 0.6, len(returning))
    assert set(flagged(repaired(series))[returning]) == {"drop_out"}


@every_kind
def test_three_days_stuck(kind):
    series, where = planted(kind, "2018-03-06", "2018-03-08", lambda part: part.iloc[0])
    reasons = flagged(repaired(series))
    assert reasons.index.equals(where)
    assert set(reasons) == {"flat_line"}


@every_kind
@pytest.mark.parametrize(
    ("first", "last", "factor", "reason"),
    [
        ("2017-07-01", "2018-06-30", -1, "flipped_sign"),
        ("2019-07-01", "2020-06-30", -1, "flipped_sign"),
        ("2018-02-06 19:00", "2018-02-10 03:30", -1, "flipped_sign"),
        ("2018-02-01", "2018-02-28", 1000, "changed_unit"),
        ("2016-07-01", "2017-06-30", 1000, "changed_unit"),
        ("2020-06-01", "2020-06-30", 1e6, "changed_unit"),
        ("2018-02-01", "2018-02-28", 0.001, "changed_unit"),
    ],
)
def test_a_sign_or_unit_is_restored_exactly(kind, first, last, factor, reason):
    series, where = planted(kind, first, last, lambda part: part * factor)
    result = repaired(series)
    np.testing.assert_allclose(result.load["demand_mw"], load(kind))
    assert flagged(result).index.equals(where)
    assert result.corrections[["reason", "method"]].to_numpy().tolist() == [[reason, "restored"]]
    assert result.coverage["complete"].all()


@every_kind
def test_kwh_per_half_hour_is_not_taken_for_kw(kind):
    series, where = planted(kind, "2018-02-01", "2018-02-20", lambda part: part * 500)
    result = repaired(series)
    assert set(result.load.loc[where, "reason"]) == {"spike"}
    assert result.load["demand_mw"].max() <= load(kind).max()


@every_kind
@pytest.mark.parametrize(("factor", "reason"), [(0.002, "drop_out"), (8, "spike")])
def test_one_wild_hour(kind, factor, reason):
    series, where = planted(kind, "2018-03-07 21:00", "2018-03-07 21:30", lambda part: part * factor)
    assert set(repaired(series).load.loc[where, "reason"]) == {reason}


@pytest.mark.parametrize(("factor", "reason"), [(0.001, "drop_out"), (0.6, "drop_out"), (1.4, "spike")])
def test_one_half_hour_in_smooth_load(factor, reason):
    series, where = planted("region", "2018-03-07 18:00", "2018-03-07 18:00", lambda part: part * factor)
    assert flagged(repaired(series)).to_dict() == {where[0]: reason}


@every_kind
def test_a_meter_that_reads_next_to_nothing_for_weeks(kind):
    series, where = planted(kind, "2018-03-01", "2018-03-20", lambda part: np.abs(np.sin(np.arange(len(part)))) / 5)
    assert set(repaired(series).load.loc[where, "reason"]) == {"drop_out"}


def test_a_record_heatwave_peak_is_kept():
    series = load("small")
    series["2019-01-24"] *= 1 + 1.8 * np.exp(-(((np.arange(48) - 33) / 9) ** 2))
    assert series["2019-01-24"].max() > 1.3 * load("small").max()
    assert repaired(series).corrections.empty


def _idle_weekends():
    return load().where(TIMES.day_of_week < 5, 0)


def _seasonal_plant():
    return load().where(TIMES.month > 4, 0)


def _standby_pump():
    running = np.repeat(np.random.default_rng(0).random(len(DAYS)) < 0.05, 48) & (TIMES.hour > 8)
    return load("small").where(running, load("small") / 400)


def _wind_farm():
    wind = pd.Series(np.random.default_rng(0).normal(size=len(TIMES)), TIMES).ewm(span=100).mean().rolling(4, 1).mean()
    return load() - 50 * np.clip(0.4 + 5 * wind, 0, 1)


def _new_generator():
    return load() - 40 * (TIMES >= "2019-01-01")


@pytest.mark.parametrize(
    "real",
    [
        _idle_weekends,
        _seasonal_plant,
        _standby_pump,
        _wind_farm,
        _new_generator,
        lambda: (load() / 10).round(),
        lambda: load() * 0 + 5,
        lambda: load() * np.where(TIMES >= "2020-03-01", 7, 1),
    ],
)
def test_a_sites_own_habits_are_not_faults(real):
    assert repaired(real()).corrections.empty


def test_the_analyst_can_keep_a_flagged_reading_and_discard_another():
    series, (spike,) = planted("region", "2018-03-07 18:00", "2018-03-07 18:00", lambda part: part * 2)
    keep = [{"site": "A", "start": "2018-03-07", "end": "2018-03-07", "reason": "generator test"}]
    discard = [{"site": "A", "start": "2019-03-06", "end": "2019-03-06 06:00", "reason": "CT swapped"}]
    result = repaired(series, keep=keep, discard=discard)
    assert result.load.loc[spike, ["demand_mw", "reason"]].tolist() == [series[spike], ""]
    assert result.corrections[["reason", "method", "detail"]].to_numpy().tolist() == [
        ["spike", "kept", "generator test"],
        ["discarded", "copied_week", "CT swapped; filled from 2019-02-27"],
    ]


def test_a_kind_of_fault_can_be_switched_off():
    series, _ = planted("region", "2018-03-07 18:00", "2018-03-07 18:00", lambda part: part * 2)
    assert repaired(series, faults=["drop_out"]).corrections.empty


def test_a_ruling_needs_a_reason():
    with pytest.raises(ValidationError, match="reason"):
        Cleaning(keep=[{"site": "A", "start": "2018-03-07", "end": "2018-03-07", "reason": " "}])
