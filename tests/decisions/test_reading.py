"""The table of decisions as people and spreadsheets write it."""

from datetime import date, datetime

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.decision_rows import Known, Row, decisions_of
from gridcast_pipeline.readers.decisions import read_rows
from gridcast_pipeline.study.decisions import ACTIONS, COLUMNS, Decision, rulings_in
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.inputs import Source
from gridcast_pipeline.study.model import Study

STUDY = Study.model_validate(
    {
        "name": "read",
        "clock": "+10:00",
        "inputs": {"load": [{"path": "load.csv"}], "weather": [{"path": "weather.csv"}]},
        "site_defaults": {"timezone": "Australia/Brisbane", "stations": "auto"},
        "cleaning": {"keep": [{"site": "North", "start": "2020-01-01", "end": "2020-01-02", "reason": "real"}]},
    }
)
KNOWN = Known(STUDY, ["North", "South"], stations=["066062", "town"])
SIGNED = {"site": "North", "reason": "why", "author": "planner"}
DAY = {"start": "2021-03-04", "end": "2021-03-04"}


def check_rows(rows, known, file=""):
    """Every problem that a run would find on reading these rows below a header."""
    try:
        decisions_of([Row(cells, file, number) for number, cells in enumerate(rows, 2)], known)
    except InputError as error:
        return list(error.problems)
    return []


def read(path, text=None, **source):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    file = InputFile("decisions", Source(path=path.name, **source), path.name, path, path.stat().st_size, 0, "")
    notices = Notices()
    decisions = decisions_of(read_rows([file], STUDY, notices), KNOWN)
    assert not notices.items
    return decisions


@pytest.mark.parametrize("rest", ["", "\n", "\r\n,,,\r\n", "\n# none yet\n"])
def test_a_table_may_have_no_rows(tmp_path, rest):
    assert read(tmp_path / "d.csv", "site,action,reason,author" + rest) == []


def test_a_european_excel_file_is_read_and_no_row_is_taken_for_a_total(tmp_path):
    text = (
        "\ufeffName;Site;Action;Start;End;Value;Reason;Author;Date\n"
        "Maximum; north ;Growth;;;0,015;'=cheap;planner;31.07.2024\n"
        "Total;South;growth;;;-1,5 %;why;planner;\n"
        ";South;discard;13.02.2021 10:30;14.02.2021;;why;planner;\n"
        ";South;station;;;66062;why;planner;\n"
    )
    north, south, discard, station = read(tmp_path / "d.csv", text)
    assert north == Decision("North", "growth", "=cheap", "planner", "Maximum", value=0.015, date=date(2024, 7, 31))
    assert south.value == -0.015
    assert (discard.start, discard.end) == (datetime(2021, 2, 13, 10, 30), datetime(2021, 2, 15))
    assert (station.title, station.source_row) == ("station at South", 5)


@pytest.mark.parametrize("failed", ["#N/A", "=Z1"])
@pytest.mark.parametrize("column", ["site", "value", "end"])
def test_a_failed_formula_is_not_taken_for_an_empty_cell(tmp_path, column, failed):
    move = {"action": "transfer", "to_site": "South", "start": "2021-03-04"}
    cells = SIGNED | ({"action": "growth", "value": 0.01} if column == "site" else move) | {column: failed}
    book = openpyxl.Workbook()
    book.active.append(list(cells))
    book.active.append(list(cells.values()))
    book.save(tmp_path / "d.xlsx")
    with pytest.raises(InputError, match=f"row 2, column '{column}'.*{failed}"):
        read(tmp_path / "d.xlsx")


def test_a_workbooks_dates_and_numbers_are_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "d.xlsx", {"default_date_format": "d/mm/yyyy h:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["site", "action", "start", "end", "value", "reason", "author"])
        sheet.write_row(1, 0, ["North", "keep", datetime(2021, 3, 4, 9, 30), date(2021, 3, 5), None, "why", "planner"])
        sheet.write_row(2, 0, ["North", "growth", None, None, 0.015, "why", "planner"])
    keep, growth = read(tmp_path / "d.xlsx")
    assert (keep.start, keep.end, growth.value) == (datetime(2021, 3, 4, 9, 30), datetime(2021, 3, 6), 0.015)


def test_a_time_with_an_offset_is_put_on_the_studys_clock_and_another_clock_is_refused(tmp_path):
    text = "site,action,start,reason,author\nNorth,step,2021-01-04T11:00+11:00,why,planner\n"
    assert read(tmp_path / "d.csv", text)[0].start == datetime(2021, 1, 4, 10)
    with pytest.raises(InputError, match="on the study's clock"):
        read(tmp_path / "d.csv", clock="Australia/Sydney")


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ({"action": "grwth"}, "action", "Did you mean 'growth'"),
        ({"action": "seen", "reason": " "}, "reason", "Say why"),
        ({"action": "seen", "author": ""}, "author", "Say who"),
        ({"action": "growth", "value": "1.5"}, "value", "Write 1.5% as 0.015"),
        ({"action": "growth", "value": "nan"}, "value", "is not a number"),
        ({"action": "growth", "value": "0.01", "start": "2028-01-01"}, "start", "takes no start"),
        ({"action": "growth", "value": "0.01", "site": "Nort"}, "site", "Did you mean 'North'"),
        ({"action": "growth", "value": "0.01", "site": "total"}, "site", "sum of its sites"),
        ({"action": "growth", "value": "0.01", "scenario": "high"}, "scenario", "not a scenario"),
        ({"action": "level", "value": "20", "site": ""}, "site", "empty"),
        ({"action": "level", "value": "-2"}, "value", "not above zero"),
        ({"action": "keep", "start": "2021-03-04"}, "end", "empty"),
        ({"action": "keep", "start": "2021-03-04", "end": "2021-03-03"}, "end", "not after the start"),
        ({"action": "step", "start": "March"}, "start", "Write it like"),
        ({"action": "transfer", "to_site": "north", **DAY}, "to_site", "same as the site"),
        ({"action": "transfer", "to_site": "South", "value": "2", "share": "10%", **DAY}, "share", "Give one"),
        ({"action": "transfer", "to_site": "South", "share": "40", **DAY}, "share", "0.4 or 40%"),
        ({"action": "method", "value": "peak.log_linear"}, "value", "not a method"),
        ({"action": "station", "value": "twon"}, "value", "Did you mean 'town'"),
        ({"action": "station", "value": "town = -1"}, "value", "weights above 0"),
    ],
)
def test_a_bad_cell_is_named_with_its_remedy(row, column, words):
    (problem,) = check_rows([SIGNED | {"action": "seen"}, SIGNED | row], KNOWN, "d.csv")
    assert (problem.file, problem.row, problem.column) == ("d.csv", 3, column)
    assert words in str(problem)


@pytest.mark.parametrize(
    "rows",
    [
        [{"action": "growth", "value": "0.01"}, {"action": "growth", "value": "0.02"}],
        [{"action": "keep", **DAY}, {"action": "discard", **DAY}],
        [{"action": "step", "to_site": "South", **DAY}, {"action": "no_step", "site": "South", **DAY}],
        [{"action": "method", "value": "combined"}, {"action": "method", "value": "log_linear"}],
        [{"action": "transfer", "to_site": "South", **DAY}] * 2,
    ],
)
def test_two_rows_on_one_subject_are_refused(rows):
    (problem,) = check_rows([SIGNED | row for row in rows], KNOWN, "d.csv")
    assert problem.row == 3
    assert "(d.csv, row 2) already decides" in problem.message


def test_a_row_may_not_contradict_the_study_file():
    row = Row(SIGNED | {"action": "discard", "start": "2020-01-01", "end": "2020-01-02"}, "d.csv", 2)
    with pytest.raises(InputError, match=r"\(cleaning\.keep\) already decides"):
        decisions_of([row], KNOWN, rulings_in(STUDY.cleaning))


CELLS = st.sampled_from(["", "North", "South", "2021-03-04", "2021-03-05 10:30", "9999-12-31", "0.02", "town", "%"])


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(action=st.sampled_from(list(ACTIONS)), cells=st.lists(CELLS | st.text(max_size=4), min_size=7, max_size=7))
def test_any_row_is_refused_by_column_or_reads_back_from_its_own_cells(action, cells):
    row = SIGNED | dict(zip(ACTIONS[action].takes, cells, strict=False)) | {"action": action}
    if problems := check_rows([row], KNOWN):
        assert all(problem.column in COLUMNS and problem.remedy for problem in problems)
    else:
        (decision,) = decisions_of([Row(row)], KNOWN)
        assert decisions_of([Row(decision.cells())], KNOWN) == [decision]
