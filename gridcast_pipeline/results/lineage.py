"""The format of `lineage.json`, which lets the results be read without the store, the inputs or today's schemas."""

from typing import Any

from pydantic import BaseModel

from gridcast_pipeline.results.manifest import RESULTS_FORMAT


class ColumnRecord(BaseModel):
    type: str
    """`text`, `integer`, `number`, `boolean` or `time`."""
    meaning: str


class TableRecord(BaseModel):
    description: str
    columns: dict[str, ColumnRecord]
    stages: list[str]
    """The stages that wrote its rows."""
    inputs: list[str]
    """The kinds of input that those stages can see, directly or through others."""


class SourceRows(BaseModel):
    """A small input as it was read. `source_file` and `source_row` are among the columns."""

    columns: list[str]
    rows: list[list[Any]]


class Lineage(BaseModel):
    format_version: int = RESULTS_FORMAT
    groups: dict[str, list[str]]
    """Each group's sites."""
    tables: dict[str, TableRecord]
    adjustments: dict[str, list[str]]
    """The small inputs behind each adjustment."""
    source_rows: dict[str, SourceRows]
    """By kind of input."""
    contents: dict[str, dict[str, list[str]]] = {}
    """For each kind of large input, the files that hold each site or station."""
