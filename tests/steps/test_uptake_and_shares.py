"""PV from an uptake model, and efficiency as a share, from their files to the published forecasts."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.history.solar.capacity import capacity_mw_at
from gridcast_pipeline.schemas.adjustments import AdjustmentItems
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.schemas.solar import SitePvCapacity
from tests.support.runs import run_study
from tests.support.small_study import write_small_study

YEARS = np.arange(2016, 2035)
RETURNS = np.where(YEARS <= 2024, 0.1 + 0.01 * (YEARS - 2016), 0.2)
ADDED_MW = 2 * RETURNS - 0.1
# The year's average capacity, which the model is fitted to, rises by the mean of two years' installations.
MODELLED_MW = 2 * (0.2 - 0.005) - 0.1
END_MW = ADDED_MW[YEARS <= 2024].sum()
AVERAGE_MW = END_MW - ADDED_MW[YEARS == 2024].item() / 2
MORE = """
[[inputs.drivers]]
path = "returns.csv"

[[inputs.pv_capacity]]
path = "pv.csv"

[[inputs.efficiency_shares]]
path = "shares.csv"

[drivers.pv]
role = "input"
pv_uptake = { return_on_investment = "roi", history_years = 7 }
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uptake")
    study = write_small_study(folder / "study")
    (study / "study.toml").write_text((study / "study.toml").read_text() + MORE)
    people = pd.DataFrame({"year": YEARS, "population": 1000 * 1.02 ** (YEARS - 2015)})
    people.to_csv(study / "drivers.csv", index=False)
    returns = pd.DataFrame({"scenario": "", "year": YEARS, "roi": RETURNS})
    high = returns[YEARS > 2024].assign(scenario="high", roi=0.3)
    pd.concat([returns, high]).to_csv(study / "returns.csv", index=False)
    returns.assign(roi=1 - RETURNS).to_csv(study / "falling.csv", index=False)
    capacity = pd.DataFrame({"date": [f"{year}-07-01" for year in YEARS], "capacity_mw": ADDED_MW.cumsum()})
    capacity[YEARS <= 2024].to_csv(study / "pv.csv", index=False)
    capacity.assign(capacity_mw=capacity["capacity_mw"].clip(upper=END_MW)).to_csv(study / "level.csv", index=False)
    own = pd.DataFrame({"year": YEARS, "roi": RETURNS, "pv": np.where(YEARS <= 2024, ADDED_MW.cumsum(), np.nan)})
    own.to_csv(study / "own.csv", index=False)
    own.assign(pv=1000 * own["pv"]).to_csv(study / "own_kw.csv", index=False)
    (study / "shares.csv").write_text("year,saving_share\n2024,0.02\n2034,0.12\n")
    return lambda *more, until: run_study(study, folder / "out", "horizon_years=10", *more, until=until)


@pytest.fixture(scope="module")
def forecast(run):
    return run(until=["poe_tables", "minimum_forecast"])


def last(run, schema, site="North", scenario="central"):
    return run.table(schema, site).query("year == 2034 and poe == 50 and scenario == @scenario")


def final_mw(run):
    return capacity_mw_at(run.table(SitePvCapacity, "North"), "central", [pd.Timestamp("2034-07-01")])[0]


@pytest.mark.parametrize(("scenario", "yearly_mw"), [("central", MODELLED_MW), ("high", MODELLED_MW + 0.2)])
def test_without_a_projection_the_pv_adjustment_follows_the_uptake_model(forecast, scenario, yearly_mw):
    pv_mwh = last(forecast, EnergyForecast, scenario=scenario)["pv_mwh"].item()
    assert pv_mwh == pytest.approx(-(AVERAGE_MW + 10 * yearly_mw) * 0.15 * 8760, rel=0.01)
    assert not [notice for notice in forecast.notices() if "pv_capacity, which" in notice.message]


def test_a_given_projection_stands_unless_the_model_is_asked_for(run):
    given, asked = 'inputs.pv_capacity=[{ path = "level.csv" }]', "drivers.pv.pv_uptake.feeds_adjustment=true"
    assert final_mw(run(given, until=["pv_history"])) == pytest.approx(END_MW)
    assert final_mw(run(given, asked, until=["pv_history"])) == pytest.approx(AVERAGE_MW + 10.5 * MODELLED_MW, rel=0.01)
    assert final_mw(run("drivers.pv.pv_uptake.max_mw=3", until=["pv_history"])) == 3
    with pytest.raises(InputError, match=r"no projection, and its uptake model gives none.*have not risen with roi"):
        run('inputs.drivers=[{ path = "falling.csv" }]', until=["pv_history"])


def test_a_drivers_own_column_adds_its_installations_and_must_be_in_mw(run):
    own = run('inputs.drivers=[{ path = "own.csv" }]', until=["pv_history"])
    assert final_mw(own) == pytest.approx(ADDED_MW.sum())
    with pytest.raises(InputError, match=r"pv is 1,620\.00 in 2024, but pv_capacity ends that year at 1\.62 MW"):
        run('inputs.drivers=[{ path = "own_kw.csv" }]', until=["pv_history"])


def test_a_share_of_efficiency_grows_with_the_forecast_and_follows_the_load(forecast):
    for site in ("North", "total"):
        energy = last(forecast, EnergyForecast, site).iloc[0]
        assert energy["efficiency_mwh"] == pytest.approx(-0.1 * energy["baseline_mwh"])
        peak = last(forecast, PeakForecast, site).query("season == 'summer'").iloc[0]
        assert peak["efficiency_mw"] == pytest.approx(-0.1 * peak["baseline_mw"], rel=0.06)
    lowest = last(forecast, MinimumForecast).query("season == 'annual'").iloc[0]
    assert lowest["efficiency_mw"] == pytest.approx(-0.1 * lowest["baseline_mw"], rel=0.06)
    items = forecast.table(AdjustmentItems, "total").query("adjustment == 'efficiency'")
    assert set(items["item"]) == {"North: efficiency as a share", "South: efficiency as a share"}
    assert not [notice for notice in forecast.notices("adjustments") if notice.level == "warning"]
