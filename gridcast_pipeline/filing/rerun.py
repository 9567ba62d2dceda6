"""Runs a filing again from its own inputs, and compares the tables."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError, Problem, SchemaError
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.filing.tolerance import highest_peaks_mw, table_difference
from gridcast_pipeline.outputs.provenance import write_lineage
from gridcast_pipeline.readers.opening import Copies, open_study
from gridcast_pipeline.results.changes import changed_settings, changed_software
from gridcast_pipeline.results.csv import write_csv
from gridcast_pipeline.results.filing import STUDY, read_filing
from gridcast_pipeline.results.manifest import LINEAGE, MANIFEST, Manifest, read_manifest
from gridcast_pipeline.runtime.dependencies import installed
from gridcast_pipeline.runtime.executors import open_executor
from gridcast_pipeline.runtime.fingerprint import code_sha256, versions
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Progress, Run, run_stages
from gridcast_pipeline.runtime.stage import Pipeline
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.loading import StudyFile
from gridcast_pipeline.study.model import Study

OUTCOME = "outcome.json"


@dataclass
class Rerun:
    software: list[str]
    """How this software differs from the filing's. Empty if it is the same."""
    defaults: list[str] = field(default_factory=list)
    """Settings that the same study now gives another value. The rerun uses the recorded ones."""
    identical: list[str] = field(default_factory=list)
    equivalent: list[str] = field(default_factory=list)
    """Tables that differ only by rounding, or by columns that later software adds."""
    different: dict[str, str] = field(default_factory=dict)
    not_compared: list[str] = field(default_factory=list)


def rerun(
    folder: Path, pipeline: Pipeline, executor: str = "auto", workers: int = 0, progress: Progress | None = None
) -> Rerun:
    """The filing must be intact. All work is done in a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="gridcast-verify-") as scratch:
        outcome = remake(folder, pipeline, Path(scratch), executor, workers, progress)
        if not outcome.different:
            manifest = read_manifest(folder / RESULTS)
            compare_all(folder / RESULTS, Path(scratch), manifest, outcome, manifest.code_sha256 == code_sha256())
    return outcome


def remake(
    folder: Path,
    pipeline: Pipeline,
    again: Path,
    executor: str = "auto",
    workers: int = 0,
    progress: Progress | None = None,
) -> Rerun:
    """Write the filing's tables in `again`, from its inputs and its recorded settings."""
    manifest = read_manifest(folder / RESULTS)
    outcome = Rerun(software_changes(manifest))
    try:
        study_file = _as_recorded(folder, manifest)
        outcome.defaults = _moved_settings(folder, manifest)
        files, store = _inputs(folder, manifest, study_file), Store.open(again)
        with open_executor(executor, workers, "", sum(f.size_bytes for f in files), store.root) as chosen:
            run = Run(pipeline, study_file, files, store, chosen, progress)
            finished = FinishedRun(run, run_stages(run))
    except (InputError, SchemaError) as error:
        outcome.different[STUDY] = f"it cannot be run: {error}"
        return outcome
    for name, schema in pipeline.result_tables.items():
        write_csv(finished.table(schema), again / f"{name}.csv")
    if not outcome.software:
        write_lineage(finished, again)
    return outcome


def software_changes(manifest: Manifest) -> list[str]:
    then, now = manifest.dependencies | manifest.versions, installed(manifest.dependencies) | versions()
    return changed_software(then, manifest.code_sha256, now, code_sha256())


def _as_recorded(folder: Path, manifest: Manifest) -> StudyFile:
    """The study with every setting as the run had it. Only one that is newer than the filing takes its default."""
    try:
        study = Study.model_validate(manifest.settings)
    except ValidationError as error:
        first = error.errors()[0]
        message = f"This gridcast does not take the recorded '{'.'.join(map(str, first['loc']))}': {first['msg']}."
        raise InputError(Problem(message, "")) from None
    return StudyFile((folder / STUDY).resolve(), manifest.study_text, tuple(manifest.overrides), study)


def _moved_settings(folder: Path, manifest: Manifest) -> list[str]:
    """The recorded settings that the study's text no longer gives."""
    try:
        study = open_study(folder / STUDY, manifest.overrides, _site_tables(folder, manifest)).study
    except InputError as error:
        return [str(problem) for problem in error.problems]
    return changed_settings(manifest.settings, study.model_dump(mode="json", by_alias=True), new_keys=False)


def _site_tables(folder: Path, manifest: Manifest) -> Copies:
    records = zip(read_filing(folder).inputs, manifest.inputs, strict=True)
    return [(record.source, record.path, folder / place) for place, record in records if record.kind == "sites"]


def _inputs(folder: Path, manifest: Manifest, study_file: StudyFile) -> tuple[InputFile, ...]:
    """The filing's copies under their original names, which notices quote."""
    files = []
    for place, record in zip(read_filing(folder).inputs, manifest.inputs, strict=True):
        path = (folder / place).resolve()
        source, status = getattr(study_file.study.inputs, record.kind)[record.source], path.stat()
        files.append(
            InputFile(record.kind, source, record.path, path, status.st_size, status.st_mtime_ns, record.sha256)
        )
    return tuple(files)


def compare_all(filed: Path, again: Path, manifest: Manifest, outcome: Rerun, same_source: bool) -> None:
    """Another source may add tables and columns. None may lose one."""
    peaks_mw = highest_peaks_mw(filed)
    if outcome.defaults and not outcome.software:
        outcome.different[MANIFEST] = "its settings are not those of its study"
    if same_source:
        missing = {path.name for path in again.glob("*.csv")} - manifest.results.keys()
        outcome.different |= dict.fromkeys(sorted(missing), "the rerun makes it, but the filing lacks it")
    for name in manifest.results:
        if name.endswith(".csv") and not (again / name).exists():
            outcome.different[name] = "the rerun does not make it"
        elif not (again / name).exists():
            outcome.not_compared.append(name)
        elif (filed / name).read_bytes() == (again / name).read_bytes():
            outcome.identical.append(name)
        elif name == LINEAGE:
            outcome.different[name] = "it differs"
        elif difference := table_difference(filed / name, again / name, peaks_mw, same_source):
            outcome.different[name] = difference
        else:
            outcome.equivalent.append(name)
