"""Writes `manifest.json` and `lineage.json`, which say where the results came from.

The lineage holds the small inputs' rows. The tables cannot, because reordering an input must not change them.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from gridcast_pipeline.core.files import file_sha256
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.history.load import LOAD_TABLES
from gridcast_pipeline.models.adjustments.registry import ADJUSTMENTS
from gridcast_pipeline.results.lineage import ColumnRecord, Lineage, SourceRows, TableRecord
from gridcast_pipeline.results.manifest import (
    LINEAGE,
    MANIFEST,
    InputRecord,
    Launch,
    Manifest,
    StageRecord,
    backtest_sha256,
    this_platform,
)
from gridcast_pipeline.runtime.dependencies import dependencies, requirements
from gridcast_pipeline.runtime.fingerprint import code_sha256, versions
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.stage import Pipeline
from gridcast_pipeline.schemas.base import Schema, dtypes, table_name
from gridcast_pipeline.schemas.inputs import Drivers, SmallInput, StudyInput
from gridcast_pipeline.schemas.reading import FilesRead

TYPES = {"str": "text", "int64": "integer", "float64": "number", "bool": "boolean", "datetime64[us]": "time"}


def write_provenance(finished: FinishedRun, run_id: str, launch: Launch, folder: Path) -> None:
    """Add `lineage.json` to the folder, and then the manifest, which describes the run and the files that are there."""
    write_lineage(finished, folder)
    run = finished.run
    inputs = [
        InputRecord(
            kind=file.kind,
            source=getattr(finished.study.inputs, file.kind).index(file.source),
            path=file.name,
            size_bytes=file.size_bytes,
            modified_ns=file.modified_ns,
            sha256=file.sha256,
        )
        for file in run.files
    ]
    stages = {
        stage: StageRecord(
            seconds=round(result.seconds, 3),
            jobs_computed=result.computed,
            jobs_reused=result.reused,
            rows={
                name: sum(p.rows for parts in sites.values() for p in parts) for name, sites in result.tables.items()
            },
        )
        for stage, result in finished.stages.items()
    }
    manifest = Manifest(
        name=finished.study.name,
        created_at=datetime.now(UTC).replace(microsecond=0),
        run_id=run_id,
        launch=launch,
        fingerprint=run.fingerprint,
        seed=finished.study.seed,
        last_history_year=finished.scope.last_history_year,
        history_end=finished.study.history_end,
        study_path=str(run.study_file.path),
        study_text=run.study_file.text,
        overrides=list(run.study_file.overrides),
        settings=finished.study.model_dump(mode="json", by_alias=True),
        versions=versions(),
        code_sha256=code_sha256(),
        requirements=requirements(),
        dependencies=dependencies(),
        platform=this_platform(),
        inputs=inputs,
        stages=stages,
        backtest_sha256=backtest_sha256(run.out),
        results={path.name: file_sha256(path) for path in sorted(folder.iterdir())},
    )
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=2, ensure_ascii=True) + "\n", newline="\n")


def write_lineage(finished: FinishedRun, folder: Path) -> None:
    pipeline = finished.run.pipeline
    small = [schema for stage in pipeline for schema in stage.writes if issubclass(schema, SmallInput | StudyInput)]
    lineage = Lineage(
        groups={group: sorted(members) for group, members in finished.scope.groups.items()},
        tables={name: _describe(finished, schema) for name, schema in pipeline.result_tables.items()},
        adjustments={name: _small_inputs(pipeline, adjustment.reads) for name, adjustment in ADJUSTMENTS.items()},
        source_rows={table_name(s): _source_rows(finished, s) for s in small if any(finished.whole.parts(s))},
        contents=_contents(finished),
    )
    (folder / LINEAGE).write_text(lineage.model_dump_json(ensure_ascii=True) + "\n", newline="\n")


def _contents(finished: FinishedRun) -> dict[str, dict[str, list[str]]]:
    contents: dict[str, dict[str, list[str]]] = {}
    for kind, site, station, file in tuples(finished.table(FilesRead), "kind", "site", "station", "file"):
        contents.setdefault(kind, {}).setdefault(site or station, []).append(file)
    return contents


def _describe(finished: FinishedRun, schema: Schema) -> TableRecord:
    pipeline = finished.run.pipeline
    stages = [stage for stage in pipeline if any(finished.stages[stage.name].parts(schema))]
    seen = {step.files or "" for stage in (*stages, *pipeline.ancestors(*stages)) for step in stage.steps}
    given = {file.kind for file in finished.run.files}
    return TableRecord(
        description=" ".join((schema.__doc__ or "").split()),
        columns={
            name: ColumnRecord(type=TYPES[dtypes(schema)[name]], meaning=spec.description or "")
            for name, spec in schema.to_schema().columns.items()
        },
        stages=[stage.name for stage in stages],
        inputs=sorted(seen & given),
    )


def _small_inputs(pipeline: Pipeline, reads: Iterable[Schema]) -> list[str]:
    """The small inputs among the tables, and those that the others were made from.

    Past load only shapes an adjustment, and drivers have rows and an explanation of their own, so both are left out.
    """
    tables = set(reads) - set(LOAD_TABLES)
    steps = [step for stage in pipeline if tables & set(stage.writes) for step in stage.steps]
    tables |= {schema for step in steps for schema in step.reads}
    return sorted(table_name(schema) for schema in tables - {Drivers} if issubclass(schema, SmallInput))


def _source_rows(finished: FinishedRun, schema: Schema) -> SourceRows:
    frame = finished.table(schema).sort_values(["source_file", "source_row"], kind="stable")
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("datetime"), "str"))
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return SourceRows(columns=list(frame.columns), rows=rows)
