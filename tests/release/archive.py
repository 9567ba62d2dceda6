"""The generated study and its output folder as gridcast 0.1.0 left them, and the command that works on them."""

import hashlib
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import gridcast_pipeline

ARCHIVE = Path(__file__).with_name("made_by_0.1.0.tar.xz")
FILING = "out/filings/2024-final"
STUDY = ("study", "--out", "out", "--executor", "serial")


def unpack(folder: Path) -> Path:
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder


def gridcast(folder: Path, *arguments: str | Path, exits: tuple[int, ...] = (0,)) -> str:
    """What the command prints when it is run in the folder."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("GRIDCAST_", "DAGSTER_"))}
    # The same gridcast as this process imports, even where another one is installed.
    environment["PYTHONPATH"] = str(Path(gridcast_pipeline.__file__).parents[1])
    command = [sys.executable, "-m", "gridcast_pipeline", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode in exits, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout


def run_everything(folder: Path) -> Path:
    """Replace the results and the backtest with the installed gridcast's, and add an outturn and a trace."""
    gridcast(folder, "run", *STUDY)
    gridcast(folder, "outturn", FILING, *STUDY, "--set", "last_history_year=2025")
    gridcast(folder, "backtest", *STUDY, "--first-origin", "2023", "--method", "annual_regression")
    gridcast(folder, "trace", *STUDY, "--site", "Northside", "--season", "summer", "--year", "2026", "--poe", "10")
    return folder


def hashes(folder: Path) -> dict[str, str]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
