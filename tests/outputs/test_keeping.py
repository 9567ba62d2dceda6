"""A result file that someone has changed is copied before it is replaced, and they are told where."""

import shutil

import dagster as dg
import duckdb
import openpyxl
import pytest

from gridcast_pipeline.core.keeping import copies_told, replace_files, replacing_kept
from gridcast_pipeline.outputs.retention import free_space
from gridcast_pipeline.results.manifest import changed_files
from gridcast_pipeline.review.running import Runner
from tests.support.browser import wait_until
from tests.support.command import contents, copies
from tests.support.results import QUICK, make_results


def test_a_note_in_the_workbook_outlives_a_run_from_the_review_and_a_clean(small, tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    out = shutil.copytree(small / "out", tmp_path / "out")
    book = openpyxl.load_workbook(out / "results/forecast.xlsx")
    book["Summary"]["Z1"] = "Ask about North"
    book.save(out / "results/forecast.xlsx")
    (out / "results/~$forecast.xlsx").write_text("Excel has it open")
    # The study has not changed, so only the note keeps the run from being skipped.
    runner = Runner(small / "study", out, QUICK)
    runner.start()
    wait_until(lambda: not runner.running, "the run")
    assert runner.progress()["error"] == ""
    free_space(out)
    ((name, copy),) = copies(out).items()
    assert name == "results/forecast.xlsx"
    assert openpyxl.load_workbook(copy)["Summary"]["Z1"].value == "Ask about North"
    assert runner.kept == [f"Kept a copy of {name}, which was changed after gridcast wrote it: {copy}"]
    assert changed_files(out / "results") == []
    with dg.DagsterInstance.from_config(str(out / "dagster")) as instance:
        (run,) = instance.get_runs()
        assert run.tags["gridcast/kept"] == "1 in kept/"
        assert runner.kept[0] in [entry.user_message for entry in instance.all_logs(run.run_id)]


@pytest.mark.parametrize("still_open", [False, True])
def test_an_analysts_table_in_the_database_outlives_a_run(still_open, small, tmp_path):
    out = shutil.copytree(small / "out", tmp_path / "out")
    with duckdb.connect(out / "gridcast.duckdb") as database:
        database.execute("CREATE TABLE notes AS SELECT 'Ask about North'")
        if not still_open:
            database.close()
        make_results(small / "study", out, *QUICK, whole=True)
    with duckdb.connect(copies(out)["gridcast.duckdb"]) as database:
        assert database.sql("FROM notes").fetchall() == [("Ask about North",)]


def write_folder(out, text):
    with replacing_kept(out, out / "outturn") as folder:
        for name in ("table.csv", "page.html"):
            (folder / name).write_text(text)


def write_files(out, text):
    replace_files(out, out / "outturn", dict.fromkeys(("table.csv", "page.html"), text.encode()))


@pytest.mark.parametrize("first", [write_folder, write_files])
@pytest.mark.parametrize("write", [write_folder, write_files])
def test_each_change_is_kept_once_and_nothing_else_is(first, write, tmp_path):
    first(tmp_path, "one")
    write(tmp_path, "two")
    assert not (tmp_path / "kept").exists()
    assert contents(tmp_path / "outturn") == {"table.csv": b"two", "page.html": b"two"}
    with copies_told((told := []).append):
        for note in ("a note", "another", "a note"):
            (tmp_path / "outturn/table.csv").write_text(note)
            write(tmp_path, "three")
    kept = sorted(path for path in (tmp_path / "kept").rglob("*") if path.is_file())
    assert [path.read_text() for path in kept] == ["a note", "another"]
    assert [message.rpartition(": ")[2] for message in told] == [str(path) for path in (*kept, kept[0])]


def test_a_file_of_an_earlier_release_is_kept_as_nothing_vouches_for_it(tmp_path, caplog):
    (tmp_path / "changes.txt").write_text("old")
    replace_files(tmp_path, tmp_path, {"changes.txt": None})
    assert (copies(tmp_path)["changes.txt"].read_text(), (tmp_path / "changes.txt").exists()) == ("old", False)
    assert "may have been changed" in caplog.text


def test_a_file_that_cannot_be_copied_is_not_replaced(tmp_path):
    write_folder(tmp_path, "one")
    (tmp_path / "outturn/table.csv").write_text("a note")
    (tmp_path / "kept").write_text("in the way")
    with pytest.raises(OSError, match="kept"):
        write_folder(tmp_path, "two")
    assert (tmp_path / "outturn/table.csv").read_text() == "a note"
