"""Run history needs no shared memory, and no run stays started once its process has gone."""

import sqlite3
import time
import uuid
from contextlib import closing, nullcontext
from pathlib import Path
from shutil import copytree
from types import SimpleNamespace

import dagster as dg
import pytest
from dagster._core.code_pointer import ModuleCodePointer
from dagster._core.origin import JobPythonOrigin, RepositoryPythonOrigin
from sqlalchemy import Engine, event

from gridcast_pipeline.assets import liveness
from gridcast_pipeline.assets.jobs import _connections_kept_open, materialise
from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.run_history import dagster_home, is_on_own_disk
from gridcast_pipeline.core.workplace import DAGSTER_SETTINGS

Status = dg.DagsterRunStatus


@dg.op
def wait(context):
    if "terminate" in context.run.tags:
        assert context.instance.run_launcher.terminate(context.run.run_id)
        time.sleep(60)


@dg.job
def waiting():
    wait()


@pytest.fixture(autouse=True)
def no_home(monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)


@pytest.fixture
def instance(tmp_path):
    with dg.DagsterInstance.from_config(str(dagster_home(tmp_path))) as instance:
        yield instance


def in_wal(home):
    """Bytes 18 and 19 of a SQLite file are 2 in WAL mode."""
    return {path.name: path.read_bytes()[18] == 2 for path in home.rglob("*.db")}


def test_an_earlier_history_leaves_wal_whole_and_keeps_the_users_settings(tmp_path):
    (old := tmp_path / "old").mkdir()
    (old / "dagster.yaml").write_text(DAGSTER_SETTINGS + "concurrency: {runs: {max_concurrent_runs: 3}}")
    with dg.DagsterInstance.from_config(str(old)) as instance, closing(sqlite3.connect(old / "history/runs.db")) as ui:
        # While another process has the file open, the run is only in its log, as it is after a kill.
        ui.execute("SELECT * FROM runs").fetchall()
        first = waiting.execute_in_process(instance=instance).run_id
        events = len(instance.all_logs(first))
        copytree(old, tmp_path / "out/dagster")
    assert (tmp_path / "out/dagster/history/runs.db-wal").stat().st_size > 0
    assert list(in_wal(tmp_path / "out").values()) == [True] * 4
    dagster_home(tmp_path / "out")
    moved = (tmp_path / "out").rename(tmp_path / "moved: é")
    with dg.DagsterInstance.from_config(str(dagster_home(moved))) as instance:
        second = waiting.execute_in_process(instance=instance).run_id
        assert [(run.run_id, run.is_success) for run in instance.get_runs()] == [(second, True), (first, True)]
        assert len(instance.all_logs(first)) == events
        assert instance.get_settings("concurrency")["runs"]["max_concurrent_runs"] == 3
    assert list(in_wal(moved).values()) == [False] * 5
    assert not [*moved.rglob("*-wal"), *moved.rglob("*-shm")]


@pytest.mark.parametrize(
    ("folder", "local"),
    [("/home/out", True), ("/mnt/team/out", False), ("/mnt/teams", True), ("/c/out", True), ("/z/out", False)],
)
def test_a_share_is_told_from_a_disk(folder, local, monkeypatch):
    mounts = [("/", "ext4", "rw"), ("/mnt/team", "xfs", "rw"), ("/mnt/team", "cifs", "rw")]
    mounts += [("/c", "NTFS", "rw,fixed"), ("/z", "NTFS", "rw,remote")]
    listed = [SimpleNamespace(mountpoint=place, fstype=kind, opts=options) for place, kind, options in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: listed)
    assert is_on_own_disk(Path(folder)) == local


def test_a_damaged_history_is_named_with_its_remedy(instance, tmp_path):
    (tmp_path / "dagster/history/runs.db").write_text("not a database" * 100)
    with pytest.raises(StoreError, match=r"history is damaged .* Move .*dagster away"):
        materialise(SimpleNamespace(out=tmp_path))


def started(instance, module=None):
    origin = module and JobPythonOrigin("waiting", RepositoryPythonOrigin("python", ModuleCodePointer(module, "defs")))
    run = instance.create_run_for_job(waiting, status=Status.STARTED, job_code_origin=origin)
    instance.report_engine_event("At work", run)
    return run.run_id


@pytest.mark.parametrize("kept_open", [False, True])
def test_a_read_that_is_interrupted_does_not_keep_the_history_locked(kept_open, instance, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    started(instance)
    with _connections_kept_open(tmp_path / "dagster", True) if kept_open else nullcontext():
        event.listen(Engine, "after_cursor_execute", interrupt)
        try:
            # Its traceback keeps the cursor alive, as it does while Dagster records the end of the run.
            with pytest.raises(KeyboardInterrupt) as _raised:
                instance.get_runs()
        finally:
            event.remove(Engine, "after_cursor_execute", interrupt)
        with closing(sqlite3.connect(tmp_path / "dagster/history/runs.db", timeout=0)) as writer:
            writer.execute("BEGIN EXCLUSIVE")


def test_only_a_run_whose_process_has_gone_is_failed(instance, tmp_path, monkeypatch):
    alive, killed, unlocked = (started(instance) for _ in range(3))

    def statuses():
        liveness.end_lost_runs(instance)
        return [instance.get_run_by_id(run_id).status for run_id in (alive, killed, unlocked)]

    with liveness.attended(instance, alive):
        (tmp_path / "dagster/running" / killed).touch()
        assert statuses() == [Status.STARTED, Status.FAILURE, Status.STARTED]
        monkeypatch.setattr(liveness, "SILENT_SECONDS", 0)
        assert statuses() == [Status.STARTED, Status.FAILURE, Status.FAILURE]
    assert list(in_wal(tmp_path).values()) == [False] * 6
    assert not list((tmp_path / "dagster/running").iterdir())


def test_a_quiet_run_of_another_code_location_is_left_to_dagster(instance, monkeypatch):
    monkeypatch.setattr(liveness, "SILENT_SECONDS", 0)
    ours, theirs = (started(instance, module) for module in ("gridcast_pipeline.definitions", "billing"))
    liveness.end_lost_runs(instance)
    assert [instance.get_run_by_id(run_id).status for run_id in (ours, theirs)] == [Status.FAILURE, Status.STARTED]
    # Nothing has reached its process, so it must not be shown as stopped.
    assert not instance.run_launcher.terminate(theirs)
    assert instance.get_run_by_id(theirs).status == Status.CANCELING


def test_terminate_reaches_a_run_that_no_launcher_started_and_ends_a_lost_one(instance, monkeypatch):
    monkeypatch.setattr(liveness, "LOOK_SECONDS", 0.05)
    with liveness.attended(instance, live := str(uuid.uuid4())):
        waiting.execute_in_process(instance=instance, run_id=live, tags={"terminate": ""}, raise_on_error=False)
    assert instance.run_launcher.terminate(lost := started(instance))
    assert [instance.get_run_by_id(run_id).status for run_id in (live, lost)] == [Status.CANCELED] * 2
