"""The reading stages of whole studies, generated and real."""

import pandas as pd
import pytest

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.core.timeline import years_of
from gridcast_pipeline.runtime import runner
from gridcast_pipeline.schemas.inputs import Drivers, PvOutput, RawLoad, SpotLoadHistory
from gridcast_pipeline.schemas.reading import ReadingCoverage
from gridcast_pipeline.study.inputs import Inputs
from tests.readers.reading import load_text, problems, refusal, write
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared

SITE = 'timezone = "Australia/Brisbane"\nstations = { airport = 1 }\n'
ENDS = pd.date_range("2019-07-01 01:00", "2020-07-01", freq="h")


def study(folder, sites="[site_defaults]", **inputs):
    """`inputs` holds each file's text, by its kind and an optional number."""
    inputs["weather"] = "station,date,tmax_c,tmin_c\nairport,2020-01-01,30,20\n"
    text = f'name = "test"\nclock = "+10:00"\n{sites}\n{SITE}'
    for name, content in inputs.items():
        write(folder / f"{name}.csv", content)
        text += f'[[inputs.{name.rstrip("12")}]]\npath = "{name}.csv"\nclock = "+10:00"\nstamp = "end"\n'
    return write(folder / "study.toml", text)


def year_of_load(site, ends=ENDS):
    return load_text(ends, [10] * len(ends), site)


def test_a_reading_that_ends_at_midnight_on_1_july_closes_the_year(tmp_path):
    load = load_text(ENDS, [10] * (len(ENDS) - 1) + [99])
    done = run_study(study(tmp_path, load=load), tmp_path / "out", until=["raw_load"])
    assert done.table(RawLoad).iloc[-1][["timestamp", "demand_mw"]].tolist() == [pd.Timestamp("2020-06-30 23:30"), 99]
    assert done.table(ReadingCoverage)[["year", "coverage", "complete"]].to_numpy().tolist() == [[2020, 1, True]]


@pytest.mark.parametrize("sites", ["[site_defaults]", '[sites."North Ryde"]'])
def test_a_site_spelled_differently_in_every_file_is_one_site(tmp_path, monkeypatch, sites):
    monkeypatch.setattr(runner, "BATCH_BYTES", 1)
    spot = "site,name,timestamp,demand_mw\n" + "".join(
        f"north ryde,{name},{end},2\n" for name, end in zip(["Mill", "MILL", "Mill"], ENDS, strict=False)
    )
    path = study(
        tmp_path,
        sites,
        load1=year_of_load("North Ryde", ENDS[:5000]),
        load2=year_of_load(" NORTH  RYDE", ENDS[5000:]),
        drivers="site,year,population\nnorth ryde,2020,5\nTOTAL,2020,6\nElsewhere,2020,x\n",
        spot_load_history=spot,
        pv_output=load_text(ENDS[:2], [3, 4], "", "site,timestamp,output_mw"),
    )
    done = run_study(path, tmp_path / "out", until=["drivers", "spot_load_history", "pv_output"])
    assert done.table(RawLoad).groupby("site")["demand_mw"].count().to_dict() == {"North Ryde": 2 * len(ENDS)}
    assert done.table(Drivers)["site"].tolist() == ["North Ryde", "total"]
    assert done.table(SpotLoadHistory).groupby(["site", "name"]).size().to_dict() == {("North Ryde", "Mill"): 6}
    assert done.table(PvOutput, "North Ryde")["output_mw"].tolist() == [3, 3, 4, 4]
    assert any("'NORTH RYDE' as 'North Ryde'" in notice.message for notice in done.notices())


def test_other_sites_are_ignored_with_one_note_and_another_origin_reads_nothing_again(tmp_path):
    two_years = pd.date_range("2018-07-01 01:00", "2020-07-01", freq="h")
    load = year_of_load("A", two_years) + "B,2020-01-01 00:00,broken\nC,never,1\n"
    path = study(tmp_path, "[sites.A]", load=load)
    done = run_study(path, tmp_path / "out", until=["raw_load"])
    assert [notice.message for notice in done.notices("inputs")] == [
        "Load was ignored for sites that are not under [sites]: 'B', 'C'."
    ]
    earlier = run_study(path, tmp_path / "out", "last_history_year=2019", until=["raw_load"])
    assert (earlier.scope.last_history_year, earlier.stages["raw_load"].computed) == (2019, 1)


def test_sites_that_cannot_be(tmp_path):
    def refused(sites, load, *overrides):
        return refusal(run_study, study(tmp_path, sites, load=load), tmp_path / "out", *overrides, until=["raw_load"])

    assert "'Kuri' has no load" in (problem := refused("[sites.Kuri]", year_of_load("Kurri", ENDS[:3]))).message
    assert "Did you mean 'Kurri'?" in problem.remedy
    assert refused("[site_defaults]", year_of_load("Total", ENDS[:3])).row == 2
    two = year_of_load("A", ENDS[:3]) + year_of_load("B", ENDS[:3])
    assert "limits.max_sites" in refused("[site_defaults]", two, "limits.max_sites=1").remedy


@pytest.mark.parametrize("planned", [(), ("inputs.planned_transfers.0.path=moves.csv",)])
def test_an_unknown_site_in_the_table_of_sites_is_told_at_its_row(tmp_path, planned):
    (tmp_path / "sites.csv").write_text("Site,power_factor\nKurri,0.9\nKuri,0.9\n")
    (tmp_path / "moves.csv").write_text("from_site,to_site,year,peak_mw\n")
    two_years = pd.date_range("2018-07-01 01:00", "2020-07-01", freq="h")
    path = study(tmp_path, "[site_defaults]", load=year_of_load("Kurri", two_years))
    overrides = "inputs.sites.0.path=sites.csv", *planned
    problem = refusal(run_study, path, tmp_path / "out", *overrides, until=["planned_transfers"])
    assert str(problem).startswith("sites.csv, row 3, column 'Site': The site 'Kuri' has no load.")


def test_every_kind_of_input_has_a_setting_and_a_step():
    assert {step.files for stage in PIPELINE for step in stage.steps if step.files} == set(Inputs.model_fields)


def test_all_missing_files_are_told_at_once(tmp_path):
    path = study(tmp_path, load="", drivers="")
    for name in ("load.csv", "drivers.csv"):
        (tmp_path / name).unlink()
    assert [problem.file for problem in problems(run_study, path, tmp_path / "out")] == ["load.csv", "drivers.csv"]


@needs_shared
@pytest.mark.parametrize(("name", "year_end_month"), [("nem", 6), ("sa", 6), ("pjm", 12)])
def test_metered_energy_matches_the_published_files(common_out, name, year_end_month):
    load = run_study(SHARED / "studies" / name, common_out, until=["raw_load"]).table(RawLoad)
    years = years_of(pd.DatetimeIndex(load["timestamp"]), year_end_month)
    mwh = load.groupby(["site", years])["demand_mw"].sum() / 2
    actuals = pd.read_csv(SHARED / "studies" / name / "actuals.csv").query(
        "measure == 'energy_mwh' and site != 'total'"
    )
    expected = actuals.set_index(["site", "year"])["value"]
    assert len(expected) > 20
    assert mwh[expected.index].tolist() == pytest.approx(expected.tolist(), rel=1e-4)


@needs_shared
def test_the_ausgrid_files_read_untouched(common_out):
    done = run_study(SHARED / "studies" / "ausgrid", common_out, until=["raw_load"])
    load = done.table(RawLoad)
    assert load["site"].nunique() == 10
    assert [notice.site for notice in done.notices("duplicates")] == ["Crows Nest 132_11kV"]
    published = pd.read_csv(SHARED / "data" / "ausgrid" / "Hornsby 132_11kV FY2019.csv").set_index("Date")
    hornsby = load[load["site"] == "Hornsby 132_11kV"].set_index("timestamp")["demand_mw"]
    assert hornsby["2018-07-10 12:00"] == pytest.approx(published.loc["10JUL2018", ["12:15", "12:30"]].mean())
    assert hornsby["2019-01-10 11:00"] == pytest.approx(published.loc["10JAN2019", ["12:15", "12:30"]].mean())
