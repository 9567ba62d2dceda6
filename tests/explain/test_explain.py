import json
import random
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from gridcast_pipeline.explain.document import Part
from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.explain.forms import Form, render
from gridcast_pipeline.explain.selection import find_row
from gridcast_pipeline.explain.sums import UNEXPLAINED, summed
from gridcast_pipeline.results.reading import open_results
from tests.support.command import environment, gridcast_here
from tests.support.results import QUICK, assert_adds_up, edit, make_results, walk
from tests.support.small_study import PUBLISHED_METHODS, write_small_study

PICKS = 8
MODELLED = ("energy_forecast", "monthly_forecast", "peak_forecast", "minimum_forecast")
HOSTILE = ("=1+1", "<script>O'Connor")


@pytest.fixture(scope="module")
def demo(demo_study, common_out, tmp_path_factory):
    """The demo has every adjustment, and these methods fill the tables that the default ones leave empty."""
    methods = ("energy.method=customer_class", "energy.compare=['log_linear']", "peak.method=half_hourly")
    compared = "peak.compare=['base_plus_weather']"
    out = tmp_path_factory.mktemp("explain") / "demo"
    return make_results(demo_study, out, *QUICK, *methods, compared, "horizon_years=4", cache=common_out)


@pytest.fixture(scope="module")
def split(tmp_path_factory):
    """Hostile names, a total split by shares, a reconciled group, and a last year estimated from a part."""
    folder = tmp_path_factory.mktemp("split")
    study = write_small_study(folder / "study", sites=HOSTILE, years=4)
    for path in study.glob("load*.csv"):
        path.write_text("".join(path.read_text().splitlines(keepends=True)[: -24 * 70]))
    settings = ("energy.level=total", "energy.by_month=true", "energy.part_year.estimate=true")
    settings += ("site_defaults.parent=Zone", "site_defaults.rating_mw=50", "reconcile_to=['total', 'Zone']")
    return make_results(study, folder / "out", *QUICK, *settings, *PUBLISHED_METHODS)


def explained(results, table, row, column):
    return json.loads(render(explain(results, find_row(results, table, {}, row), column), Form.JSON))


@pytest.mark.parametrize("which", ["demo", "split", "small"])
def test_random_numbers_from_every_table_are_explained_and_add_up(which, request):
    out = request.getfixturevalue(which)
    results, rng, taken_apart = open_results(out / "out" if which == "small" else out), random.Random(7), set()
    for path in sorted(results.folder.glob("*.csv")):
        table = pd.read_csv(path)
        columns = [
            name for name, column in results.lineage.tables[path.stem].columns.items() if column.type == "number"
        ]
        cells = [(row, name) for name in columns for row in table.index[table[name].notna()]]
        picked = rng.sample(cells, min(PICKS, len(cells)))
        outcomes = [cell for cell in cells if cell[1] in ("energy_mwh", "demand_mw", "normalised_mwh")]
        for row, column in picked + rng.sample(outcomes, min(PICKS, len(outcomes))):
            document = explained(results, path.stem, row + 2, column)
            number = document["numbers"][0]
            assert number["value"] == table.loc[row, column]
            assert document["sections"][-1]["rows"], "Every number ends at input files."
            assert_adds_up(number)
            if column in ("energy_mwh", "demand_mw") and path.stem in MODELLED:
                assert any(child["parts"] for child in number["parts"]), number
            for answer in document["answers"]:
                assert_adds_up(answer["number"])
                timing = [part["value"] for part in answer["number"]["parts"] if part["label"] == "calendar and timing"]
                assert abs(sum(timing)) < 0.06 * answer["number"]["parts"][0]["value"], "A term was not recognised."
            taken_apart |= {path.stem} if number["parts"] else set()
    assert {"energy_history", "energy_forecast", "peak_forecast", "minimum_forecast"} <= taken_apart


def test_a_number_leads_to_the_right_rows_of_the_input_files(demo, demo_study):
    results = open_results(demo)
    row = find_row(results, "energy_forecast", {"site": "mangrove bay", "year": "2028-29", "poe": "10"})
    document = explained(results, "energy_forecast", row.number, "energy_mwh")
    parts = {part["label"]: part for part in walk(document["numbers"][0])}
    assert parts["Data centre"]["value"] == pytest.approx(12 * 0.7 * 8760)
    records = [record for section in document["sections"] for record in section["rows"] if record.get("source_file")]
    files = {name: pd.read_csv(demo_study / name) for name in {record["source_file"] for record in records}}
    assert {"drivers.csv", "spot_load_forecast.csv", "pv_capacity.csv"} <= files.keys()
    for record in records:
        written = files[record["source_file"]].loc[record["source_row"] - 2]
        if "driver" in record:
            assert (written["year"], written[record["driver"]]) == (record["year"], record["value"])
        elif "capacity_mw" in record and record["capacity_mw"] is not None:
            assert written["capacity_mw"] == record["capacity_mw"]
    titles = " ".join(section["title"] for section in document["sections"])
    assert all(table in titles for table in ("model_coefficients", "energy_history", "corrections"))


def test_a_gap_is_shown_and_not_hidden():
    whole = summed(Part(label="whole", value=10), [Part(label="part", value=9.9999)])
    assert [part.label for part in whole.parts] == ["part", UNEXPLAINED]


def test_it_needs_only_the_results_and_neither_pandas_nor_dagster(small, tmp_path):
    shutil.copytree(small / "out/results", tmp_path / "alone")
    command = [sys.executable, "-X", "importtime", "-m", "gridcast_pipeline"]
    for arguments in (["explain", "alone", "--year", "2026", "--season", "summer"], ["diff", "alone", "alone"]):
        run = subprocess.run([*command, *arguments], cwd=tmp_path, capture_output=True, text=True, env=environment())
        assert "All sites: summer peak in" in run.stdout, run.stderr[-2000:]
        assert not {line.split("|")[-1].strip() for line in run.stderr.splitlines()} & {"dagster", "pandas", "numpy"}


def test_names_stay_text(split, tmp_path, capsys, monkeypatch):
    status, printed = gridcast_here(capsys, monkeypatch, "explain", split, "--site", "=1+1", "--year", "FY26")
    assert (status, printed.split(":")[0]) == (0, "=1+1")
    page = tmp_path / "page.html"
    gridcast_here(capsys, monkeypatch, "explain", split, "--site", HOSTILE[1], "--year", "2026", "--to", page)
    assert "&lt;script&gt;O&#39;Connor" in page.read_text(encoding="utf-8")
    assert "<script" not in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        ("--site Nroth --year 2026", 1, "Did you mean 'North'?"),
        ("--year 2040", 1, "2025, 2026, 2027"),
        ("--year soon", 2, "is not a year"),
        ("peak", 1, "--season (summer, winter) and --year"),
        ("peak_forcast", 1, "'peak_forecast'"),
        ("--year 2026 --column pv", 1, "no column of numbers"),
        ("--row 9999", 1, "no row 9999"),
        ("notices", 1, "notices has no"),
        ("--year 2026 --poe 20", 2, "'10', '50', '90'"),
        ("--year 2026 --to why.xlsx", 2, "suffix of --to"),
        ("--year 2025-26", 0, "The period is July 2025 to June 2026."),
        ("--year 2026 --season summer", 0, "The period is November 2025 to April 2026."),
        ("--year 2026 --season winter", 0, "The period is May 2026 to October 2026."),
        ("--where site", 2, "COLUMN=VALUE"),
        ("--year 2026 --format pdf", 2, "text, json, html"),
    ],
)
def test_a_question_gets_its_period_or_the_choices(arguments, status, expected, small, capsys, monkeypatch):
    answer = gridcast_here(capsys, monkeypatch, "explain", small / "out", *arguments.split())
    assert answer[0] == status
    assert expected in answer[1]


def test_the_report_says_how_the_tables_name_years(small):
    assert "by the calendar year in which it ends" in (small / "out/results/report.html").read_text(encoding="utf-8")


def test_a_study_given_for_its_results_is_told_apart(small, capsys, monkeypatch):
    for arguments in (("explain", small / "study"), ("publish", small / "study/study.toml", "--as", "x")):
        status, printed = gridcast_here(capsys, monkeypatch, *arguments)
        assert (status, "Give the study's output folder" in printed) == (1, True)


def test_an_edited_table_is_refused_and_nothing_is_written_among_results(small, tmp_path, capsys, monkeypatch):
    results = shutil.copytree(small / "out/results", tmp_path / "results")
    arguments = ("explain", tmp_path, "--year", "2026")
    assert gridcast_here(capsys, monkeypatch, *arguments, "--to", results / "why.html")[0] == 2
    assert not (results / "why.html").exists()
    edit(results / "energy_contributions.csv", "North", "north")
    status, printed = gridcast_here(capsys, monkeypatch, *arguments)
    assert status == 1
    assert "energy_contributions.csv" in printed
