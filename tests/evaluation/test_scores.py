"""Scores, outcomes and origins, against figures worked by hand."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.evaluation.backtest import default_origins
from gridcast_pipeline.evaluation.naive import naive_forecasts
from gridcast_pipeline.evaluation.outcomes import site_outcomes
from gridcast_pipeline.evaluation.scores import overall, scores

TIMELINE = Timeline(6, {"winter": (5, 6, 7, 8)}, 2020, 2)


def test_scores_of_two_peaks():
    columns = ["method", "used", "year", "actual", "poe10", "poe50", "poe90", "growth_low", "growth_high"]
    rows = [
        ("mine", "mine", 2021, 100, 98, 94, 90, 89, 99),
        ("mine", "simpler", 2022, 200, 230, 220, 210, 215, 225),
        ("naive", "naive", 2021, 100, 90, 90, 90, np.nan, np.nan),
        ("naive", "naive", 2022, 200, 180, 180, 180, np.nan, np.nan),
        ("naive", "naive", 2023, 200, 1, 1, 1, np.nan, np.nan),
    ]
    table = scores(pd.DataFrame(rows, columns=columns).assign(measure="peak", site="a", season="winter", origin=2020))
    mine = overall(table, "peak").iloc[0]
    pinball = (0.9 * 2 + 0.5 * 6 + 0.1 * 10 + 0.1 * 15 + 0.5 * 10 + 0.9 * 5) / 6
    expected = {"mape_pct": 8, "bias_pct": 2, "pinball_pct": pinball, "ratio": pinball / 5, "stand_ins": 1}
    expected |= {"above_poe10_pct": 100, "below_poe90_pct": 0, "in_range_pct": 50, "in_growth_range_pct": 0}
    assert mine[list(expected)].to_dict() == pytest.approx(expected)


def test_the_naive_peak_knows_only_seasons_that_were_over():
    peaks = {"year": range(2014, 2022), "actual": [900, 10, 20, 30, 40, 50, 900, 900]}
    rows = naive_forecasts(pd.DataFrame(peaks).assign(site="a", measure="peak", season="winter"), TIMELINE)
    assert rows[["year", "poe10", "poe50", "poe90"]].to_numpy().tolist() == [[2021, 46, 30, 14], [2022, 46, 30, 14]]


@pytest.mark.parametrize(("actuals", "energy_mwh", "peak_mw"), [("cleaned", 87_600, 10), ("metered", 88_100, 1010)])
def test_a_spike_counts_only_as_metered_and_an_unfinished_season_not_at_all(actuals, energy_mwh, peak_mw):
    times = pd.date_range("2018-07-01", "2020-08-27", freq="30min")
    spike = times == "2019-06-03 12:00"
    load = pd.DataFrame(
        {"timestamp": times, "raw_mw": 10.0 + 1000 * spike, "demand_mw": 10.0, "reason": np.where(spike, "spike", "")}
    )
    expected = [("energy", "annual", 2019, energy_mwh), ("peak", "winter", 2019, peak_mw)]
    assert list(site_outcomes(load, [2019], TIMELINE, actuals)) == expected


@pytest.mark.parametrize(
    ("complete", "expected"),
    [
        (range(2001, 2026), range(2011, 2021)),
        ([2015, 2016, 2018, 2020, 2021], [2018, 2020]),
        ([2019, 2020, 2021], [2020]),
        ([2021], []),
    ],
)
def test_default_origins(complete, expected):
    assert default_origins(complete, 2021) == list(expected)
