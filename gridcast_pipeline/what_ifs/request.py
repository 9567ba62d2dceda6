"""What a what-if forecasts: the study as the main results had it, and the changes to try. Nothing slow is imported."""

from collections.abc import Sequence
from pathlib import Path

from gridcast_pipeline.core.errors import GridcastError, StoreError
from gridcast_pipeline.core.workplace import RESULTS, default_out
from gridcast_pipeline.readers.opening import open_study, request_for
from gridcast_pipeline.results.filing import name_problem
from gridcast_pipeline.results.manifest import MANIFEST, read_manifest
from gridcast_pipeline.study.files import Request
from gridcast_pipeline.study.loading import with_source


def what_if_request(
    name: str, study: Path, out: Path | None, overrides: Sequence[str], decisions: Path | None = None
) -> Request:
    """The main run's overrides come first, or their effect would pass for the what-if's."""
    if problem := name_problem(name, "a what-if"):
        raise GridcastError(problem)
    written = open_study(study)
    out = out or default_out(written.study.name)
    if not (out / RESULTS / MANIFEST).is_file():
        raise StoreError(f"{out} holds no results to compare with. Run the study first, or give its folder with --out.")
    main = read_manifest(out / RESULTS)
    overrides = [*(main.overrides if Path(main.study_path) == written.path else ()), *overrides]
    if decisions:
        overrides.append(with_source(open_study(study, overrides), "decisions", decisions))
    return request_for(study, out, overrides)
