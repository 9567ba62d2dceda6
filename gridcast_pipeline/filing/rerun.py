"""Runs a filing again from its own inputs, and compares the tables."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, SchemaError
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.outputs.provenance import write_lineage
from gridcast_pipeline.readers.opening import Copies, open_study
from gridcast_pipeline.results.changes import changed_settings, changed_software
from gridcast_pipeline.results.csv import write_csv
from gridcast_pipeline.results.filing import STUDY, read_filing
from gridcast_pipeline.results.manifest import LINEAGE, MANIFEST, Manifest, read_manifest
from gridcast_pipeline.runtime.executors import open_executor
from gridcast_pipeline.runtime.fingerprint import code_sha256, versions
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Progress, Run, run_stages
from gridcast_pipeline.runtime.stage import Pipeline
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.loading import StudyFile

# Processors round sums differently, and the tables have six decimals.
RELATIVE_TOLERANCE = 1e-7
ABSOLUTE_TOLERANCE = 2e-6


@dataclass
class Rerun:
    software: list[str]
    """How this software differs from the filing's. Empty if it is the same."""
    defaults: list[str] = field(default_factory=list)
    """Settings that the same study now gives another value."""
    identical: list[str] = field(default_factory=list)
    equivalent: list[str] = field(default_factory=list)
    """Tables that differ only by rounding, or by columns that later software adds."""
    different: dict[str, str] = field(default_factory=dict)
    not_compared: list[str] = field(default_factory=list)


def rerun(
    folder: Path, pipeline: Pipeline, executor: str = "auto", workers: int = 0, progress: Progress | None = None
) -> Rerun:
    """The filing must be intact. All work is done in a temporary folder."""
    manifest = read_manifest(folder / RESULTS)
    outcome = Rerun(changed_software(manifest.versions, manifest.code_sha256, versions(), code_sha256()))
    with tempfile.TemporaryDirectory(prefix="gridcast-verify-") as scratch:
        again = Path(scratch)
        try:
            study_file = open_study(folder / STUDY, manifest.overrides, _site_tables(folder, manifest))
            settings = study_file.study.model_dump(mode="json", by_alias=True)
            outcome.defaults = changed_settings(manifest.settings, settings, new_keys=False)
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
        _compare_all(folder / RESULTS, again, manifest, outcome)
    return outcome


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


def _compare_all(filed: Path, again: Path, manifest: Manifest, outcome: Rerun) -> None:
    if not outcome.software:
        if outcome.defaults:
            outcome.different[MANIFEST] = "its settings are not those of its study"
        missing = {path.name for path in again.glob("*.csv")} - manifest.results.keys()
        outcome.different |= dict.fromkeys(sorted(missing), "the rerun makes it, but the filing lacks it")
    for name in manifest.results:
        if not (again / name).exists():
            outcome.not_compared.append(name)
        elif (filed / name).read_bytes() == (again / name).read_bytes():
            outcome.identical.append(name)
        elif difference := "it differs" if name == LINEAGE else table_difference(filed / name, again / name):
            outcome.different[name] = difference
        else:
            outcome.equivalent.append(name)


def table_difference(filed: Path, again: Path) -> str | None:
    """How many of the filed table's cells differ by more than rounding, and the first of them."""
    old, new = (pd.read_csv(path, dtype=str, keep_default_na=False) for path in (filed, again))
    if lost := [name for name in old if name not in new]:
        return f"the rerun has no column {lost[0]}"
    if len(old) != len(new):
        return f"it has {len(old):,} rows, and the rerun has {len(new):,}"
    new = new[old.columns]
    numbers = [table.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float) for table in (old, new)]
    close = np.isclose(numbers[0], numbers[1], RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE)
    rows, columns = np.nonzero((old != new).to_numpy(dtype=bool) & ~close)
    if not len(rows):
        return None
    row, column = int(rows[0]), int(columns[0])
    return (
        f"row {row + 2}, column '{old.columns[column]}' is {old.iat[row, column]!r}, and the rerun gives "
        f"{new.iat[row, column]!r} (cells that differ: {len(rows):,})"
    )
