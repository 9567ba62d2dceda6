"""The last asset, which publishes the run."""

from collections.abc import Iterator

import dagster as dg

from gridcast_pipeline.assets.resources import plain_failures
from gridcast_pipeline.engine.fingerprint import software_sha256
from gridcast_pipeline.engine.records import load_result
from gridcast_pipeline.engine.runner import Run
from gridcast_pipeline.engine.stage import upstream_of
from gridcast_pipeline.publishing.finished import FinishedRun
from gridcast_pipeline.publishing.manifest import changed_files
from gridcast_pipeline.publishing.results import RESULTS, write_results
from gridcast_pipeline.stages.pipeline import STAGES
from gridcast_pipeline.store.swap import output_lock

_FEEDING = {earlier.name for stage in STAGES for earlier in upstream_of(stage, STAGES)}


@dg.asset(
    deps=[stage.name for stage in STAGES if stage.name not in _FEEDING],
    group_name="forecast",
    kinds={"csv", "duckdb"},
    required_resource_keys={"study"},
    check_specs=[
        dg.AssetCheckSpec("matches_manifest", asset="results", description="Each file has its recorded hash.")
    ],
    code_version=software_sha256()[:16],
)
def results(context: dg.AssetExecutionContext) -> Iterator[object]:
    """The result tables, the manifest and the DuckDB catalogue. They replace the last run's whole or not at all."""
    run: Run = context.resources.study
    with plain_failures(), output_lock(run.out):
        finished = FinishedRun(run, {stage.name: load_result(run, stage.name) for stage in STAGES})
        catalogue = write_results(finished, context.run.run_id)
        changed = changed_files(run.out / RESULTS)
    yield dg.MaterializeResult(
        metadata={
            "folder": dg.MetadataValue.path(run.out / RESULTS),
            "catalogue": dg.MetadataValue.path(catalogue),
            "warnings": sum(notice.level == "warning" for notice in finished.whole.notices),
        },
        data_version=dg.DataVersion(run.fingerprint[:16]),
        check_results=[dg.AssetCheckResult(passed=not changed, metadata={"changed": ", ".join(changed)})],
    )
