"""The warning for a first forecast that leaves its history, on generated load."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import LoadHistory
from gridcast_pipeline.models.peak.simulation.plausibility import warn_if_above_history

TIMELINE = Timeline(12, {"summer": (6, 7, 8)}, 2020, 1)


@pytest.mark.parametrize(
    ("years", "growth", "levels_mw", "told"),
    [
        (10, 0.0, (104, 95), None),
        (10, 0.0, (110, 95), "POE10 for summer 2021 is 110.0 MW"),
        (10, 0.08, (110, 95), None),
        (4, 0.0, (115, 100), None),
        (4, 0.0, (115, 108), "POE50 for summer 2021 is 108.0 MW"),
    ],
)
def test_a_level_above_every_past_peak_is_warned_of_unless_growth_explains_it(years, growth, levels_mw, told):
    days = pd.date_range(f"{2021 - years}-01-01", "2020-12-31")
    demand_mw = np.outer(100 * (1 + growth) ** (days.year.to_numpy() - 2020), np.linspace(0.5, 1, 48))
    load = LoadHistory(days, demand_mw, 0 * demand_mw, 0 * demand_mw, demand_mw > 0, np.ones(len(days), bool))
    rows = pd.DataFrame({"poe": [10, 50], "baseline_mw": np.add(levels_mw, 7), "simulated_pv_mw": -7.0})
    notices = Notices("site")
    warn_if_above_history(
        rows.assign(scenario="central", season="summer", year=2021), load, "central", TIMELINE, notices
    )
    assert [told in notice.message for notice in notices.items] == ([True] if told else [])
