"""Outages and gaps, on generated load."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.history.cleaning.filling import brief_gaps, fill
from gridcast_pipeline.study.cleaning import Cleaning
from tests.history.cleaning.generated import DAYS, grid, load, repaired

WEEK = pd.Timedelta(days=7)
FILLS = ["week_before", "similar_weather"]


def with_gaps(*gaps, kind="region"):
    series = load(kind)
    for first, last in gaps:
        series[first:last] = np.nan
    return series


def test_a_short_outage_is_a_straight_line_over_every_half_hour_that_it_touches():
    truth = load()
    result = repaired(truth, [("2018-03-07 14:42", "2018-03-07 16:25")])
    rows = result.load["2018-03-07 14:00":"2018-03-07 16:30"]
    assert rows["reason"].tolist() == ["", *["outage"] * 4, ""]
    np.testing.assert_allclose(rows["demand_mw"], np.linspace(rows["raw_mw"].iloc[0], rows["raw_mw"].iloc[-1], 6))
    assert result.corrections[["method", "detail"]].to_numpy().tolist() == [["interpolated", "storm"]]


def test_two_hours_are_copied_from_the_week_before_and_the_raw_value_is_kept():
    truth = load()
    metered = truth.copy()
    metered["2018-03-07 14:00":"2018-03-07 15:30"] = 1.0
    result = repaired(metered, [("2018-03-07 14:00", "2018-03-07 16:00")])
    rows = result.load[result.load["reason"] != ""]
    assert rows["raw_mw"].tolist() == [1.0] * 4
    assert rows["demand_mw"].tolist() == truth[rows.index - WEEK].tolist()
    (row,) = result.corrections.itertuples()
    assert (row.energy_before_mwh, row.energy_after_mwh) == pytest.approx((2, truth[rows.index - WEEK].sum() / 2))
    assert row.detail == "storm; filled from 2018-02-28"


def test_adjoining_short_outages_count_as_one_long_one():
    result = repaired(load(), [("2018-03-07 14:00", "2018-03-07 15:30"), ("2018-03-07 15:30", "2018-03-07 17:00")])
    assert set(result.corrections["method"]) == {"copied_week"}


def test_an_outage_spoils_the_whole_of_an_hourly_reading():
    result = repaired(load("hourly"), [("2018-03-07 14:40", "2018-03-07 14:50")], interval_minutes=60)
    assert result.load.index[result.load["reason"] != ""].strftime("%H:%M").tolist() == ["14:00", "14:30"]


@pytest.mark.parametrize(
    ("day", "also_missing", "donor"),
    [
        ("2018-03-07", ["2018-02-28"], "2018-03-14"),
        ("2018-03-07", ["2018-02-28", "2018-03-14"], "2018-02-21"),
        ("2018-05-02", [], "2018-05-09"),  # The Wednesday before is Anzac Day.
        ("2018-04-25", [], "2018-04-22"),  # Anzac Day takes the nearest day off.
    ],
)
def test_the_donor_is_sound_and_of_the_same_day_type(day, also_missing, donor):
    result = repaired(with_gaps(*((gap, gap) for gap in (day, *also_missing))))
    assert result.load.loc[day, "demand_mw"].tolist() == load()[donor].tolist()


def test_nothing_is_filled_beyond_the_first_or_last_reading():
    series = load()["2017-01-10 06:00":"2019-02-01 12:00"]
    result = repaired(series, [("2017-01-09", "2017-01-10 07:00"), ("2019-02-01 12:00", "2019-03-01")])
    assert result.load.index.equals(series.index)
    assert result.load["demand_mw"].notna().all()
    assert result.coverage["complete"].tolist() == [False, True, False]


@pytest.mark.parametrize("gap_fill", FILLS)
def test_a_complete_year_has_no_holes_even_when_its_donors_are_far(gap_fill):
    result = repaired(with_gaps(("2017-02-01", "2017-08-03")), gap_fill=gap_fill)
    assert result.coverage["complete"].tolist() == [False, True, True, True]
    assert result.load.loc["2017-07-01":, "demand_mw"].notna().all()
    assert result.load.loc["2017-03-05":"2017-06-30", "demand_mw"].isna().all()
    assert "unfilled" in set(result.corrections["method"])


@pytest.mark.parametrize(("last_missing", "complete"), [("2018-02-05", True), ("2018-02-06", False)])
def test_a_year_needs_ninety_percent(last_missing, complete):
    coverage = repaired(with_gaps(("2018-01-01", last_missing))).coverage.set_index("year")
    assert coverage.loc[2018, "complete"] == complete


def test_similar_weather_recovers_a_hot_spell_that_the_week_before_misses():
    hottest = DAYS[grid().temperature_c[:, 0].argmax()]
    span = slice(hottest - pd.Timedelta(hours=12), hottest + pd.Timedelta(hours=36))
    errors = {
        name: (repaired(with_gaps((span.start, span.stop)), gap_fill=name).load["demand_mw"] / load() - 1)[span]
        .abs()
        .mean()
        for name in FILLS
    }
    assert errors["similar_weather"] < 0.04 < errors["week_before"]


@given(st.lists(st.tuples(st.integers(0, 90 * 48), st.integers(1, 200)), max_size=6), st.sampled_from(FILLS))
def test_a_fill_leaves_sound_readings_alone_and_adds_up_over_parts(gaps, gap_fill):
    calendar, settings = grid(DAYS[:90]), Cleaning(gap_fill=gap_fill)
    one, other = (load(kind).to_numpy()[: len(calendar)] for kind in ("region", "factory"))
    wanted = np.zeros(len(calendar), dtype=bool)
    for start, length in gaps:
        wanted[start : start + length] = True
    first, second, both = (
        fill(part, wanted, brief_gaps(wanted, settings), wanted, calendar, settings).demand_mw
        for part in (one, other, one + other)
    )
    assert (first[~wanted] == one[~wanted]).all()
    np.testing.assert_allclose(first + second, both, equal_nan=False)
