"""Writes the files of `results/` that are made from the run's tables."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import pandas as pd

from gridcast_pipeline.evaluation.in_report import past_accuracy
from gridcast_pipeline.outputs.report import page, workbook
from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.forecasts import records
from gridcast_pipeline.outputs.report.template.book import filled, filled_name
from gridcast_pipeline.outputs.reuse import Document, write_or_reuse
from gridcast_pipeline.outputs.tables import RESULT_TABLES
from gridcast_pipeline.results.csv import csv_bytes, write_csv
from gridcast_pipeline.runtime.fingerprint import code_sha256, digest, versions
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.store import Part, Store
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.report import TemplateCells
from gridcast_pipeline.steps.template import TEMPLATE

REPORT = "report.html"
WORKBOOK = "forecast.xlsx"


def write_documents(finished: FinishedRun, folder: Path, earlier: Path) -> None:
    """The CSV tables, the report and the workbooks. Any that would not change are copied from `earlier`."""
    run, backtest = finished.run, past_accuracy(finished)
    # The workers make the larger files, and cannot be sent the run's executor or its progress bar.
    plain = FinishedRun(Run(run.study_file, run.files, run.store), finished.stages)
    everything = digest(run.fingerprint, finished.whole.tables)
    documents = {
        WORKBOOK: Document(everything, partial(_workbook, plain)),
        REPORT: Document((everything, repr(backtest)), partial(_report, plain, backtest)),
    }
    for name, schema in RESULT_TABLES.items():
        if parts := finished.parts(schema):
            documents[f"{name}.csv"] = Document(parts, partial(_table, run.store, parts))
        else:
            write_csv(finished.table(schema), folder / f"{name}.csv")
    write_or_reuse(documents, folder, earlier, run.store, run.executor)
    for template in (file for file in run.files if file.kind == TEMPLATE):
        cells = records(finished.table(TemplateCells))
        (folder / filled_name(template)).write_bytes(filled(template, cells, finished.study.limits))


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


def _workbook(finished: FinishedRun) -> bytes:
    return workbook.workbook(contents_of(finished))


def _report(finished: FinishedRun, backtest: page.PastAccuracy | None) -> bytes:
    return page.report(contents_of(finished), backtest)


def _table(store: Store, parts: Sequence[Part]) -> bytes:
    return csv_bytes(store.table(parts))
