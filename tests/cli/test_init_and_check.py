"""`gridcast init` and `gridcast check`."""

import shutil
import sys

import pytest

from gridcast_pipeline.cli.main import main
from gridcast_pipeline.cli.starter import write_starter
from gridcast_pipeline.schemas.energy import EnergyForecast
from tests.support.runs import run_study


@pytest.fixture
def gridcast(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["gridcast", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    return write_starter(tmp_path_factory.mktemp("starter"))[0].parent


@pytest.fixture
def folder(starter, tmp_path):
    return shutil.copytree(starter, tmp_path / "study")


def edit(path, change):
    path.write_text(change(path.read_text()))


def test_the_starter_study_runs_as_it_is(starter, tmp_path):
    forecast = run_study(starter, tmp_path).table(EnergyForecast, "total").query("poe == 50 and year == 2035")
    mwh = forecast.set_index("scenario")["energy_mwh"]
    assert 0 < mwh["low"] < mwh["central"] < mwh["high"]


def test_init_never_overwrites(gridcast, tmp_path):
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "weather.csv").write_text("mine")
    status, said = gridcast("init", tmp_path)
    assert (status, "exists already" in said) == (1, True)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


def test_check_shows_coverage_and_repairs_and_writes_nothing(gridcast, folder, monkeypatch):
    monkeypatch.chdir(folder)
    edit(folder / "inputs" / "load.csv", lambda text: text[: text.index("Southside,2026-04-01")])
    before = sorted(folder.rglob("*"))
    status, said = gridcast("check", ".")
    lines = [line.split() for line in said.splitlines()]
    assert status == 0
    assert ["Southside", *["100"] * 6, "75*"] in lines
    assert ["Northside", "outage", "1", "4.0", "2023-02-14", "13:00"] in lines
    assert sorted(folder.rglob("*")) == before


def test_check_lists_all_problems_at_once(gridcast, folder):
    inputs = folder / "inputs"
    (inputs / "outages.csv").unlink()
    (inputs / "spot_load_forecast.csv").unlink()
    edit(inputs / "load.csv", lambda text: text.replace("Northside,2019-07-01 03:00,", "Northside,2019-07-01 03:00,x"))
    edit(inputs / "drivers.csv", lambda text: text.replace("2016", "2O16", 1))
    status, said = gridcast("check", folder, "--set", "site_defaults.stations={airprot=1}")
    assert status == 1
    for words in (
        "Problems (5)",
        "inputs/outages.csv: No such file",
        "inputs/spot_load_forecast.csv: No such file",
        "inputs/load.csv, row 5, column 'demand_mw'",
        "inputs/drivers.csv, row 3, column 'year'",
        "airprot",
        "Load coverage",
    ):
        assert words in said


def test_check_reads_the_other_files_when_the_load_is_missing(gridcast, folder):
    (folder / "inputs" / "load.csv").unlink()
    edit(folder / "inputs" / "outages.csv", lambda text: text.replace("02-14 17", "02-30 17"))
    status, said = gridcast("check", folder)
    assert (status, "Problems (2)" in said, "outages.csv, row 2, column 'end'" in said) == (1, True, True)


def test_check_reads_every_kind_that_one_stage_holds(gridcast, folder):
    (folder / "empty.csv").write_text("")
    (folder / "blank.csv").write_text("\n")
    kinds = ["--set", 'inputs.batteries=[{path="empty.csv"}]', "--set", 'inputs.efficiency=[{path="blank.csv"}]']
    status, said = gridcast("check", folder, *kinds)
    assert (status, said.count("The file is empty")) == (1, 2)


def test_check_shows_coverage_when_no_year_is_complete(gridcast, folder):
    edit(folder / "inputs" / "load.csv", lambda text: text[: text.index("Northside,2020-01-01")])
    status, said = gridcast("check", folder)
    assert (status, "50.2*" in said) == (1, True)


def test_check_finds_a_projection_that_ends_too_soon(gridcast, folder):
    (folder / "batteries.csv").write_text("site,year,capacity_mw\nNorthside,2025,1\nNorthside,2028,2\n")
    status, said = gridcast("check", folder, "--set", 'inputs.batteries=[{path="batteries.csv"}]')
    assert (status, "does not reach 2035" in said) == (1, True)
