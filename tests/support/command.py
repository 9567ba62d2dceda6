"""Runs the `gridcast` command as a user would."""

import os
import subprocess
import sys

from tests.support.shared import REPOSITORY

COMMAND = [sys.executable, "-m", "gridcast_pipeline"]


def environment(**extra):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("DAGSTER_", "GRIDCAST_"))}
    return inherited | {"PYTHONPATH": str(REPOSITORY)} | extra


def gridcast(*arguments, cwd=None):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, env=environment())


def gridcast_here(capsys, monkeypatch, *arguments):
    """The same in this process, which saves the start-up. Gives the exit status and all that was printed."""
    from gridcast_pipeline.cli.main import main

    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    monkeypatch.setattr(sys, "argv", ["gridcast", *map(str, arguments)])
    try:
        main()
        status = 0
    except SystemExit as stop:
        status = stop.code
    printed = capsys.readouterr()
    return status, printed.out + printed.err


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def copies(out):
    """The kept copies, by the name that each file had in the output folder."""
    files = (path for path in (out / "kept").glob("*/**/*") if path.is_file())
    return {"/".join(path.relative_to(out).parts[2:]): path for path in files}
