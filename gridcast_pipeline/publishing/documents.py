"""Writes the files of `results/` that are made from the run's tables."""

from functools import cache, partial
from pathlib import Path

import pandas as pd

from gridcast_pipeline.engine.fingerprint import code_sha256, versions
from gridcast_pipeline.publishing.backtest import past_accuracy
from gridcast_pipeline.publishing.finished import FinishedRun
from gridcast_pipeline.publishing.reuse import Reuse
from gridcast_pipeline.publishing.tables import RESULT_TABLES
from gridcast_pipeline.report import workbook
from gridcast_pipeline.report.contents import Contents
from gridcast_pipeline.report.forecasts import records
from gridcast_pipeline.report.page import write_report
from gridcast_pipeline.report.template.book import filled, filled_name
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.template import TemplateCells
from gridcast_pipeline.stages.template import TEMPLATE
from gridcast_pipeline.store.csv import write_csv

REPORT = "report.html"
WORKBOOK = "forecast.xlsx"


def write_documents(finished: FinishedRun, folder: Path, earlier: Path) -> None:
    """The CSV tables, the report and the workbooks. Any that would not change are copied from `earlier`."""
    run, tables = finished.run, finished.whole.tables
    contents, reuse = contents_of(finished), Reuse(run.store, earlier)
    for name, schema in RESULT_TABLES.items():
        path, write = folder / f"{name}.csv", partial(_write_table, contents, schema)
        if table_name(schema) in tables:
            reuse.write(path, (tables[table_name(schema)], finished.scope), write)
        else:
            write(path)
    reuse.write(
        folder / WORKBOOK, (run.fingerprint, tables), lambda path: path.write_bytes(workbook.workbook(contents))
    )
    write_report(contents, past_accuracy(finished), folder / REPORT)
    for template in (file for file in run.files if file.kind == TEMPLATE):
        cells = records(finished.table(TemplateCells))
        (folder / filled_name(template)).write_bytes(filled(template, cells, finished.study.limits))
    reuse.remember()


def contents_of(finished: FinishedRun) -> Contents:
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
    )


def _write_table(contents: Contents, schema: Schema, path: Path) -> None:
    write_csv(contents.table(schema), path)
