"""Decisions on readings, transfers, steps and switching, against what is planted."""

import pandas as pd
import pytest

from gridcast_pipeline.evaluation.origin import forecast_from
from gridcast_pipeline.evaluation.rerun import transfers_of
from gridcast_pipeline.history.level_steps import Step, switched_path
from gridcast_pipeline.schemas.cleaning import Corrections, OutageCorrectedLoad
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.decisions import Decisions
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.load_summary import LevelSteps
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.decisions.test_forecasts import paths

SWITCHING = [
    {"site": "switched", "action": "switching", "start": f"{year}-10-01", "end": f"{year + 1}-03-31"}
    for year in (2021, 2023)
]


def against_flat(done, schema, site):
    """In year ten. The planted sites differ from the flat one only by their shifts."""
    return (paths(done, schema, site) / paths(done, schema, "flat")).loc[2034].to_numpy()


def test_a_step_too_new_to_be_believed_sets_the_level_once_it_is_ruled_real(decide):
    assert against_flat(decide(), EnergyForecast, "late").min() > 0.95
    done = decide({"site": "late", "action": "step", "start": "2024-11-01"})
    assert against_flat(done, EnergyForecast, "late") == pytest.approx(0.8, abs=0.015)
    assert against_flat(done, PeakForecast, "late") == pytest.approx(0.8, abs=0.025)
    assert done.table(LevelSteps, "late")["kind"].tolist() == ["step"]


def test_confirming_a_step_changes_no_forecast(decide):
    done = decide({"site": "stepped", "action": "step", "start": "2022-03-10"})
    pd.testing.assert_frame_equal(done.table(PeakForecast), decide().table(PeakForecast))
    assert done.table(Decisions)["status"].tolist() == ["applied"]


def test_steps_that_are_ruled_real_no_longer_count_as_switching():
    up, down = Step(100, 100, 0.1), Step(500, 500, -0.1)
    assert switched_path([up, down], 900)[[0, 300, 899]] == pytest.approx([0, 0.1, 0])
    assert switched_path([up._replace(decided=True), down], 900)[[0, 300, 899]] == pytest.approx([0, 0, -0.1])


def test_a_change_that_is_ruled_no_step_counts_as_growth(decide):
    before, after = decide(), decide({"site": "stepped", "action": "no_step", "start": "2022-03-20"})
    assert (len(before.table(LevelSteps, "stepped")), len(after.table(LevelSteps, "stepped"))) == (1, 0)
    assert against_flat(after, EnergyForecast, "stepped").min() > against_flat(before, EnergyForecast, "stepped").max()
    assert after.table(Decisions)["status"].tolist() == ["applied"]


def test_declared_switching_leaves_history_the_level_and_the_poe_band(decide):
    def spread_pct(done):
        return done.table(CombinedWeights, "switched").query("kind == 'switching'")["growth_pct"].max()

    before, after = decide(), decide(*SWITCHING)
    assert against_flat(before, PeakForecast, "switched").max() > 1.08
    assert against_flat(after, PeakForecast, "switched") == pytest.approx(1, abs=0.025)
    assert spread_pct(before) > 3
    assert spread_pct(after) < 0.5
    assert after.table(LevelSteps, "switched").empty
    own, flat = (after.table(EnergyHistory, site)["normalised_mwh"].to_numpy() for site in ("switched", "flat"))
    assert own == pytest.approx(flat, rel=0.01)


def test_the_table_and_the_study_file_rule_alike(decide):
    until, stretch = ["outage_corrected_load"], {"start": "2020-02-03 10:00", "end": "2020-02-04"}
    table = decide(
        {"site": "flat", "action": "discard", **stretch},
        {"site": "late", "action": "transfer", "to_site": "stepped", "start": "2022-03-10", "end": "2022-03-20"}
        | {"value": 10},
        until=until,
    )
    declared = transfers_of(table.run)
    why = 'reason="local knowledge"'
    settings = [
        f'cleaning.discard=[{{site="flat", start=2020-02-03T10:00:00, end=2020-02-04, {why}}}]',
        f'cleaning.transfers=[{{from_site="late", to_site="stepped", start=2022-03-10, end=2022-03-20, mw=10, {why}}}]',
    ]
    toml = decide(settings=settings, until=until)
    assert declared == list(toml.study.cleaning.transfers)
    for schema in (OutageCorrectedLoad, Corrections):
        pd.testing.assert_frame_equal(table.table(schema), toml.table(schema))
    assert (table.table(OutageCorrectedLoad, "flat")["reason"] == "discarded").sum() == 2 * (14 + 24)


def test_each_decision_that_matches_nothing_is_reported_by_name(decide):
    idle = {
        "no fault": {"action": "keep", "start": "2020-05-05", "end": "2020-05-05"},
        "before the readings": {"action": "discard", "start": "2010-05-05", "end": "2010-05-05"},
        "after history": {"action": "switching", "start": "2030-05-05", "end": "2030-08-05"},
        "no step there": {"action": "no_step", "start": "2021-05-05"},
        "too late to measure": {"action": "step", "start": "2024-12-28"},
        "too early to measure": {"action": "transfer", "start": "2015-01-01", "to_site": "late"},
        "site has gone": {"action": "seen", "site": "Old Town"},
    }
    rows = [{"name": name, "site": "flat"} | row for name, row in idle.items()]
    done = decide(*rows, {"name": "fine", "site": "total", "action": "seen"}, until=["decision_outcomes"])
    statuses = done.table(Decisions).set_index("name")["status"].to_dict()
    assert statuses == dict.fromkeys(idle, "matches nothing") | {"fine": "applied"}
    warned = [notice.message.split("'")[1] for notice in done.notices() if "matches nothing" in notice.message]
    assert sorted(warned) == sorted(idle)


def test_a_backtest_scores_the_method_and_not_a_decided_growth(decide):
    run = decide({"site": "flat", "action": "growth", "value": 0.2}, until=["decisions"]).run
    rows = forecast_from(run, 2022, 2, [("energy", "combined")]).rows.query("site == 'flat'")
    assert rows["poe50"].iloc[-1] / rows["poe50"].iloc[0] == pytest.approx(1, abs=0.02)
