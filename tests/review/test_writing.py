"""No decision is lost, whoever else has the file."""

import re
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcast_pipeline.readers.decision_rows import Known, Row, decisions_of
from gridcast_pipeline.review import decision_files
from gridcast_pipeline.review.decision_files import DecisionFiles
from gridcast_pipeline.study.loading import load_study
from tests.review.planted import draft, post, refused
from tests.support.small_study import STUDY

HEADER = "site,action,value,reason,author\n"
GROWTH = draft("North", "growth", value="1.5%")


def declare(folder, name, content=None):
    with (folder / "study/study.toml").open("a") as study:
        study.write(f'\n[[inputs.decisions]]\npath = "{name}"\n')
    if content is not None:
        (folder / "study" / name).write_bytes(content)
    return folder / "study" / name


def listed(server, *columns):
    state = post(server, "state")
    assert not state["problem"]
    return [tuple(row[name] for name in columns) for row in state["decisions"]]


def test_a_study_without_a_file_gets_one_that_every_run_reads(server, folder):
    before = {path.name for path in (folder / "study").iterdir()}
    assert not post(server, "state")["declared"]
    assert {path.name for path in (folder / "study").iterdir()} == before
    post(server, "decide", draft=GROWTH)
    assert {path.name for path in (folder / "study").iterdir()} - before == {"review_decisions.csv"}
    first = load_study(folder / "study")
    assert [source.path for source in first.study.inputs.decisions] == ["review_decisions.csv"]
    # Nor does it displace, or give way to, a file that is declared later.
    declare(folder, "own.csv", HEADER.encode())
    later = load_study(folder / "study", first.overrides).study.inputs.decisions
    assert [source.path for source in later] == ["own.csv", "review_decisions.csv"]
    declare(folder, "./review_*.csv")
    assert len(load_study(folder / "study", first.overrides).study.inputs.decisions) == 2


def test_many_tabs_at_once_lose_nothing(server):
    drafts = [draft("North", "keep", start=f"2023-01-{day:02}", end=f"2023-01-{day:02}") for day in range(1, 9)]
    with ThreadPoolExecutor(8) as tabs:
        list(tabs.map(lambda own: post(server, "decide", draft=own), drafts))
    assert sorted(listed(server, "start")) == [(f"2023-01-{day:02} 00:00",) for day in range(1, 9)]


def test_a_tab_with_an_old_list_overwrites_nothing(server):
    key = post(server, "decide", draft=draft("North", "growth", value="0.01", finding="f"))["key"]
    assert "planner has decided that finding" in refused(server, "decide", draft=draft("North", "seen", finding="f"))
    assert "already decides the site's growth" in refused(server, "decide", draft=GROWTH)
    post(server, "decide", draft=draft("North", "growth", key, value="0.02"))
    assert "changed or removed elsewhere" in refused(server, "undo", key=key)
    assert "changed or removed" in refused(server, "decide", draft=draft("North", "growth", key, value="0.03"))
    assert listed(server, "value") == [("0.02",)]


def test_a_decision_that_was_reworded_in_the_file_is_not_said_to_be_undone(server, folder):
    path = declare(folder, "own.csv", HEADER.encode())
    key = post(server, "decide", draft=GROWTH)["key"]
    path.write_text(path.read_text().replace("planner", "analyst"))
    assert "changed or removed elsewhere" in refused(server, "undo", key=key)
    post(server, "undo", key=listed(server, "key")[0][0])
    assert (listed(server), post(server, "state")["unsaved"]) == ([], [])


def test_an_edit_made_while_the_page_writes_is_kept(server, folder, monkeypatch):
    path, edited = declare(folder, "own.csv", HEADER.encode()), decision_files.edited

    def interrupted(*arguments):
        content = edited(*arguments)
        monkeypatch.undo()
        path.write_text(f"{HEADER}South,growth,0.03,By hand,analyst\n")
        return content

    monkeypatch.setattr(decision_files, "edited", interrupted)
    assert "another program" in post(server, "decide", draft=GROWTH)["problem"]
    assert listed(server, "site", "value") == [("South", "0.03"), ("North", "0.015")]


@pytest.mark.parametrize("mark", ["~$own.csv", ".~lock.own.csv#"])
def test_a_decision_waits_while_a_spreadsheet_has_the_file(server, folder, mark):
    path = declare(folder, "own.csv", HEADER.encode())
    path.with_name(mark).touch()
    assert "open in a spreadsheet" in post(server, "decide", draft=GROWTH)["problem"]
    assert path.read_text() == HEADER
    assert "would leave out 'growth at North'" in refused(server, "run")
    path.write_text(f"{HEADER}South,growth,0.03,By hand,analyst\n")
    path.with_name(mark).unlink()
    assert listed(server, "site", "value") == [("South", "0.03"), ("North", "0.015")]
    assert post(server, "state")["unsaved"] == []


def test_a_decision_that_an_old_copy_overwrote_can_be_put_back(server, folder):
    path = declare(folder, "own.csv", HEADER.encode())
    post(server, "decide", draft=GROWTH)
    path.write_text(f"{HEADER}South,growth,0.03,By hand,analyst\n")
    (lost,) = post(server, "state")["unsaved"]
    assert (lost["title"], lost["waiting"]) == ("growth at North", False)
    post(server, "restore", key=lost["key"])
    assert listed(server, "site") == [("South",), ("North",)]


def test_a_broken_file_is_reported_and_left_alone(server, folder):
    path = declare(folder, "own.csv", content := f"{HEADER}South,growht,0.03,By hand,analyst\n".encode())
    assert "own.csv, row 2, column 'action'" in post(server, "state")["problem"]
    assert "row 2" in refused(server, "decide", draft=GROWTH)
    assert path.read_bytes() == content


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_file_keeps_its_own_style_and_columns(server, folder, encoding):
    text = (
        "Our rulings\r\nSite;Action;Value;Reason;Author;Date;Ticket\r\nSouth;growth;0,03;Café;analyst;25/03/2024;T7\r\n"
    )
    path = declare(folder, "own.csv", text.encode(encoding))
    key = post(server, "decide", draft=draft("North", "growth", value="0.015", reason="=1+1; so", finding="f"))["key"]
    assert listed(server, "value", "reason") == [("0.03", "Café"), ("0.015", "=1+1; so")]
    assert 'North;growth;0,015;"\'=1+1; so";planner' in path.read_bytes().decode(encoding)
    post(server, "undo", key=key)
    assert path.read_bytes().decode(encoding) == text.replace("Ticket", "Ticket;finding")
    post(server, "decide", draft=draft("South", "growth", listed(server, "key")[0][0], value="0.02"))
    assert re.search(r"\nSouth;growth;0,02;Known;planner;[-\d]+;T7;\r\n$", path.read_bytes().decode(encoding))


def test_a_workbook_keeps_its_other_sheets_and_gets_no_formula(server, folder):
    book, path = openpyxl.Workbook(), declare(folder, "own.xlsx")
    book.active["A1"] = "Notes"
    sheet = book.create_sheet("Rulings")
    sheet.append(HEADER.strip().split(","))
    sheet.append(["South", "growth", 0.03, "By hand", "analyst"])
    book.save(path)
    post(server, "decide", draft=draft("North", "growth", value="-1%", reason="=1+1"))
    post(server, "undo", key=listed(server, "key")[0][0])
    assert listed(server, "site", "value", "reason") == [("North", "-0.01", "=1+1")]
    book = openpyxl.load_workbook(path)
    assert book.active["A1"].value == "Notes"
    assert [cell.data_type for cell in book["Rulings"][2]][2:4] == ["n", "s"]
    book.active["A2"] = "=1+1"
    book.save(path)
    assert "has formulas" in refused(server, "decide", draft=draft("South", "seen"))


@settings(max_examples=25)
@given(reason=st.text("=+-@'\",;\t\n é√a1#", min_size=1, max_size=8).filter(str.strip))
def test_any_reason_reads_back_and_is_no_formula(tmp_path_factory, reason):
    folder = tmp_path_factory.mktemp("reason")
    (folder / "study.toml").write_text(STUDY.format(last_history_year=2024))
    known = Known(load_study(folder).study, ["North"])
    rows = decisions_of([Row({"site": "North", "action": "seen", "reason": reason, "author": reason})], known)
    DecisionFiles.read(load_study(folder), known).change(rows)
    assert DecisionFiles.read(load_study(folder), known).decisions == rows
    cell = (folder / "review_decisions.csv").read_text("utf-8-sig").splitlines()[1].removeprefix(",North,seen,,,,,,")
    assert cell.removeprefix('"')[0] not in "=+-@"
