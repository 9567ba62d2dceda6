import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.history.peaks import past_peaks
from gridcast_pipeline.models.peak.adjusted import check_against_corrected, check_against_history, check_decline

DAYS = pd.date_range("2015-01-01", "2020-12-31")


def warnings_of(check, past_growth, first_mw, growth):
    """The site's last peak is 100 MW."""
    net_mw = np.tile(100 * (1 + past_growth) ** (DAYS.year.to_numpy() - 2020.0), (48, 1)).T
    load = LoadHistory(DAYS, net_mw, 0 * net_mw, 0 * net_mw, net_mw > 0, DAYS.day_of_week < 5)
    levels_mw = first_mw * (1 + growth) ** np.arange(10)
    forecast = pd.DataFrame({"year": range(2021, 2031), "baseline_mw": levels_mw, "demand_mw": levels_mw})
    notices = Notices()
    rows = forecast.assign(scenario="central", season="winter", poe=50, pv_mw=0.0)
    check(rows, past_peaks(load, Timeline(12, {"winter": (6, 7)}, 2020, 10)), "central", notices)
    return [notice.message for notice in notices.items]


@pytest.mark.parametrize(("first_mw", "doubted"), [(103, False), (110, True), (90, True)])
def test_a_first_season_far_from_the_latest_peaks_is_doubted(first_mw, doubted):
    assert bool(warnings_of(check_against_history, 0.0, first_mw, 0.0)) == doubted


@pytest.mark.parametrize(("past", "future", "doubted"), [(0.0, -0.02, True), (-0.02, -0.02, False), (0.0, 0.02, False)])
def test_a_decline_that_past_peaks_do_not_show_is_doubted(past, future, doubted):
    assert bool(warnings_of(check_decline, past, 100, future)) == doubted


@pytest.mark.parametrize(("first_mw", "doubted"), [(111, False), (114, True), (89, False), (87, True)])
def test_a_step_from_the_latest_corrected_peaks_is_doubted(first_mw, doubted):
    history = pd.DataFrame({"season": ["winter"] * 5 + ["summer"], "poe50_mw": [200, 96, 104, 100, np.nan, np.nan]})
    levels = pd.DataFrame({"year": [2022, 2021], "demand_mw": [300, first_mw], "scenario": "central", "poe": 50})
    levels, notices = levels.assign(planned_transfer_mw=0.0, reconciliation_mw=0.0), Notices()
    forecast = pd.concat([levels.assign(season="winter"), levels.assign(season="summer")])
    check_against_corrected(forecast, history, "central", notices)
    assert ["96.0 to 104.0 MW" in notice.message for notice in notices.items] == [True] * doubted
