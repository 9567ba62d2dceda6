"""The page of an answer, and the pack for a question on one site."""

import hashlib
import re
import shutil
import zipfile
from calendar import month_name

import pandas as pd
import pytest

from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.explain.forms import Form, render
from gridcast_pipeline.filing.publish import publish
from gridcast_pipeline.results.reading import open_results
from tests.decisions.conftest import write_decisions
from tests.support.command import gridcast_here


@pytest.fixture(scope="module")
def filing(small, tmp_path_factory):
    out = tmp_path_factory.mktemp("pack")
    shutil.copytree(small / "out/results", out / "results")
    return publish(out, "2024")


def test_the_page_is_rounded_in_plain_words_and_about_one_site(small):
    results = open_results(small / "out")
    row = results.row("peak_forecast", "North", scenario="central", season="summer", year=2027, poe=10)
    document = explain(results, row, "demand_mw")
    text, page = render(document, Form.TEXT), render(document, Form.HTML)
    heading = f"North: summer peak in 2026-27 at POE10 (central scenario) is {row['demand_mw']:.1f} MW"
    assert text.startswith(heading)
    assert page.count("<svg") == 2
    for sent in (text.partition("peak_forecast: ")[0], re.sub(r"<[^>]+>", " ", page.partition("<footer")[0])):
        assert re.search(rf"most\s+likely\s+in\s+{month_name[row['month']]}", sent)
        assert not re.search(r"\d\.\d{4}|coefficient|South", sent)
        assert "load_0.csv" in sent
    assert "load_1.csv" not in page


def test_the_pack_has_the_sites_rows_as_filed_and_the_seal(filing, small, tmp_path, capsys, monkeypatch):
    arguments = ("pack", filing, "--site", "north", "--since", small / "out", "--to", tmp_path / "North.zip")
    assert gridcast_here(capsys, monkeypatch, *arguments)[0] == 0
    with zipfile.ZipFile(tmp_path / "North.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
        packed = pd.read_csv(archive.open("tables/peak_forecast.csv"))
    filed = pd.read_csv(filing / "results/peak_forecast.csv").query("site == 'North'")
    assert packed.pop("filed_row").tolist() == (filed.index + 2).tolist()
    pd.testing.assert_frame_equal(packed, filed.reset_index(drop=True), check_dtype=False)
    assert {"summer-peak-2027-POE10.html", "what-changed.html", "tables/corrections.csv"} <= files.keys()
    assert [name for name, content in files.items() if b"South" in content] == []
    assert hashlib.sha256(files["filing.json"]).hexdigest().encode() in files["index.html"]
    sums = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    status, printed = gridcast_here(capsys, monkeypatch, *arguments)
    assert (status, "exists already" in printed) == (1, True)


def test_the_page_of_one_sites_change_holds_nothing_of_another(small, study, forecast, tmp_path, capsys, monkeypatch):
    write_decisions(study, {"name": "Mill closed", "site": "South", "action": "level", "value": 40})
    new = forecast(study, "new", 'inputs.decisions=[{path="decisions.csv"}]')
    gridcast_here(capsys, monkeypatch, "diff", small / "out", new, "--site", "North", "--to", tmp_path / "a.html")
    assert not re.search("South|Mill closed", (tmp_path / "a.html").read_text(encoding="utf-8"))


def test_a_site_in_mva_and_one_that_retires_are_told_as_such(study, forecast):
    load = pd.read_csv(study / "load_1.csv").rename(columns={"demand_mw": "demand_mva"})
    load.to_csv(study / "mva.csv", index=False)
    (study / "load_1.csv").unlink()
    (study / "moves.csv").write_text("from_site,to_site,year,share\nNorth,South,2026,1\n")
    with (study / "study.toml").open("a") as file:
        file.write('[[inputs.load]]\npath = "mva.csv"\nclock = "+10:00"\nstamp = "start"\npower_factor = 1\n')
    results = open_results(forecast(study, "new", 'inputs.planned_transfers=[{path="moves.csv"}]'))
    north, south = (
        explain(results, row, "demand_mw").answers[0]
        for row in results.rows("peak_forecast", scenario="central", season="summer", year=2027, poe=10)[:2]
    )
    assert north.sentences[0].startswith("No load is forecast here")
    assert south.heading.endswith(" MVA")
    assert not re.search(r"\d\.\d{4}", str(south.steps))


def test_a_pack_of_unsealed_results_says_so(small, tmp_path, capsys, monkeypatch):
    status, printed = gridcast_here(
        capsys, monkeypatch, "pack", small / "out", "--site", "Sout", "--to", tmp_path / "a"
    )
    assert (status, "Did you mean 'South'?" in printed) == (1, True)
    gridcast_here(capsys, monkeypatch, "pack", small / "out", "--site", "total", "--to", tmp_path / "a")
    assert "not a sealed filing" in (tmp_path / "a/index.html").read_text(encoding="utf-8")
