"""Each planted change must show in its own part of the split, and hardly at all in the others."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.change import split_steps
from gridcast_pipeline.explain.diff import compare, matches, split_rows
from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.explain.forecast_parts import outcome_column
from gridcast_pipeline.results.reading import open_results
from tests.decisions.conftest import write_decisions
from tests.explain.test_diff import CELL, scale_population
from tests.support.small_study import PUBLISHED_METHODS

DECISIONS = 'inputs.decisions=[{path="decisions.csv"}]'
UNPOOLED = "energy.combined.pooled=false"


def shares(old, new, site, table="peak_forecast", year=2027):
    """Each step as a share of the old number, after checking that every split of the two forecasts adds up."""
    pair = Pair(open_results(old), open_results(new))
    rows = pd.DataFrame(split_rows(pair, matches(pair, table))).groupby(CELL)
    assert rows["value"].sum().to_numpy() == pytest.approx(rows["new"].first().to_numpy(), abs=1e-4)
    season = {} if table == "energy_forecast" else {"season": "summer"}
    wanted = {"site": site, "scenario": "central", "year": str(year), "poe": "10" if season else "50", **season}
    ((was, now),) = matches(pair, table, wanted)
    return {step: value / was[outcome_column(was)] for step, value in split_steps(pair, was, now).items()}


def assert_only(found, step, expected, others=0.003):
    assert found[step] == expected
    assert {name: share for name, share in found.items() if name != step and abs(share) > others} == {}


def scale_load(study, number, factor):
    load = pd.read_csv(study / f"load_{number}.csv", parse_dates=["timestamp"])
    load["demand_mw"] *= factor(load["timestamp"])
    load.to_csv(study / f"load_{number}.csv", index=False)


@pytest.mark.parametrize("methods", [(), PUBLISHED_METHODS, ("peak.method=half_hourly", "energy.method=last_year")])
def test_more_load_is_the_starting_level_and_more_cooling_is_the_weather_response(methods, study, forecast):
    old = forecast(study, "old", *methods)
    weather = pd.read_csv(study / "weather.csv", parse_dates=["date"]).set_index("date")
    heat_c = np.maximum(weather[["tmax_c", "tmin_c"]].mean(axis=1) - 25, 0)
    scale_load(study, 0, lambda times: 1.1)
    scale_load(study, 1, lambda times: 1 + 0.02 * heat_c[times.dt.normalize()].to_numpy())
    new = forecast(study, "new", *methods)
    for table in ("energy_forecast", "peak_forecast", "minimum_forecast"):
        assert_only(shares(old, new, "North", table), "starting level", pytest.approx(0.1, abs=0.003))
    # The hottest days are about 6 degrees above 25, so the peak gains 12%, and energy gains about 1%.
    found = shares(old, new, "South")
    assert_only(found, "weather response", pytest.approx(0.11, abs=0.025), others=0.025)


def test_a_year_that_came_as_forecast_moves_nothing(small, study, forecast):
    """Load grows 2% a year, which a split that ignored the new origin would move from the drivers to the start."""
    old = forecast(study, "old", "last_history_year=2023")
    assert max(map(abs, shares(old, small / "out", "North", "energy_forecast", 2026).values())) < 0.005


def test_faster_past_growth_is_the_trend(study, forecast):
    old = forecast(study, "old", UNPOOLED)
    scale_load(study, 0, lambda times: 1.04 ** ((times - pd.Timestamp("2024-01-01")).dt.days / 365.25))
    found = shares(old, forecast(study, "new", UNPOOLED), "North", "energy_forecast")
    assert max(found, key=found.get) == "trend"
    assert found["trend"] + found["drivers"] == pytest.approx(1.04**3 - 1, abs=0.035)
    assert abs(found["starting level"]) < 0.01


def test_drivers_decisions_and_adjustments_are_told_apart(small, study, forecast):
    scale_population(study, 1.03)
    (study / "manual.csv").write_text("site,year,energy_mwh,reason\nNorth,2027,9000,A new pump\n")
    write_decisions(
        study,
        {"name": "Estate", "site": "South", "action": "growth", "value": 0.05},
        {"name": "Mill closed", "site": "South", "action": "level", "value": 40},
    )
    new = forecast(study, "new", DECISIONS, "inputs.manual_adjustments=[{path = 'manual.csv'}]")
    old = open_results(small / "out")
    was = {row["site"]: row["energy_mwh"] for row in old.rows("energy_forecast", scenario="central", year=2027, poe=50)}
    north = shares(small / "out", new, "North", "energy_forecast")
    elasticity = old.row("combined_weights", "North", name="population")["elasticity"]
    assert north.pop("Manual entries") == pytest.approx(9000 / was["North"])
    assert_only(north, "drivers", pytest.approx(1.03**elasticity - 1, rel=0.01), others=0)
    past = old.row("energy_history", "South", year=2024)
    level = 40 * 8784 / past["normalised_mwh"] - 1
    for table in ("energy_forecast", "peak_forecast"):
        south = shares(small / "out", new, "South", table)
        assert south["decision 'Mill closed'"] == pytest.approx(level, abs=0.015)
        assert south["decision 'Estate'"] > 0.05
    (answer,) = compare(old, open_results(new), "energy_forecast").answers
    assert [row["Site"] for row in answer.ranking.rows] == ["South", "North"]
    assert [row["Mostly"] for row in answer.ranking.rows] == ["decision 'Mill closed'", "Manual entries"]
    (rows,) = (s.rows for s in compare(old, open_results(new), wanted={"site": "North"}).evidence if s.rows)
    assert "Estate" not in str(rows)


def test_a_declared_transfer_has_its_own_size_beside_new_history(study, forecast):
    old = forecast(study, "old", "last_history_year=2023")
    scale_load(study, 0, lambda times: np.where(times >= "2024-02-10", 0.8, 1))
    scale_load(study, 1, lambda times: np.where(times >= "2024-02-10", 1.1, 1))
    moved = {"name": "Feeder", "site": "North", "to_site": "South", "start": "2024-02-10", "share": 0.2}
    write_decisions(study, moved | {"action": "transfer"})
    new = forecast(study, "new", DECISIONS)
    for first, second, site, share in ((old, new, "North", -0.2), (old, new, "South", 0.1), (new, old, "North", 0.25)):
        found = shares(first, second, site, "energy_forecast", 2026)
        assert_only(found, "decision 'Feeder'", pytest.approx(share, abs=0.005), others=0.01)
    found = shares(old, new, "North", year=2026)
    assert_only(found, "decision 'Feeder'", pytest.approx(-0.2, abs=0.005), others=0.02)


def test_pv_that_moves_the_minimum_to_midday_is_no_change_in_the_load(small, study, forecast):
    (study / "pv.csv").write_text("site,date,capacity_mw\nNorth,2024-06-30,0\nNorth,2027-06-30,50\n")
    new = forecast(study, "new", "inputs.pv_capacity=[{path='pv.csv'}]", "pv.capacity_factor=0.17")
    found = shares(small / "out", new, "North", "minimum_forecast")
    assert {step for step, share in found.items() if share} == {"Rooftop PV", "calendar and timing"}


def test_a_site_without_a_full_last_year_grows_from_the_year_before(small, study, forecast):
    load = pd.read_csv(study / "load_0.csv")
    load[~load["timestamp"].between("2023-08-01", "2023-11-01")].to_csv(study / "load_0.csv", index=False)
    new = forecast(study, "new")
    results = open_results(new)
    row = results.row("energy_forecast", "North", scenario="central", year=2027, poe=50)
    reasons = {label: how for label, _, how in explain(results, row, "energy_mwh").answers[0].steps}
    assert reasons["Starting level"].endswith("2022-23")
    assert reasons["Change in population"].startswith("it rises by 8.2% by then")
    assert max(map(abs, shares(small / "out", new, "North", "energy_forecast").values())) < 0.007
