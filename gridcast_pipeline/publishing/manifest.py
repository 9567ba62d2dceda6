"""`manifest.json`: all that went into a set of results, and the hash of all that came out."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from gridcast_pipeline.engine.fingerprint import code_sha256, versions
from gridcast_pipeline.errors import StoreError
from gridcast_pipeline.publishing.finished import FinishedRun

RESULTS_FORMAT = 1
MANIFEST = "manifest.json"


class InputRecord(BaseModel):
    kind: str
    path: str
    """As the study writes it, relative to the study file."""
    size_bytes: int
    sha256: str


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
    fingerprint: str
    """The same for two runs only if their software, settings and inputs are."""
    seed: int
    last_history_year: int
    study_path: str
    study_text: str
    overrides: list[str]
    settings: dict[str, Any]
    """Every setting as it was used, defaults included."""
    versions: dict[str, str]
    code_sha256: str
    inputs: list[InputRecord]
    stages: dict[str, StageRecord]
    results: dict[str, str]
    """The SHA-256 of every other file in the folder."""


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_manifest(finished: FinishedRun, run_id: str, folder: Path) -> None:
    """Describe the run and the files that are in the folder."""
    run = finished.run
    stages = {
        stage: StageRecord(
            seconds=round(result.seconds, 3),
            jobs_computed=result.computed,
            jobs_reused=result.reused,
            rows={
                name: sum(p.rows for parts in sites.values() for p in parts) for name, sites in result.tables.items()
            },
        )
        for stage, result in finished.stages.items()
    }
    manifest = Manifest(
        name=finished.study.name,
        created_at=datetime.now(UTC).replace(microsecond=0),
        run_id=run_id,
        fingerprint=run.fingerprint,
        seed=finished.study.seed,
        last_history_year=finished.scope.last_history_year,
        study_path=str(run.study_file.path),
        study_text=run.study_file.text,
        overrides=list(run.study_file.overrides),
        settings=finished.study.model_dump(mode="json", by_alias=True),
        versions=versions(),
        code_sha256=code_sha256(),
        inputs=[InputRecord(kind=f.kind, path=f.name, size_bytes=f.size_bytes, sha256=f.sha256) for f in run.files],
        stages=stages,
        results={path.name: file_sha256(path) for path in sorted(folder.iterdir())},
    )
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=2, ensure_ascii=True) + "\n", newline="\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        manifest = Manifest.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        raise StoreError(f"{folder} holds no results. Run the study first.") from None
    except ValidationError:
        raise StoreError(f"{path} is damaged, or is from a newer gridcast.") from None
    if manifest.format_version > RESULTS_FORMAT:
        raise StoreError(f"{path} has format {manifest.format_version}, which needs a newer gridcast.")
    return manifest


def changed_files(folder: Path) -> list[str]:
    """The result files that are missing, or differ from what the manifest records."""
    return [
        name
        for name, sha256 in read_manifest(folder).results.items()
        if not (folder / name).is_file() or file_sha256(folder / name) != sha256
    ]
