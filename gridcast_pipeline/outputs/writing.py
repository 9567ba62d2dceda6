"""Replaces `results/` and `gridcast.duckdb` with those of a finished run."""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

import pandas as pd

from gridcast_pipeline.core.folders import check_holds_only, output_lock, replacing
from gridcast_pipeline.core.keeping import keep_changed, record, recorded
from gridcast_pipeline.core.workplace import CATALOGUE, NEW_CATALOGUE, REPORT, RESULTS, WORKBOOK
from gridcast_pipeline.outputs.provenance import write_provenance
from gridcast_pipeline.outputs.report import page, workbook
from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.forecasts import records
from gridcast_pipeline.outputs.report.template.book import filled, filled_name
from gridcast_pipeline.outputs.report.template.mapping import TEMPLATE
from gridcast_pipeline.results.csv import csv_bytes, write_csv
from gridcast_pipeline.results.database import Views, build_database, log_of, remove_unfinished, swap_in
from gridcast_pipeline.results.manifest import MANIFEST, Launch, read_manifest, written_files
from gridcast_pipeline.runtime.fingerprint import code_sha256, versions
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.stage import Pipeline
from gridcast_pipeline.runtime.store import Part, Store
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.report import TemplateCells


def write_results(finished: FinishedRun, run_id: str, launch: Launch, backtest: page.PastAccuracy | None) -> Path:
    """Publish the run, and return the path of its database."""
    run, out = finished.run, finished.run.out
    new_database = out / NEW_CATALOGUE
    with output_lock(out):
        check_replaceable(out / RESULTS)
        with replacing(out / RESULTS) as folder:
            write_files(finished, run_id, launch, backtest, folder)
            # Last, because it says that the run is published.
            build_database(new_database, folder, run.store, stage_views(run.pipeline, finished.stages, finished.stages))
            keep_changed_results(out, out / RESULTS)
            _keep_changed_database(out)
        if swapped := swap_in(new_database, out / CATALOGUE):
            record(out, [out / CATALOGUE])
        remove_unfinished(out)
        return out / CATALOGUE if swapped else new_database


def write_files(
    finished: FinishedRun, run_id: str, launch: Launch, backtest: page.PastAccuracy | None, folder: Path
) -> None:
    """Fill an empty folder with all that `results/` holds."""
    _write_documents(finished, backtest, launch.what_if, folder)
    write_provenance(finished, run_id, launch, folder)
    for file in finished.run.files:
        file.check_unchanged()


def check_replaceable(results: Path) -> None:
    """Refuse to replace results that hold a file which their manifest does not list."""
    check_holds_only(results, written_files(results))


def keep_changed_results(out: Path, results: Path) -> None:
    """Call it just before the swap, as a file may be saved while the new ones are being written."""
    if (results / MANIFEST).exists():
        keep_changed(out, (path for path in results.glob("*") if path.name != MANIFEST), read_manifest(results).results)


def _keep_changed_database(out: Path) -> None:
    """An analyst may have made tables or views in it. Until they close it, those are in the log beside it."""
    database, written = out / CATALOGUE, recorded(out, out)
    try:
        database.open("rb").close()
    except (FileNotFoundError, PermissionError):
        # Windows lets nobody read a database that is open for writing, and nobody replace it either.
        return
    if log_of(database).exists():
        keep_changed(out, [database, log_of(database)], {})
    elif CATALOGUE in written:
        keep_changed(out, [database], written)


def stage_views(pipeline: Pipeline, results: Mapping[str, Result], of: Collection[str]) -> Views:
    """Each named stage's main table under the stage's name, and each of its tables under its own.

    A table's own name gives all its rows so far, whichever stages wrote them.
    """
    stages = [stage for stage in pipeline if stage.name in of]
    views = {stage.name: (stage.writes[0], list(results[stage.name].parts(stage.writes[0]))) for stage in stages}
    made = [results[stage.name] for stage in pipeline if stage.name in results]
    for schema in (schema for stage in stages for schema in stage.writes):
        views[table_name(schema)] = schema, [part for result in made for part in result.parts(schema)]
    return views


def _write_documents(finished: FinishedRun, backtest: page.PastAccuracy | None, what_if: str, folder: Path) -> None:
    """The CSV tables, the report and the workbooks."""
    run = finished.run
    # The workers make the larger files, and cannot be sent the run's executor or its progress bar.
    plain = FinishedRun(Run(run.pipeline, run.study_file, run.files, run.store), finished.stages)
    makers: dict[str, Callable[[], bytes]] = {
        WORKBOOK: partial(_workbook, plain, what_if),
        REPORT: partial(_report, plain, what_if, backtest),
    }
    for name, schema in run.pipeline.result_tables.items():
        if parts := finished.parts(schema):
            makers[f"{name}.csv"] = partial(_table, run.store, parts)
        else:
            write_csv(finished.table(schema), folder / f"{name}.csv")
    for name, content in zip(makers, run.executor(operator.call, list(makers.values())), strict=True):
        (folder / name).write_bytes(content)
    for template in (file for file in run.files if file.kind == TEMPLATE):
        cells = records(finished.table(TemplateCells))
        (folder / filled_name(template)).write_bytes(filled(template, cells, finished.study.limits))


def contents_of(finished: FinishedRun, what_if: str = "") -> Contents:
    remembered = cache(finished.table)

    def table(schema: Schema) -> pd.DataFrame:
        # Only the tables that are needed twice stay in memory.
        return remembered(schema) if schema in workbook.READS else finished.table(schema)

    identity = {"Fingerprint": finished.run.fingerprint, "Source code": code_sha256()}
    return Contents(
        finished.study,
        finished.timeline,
        finished.scope,
        table,
        finished.table,
        finished.run.files,
        identity,
        versions(),
        what_if,
    )


def _workbook(finished: FinishedRun, what_if: str) -> bytes:
    return workbook.workbook(contents_of(finished, what_if))


def _report(finished: FinishedRun, what_if: str, backtest: page.PastAccuracy | None) -> bytes:
    return page.report(contents_of(finished, what_if), backtest)


def _table(store: Store, parts: Sequence[Part]) -> bytes:
    return csv_bytes(store.table(parts))
