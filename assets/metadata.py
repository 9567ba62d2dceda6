"""What the Dagster UI shows about each asset."""

import re

import dagster as dg
import pandas as pd

from gridcast_pipeline.assets.charts import chart_markdown
from gridcast_pipeline.assets.lineage import column_lineage
from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.stage import Stage
from gridcast_pipeline.schemas.base import dtypes, table_name

PREVIEW_ROWS = 8
SHOWN_NOTICES = 30
SHOWN_FILES = 30

Shown = dg.MarkdownMetadataValue | dg.TableColumnLineage | int | str


def static_metadata(stage: Stage) -> dict[str, object]:
    """The main table's name and described columns, and all the stage's inputs and tables."""
    main = stage.writes[0]
    columns = [
        dg.TableColumn(name, dtypes(main)[name], spec.description, dg.TableColumnConstraints(nullable=spec.nullable))
        for name, spec in main.to_schema().columns.items()
    ]
    return {
        "dagster/table_name": stage.name,
        "dagster/column_schema": dg.TableSchema(columns),
        "inputs": ", ".join(earlier.name for earlier in PIPELINE.upstream(stage)) or "files",
        "tables": ", ".join(map(table_name, stage.writes)),
    }


def run_metadata(run: Run, stage: Stage, result: Result) -> dict[str, Shown]:
    """Rows, date range, a preview, notices, input files, column lineage and, for some tables, a chart."""
    main = stage.writes[0]
    parts = list(result.parts(main))
    metadata: dict[str, Shown] = {
        "dagster/row_count": sum(part.rows for part in parts),
        "jobs": f"{result.computed} computed, {result.reused} reused",
    }
    if parts:
        if parts[0].first:
            metadata["date range"] = f"{min(part.first for part in parts)} to {max(part.last for part in parts)}"
        metadata["preview"] = dg.MetadataValue.md(markdown_table(run.store.get(parts[0]).head(PREVIEW_ROWS)))
    if lineage := column_lineage(stage):
        metadata["dagster/column_lineage"] = lineage
    if files := [file for file in run.files if any(step.files == file.kind for step in stage.steps)]:
        rows = pd.DataFrame([(file.name, file.sha256) for file in files[-SHOWN_FILES:]], columns=["file", "sha256"])
        more = f"\n\nThe manifest lists all {len(files):,}." if len(files) > SHOWN_FILES else ""
        metadata["input files"] = dg.MetadataValue.md(markdown_table(rows) + more)
    if chart := chart_markdown(run, result):
        metadata["chart"] = dg.MetadataValue.md(chart)
    if result.notices:
        notices = pd.DataFrame(result.notices).sort_values("level", ascending=False, kind="stable")
        metadata["notices"] = dg.MetadataValue.md(markdown_table(notices.head(SHOWN_NOTICES)))
    return metadata


def markdown_table(frame: pd.DataFrame) -> str:
    rows = [map(_cell, frame.columns), ["---"] * frame.shape[1]]
    rows += [map(_cell, row) for row in frame.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.5g}"
    # Users' names must stay text, whatever Markdown or HTML they look like.
    return re.sub(r"([\\`*_\[\]<>|!&~#])", r"\\\1", " ".join(str(value).split()))
