"""Makes a Dagster asset, with its schema check, of each stage that the pipeline declares."""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import dagster as dg

from gridcast_pipeline.assets.metadata import run_metadata, static_metadata
from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.assets.resources import StoreIOManager, plain_failures
from gridcast_pipeline.assets.spine import SPINE
from gridcast_pipeline.core.errors import SchemaError
from gridcast_pipeline.runtime.fingerprint import digest, software_sha256
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run, run_stage
from gridcast_pipeline.runtime.stage import Stage

# Data versions let the UI show what is stale. Dagster warns of them as a beta feature at every use.
warnings.filterwarnings("ignore", ".*data_version.*", dg.BetaWarning)

CHECK = "matches_schema"
LOGGED_WARNINGS = 30


def nearest(inputs: list[Stage]) -> list[str]:
    """The inputs that no other input already follows. With an arrow for every table read, the graph is a thicket.

    The order of work is the same, and an asset's metadata names all its inputs.
    """
    implied = PIPELINE.ancestors(*inputs)
    return [stage.name for stage in inputs if stage not in implied]


def _parents(stage: Stage) -> set[str]:
    inputs = PIPELINE.upstream(stage)
    # The spine keeps its own arrows, also where a branch runs beside it.
    along_spine = [earlier for earlier, later in pairwise(SPINE) if later is stage]
    return {*nearest(inputs), *(earlier.name for earlier in along_spine)}


def stage_asset(stage: Stage, place: int) -> dg.AssetsDefinition:
    described = "Every table passed its pandera schema before it was stored."

    @dg.asset(
        name=stage.name,
        description=stage.description,
        group_name=stage.group,
        kinds={"pandas", "duckdb"},
        deps=sorted(_parents(stage)),
        required_resource_keys={"study", "io_manager"},
        check_specs=[dg.AssetCheckSpec(CHECK, asset=stage.name, blocking=True, description=described)],
        code_version=software_sha256()[:16],
        metadata=static_metadata(stage),
        op_tags={"dagster/priority": -place},
    )
    def materialise(context: dg.AssetExecutionContext) -> Iterator[object]:
        run: Run = context.resources.study
        store: StoreIOManager = context.resources.io_manager
        with plain_failures():
            try:
                result = run_stage(run, stage, [store.result(earlier.name) for earlier in PIPELINE.upstream(stage)])
            except SchemaError as error:
                yield dg.AssetCheckResult(passed=False, description=str(error), check_name=CHECK)
                raise
            _log_warnings(context, result)
            version = dg.DataVersion(digest(result.tables)[:16])
            yield dg.Output(result, metadata=run_metadata(run, stage, result), data_version=version)
        yield dg.AssetCheckResult(passed=True, check_name=CHECK, metadata={"tables": len(result.tables)})

    return materialise


def _log_warnings(context: dg.AssetExecutionContext, result: Result) -> None:
    """In one entry, as each costs a write to the run history."""
    lines = [f"{each.site or 'study'}: {each.message}" for each in result.notices if each.level == "warning"]
    if len(lines) > LOGGED_WARNINGS:
        lines[LOGGED_WARNINGS:] = [f"notices.csv has {len(lines) - LOGGED_WARNINGS} more."]
    if lines:
        context.log.warning("\n".join(lines))


STAGE_ASSETS = [stage_asset(stage, place) for place, stage in enumerate(PIPELINE)]
