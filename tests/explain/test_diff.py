import json
from decimal import Decimal

import pandas as pd
import pytest

from gridcast_pipeline.explain.causes import Pair, driver_effects
from gridcast_pipeline.explain.diff import bridge_rows, compare, matches
from gridcast_pipeline.results.reading import open_results
from tests.support.command import gridcast_here
from tests.support.results import assert_adds_up, edit
from tests.support.small_study import PUBLISHED_METHODS

CELL = ["measure", "site", "scenario", "season", "year", "poe"]
BASELINE_STEPS = {"new history", "drivers", "model", "other", "time of day", "sites added or removed"}


def bridges(old, new):
    """Every bridge, after checking that each adds up to the last published decimal."""
    pair = Pair(open_results(old), open_results(new))
    rows = pd.DataFrame(bridge_rows(pair, matches(pair)))
    sums = rows["value"].map(lambda value: Decimal(f"{value:.6f}")).groupby([rows[name] for name in CELL]).sum()
    assert (sums == rows.groupby(CELL)["new"].first().map(lambda value: Decimal(f"{value:.6f}"))).all()
    assert "other" not in set(rows["step"])
    return rows


def steps(rows, measure="energy", site="North"):
    own = rows.query("measure == @measure and site == @site and scenario == 'central' and poe == 50")
    own = own[(own["year"] == own["year"].max()) & (own["season"] != "winter")]
    return own[own["step"].isin(BASELINE_STEPS)].set_index("step")


def scale_population(study, factor, after=2024):
    drivers = pd.read_csv(study / "drivers.csv")
    drivers["population"] *= drivers["year"].gt(after).map({True: factor, False: 1.0})
    drivers.to_csv(study / "drivers.csv", index=False)


@pytest.mark.parametrize("methods", [(), PUBLISHED_METHODS])
def test_a_lone_change_of_drivers_is_exact_and_the_estimate_agrees_with_it(methods, study, forecast):
    old = forecast(study, "old", *methods)
    scale_population(study, 1.03)
    new = forecast(study, "new", *methods)
    rows, pair = bridges(old, new), Pair(open_results(old), open_results(new))
    for measure, table, column in (
        ("energy", "energy_forecast", "baseline_mwh"),
        ("peak", "peak_forecast", "baseline_mw"),
    ):
        found = steps(rows, measure)
        assert found["basis"].to_dict() == {"drivers": "exact"}
        season = {"season": "summer"} if measure == "peak" else {}
        was = pair.old.row(table, "North", scenario="central", year=2027, poe=50, **season)
        estimate = driver_effects(pair, was, "central")["population"] * was[column]
        # daily_regression is refitted too, as the last days of history lie on the line to the next year's value.
        assert estimate == pytest.approx(found.loc["drivers", "value"], rel=0.2 if methods and season else 0.05)
    changed = next(s.rows for s in compare(pair.old, pair.new).sections if s.title == "Rows of small inputs")
    assert {"about": "population, 2026", "old": "value 1243.0", "where": "drivers.csv, row 13"}.items() <= changed[
        1
    ].items()


def test_a_new_year_with_rebased_drivers_is_all_history(small, study, forecast):
    old = forecast(study, "old", "last_history_year=2023")
    scale_population(study, 1000, after=0)
    new = forecast(study, "new")
    found = steps(bridges(old, new))
    for first, second in ((old, new), (new, old)):
        facts = compare(open_results(first), open_results(second)).facts
        assert any("earlier forecast first" in fact for fact in facts) == (first == new)
    assert found["basis"].to_dict() == {"new history": "remainder", "drivers": "estimate"}
    assert found.loc["drivers", "value"] == pytest.approx(0, abs=1e-3)


def test_planted_history_drivers_model_and_adjustment_are_told_apart(study, forecast):
    old = forecast(study, "old", *PUBLISHED_METHODS)
    load = pd.read_csv(study / "load_0.csv")
    load.assign(demand_mw=load["demand_mw"] * 1.1).to_csv(study / "load_0.csv", index=False)
    scale_population(study, 1.03)
    (study / "manual.csv").write_text("site,year,energy_mwh,reason\nNorth,2027,500,A new pump\n")
    manual = "inputs.manual_adjustments=[{path = 'manual.csv'}]"
    rows = bridges(old, forecast(study, "new", "energy.method=last_year", "peak.method=recent_peaks", manual))
    was = open_results(old).row("energy_forecast", "North", scenario="central", year=2027, poe=50)["baseline_mwh"]
    found = steps(rows)
    assert found["basis"].to_dict() == {"new history": "estimate", "drivers": "estimate", "model": "remainder"}
    assert found.loc["new history", "value"] == pytest.approx(0.1 * was, rel=0.01)
    # Most of the generated load is in proportion to population.
    assert 0.02 * was < found.loc["drivers", "value"] < 0.035 * was
    assert steps(rows, site="South")["basis"].to_dict() == {"drivers": "estimate", "model": "remainder"}
    assert set(rows.query("step == 'manual' and measure == 'energy'")["value"]) == {500}


def test_other_sites_scenarios_and_horizon_are_named_and_bridged(small, study, forecast, capsys, monkeypatch):
    (study / "load_1.csv").unlink()
    edit(study / "drivers.csv", "high", "boom")
    old, new = small / "out", forecast(study, "new", "horizon_years=2", "scenarios=['central', 'boom']")
    rows = bridges(old, new)
    south = open_results(old).row("energy_forecast", "South", scenario="central", year=2026, poe=50)
    borrowed = steps(rows)["value"]["new history"]
    assert steps(rows, site="total")["value"].to_dict() == pytest.approx(
        {"new history": borrowed, "sites added or removed": -south["baseline_mwh"]}
    )
    assert steps(rows, "peak", "total")["basis"].to_dict() == {"sites added or removed": "remainder"}
    document = json.loads(gridcast_here(capsys, monkeypatch, "diff", old, new / "results", "--format", "json")[1])
    for number in document["numbers"]:
        assert_adds_up(number)
    sections = {section["title"].split()[0]: section["rows"] for section in document["sections"]}
    only = {(row["only_in"], row["which"]) for row in sections["In"]}
    assert only == {("old", "South"), ("old", "high"), ("new", "boom"), ("old", "2027")}
    assert {"change": "horizon_years: 3 -> 2"} in sections["Settings"]
    assert {(row["path"], row["change"]) for row in sections["Input"]} == {
        ("load_1.csv", "removed"),
        ("drivers.csv", "edited"),
    }
    renamed = ("energy", "--site", "North", "--scenario", "boom", "--old-scenario", "high")
    matched = json.loads(gridcast_here(capsys, monkeypatch, "diff", old, new, *renamed, "--format", "json")[1])
    # The renamed scenario is the same, so North moves only by what it borrowed from South.
    labels = {part["label"] for number in matched["numbers"] for part in number["parts"]}
    assert labels - {"rounding"} == {"old forecast", "new history"}
    assert gridcast_here(capsys, monkeypatch, "diff", old, new, "--to", new / "bridges.csv")[0] == 0
    assert len(pd.read_csv(new / "bridges.csv")) == len(rows)
    assert gridcast_here(capsys, monkeypatch, "diff", old, new, "--scenario", "boom")[0] == 1
