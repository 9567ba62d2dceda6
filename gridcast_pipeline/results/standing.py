"""Tells when a run would only publish again what is already there. Nothing slow is imported."""

import json
import os
from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.folders import check_holds_only
from gridcast_pipeline.core.workplace import CATALOGUE, FAILED, HISTORY, NEW_CATALOGUE, RESULTS, RUNNING, UNFINISHED
from gridcast_pipeline.results.manifest import Manifest, backtest_sha256, changed_files, read_manifest, written_files
from gridcast_pipeline.runtime.fingerprint import run_fingerprint
from gridcast_pipeline.study.files import Request


def results_stand(request: Request) -> bool:
    """Whether the results were made from just this request, and all that their run wrote is as it left it."""
    study_file, files, out = request
    try:
        manifest = read_manifest(out / RESULTS)
        check_holds_only(out / RESULTS, written_files(out / RESULTS))
        # The manifest and the report hold more than the fingerprint does.
        then = (manifest.study_path, manifest.study_text, manifest.overrides, manifest.backtest_sha256)
        return (
            manifest.fingerprint == run_fingerprint(study_file.study, files)
            and then == (str(study_file.path), study_file.text, list(study_file.overrides), backtest_sha256(out))
            and [record.modified_ns for record in manifest.inputs] == [file.modified_ns for file in files]
            and not changed_files(out / RESULTS)
            and _finished_well(out)
            and _store_is_whole(out / "store", manifest)
        )
    except (OSError, StoreError, ValueError, KeyError):
        return False


def _finished_well(out: Path) -> bool:
    loose_ends = (FAILED, NEW_CATALOGUE, UNFINISHED)
    # A killed run leaves its lock, and it takes another to record its end.
    killed = any((out / HISTORY / RUNNING).glob("*"))
    return (out / CATALOGUE).exists() and not killed and not any((out / name).exists() for name in loose_ends)


def _store_is_whole(store: Path, manifest: Manifest) -> bool:
    """The database's views read these files. The records are read as plain JSON, as their own class loads pandas."""
    with os.scandir(store / "tables") as entries:
        sizes = {entry.name: entry.stat().st_size for entry in entries}
    for stage in manifest.stages:
        tables = json.loads((store / "runs" / manifest.fingerprint / f"{stage}.json").read_bytes())["tables"]
        parts = (part for sites in tables.values() for own in sites.values() for part in own)
        if any(sizes.get(f"{part['sha256']}.parquet") != part["size_bytes"] for part in parts):
            return False
    return True
