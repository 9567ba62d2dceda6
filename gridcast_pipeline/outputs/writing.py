"""Replaces `results/` and `gridcast.duckdb` with those of a finished run."""

from collections.abc import Sequence
from pathlib import Path

from gridcast_pipeline.assets.pipeline import STAGES
from gridcast_pipeline.core.folders import check_holds_only, output_lock, replacing
from gridcast_pipeline.core.workplace import CATALOGUE, NEW_CATALOGUE, RESULTS
from gridcast_pipeline.outputs.documents import write_documents
from gridcast_pipeline.results.database import build_catalogue, swap_in
from gridcast_pipeline.results.manifest import MANIFEST, read_manifest, write_manifest
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.store import Part
from gridcast_pipeline.schemas.base import Schema, table_name


def write_results(finished: FinishedRun, run_id: str) -> Path:
    """Publish the run, and return the path of its catalogue."""
    out = finished.run.out
    new_catalogue = out / NEW_CATALOGUE
    with output_lock(out):
        check_replaceable(out / RESULTS)
        with replacing(out / RESULTS) as folder:
            write_documents(finished, folder, earlier=out / RESULTS)
            write_manifest(finished, run_id, folder)
            build_catalogue(new_catalogue, finished.run.store, _views(finished))
            for file in finished.run.files:
                file.check_unchanged()
        return out / CATALOGUE if swap_in(new_catalogue, out / CATALOGUE) else new_catalogue


def check_replaceable(results: Path) -> None:
    """Refuse to replace results that hold a file which their manifest does not list."""
    written = [MANIFEST, *read_manifest(results).results] if (results / MANIFEST).exists() else []
    check_holds_only(results, written)


def _views(finished: FinishedRun) -> dict[str, tuple[Schema, Sequence[Part]]]:
    views: dict[str, tuple[Schema, Sequence[Part]]] = {}
    for stage in STAGES:
        views[stage.name] = stage.writes[0], list(finished.stages[stage.name].parts(stage.writes[0]))
    # A table's own name gives all its rows, whichever stages wrote them.
    return views | {table_name(s): (s, list(finished.whole.parts(s))) for stage in STAGES for s in stage.writes}
