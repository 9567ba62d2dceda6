"""Runs stages without Dagster, and reads their tables."""

from gridcast_pipeline.engine.runner import Run, run_stages
from gridcast_pipeline.publishing.finished import FinishedRun
from gridcast_pipeline.stages.pipeline import STAGES


class Finished(FinishedRun):
    def notices(self, topic=None):
        return [notice for notice in self.whole.notices if topic in (None, notice.topic)]


def run_study(study, out, *overrides, until=None):
    """Run all stages, or those named in `until`. Runs that share `out` reuse each other's work."""
    run = Run.open(study, out, overrides)
    return Finished(run, run_stages(run, STAGES, until))
