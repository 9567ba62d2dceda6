"""The last asset, which publishes the run."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from gridcast_pipeline.assets.building import nearest
from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.assets.resources import StoreIOManager, plain_failures, telling_of_copies
from gridcast_pipeline.assets.served import ServedRun
from gridcast_pipeline.core.errors import GridcastError, StoreError
from gridcast_pipeline.core.folders import output_lock
from gridcast_pipeline.core.keeping import replace_files
from gridcast_pipeline.core.workplace import FAILED, REPORT, RESULTS, WORKBOOK
from gridcast_pipeline.evaluation.in_report import past_accuracy
from gridcast_pipeline.evaluation.outturn import write_track_record
from gridcast_pipeline.explain.diff import compare
from gridcast_pipeline.explain.forms import SUFFIXES, Form, render
from gridcast_pipeline.outputs.writing import write_results
from gridcast_pipeline.results.filing import filings_in, latest_filing
from gridcast_pipeline.results.manifest import Launch, changed_files
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.runtime.fingerprint import software_sha256
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run

CHANGES = "changes_since_filing"


@dg.asset(
    deps=nearest(list(PIPELINE)),
    group_name="results",
    kinds={"csv", "excel", "duckdb"},
    required_resource_keys={"study", "io_manager"},
    check_specs=[
        dg.AssetCheckSpec("matches_manifest", asset="results", description="Each file has its recorded hash.")
    ],
    code_version=software_sha256()[:16],
)
def results(context: dg.AssetExecutionContext) -> Iterator[object]:
    """The report, the workbook, the result tables and the database. They replace the last run's whole or not at all."""
    run: Run = context.resources.study
    store: StoreIOManager = context.resources.io_manager
    launch = run.launch if isinstance(run, ServedRun) else Launch()
    with plain_failures(), telling_of_copies(context) as kept, output_lock(run.out):
        finished = FinishedRun(run, {stage.name: store.result(stage.name) for stage in PIPELINE})
        database = write_results(finished, context.run.run_id, launch, past_accuracy(finished))
        store.published()
        changed = changed_files(run.out / RESULTS)
        (run.out / FAILED).unlink(missing_ok=True)
        # A comparison that an earlier run left is no longer about these results.
        replace_files(run.out, run.out, {f"{CHANGES}{suffix}": None for suffix in SUFFIXES.values()})
        comparison = _compare_with_filing(run.out) if launch.refresh or launch.by == "sensor" else {}
        if launch.refresh and filings_in(run.out):
            comparison["outturn page"] = dg.MetadataValue.text(str(write_track_record(finished)))
    context.log.info(f"The report is {run.out / RESULTS / REPORT}")
    yield dg.MaterializeResult(
        metadata={
            "report": dg.MetadataValue.path(run.out / RESULTS / REPORT),
            "workbook": dg.MetadataValue.path(run.out / RESULTS / WORKBOOK),
            "folder": dg.MetadataValue.path(run.out / RESULTS),
            "catalogue": dg.MetadataValue.path(database),
            "last history year": str(finished.scope.last_history_year),
            "history end": f"{finished.timeline.last_day:%Y-%m-%d}",
            "overrides": ", ".join(run.study_file.overrides) or "none",
            "warnings": sum(notice.level == "warning" for notice in finished.whole.notices),
            **comparison,
            **({"copies kept": "\n".join(kept)} if kept else {}),
        },
        data_version=dg.DataVersion(run.fingerprint[:16]),
        check_results=[dg.AssetCheckResult(passed=not changed, metadata={"changed": ", ".join(changed)})],
    )


def _compare_with_filing(out: Path) -> dict[str, dg.MetadataValue[str]]:
    try:
        if (filing := latest_filing(out)) is None:
            return {"changes": dg.MetadataValue.text("There is no filing to compare with.")}
        changes = compare(open_results(filing), open_results(out))
    except GridcastError as error:
        raise StoreError(f"The results are new, but cannot be compared with the last filing. {error}") from error
    replace_files(out, out, {f"{CHANGES}{end}": render(changes, form).encode() for form, end in SUFFIXES.items()})
    # Indented, Markdown shows it as it is.
    shown = textwrap.indent(render(changes, Form.TEXT), "    ")
    return {"changes": dg.MetadataValue.md(shown), "changes page": dg.MetadataValue.text(f"{out / CHANGES}.html")}
