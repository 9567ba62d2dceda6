import re
import shutil

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.history.station_screening import Network, screened_records
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.cleaning import OutageCorrectedLoad
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.inputs import Weather
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize("name", ["nem", "sa", "pjm"])
def test_metered_energy_matches_and_the_forecast_follows_on(name, common_out):
    finished = run_study(SHARED / "studies" / name, common_out)
    actuals = pd.read_csv(SHARED / "studies" / name / "actuals.csv")
    energy = actuals[actuals["measure"] == "energy_mwh"].merge(finished.table(EnergyHistory), "left", ["site", "year"])
    np.testing.assert_allclose(energy["metered_mwh"], energy["value"], rtol=1e-4)

    assert set(finished.table(PIPELINE.result_tables["corrections"])["input"]) <= {"load"}

    next_year = f"scenario == 'central' and poe == 50 and year == {finished.scope.last_history_year + 1}"
    forecast = finished.table(EnergyForecast).query(next_year)
    last_mwh = energy.groupby("site")["value"].last()
    np.testing.assert_allclose(forecast.set_index("site")["energy_mwh"][last_mwh.index], last_mwh, rtol=0.06)
    peaks = finished.table(PeakForecast).query(next_year)
    for row in peaks[peaks["site"] != "total"].itertuples():
        recent = actuals[(actuals["site"] == row.site) & (actuals["measure"] == f"{row.season}_peak_mw")].tail(5)
        # South Australia's load rose 8% after its last whole winter, which puts the next 5.3% above the record.
        assert 0.9 * recent["value"].min() < row.demand_mw < 1.06 * recent["value"].max()


@pytest.mark.parametrize("name", ["au", "nsw", "pjm", "texas"])
def test_real_heatwaves_and_cold_snaps_stay(name):
    rows = pd.read_csv(SHARED / "data" / f"{name}_weather.csv", dtype={"station": "str"}, parse_dates=["date"])
    network = Network(validated(Weather, rows), rows["date"].max() + pd.Timedelta(days=1), {})
    _, faults = screened_records(network, network.read, 3, lambda fault: fault)
    assert faults == {station: [] for station in rows["station"].unique()}


def test_ausgrid_runs_on_the_published_files(common_out):
    finished = run_study(SHARED / "studies" / "ausgrid", common_out)
    assert len(finished.scope.sites) + len(finished.scope.set_aside) == 10
    peaks = finished.table(PeakForecast)
    assert set(peaks["site"]) == {*finished.scope.sites, "total"}
    # A zone substation carries tens of MW. The files' spikes are of hundreds and thousands.
    assert peaks.loc[peaks["site"] != "total", "demand_mw"].between(0, 150).all()


def test_deleting_everything_after_the_last_history_year_changes_nothing(tmp_path, common_out):
    study, data = tmp_path / "studies" / "sa", tmp_path / "data"
    study.mkdir(parents=True)
    (data / "aemo" / "SA1").mkdir(parents=True)
    for name in ("studies/sa/study.toml", "studies/sa/outages.csv", "data/au_drivers.csv", "data/au_pv_capacity.csv"):
        shutil.copyfile(SHARED / name, tmp_path / name)
    for path in (SHARED / "data" / "aemo" / "SA1").iterdir():
        if re.search(r"\d{6}", path.name)[0] <= "202006":
            shutil.copyfile(path, data / "aemo" / "SA1" / path.name)
    pd.read_csv(SHARED / "data" / "au_weather.csv").query("date < '2020-07-01'").to_csv(
        data / "au_weather.csv", index=False
    )
    output = pd.read_parquet(SHARED / "data" / "au_pv_output.parquet")
    output[output["timestamp"] < "2020-07-01"].to_parquet(data / "au_pv_output.parquet")

    whole = run_study(SHARED / "studies" / "sa", common_out, "last_history_year=2020")
    cut = run_study(study, tmp_path / "out", "last_history_year=2020")
    for name, schema in PIPELINE.result_tables.items():
        if name != "notices":
            pd.testing.assert_frame_equal(cut.table(schema), whole.table(schema), check_exact=True, obj=name)


def test_a_declared_transfer_starts_both_forecasts_from_todays_level(common_out):
    sites = {"from_site": "Flemington 132_11kV", "to_site": "Olympic Park 132_11kV"}
    transfer = ", ".join(f'{key} = "{name}"' for key, name in sites.items()) + ", start = 2020-05-01, end = 2020-07-31"
    settings = f"cleaning.transfers=[{{ {transfer} }}]"
    declared = run_study(SHARED / "studies" / "ausgrid", common_out, settings, until=["poe_tables"])
    for site in sites.values():
        history = declared.table(EnergyHistory, site).set_index("year")
        assert abs(history.loc[2020, "metered_mwh"] / history.loc[2021, "metered_mwh"] - 1) > 0.7
        assert history.loc[2020, "normalised_mwh"] == pytest.approx(history.loc[2021, "normalised_mwh"], rel=0.1)
        energy = declared.table(EnergyForecast, site).query("year == 2024 and poe == 50")
        assert energy["energy_mwh"].item() == pytest.approx(history.loc[2023, "metered_mwh"], rel=0.06)
        peak = declared.table(PeakForecast, site).query("year == 2023 and season == 'winter' and poe == 50")
        load = declared.table(OutageCorrectedLoad, site).set_index("timestamp").loc["2022-05":"2022-10", "demand_mw"]
        # Olympic Park's last winter was 17% below the one before, and its forecast lies between the two.
        assert peak["demand_mw"].item() == pytest.approx(load.max(), rel=0.16)
