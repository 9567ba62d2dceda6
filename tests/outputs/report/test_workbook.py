import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from gridcast_pipeline.results.csv import read_csv
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.peak import MinimumForecast, PeakForecast
from gridcast_pipeline.study.base import parse_year
from tests.outputs.report.awkward import FORMULA, QUOTE, SEASON
from tests.support.command import contents
from tests.support.runs import publish


def sheet(results, name):
    rows = CalamineWorkbook.from_path(results / "forecast.xlsx").get_sheet_by_name(name).to_python()
    return pd.DataFrame(rows[4:], columns=rows[3])


@pytest.mark.parametrize(
    ("name", "table", "schema", "season", "years"),
    [
        ("Energy", "energy_forecast", EnergyForecast, None, ["2024-25", "2025-26", "2026-27"]),
        ("Wet__hot__<b> peak", "peak_forecast", PeakForecast, SEASON, ["2024-25", "2025-26", "2026-27"]),
        ("Winter peak", "peak_forecast", PeakForecast, "winter", ["2024", "2025", "2026", "2027"]),
        ("Annual minimum", "minimum_forecast", MinimumForecast, "annual", ["2024-25", "2025-26", "2026-27"]),
    ],
)
def test_every_level_is_that_of_the_csv_and_its_parts_add_up(results, name, table, schema, season, years):
    rows = read_csv(results / f"{table}.csv", schema)
    rows = rows[rows["season"] == season] if season else rows.assign(demand_mw=rows["energy_mwh"] / 1000)
    expected = {(row.site, row.scenario, f"POE{row.poe}", row.year): row.demand_mw for row in rows.itertuples()}
    levels = sheet(results, name).set_index(["Site", "Scenario", "Level"])
    assert set(levels["Unit"][levels.index.get_level_values("Level").str.startswith("POE")]) == {
        "MW" if season else "GWh"
    }
    shown = levels[years].rename(columns=parse_year).stack().to_dict()
    assert {key: value for key, value in shown.items() if key[2].startswith("POE")} == pytest.approx(expected, abs=1e-6)
    # A winter that is under way when history ends is no base for growth.
    first, last = levels.loc[(QUOTE, "central", "POE50"), [years[-3], years[-1]]]
    assert levels.loc[(QUOTE, "central", "POE50")].iloc[-1] == pytest.approx((last / first) ** 0.5 - 1)

    parts = sheet(results, f"{name} build-up").set_index(["Site", "Scenario", "Part"])[years].astype(float)
    assert parts.loc[(QUOTE, "central", "Spot loads"), years[-1]] > 0
    sums = parts.drop("Forecast", level="Part").groupby(["Site", "Scenario"]).sum().stack().to_dict()
    assert sums == pytest.approx(levels.xs("POE50", level="Level")[years].stack().to_dict(), abs=1e-5)


def test_numbers_have_formats_and_the_record_is_of_this_run(awkward, results):
    energy = openpyxl.load_workbook(results / "forecast.xlsx")["Energy"]
    assert (energy["E5"].number_format, energy["H5"].number_format, energy.freeze_panes) == ("#,##0_)", "0.0%_)", "D5")
    settings = sheet(results, "Assumptions").set_index("Setting")
    assert settings.loc["cleaning.interpolate_under_hours"].tolist()[:2] == [1.5, 2]
    assert settings.loc["cleaning.donor_weeks"].tolist()[:2] == [4, ""]
    assert not settings.index.str.startswith("energy.log_linear").any()
    provenance = sheet(results, "Provenance").set_index("Name")["SHA-256 or version"].to_dict()
    assert provenance["Fingerprint"] == awkward.run.fingerprint
    assert all(provenance[file.name] == file.sha256 for file in awkward.run.files)
    assert set(sheet(results, "Ratings")["Site"]) == {FORMULA}


def test_files_come_out_the_same_again(awkward, results):
    before = contents(results)
    publish(awkward)
    assert [name for name, content in contents(results).items() if content != before[name]] == ["manifest.json"]
