"""`peak_history` and `base_plus_weather` on the real studies."""

import pandas as pd
import pytest

from gridcast_pipeline.schemas.peak import PeakBaselines, PeakHistory
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared

pytestmark = needs_shared


@pytest.fixture(scope="module")
def runs(common_out):
    until = ["peak_history", "peak_base_plus_weather"]
    studies = (SHARED / "studies" / name for name in ("nem", "pjm"))
    return [run_study(study, common_out, "peak.method=base_plus_weather", until=until) for study in studies]


@pytest.mark.parametrize("with_totals", [False, True])
def test_metered_peaks_exceed_each_level_about_as_often_as_it_says(runs, with_totals):
    history = pd.concat(run.table(PeakHistory) for run in runs)
    history = history[(history["site"] != "total") | with_totals]
    above = {poe: (history["metered_mw"] > history[f"poe{poe}_mw"]).mean() for poe in (10, 50, 90)}
    print(len(history), "seasons:", above)
    assert len(history) > 250
    assert history["poe50_mw"].notna().all()
    assert 0.40 <= above[50] <= 0.60
    assert 0.04 <= above[10] <= 0.16


def test_the_method_forecasts_every_season_and_says_what_it_lacks(runs):
    for run in runs:
        baselines = run.table(PeakBaselines)
        assert set(baselines["used"]) == {"base_plus_weather"}
        levels = baselines.pivot(index=["site", "scenario", "season", "year"], columns="poe", values="baseline_mw")
        assert ((levels[10] >= levels[50]) & (levels[50] >= levels[90]) & (levels[90] > 0)).all()
        assert any("population alone" in notice.message for notice in run.notices("peak"))
    assert any("No driver is a price" in notice.message for notice in runs[1].notices("peak"))
