"""Opens a run with its executor, and marks the store as in use while it lasts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gridcast_pipeline.core.workplace import default_out
from gridcast_pipeline.runtime.executors import open_executor
from gridcast_pipeline.study.files import InputFile, find_inputs
from gridcast_pipeline.study.loading import StudyFile, load_study

if TYPE_CHECKING:
    from gridcast_pipeline.runtime.runner import Run


class Request(NamedTuple):
    """A study, its inputs as they stand, and where its run is to write."""

    study_file: StudyFile
    files: tuple[InputFile, ...]
    out: Path


def request_for(study: Path, out: Path | None, overrides: Sequence[str] = ()) -> Request:
    """Without `out`, the run writes to `out/<the study's name>`."""
    study_file = load_study(study, overrides)
    return Request(study_file, find_inputs(study_file), (out or default_out(study_file.study.name)).resolve())


@contextmanager
def open_run(request: Request, executor: str = "auto", workers: int = 0, scheduler: str = "") -> Iterator["Run"]:
    study_file, files, out = request
    with open_executor(executor, workers, scheduler, sum(file.size_bytes for file in files), out) as chosen:
        # Imported only now, so that the workers load their libraries at the same time.
        from gridcast_pipeline.runtime.runner import Run
        from gridcast_pipeline.runtime.store import Store
        from gridcast_pipeline.runtime.tidy import in_use

        store = Store.open(out)
        with in_use(store):
            yield Run(study_file, files, store, chosen)
