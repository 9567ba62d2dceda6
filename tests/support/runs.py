"""Runs stages without Dagster, and reads their tables."""

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.evaluation.in_report import past_accuracy
from gridcast_pipeline.outputs.writing import write_results
from gridcast_pipeline.readers.opening import request_for
from gridcast_pipeline.results.manifest import Launch
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run, run_stages
from gridcast_pipeline.runtime.store import Store


class Finished(FinishedRun):
    def notices(self, topic=None):
        return [notice for notice in self.whole.notices if topic in (None, notice.topic)]


def serial_run(study, out, overrides=()):
    request = request_for(study, out, overrides)
    return Run(PIPELINE, request.study_file, request.files, Store.open(out))


def publish(finished):
    return write_results(finished, "test", Launch(), past_accuracy(finished))


def run_study(study, out, *overrides, until=None):
    """Run all stages, or those named in `until`. Runs that share `out` reuse each other's work."""
    run = serial_run(study, out, overrides)
    return Finished(run, run_stages(run, until))
