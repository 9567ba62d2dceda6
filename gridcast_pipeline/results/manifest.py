"""`manifest.json`: all that went into a set of results, and the hash of all that came out.

Reading one imports nothing slow, so that `explain` and `diff` start at once.
"""

import json
import platform
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import file_sha256
from gridcast_pipeline.core.workplace import BACKTEST
from gridcast_pipeline.runtime.fingerprint import digest
from gridcast_pipeline.study.base import month_end

RESULTS_FORMAT = 1
MANIFEST = "manifest.json"
LINEAGE = "lineage.json"

Record = TypeVar("Record", bound=BaseModel)


class InputRecord(BaseModel):
    kind: str
    source: int = 0
    """Which `[[inputs.KIND]]` named it, from 0."""
    path: str
    """As the study writes it, relative to the study file."""
    size_bytes: int
    modified_ns: int = 0
    sha256: str


class Refresh(BaseModel):
    """A refresh moved the end of history, by an override of `last_history_year`."""

    year: int
    study_year: int | None
    """What the study said without that override."""


class Launch(BaseModel):
    """How the run was started."""

    by: Literal["command", "launchpad", "schedule", "sensor"] = "command"
    job: str = "forecast"
    run_config: dict[str, Any] = {}
    """The study's settings in Dagster's run configuration."""
    refresh: Refresh | None = None
    what_if: str = ""
    """The name of the what-if. Blank for the main results."""


class StageRecord(BaseModel):
    seconds: float
    jobs_computed: int
    jobs_reused: int
    rows: dict[str, int]


class Manifest(BaseModel):
    format_version: int = RESULTS_FORMAT
    name: str
    created_at: datetime
    run_id: str
    launch: Launch = Launch()
    fingerprint: str
    """The same for two runs only if their software, settings and inputs are."""
    seed: int
    last_history_year: int
    history_end: date | None = None
    """The last day of history, if the study gave it."""
    study_path: str
    study_text: str
    overrides: list[str]
    settings: dict[str, Any]
    """Every setting as it was used, defaults included."""
    versions: dict[str, str]
    code_sha256: str
    requirements: list[str] = []
    """The packages that gridcast itself asks for."""
    dependencies: dict[str, str] = {}
    """The version of each, and of all that they need. Early manifests have only `versions`."""
    platform: str = ""
    inputs: list[InputRecord]
    stages: dict[str, StageRecord]
    backtest_sha256: str = ""
    """Of the backtest that the output folder held, which the report shows."""
    results: dict[str, str]
    """The SHA-256 of every other file in the folder."""

    @property
    def last_day(self) -> date:
        """The last day of history, whichever key set it."""
        return self.history_end or month_end(self.last_history_year, self.settings["year_end_month"])

    @property
    def history_to(self) -> str:
        """The end of history, as the study put it."""
        return str(self.history_end or self.last_history_year)


def this_platform() -> str:
    return f"{platform.system()} {platform.machine()}"


def parse_record(model: type[Record], content: bytes, path: Path, known_format: int = RESULTS_FORMAT) -> Record:
    """A stored JSON record. Its format is looked at first, because a later one may have other fields."""
    try:
        written = json.loads(content)
        if (found := written["format_version"]) > known_format:
            raise StoreError(f"{path} has format {found}, which needs a newer gridcast.")
        return model.model_validate(written)
    except (ValueError, TypeError, KeyError):
        raise StoreError(f"{path} is damaged. Restore it from a copy.") from None


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        return parse_record(Manifest, path.read_bytes(), path)
    except (FileNotFoundError, NotADirectoryError):
        raise StoreError(f"{folder} holds no results. Run the study first.") from None


def changed_files(folder: Path) -> list[str]:
    """The result files that are missing, or differ from what the manifest records."""
    return [
        name
        for name, sha256 in read_manifest(folder).results.items()
        if not (folder / name).is_file() or file_sha256(folder / name) != sha256
    ]


def written_files(folder: Path) -> list[str]:
    """The files that a run put in the folder."""
    return [MANIFEST, *read_manifest(folder).results] if (folder / MANIFEST).exists() else []


def backtest_sha256(out: Path) -> str:
    return digest({path.name: file_sha256(path) for path in sorted((out / BACKTEST).glob("*")) if path.is_file()})
