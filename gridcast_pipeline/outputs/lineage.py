"""Writes `lineage.json`: what each result table means, where it comes from, and the rows of the small inputs.

The result tables cannot hold source rows, because reordering an input must not change them.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from gridcast_pipeline.assets.pipeline import STAGES
from gridcast_pipeline.models.adjustments.registry import ADJUSTMENTS
from gridcast_pipeline.outputs.tables import RESULT_TABLES
from gridcast_pipeline.results.lineage import ColumnRecord, Lineage, SourceRows, TableRecord
from gridcast_pipeline.results.manifest import LINEAGE
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.stage import Stage, upstream_of
from gridcast_pipeline.schemas.base import Schema, dtypes, table_name
from gridcast_pipeline.schemas.inputs import SmallInput

TYPES = {"str": "text", "int64": "integer", "float64": "number", "bool": "boolean", "datetime64[us]": "time"}


def write_lineage(finished: FinishedRun, folder: Path) -> None:
    small = [schema for stage in STAGES for schema in stage.writes if issubclass(schema, SmallInput)]
    lineage = Lineage(
        groups={group: sorted(members) for group, members in finished.scope.groups.items()},
        tables={name: _describe(finished, schema) for name, schema in RESULT_TABLES.items()},
        adjustments={name: _small_inputs(adjustment.reads) for name, adjustment in ADJUSTMENTS.items()},
        source_rows={table_name(s): _source_rows(finished, s) for s in small if any(finished.whole.parts(s))},
    )
    (folder / LINEAGE).write_text(lineage.model_dump_json(ensure_ascii=True) + "\n", newline="\n")


def _describe(finished: FinishedRun, schema: Schema) -> TableRecord:
    stages = [stage for stage in STAGES if any(finished.stages[stage.name].parts(schema))]
    given = {file.kind for file in finished.run.files}
    return TableRecord(
        description=" ".join((schema.__doc__ or "").split()),
        columns={
            name: ColumnRecord(type=TYPES[dtypes(schema)[name]], meaning=spec.description or "")
            for name, spec in schema.to_schema().columns.items()
        },
        stages=[stage.name for stage in stages],
        inputs=sorted({kind for stage in stages for kind in _kinds_seen(stage)} & given),
    )


@cache
def _kinds_seen(stage: Stage) -> frozenset[str]:
    own = frozenset(step.files for step in stage.steps if step.files)
    return own.union(*map(_kinds_seen, upstream_of(stage, STAGES)))


def _small_inputs(reads: Iterable[Schema]) -> list[str]:
    """The small inputs among the tables, and those that the others were made from."""
    tables = set(reads)
    steps = [step for stage in STAGES if tables & set(stage.writes) for step in stage.steps]
    tables |= {schema for step in steps for schema in step.reads}
    return sorted(table_name(schema) for schema in tables if issubclass(schema, SmallInput))


def _source_rows(finished: FinishedRun, schema: Schema) -> SourceRows:
    frame = finished.table(schema).sort_values(["source_file", "source_row"], kind="stable")
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("datetime"), "str"))
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return SourceRows(columns=list(frame.columns), rows=rows)
