"""One Dagster asset, with its schema check, for each stage."""

import warnings
from collections.abc import Iterator

import dagster as dg

from gridcast_pipeline.assets.metadata import run_metadata, static_metadata
from gridcast_pipeline.assets.pipeline import STAGES
from gridcast_pipeline.assets.resources import plain_failures
from gridcast_pipeline.core.errors import SchemaError
from gridcast_pipeline.runtime.fingerprint import digest, software_sha256
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run, run_stage
from gridcast_pipeline.runtime.stage import Stage, upstream_of

# Data versions let the UI show what is stale. Dagster warns of them as a beta feature at every use.
warnings.filterwarnings("ignore", ".*data_version.*", dg.BetaWarning)

CHECK = "matches_schema"


def stage_asset(stage: Stage) -> dg.AssetsDefinition:
    check = dg.AssetCheckSpec(
        CHECK,
        asset=stage.name,
        blocking=True,
        description="Every table passed its pandera schema before it was stored.",
    )

    @dg.asset(
        name=stage.name,
        description=stage.description,
        group_name=stage.group,
        kinds={"pandas", "duckdb"},
        ins={earlier.name: dg.AssetIn() for earlier in upstream_of(stage, STAGES)},
        required_resource_keys={"study"},
        check_specs=[check],
        code_version=software_sha256()[:16],
        metadata=static_metadata(stage),
    )
    def materialise(context: dg.AssetExecutionContext, **upstream: Result) -> Iterator[object]:
        run: Run = context.resources.study
        with plain_failures():
            try:
                result = run_stage(run, stage, list(upstream.values()))
            except SchemaError as error:
                yield dg.AssetCheckResult(passed=False, description=str(error), check_name=CHECK)
                raise
            version = dg.DataVersion(digest(result.tables)[:16])
            yield dg.Output(result, metadata=run_metadata(run, stage, result), data_version=version)
        yield dg.AssetCheckResult(passed=True, check_name=CHECK, metadata={"tables": len(result.tables)})

    return materialise


STAGE_ASSETS = [stage_asset(stage) for stage in STAGES]
