"""The kinds of input that a file might be, taken from the study's settings and the stages that read them."""

from dataclasses import dataclass
from typing import Any

from gridcast_pipeline.readers import decisions, ratings, site_rows
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.registry import INTERVAL_LAYOUTS, RECORD_LAYOUTS, Layout
from gridcast_pipeline.readers.units import split_unit
from gridcast_pipeline.runtime.stage import Over, Pipeline
from gridcast_pipeline.schemas.base import Schema, Table, column, table_name
from gridcast_pipeline.study.inputs import Inputs

# The files of these kinds are not written as the table that is stored of them.
_OWN_COLUMNS = {
    "sites": site_rows.WANTED,
    "ratings": ratings.WANTED,
    "decisions": decisions.WANTED,
}


@dataclass(frozen=True)
class Kind:
    name: str
    schema: Schema
    is_interval: bool

    @property
    def layouts(self) -> tuple[Layout[Any], ...]:
        return INTERVAL_LAYOUTS if self.is_interval else RECORD_LAYOUTS

    @property
    def meaning(self) -> str:
        return " ".join((Inputs.model_fields[self.name].description or "").split())


def input_kinds(pipeline: Pipeline) -> dict[str, Kind]:
    """Every kind that is a table, in the order of the settings. A new input is recognised without more being said."""
    stored = {table_name(schema): schema for schema in pipeline.tables}
    streamed = {
        step.files: stage.writes[0]
        for stage in pipeline
        for step in stage.steps
        if step.files and step.over is Over.FILES
    }
    schemas = stored | streamed | {name: _schema_of(wanted) for name, wanted in _OWN_COLUMNS.items()}
    return {name: Kind(name, schemas[name], name in streamed) for name in Inputs.model_fields if name in schemas}


def _schema_of(wanted: Wanted) -> Schema:
    names = (*wanted.required, *wanted.optional)
    fields = {name: column(name, nullable=name in wanted.optional) for name in names}
    types = {name: float if split_unit(name)[1] else str for name in names}
    return type("Columns", (Table,), fields | {"__annotations__": types, "__module__": __name__})
