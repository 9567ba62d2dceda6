"""Runs stages without Dagster, and reads their tables."""

from dataclasses import dataclass

from gridcast_pipeline.engine.results import Result, gather, read
from gridcast_pipeline.engine.runner import Run, run_stages
from gridcast_pipeline.stages.pipeline import STAGES


@dataclass
class Finished:
    run: Run
    stages: dict[str, Result]

    def table(self, schema, site=None):
        frame = read(self.run.store, schema, gather(self.stages.values()).parts(schema))
        return frame if site is None else frame[frame["site"] == site].reset_index(drop=True)

    @property
    def scope(self):
        return gather(self.stages.values()).scope

    def notices(self, topic=None):
        return [notice for notice in gather(self.stages.values()).notices if topic in (None, notice.topic)]


def run_study(study, out, *overrides, until=None):
    """Run all stages, or those named in `until`. Runs that share `out` reuse each other's work."""
    run = Run.open(study, out, overrides)
    return Finished(run, run_stages(run, STAGES, until))
