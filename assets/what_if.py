"""A what-if as a job. It is an op, so that the assets and their versions go on describing the main results."""

from dataclasses import replace
from pathlib import Path

import dagster as dg
import pandas as pd
from pydantic import Field

from gridcast_pipeline.assets.failures import WHAT_IF_JOB
from gridcast_pipeline.assets.metadata import markdown_table
from gridcast_pipeline.assets.resources import plain_failures, telling_of_copies
from gridcast_pipeline.assets.served import ServedRun
from gridcast_pipeline.results.manifest import Launch
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.what_ifs.page import headline, outcome
from gridcast_pipeline.what_ifs.request import what_if_request
from gridcast_pipeline.what_ifs.running import PAGE, home_of, run_what_if

COMPARISON_ASSET = "what_if_comparison"


class WhatIfConfig(dg.Config):
    name: str = Field(default="what-if", description="Its folder in what-ifs/, which is replaced if it exists.")
    overrides: list[str] = Field(default=[], description="Settings to try, such as peak.method=daily_regression.")
    decisions: str = Field(default="", description="A table of further decisions to try, relative to the study.")


@dg.op(required_resource_keys={"study"})
def try_changes(context: dg.OpExecutionContext, config: WhatIfConfig) -> None:
    """Forecasts with the changes, and compares that with the main forecast and the last filing."""
    run: Run = context.resources.study
    launch = (run.launch if isinstance(run, ServedRun) else Launch()).model_copy(update={"what_if": config.name})
    study, overrides = run.study_file.path, [*run.study_file.overrides, *config.overrides]
    with plain_failures(), telling_of_copies(context):
        decisions = study.parent / Path(config.decisions) if config.decisions else None
        request = what_if_request(config.name, study, run.out, overrides, decisions)
        changed = replace(run, study_file=request.study_file, files=request.files)
        comparison = run_what_if(changed, launch, context.run.run_id)
    for caution in comparison.cautions:
        context.log.warning(caution)
    table = headline(comparison)
    metadata: dict[str, dg.PathMetadataValue | dg.MarkdownMetadataValue | str] = {
        "name": config.name,
        "page": dg.MetadataValue.path(home_of(run.out, config.name) / PAGE),
        "differences": "; ".join(comparison.differences) or "none",
        "forecasts": dg.MetadataValue.md(markdown_table(pd.DataFrame(table.rows, columns=list(table.headings)))),
    }
    context.log_event(dg.AssetMaterialization(COMPARISON_ASSET, description=outcome(comparison), metadata=metadata))


@dg.job(name=WHAT_IF_JOB, description="Tries other settings or decisions. The results are left as they are.")
def what_if_job() -> None:
    try_changes()
