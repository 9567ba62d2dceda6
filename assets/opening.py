"""Opens a run of the pipeline with its executor, and marks the store as in use while it lasts."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gridcast_pipeline.runtime.executors import open_executor
from gridcast_pipeline.study.files import Request

if TYPE_CHECKING:
    from gridcast_pipeline.runtime.runner import Progress, Run


@contextmanager
def open_run(
    request: Request, executor: str = "auto", workers: int = 0, scheduler: str = "", progress: "Progress | None" = None
) -> Iterator["Run"]:
    study_file, files, out = request
    with open_executor(executor, workers, scheduler, sum(file.size_bytes for file in files), out) as chosen:
        # Imported only now, so that the workers load their libraries at the same time.
        from gridcast_pipeline.assets.pipeline import PIPELINE
        from gridcast_pipeline.runtime.runner import Run
        from gridcast_pipeline.runtime.store import Store
        from gridcast_pipeline.runtime.tidy import in_use

        store = Store.open(out)
        with in_use(store):
            yield Run(PIPELINE, study_file, files, store, chosen, progress)
