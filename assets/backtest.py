"""The backtest as a job. It is an op and not an asset, so that materialising all assets does not start it."""

from typing import Literal

import dagster as dg
import pandas as pd
from pydantic import Field

from gridcast_pipeline.assets.metadata import markdown_table
from gridcast_pipeline.assets.resources import plain_failures, telling_of_copies
from gridcast_pipeline.core.workplace import BACKTEST
from gridcast_pipeline.evaluation.backtest import Options, backtest_and_store
from gridcast_pipeline.evaluation.page import DRIVERS_NOTE, headline
from gridcast_pipeline.evaluation.stored import PAGE
from gridcast_pipeline.runtime.runner import Run

BACKTEST_JOB = "backtest"
SCORES_ASSET = "backtest_scores"


class BacktestConfig(dg.Config):
    first_origin: int | None = Field(default=None, description="By default, the latest ten origins that fit.")
    last_origin: int | None = None
    horizon_years: int | None = Field(default=None, ge=1, le=50, description="By default 5.")
    methods: list[str] = Field(default=[], description="Methods to score beside the filed ones. Empty for all.")
    actuals: Literal["cleaned", "metered"] = "cleaned"


@dg.op(required_resource_keys={"study"})
def score_methods(context: dg.OpExecutionContext, config: BacktestConfig) -> None:
    """Forecasts from each origin with every method, and replaces `backtest/` in the output folder."""
    run: Run = context.resources.study
    options = Options(config.first_origin, config.last_origin, config.horizon_years, config.methods, config.actuals)
    with plain_failures(), telling_of_copies(context):
        backtest = backtest_and_store(run, options)
    metadata: dict[str, dg.PathMetadataValue | dg.MarkdownMetadataValue] = {
        "page": dg.MetadataValue.path(run.out / BACKTEST / PAGE)
    }
    for measure in backtest.record.filed:
        headings, rows = headline(backtest.scores, measure)
        metadata[measure] = dg.MetadataValue.md(markdown_table(pd.DataFrame(rows, columns=headings)))
    context.log_event(dg.AssetMaterialization(SCORES_ASSET, description=DRIVERS_NOTE, metadata=metadata))


@dg.job(name=BACKTEST_JOB, description="Scores every method from past origins. The results are left as they are.")
def backtest_job() -> None:
    score_methods()
