"""A year's energy spread over its months."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import half_hours
from gridcast_pipeline.models.energy.monthly.spreading import past_pattern, spread


@pytest.mark.parametrize("january_mw", [-1.0, 4.0])
def test_a_year_like_the_last_has_its_months(january_mw):
    timeline = Timeline(year_end_month=12, seasons={}, last_history_year=2021, horizon_years=1)
    times = half_hours(timeline.year(2021).days)
    load = pd.DataFrame({"timestamp": times, "p50_mw": np.where(times.month == 1, january_mw, 10.0), "pv_mw": 0.0})
    yearly = pd.DataFrame({"year": [2022], "baseline_mwh": load["p50_mw"].sum() / 2})
    months = spread(yearly, {"baseline_mwh": past_pattern(load, load, 2021, timeline)}, ["baseline_mwh"], timeline)
    assert months["energy_mwh"][:2].tolist() == pytest.approx([744 * january_mw, 6720])
