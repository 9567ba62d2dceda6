"""Runs stages without Dagster, and reads their tables."""

from gridcast_pipeline.assets.pipeline import STAGES
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run, run_stages


class Finished(FinishedRun):
    def notices(self, topic=None):
        return [notice for notice in self.whole.notices if topic in (None, notice.topic)]


def run_study(study, out, *overrides, until=None):
    """Run all stages, or those named in `until`. Runs that share `out` reuse each other's work."""
    run = Run.open(study, out, overrides)
    return Finished(run, run_stages(run, STAGES, until))
