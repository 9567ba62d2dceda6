"""Times a command, and watches the memory of its whole process tree."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from gridcast_pipeline.core.errors import GridcastError

READ_ONLY = """
import sys, pandas
for path in sys.stdin.read().splitlines():
    pandas.read_parquet(path) if path.endswith(".parquet") else pandas.read_csv(path)
"""
SAMPLE_SECONDS = 0.2


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_gb: float
    """The largest sum of resident memory over the tree. Pages that processes share count once for each."""


def measure(command: Sequence[str], given: str = "") -> Measured:
    """Run the command with `given` as its standard input."""
    with tempfile.TemporaryFile("w+") as stdin, tempfile.TemporaryFile("w+") as printed:
        stdin.write(given)
        stdin.seek(0)
        started, peak_bytes = time.perf_counter(), 0
        process = subprocess.Popen(command, stdin=stdin, stdout=printed, stderr=printed)
        while process.returncode is None:
            with suppress(psutil.Error):
                top = psutil.Process(process.pid)
                tree = [top, *top.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in tree))
            with suppress(subprocess.TimeoutExpired):
                process.wait(SAMPLE_SECONDS)
        if process.returncode:
            printed.seek(0)
            raise GridcastError(f"The measured command failed. It ended with:\n{printed.read()[-1000:]}")
        return Measured(time.perf_counter() - started, peak_bytes / 1e9)


def read_only(paths: Sequence[Path]) -> Measured:
    """The baseline: a Python process that does nothing but read each file with pandas."""
    return measure([sys.executable, "-c", READ_ONLY], "\n".join(map(str, paths)))


def gridcast_run(study: Path, out: Path, *options: str) -> Measured:
    return measure([sys.executable, "-m", "gridcast_pipeline", "run", str(study), "--out", str(out), *options])


def hardware() -> str:
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{os.cpu_count()} cores, {psutil.virtual_memory().total / 1e9:.0f} GB, {system}"
