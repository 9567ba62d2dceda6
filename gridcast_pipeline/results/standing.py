"""Tells when a run would only publish again what is already there. Nothing slow is imported."""

import json
import os
from contextlib import suppress
from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import write_whole
from gridcast_pipeline.core.folders import output_lock
from gridcast_pipeline.core.workplace import BACKTEST, NEW_CATALOGUE, RESULTS
from gridcast_pipeline.results.manifest import changed_files, read_manifest
from gridcast_pipeline.runtime.fingerprint import digest, run_fingerprint
from gridcast_pipeline.runtime.opening import Request

RECORD = Path("store", "standing.json")


class Standing:
    """Make it before the run, so that a backtest which ends in the meantime counts as a change."""

    def __init__(self, request: Request, executor: object) -> None:
        """`executor` is how the run was asked to work. Another way may fail, and so must be tried."""
        study_file, self._out = request.study_file, request.out
        self._fingerprint = run_fingerprint(study_file.study, request.files)
        # The manifest and the report hold more than the fingerprint does.
        self._asked = digest(
            self._fingerprint,
            (str(study_file.path), study_file.text, study_file.overrides),
            [file.modified_ns for file in request.files],
            (str(self._out), os.environ.get("DAGSTER_HOME"), executor),
            _listing(self._out / BACKTEST),
        )

    def summary(self) -> str | None:
        """What the last run printed, if it was asked the same and all that it wrote is untouched."""
        with suppress(OSError, StoreError, ValueError, TypeError, KeyError):
            record = json.loads((self._out / RECORD).read_bytes())
            if record["state"] == self._state() and not changed_files(self._out / RESULTS):
                return str(record["summary"])
        return None

    def remember(self, summary: str) -> None:
        with output_lock(self._out):
            # Another run may have replaced the results since, and Windows may have kept the old catalogue.
            ours = read_manifest(self._out / RESULTS).fingerprint == self._fingerprint
            if ours and not (self._out / NEW_CATALOGUE).exists():
                write_whole(self._out / RECORD, json.dumps({"state": self._state(), "summary": summary}).encode())

    def _state(self) -> str:
        folders = (".", RESULTS, "store", "store/tables", f"store/runs/{self._fingerprint}")
        return digest(self._asked, [_listing(self._out / folder) for folder in folders])


def _listing(folder: Path) -> dict[str, tuple[int, int] | None]:
    """Each name, with a file's size and time. Hidden files are locks and scratch."""
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        return {
            entry.name: None if entry.is_dir() else (entry.stat().st_size, entry.stat().st_mtime_ns)
            for entry in sorted(entries, key=lambda entry: entry.name)
            if not entry.name.startswith(".") and entry.name != RECORD.name
        }
    return {}
