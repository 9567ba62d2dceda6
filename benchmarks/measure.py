"""Times a command, and watches the memory of its whole process tree."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

READ_ONLY = "import sys, pandas\nfor path in sys.stdin.read().splitlines(): pandas.read_csv(path)"


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_gb: float
    """The largest sum of resident memory over the tree. Pages that workers share count once for each."""


def measure(command: Sequence[object], given: str = "") -> Measured:
    started, peak_bytes = time.perf_counter(), 0
    with psutil.Popen(
        list(map(str, command)), stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, text=True
    ) as process:
        process.stdin.write(given)
        process.stdin.close()
        while True:
            with suppress(psutil.Error):
                tree = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in tree))
            with suppress(psutil.TimeoutExpired):
                if process.wait(0.1):
                    raise SystemExit(f"This failed: {' '.join(map(str, command))}")
                return Measured(time.perf_counter() - started, peak_bytes / 1e9)


def read_only(paths: Sequence[Path]) -> Measured:
    """The baseline: a Python process that does nothing but `pandas.read_csv` each file."""
    return measure([sys.executable, "-c", READ_ONLY], "\n".join(map(str, paths)))


def gridcast_run(study: Path, out: Path, *options: str) -> Measured:
    return measure([sys.executable, "-m", "gridcast_pipeline", "run", study, "--out", out, *options])


def hardware() -> str:
    memory_gb = psutil.virtual_memory().total / 1e9
    return f"{os.cpu_count()} cores, {memory_gb:.0f} GB, {platform.system()} {platform.machine()}, Python {platform.python_version()}"
