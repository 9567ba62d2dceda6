"""Slips that an analyst makes on the way from `init` to a filing."""

import shutil

from gridcast_pipeline.cli.starter import write_starter
from gridcast_pipeline.study.loading import load_study
from tests.support.command import gridcast_here
from tests.support.results import edit
from tests.support.small_study import write_small_study


def test_the_starters_drivers_never_reach_the_users_own_sites(tmp_path, capsys, monkeypatch):
    folder = write_starter(tmp_path / 'my "own" network')[0].parent
    assert load_study(folder).study.name == 'my "own" network'
    edit(folder / "inputs/load.csv", "side,", " Head,")
    status, printed = gridcast_here(capsys, monkeypatch, "check", folder)
    assert (status, "[drivers.population]" in printed) == (1, True)


def test_a_header_that_is_wrong_in_many_files_is_told_once(tmp_path, capsys, monkeypatch):
    study = write_small_study(tmp_path / "study", sites=["North"], years=1)
    (study / "load_0.csv").write_text("site,timestamp,Reading\nNorth,2024-01-01 00:00,1\n")
    for number in range(1, 6):
        shutil.copy(study / "load_0.csv", study / f"load_{number}.csv")
    for arguments in (["check"], ["trace", "--year", 2026, "--out", tmp_path / "out"]):
        printed = gridcast_here(capsys, monkeypatch, *arguments, study)[1]
        assert (printed.count("no column 'demand_mw'"), printed.count("5 more files")) == (1, 1)
