"""Runs the study for the page, as `gridcast run` in a process of its own."""

import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.core.keeping import KEPT_MARK
from gridcast_pipeline.review.plain import Json

STAGE_MARK = "... "
"""What the command prints before the name of each stage."""
STAGES = [stage.name for stage in PIPELINE]
ERROR_LINES = 30


class Runner:
    """At most one run at a time."""

    def __init__(self, study: Path, out: Path, overrides: Sequence[str]) -> None:
        options = [f"--out={out}", *(f"--set={override}" for override in overrides)]
        self._command = [sys.executable, "-m", "gridcast_pipeline", "run", str(study), *options]
        self._process: subprocess.Popen[str] | None = None
        self.running = False
        self.kept: list[str] = []
        """Where each changed result file was kept, since the review opened."""
        self._stage, self._error = "", ""

    def start(self) -> None:
        if self.running:
            return
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        self.running, self._stage, self._error = True, "", ""
        threading.Thread(target=self._follow, args=(self._process,), daemon=True).start()

    def stop(self) -> None:
        """A run that is stopped leaves the last results as they were."""
        if self._process and self.running:
            self._process.terminate()
            self._process.wait()

    def progress(self) -> Json:
        done = STAGES.index(self._stage) if self._stage in STAGES else 0
        return {"running": self.running, "stage": self._stage, "done": done, "total": len(STAGES), "error": self._error}

    def _follow(self, process: "subprocess.Popen[str]") -> None:
        said = []
        with process:
            for line in process.stdout or ():
                if line.startswith(STAGE_MARK):
                    self._stage = line.removeprefix(STAGE_MARK).strip()
                elif line.startswith(KEPT_MARK):
                    self.kept.append(line.strip())
                else:
                    said.append(line)
        if process.returncode:
            self._error = "".join(said[-ERROR_LINES:]).strip() or f"The run stopped with status {process.returncode}."
        self.running = False
