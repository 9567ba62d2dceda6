"""Each decision by name in the report, the workbook, `explain` and `diff`, and sealed in the filing."""

from html import escape

import pytest
from python_calamine import CalamineWorkbook

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.cli.summary import print_summary
from gridcast_pipeline.explain.diff import compare
from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.filing.publish import publish
from gridcast_pipeline.filing.rerun import rerun
from gridcast_pipeline.results.reading import open_results
from tests.decisions.conftest import DECISIONS, write_decisions
from tests.support.command import gridcast_here
from tests.support.results import assert_adds_up, make_results
from tests.support.small_study import write_small_study

GROWTH = "=Estate <b>built</b> out"
ROWS = [
    {"name": GROWTH, "site": "North", "action": "growth", "value": 0.005, "date": "2024-08-01"},
    {"name": "Own method", "site": "South", "action": "method", "value": "last_year"},
    {"name": "Meter test", "site": "South", "action": "discard", "start": "2023-05-02", "end": "2023-05-02"},
    {"name": "Stale", "site": "South", "action": "keep", "start": "2023-06-02", "end": "2023-06-02"},
]
RULING = 'cleaning.discard=[{site="North", start=2023-05-09, end=2023-05-09, reason="from the study file"}]'
NAMES = [*(row["name"] for row in ROWS), "discard at North, 2023-05-09"]
SETTINGS = (*DECISIONS, "peak.method=recent_peaks")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shown")
    study = write_small_study(folder / "study", years=3)
    write_decisions(study)
    make_results(study, folder / "before", *SETTINGS, cache=folder)
    write_decisions(study, *ROWS)
    make_results(study, folder / "after", *SETTINGS, RULING, cache=folder, whole=True)
    return folder


def test_the_closing_summary_credits_no_model_with_what_was_decided(folder, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    print_summary(open_results(folder / "after"))
    energy = capsys.readouterr().out.partition("Energy at POE50")[2].partition("Peak demand")[0]
    assert f"as decided: {GROWTH}" in energy
    assert "as decided: Own method" in energy


def test_the_report_and_the_workbook_name_each_as_text(folder):
    report = (folder / "after/results/report.html").read_text(encoding="utf-8")
    listed = report.partition('<section id="decisions">')[2].partition("</section>")[0]
    assert all(escape(name) in listed for name in NAMES)
    assert GROWTH not in report
    assert "could not be fitted" not in report
    rows = CalamineWorkbook.from_path(folder / "after/results/forecast.xlsx").get_sheet_by_name("Decisions").to_python()
    by_name = {row[0]: row for row in rows}
    assert by_name.keys() >= set(NAMES)
    assert "matches nothing" in by_name["Stale"]
    assert "planner, 2024-08-01" in by_name[GROWTH]


@pytest.mark.parametrize(
    ("table", "column"),
    [("energy_forecast", "energy_mwh"), ("peak_forecast", "demand_mw"), ("minimum_forecast", "demand_mw")],
)
@pytest.mark.parametrize("site", ["North", "South", "total"])
def test_explain_adds_up_and_names_the_decisions_behind_a_number(folder, table, column, site):
    results = open_results(folder / "after")
    document = explain(results, results.rows(table, site, scenario="central", year=2027, poe=10)[0], column)
    number = document.numbers[0]
    assert_adds_up(number.model_dump())
    assert (GROWTH in number.model_dump_json()) == (site != "South")
    (section,) = (section for section in document.sections if section.title == "Decisions")
    assert ("Meter test" in [row["name"] for row in section.rows]) == (site != "North")


def test_diff_lists_them_and_puts_the_change_down_to_them(folder):
    old, new = open_results(folder / "before"), open_results(folder / "after")
    document = compare(old, new, wanted={"site": "North"})
    (section,) = (section for section in document.sections if section.title == "Decisions")
    assert {(row["change"], row["name"]) for row in section.rows} == {("added", name) for name in NAMES}
    for number in document.numbers:
        step = number.parts[1]
        assert (step.label, step.value < 0) == ("decisions", number.value < number.parts[0].value)
        assert GROWTH in step.how
        assert "Meter test" not in step.how


def test_check_finds_a_bad_decision_even_without_the_load(folder, tmp_path, capsys, monkeypatch):
    write_decisions(tmp_path, {"site": "North", "action": "growth", "value": 1.5})
    settings = [
        "--set",
        f"inputs.decisions=[{{path='{tmp_path / 'decisions.csv'}'}}]",
        "--set",
        "inputs.load.0.path=no",
    ]
    status, printed = gridcast_here(capsys, monkeypatch, "check", folder / "study", *settings)
    assert status == 1
    assert "150% a year" in " ".join(printed.split())


def test_the_filing_holds_them_and_reruns_without_the_studys_own_file(folder):
    filing = publish(folder / "after", "2024")
    (folder / "study/decisions.csv").unlink()
    outcome = rerun(filing, PIPELINE, "serial")
    assert not outcome.different
    assert {"decisions.csv", "peak_forecast.csv"} <= set(outcome.identical)
