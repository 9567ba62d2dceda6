"""Kills, full disks and runs at once leave the last results and every filing whole, and the next run works."""

import json
import os
import random
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import pytest

from gridcast_pipeline.core import folders
from gridcast_pipeline.filing.integrity import check_integrity
from gridcast_pipeline.filing.publish import publish
from gridcast_pipeline.results.manifest import changed_files, read_manifest
from tests.support.command import environment
from tests.support.results import QUICK, hashes
from tests.support.shared import REPOSITORY

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the faults are made in forked processes")
OWN_MOUNTS = ["unshare", "--user", "--map-root-user", "--mount"]


def can_mount(folder):
    command = [*OWN_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", folder]
    return bool(shutil.which("unshare")) and subprocess.run(command, capture_output=True).returncode == 0


@contextmanager
def taking_orders(prefix):
    command, pipes = [*prefix, sys.executable, "-m", "tests.support.faults"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipes, stdout=pipes, text=True, cwd=REPOSITORY, env=environment()) as process:

        def do(*orders):
            print(json.dumps(orders, default=str), file=process.stdin, flush=True)
            answers = json.loads(process.stdout.readline())
            return answers if len(orders) > 1 else answers[0]

        yield do


@pytest.fixture(scope="module")
def do(tmp_path_factory):
    with taking_orders(OWN_MOUNTS if can_mount(tmp_path_factory.mktemp("probe")) else []) as do:
        yield do


@pytest.fixture
def out(small, tmp_path):
    """Results and a filing."""
    publish(shutil.copytree(small / "out", tmp_path / "out"), "first")
    return tmp_path / "out"


def run(small, out, name, *overrides, **fault):
    """A new name makes new results from work that is already done."""
    settings = [word for override in (*QUICK, f"name={name}", *overrides) for word in ("--set", override)]
    return {"arguments": ["run", small / "study", "--out", out, *settings], "folder": out} | fault


def sealing(out, name, **fault):
    return {"arguments": ["publish", out, "--as", name], "folder": out} | fault


def changes_made(answer):
    assert answer[0] == 0, answer[1]
    return int(answer[1].rpartition("changes: ")[2])


def assert_whole(out):
    """The results are one run's, every filing is intact, and the database opens."""
    assert changed_files(out / "results") == []
    assert hashes(out / "results").keys() == {*read_manifest(out / "results").results, "manifest.json"}
    for filing in (out / "filings").glob("[!.]*"):
        assert check_integrity(filing).faults == {}
    assert (out / "filings/first").is_dir()
    with duckdb.connect(out / "gridcast.duckdb", read_only=True) as database:
        database.execute("SET VARIABLE gridcast_dir = ?", [str(out)])
        assert database.sql("SELECT count(*) FROM energy_forecast").fetchall() == [(54,)]


def assert_plain_refusal(answer):
    assert answer[0] == 1, answer[1]
    assert "Traceback" not in answer[1], answer[1]
    assert "space" in answer[1]


def assert_stopped(answer, fault):
    if fault == "kill":
        assert answer[0] == -signal.SIGKILL, answer[1]
    else:
        assert_plain_refusal(answer)


def test_two_runs_at_once_then_kills_and_full_disks_at_random_points(small, out, do):
    for answer in do(run(small, out, "one"), run(small, out, "two"), sealing(out, "meanwhile")):
        changes_made(answer)
    assert read_manifest(out / "results").name in ("one", "two")
    assert_whole(out)
    before, rng = hashes(out / "results"), random.Random(3)
    # With other cleaning the stages have work to do, and are stopped in the middle of it.
    for fault in ("kill", "fill"):
        answer = do(run(small, out, "three", "cleaning.min_coverage=0.91", **{fault: rng.randrange(5, 70)}))
        assert_stopped(answer, fault)
    for fault in ("kill", "fill"):
        assert_stopped(do(run(small, out, "four", folder=out / ".results.new", **{fault: rng.randrange(3, 30)})), fault)
    assert hashes(out / "results") == before
    changes_made(do(run(small, out, "last", "cleaning.min_coverage=0.91")))
    assert read_manifest(out / "results").name == "last"
    assert_whole(out)
    assert not list(out.glob(".results*"))
    with closing(sqlite3.connect(out / "dagster/history/runs.db")) as history:
        assert set(history.execute("SELECT status FROM runs")) == {("SUCCESS",), ("FAILURE",)}


def test_a_filing_is_written_whole_or_not_at_all(out, do):
    changes, rng = changes_made(do(sealing(out, "counted"))), random.Random(4)
    for point in rng.sample(range(2, changes - 5), 4):
        assert do(sealing(out, "next", kill=point))[0] == -signal.SIGKILL
        assert not (out / "filings/next").exists()
        assert_plain_refusal(do(sealing(out, "next", fill=point // 2)))
        assert not (out / "filings/next").exists()
    assert sorted(answer[0] for answer in do(sealing(out, "next"), sealing(out, "next"))) == [0, 1]
    assert sorted(path.name for path in (out / "filings").iterdir()) == ["counted", "first", "next"]
    assert_whole(out)


def test_a_disk_that_really_fills(small, out, tmp_path, do):
    disk = tmp_path / "disk"
    disk.mkdir()
    if not can_mount(disk):
        pytest.skip("this user cannot mount a small file system; an injected ENOSPC is tested instead")

    def shell(command):
        answer = do({"shell": f"cd {shlex.quote(str(tmp_path))} && {command}"})
        assert answer[0] == 0, answer[1]

    before = hashes(out / "results")
    shell("mount -t tmpfs -o size=64m tmpfs disk && cp -r out disk")
    for spare in ("40K", "600K"):
        shell(f"rm -f disk/ballast; cat /dev/zero > disk/ballast; truncate -s -{spare} disk/ballast")
        assert_plain_refusal(do(run(small, disk / "out", "later")))
        assert_plain_refusal(do(sealing(disk / "out", "next")))
    shell("cp -r disk/out full && rm disk/ballast")
    assert hashes(tmp_path / "full/results") == before
    assert_whole(tmp_path / "full")
    changes_made(do(run(small, disk / "out", "later")))
    shell("cp -r disk/out after && umount disk")
    assert read_manifest(tmp_path / "after/results").name == "later"
    assert_whole(tmp_path / "after")


def test_without_an_exchange_a_swap_that_stops_half_way_is_undone(tmp_path, monkeypatch):
    folder, rename = tmp_path / "results", Path.rename
    with folders.replacing(folder) as new:
        (new / "table").write_text("old")

    def stop_before_the_second(path, target):
        if path.name.endswith(".new"):
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(folders, "_exchange", lambda *_: False)
        patch.setattr(Path, "rename", stop_before_the_second)
        with pytest.raises(KeyboardInterrupt), folders.replacing(folder) as new:
            (new / "table").write_text("new")
    assert (folder / "table").read_text() == "old"
