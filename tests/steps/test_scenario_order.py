"""Scenarios that come out in the reverse of their names' order."""

import pytest

from gridcast_pipeline.models.scenario_order import ordered_pairs
from tests.support.runs import run_study

PV = "inputs.pv_capacity=[{path='pv.csv'}]"


def told(study, small, *overrides):
    return run_study(study, small / "out", *overrides).notices("scenarios")


def write_pv(study, high_mw):
    rows = f",,2020-01-01,0\n,,2024-06-30,1\n,central,2028-01-01,1\n,high,2028-01-01,{high_mw}\n"
    (study / "pv.csv").write_text(f"site,scenario,date,capacity_mw\n{rows}")


def test_only_names_that_promise_an_order_are_compared():
    assert ordered_pairs(["High growth", "step_change", "very-low", "high_pv", "strong"]) == [
        ("very-low", "High growth"),
        ("very-low", "strong"),
    ]
    assert ordered_pairs(["central", "low_price", "2030"]) == []


def test_one_warning_names_the_adjustment_and_its_remedy_works(study, small):
    write_pv(study, 20)
    (notice,) = told(study, small, PV)
    assert (notice.level, notice.site) == ("warning", "")
    for words in (
        "in energy",
        "minimum demand at North and South",
        "pv adjustment, from pv.csv",
        "adjustments.pv.scenario",
    ):
        assert words in notice.message
    assert told(study, small, PV, "adjustments.pv.scenario=central") == []


@pytest.mark.parametrize(
    "settings", [(), ("energy.level=total", "energy.method=log_linear", "peak.method=half_hourly")]
)
def test_a_driver_is_named_in_demand_too(study, small, settings):
    drivers = (study / "drivers.csv").read_text().splitlines()
    (study / "drivers.csv").write_text("\n".join(line for line in drivers if "high" not in line))
    (study / "high.csv").write_text("scenario,year,population\nhigh,2025,1100\nhigh,2026,1100\nhigh,2027,1100\n")
    (notice,) = told(study, small, "inputs.drivers=[{path='drivers.csv'}, {path='high.csv'}]", *settings)
    assert "energy, peak demand and minimum demand" in notice.message
    assert "population driver, from high.csv." in notice.message


def test_a_trivial_crossing_is_ignored(study, small):
    (study / "manual.csv").write_text("site,scenario,year,energy_mwh,reason\nNorth,central,2025,100,a test\n")
    assert told(study, small, "drivers={}", "inputs.manual_adjustments=[{path='manual.csv'}]") == []
