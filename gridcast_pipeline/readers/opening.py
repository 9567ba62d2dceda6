"""Opens a study whole: `study.toml` and its tables of sites. Nothing slow is imported unless it has such a table."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.workplace import default_out
from gridcast_pipeline.study.files import InputFile, Request, find_inputs, survey_sources
from gridcast_pipeline.study.inputs import Limits, Source
from gridcast_pipeline.study.loading import StudyFile, load_study
from gridcast_pipeline.study.site_table import KIND, SiteRow

Copies = Sequence[tuple[int, str, Path]]
"""For each table of sites: the number of its source, the name that the study gives it, and where a copy of it is."""


def open_study(location: Path, overrides: Sequence[str] = (), copies: Copies | None = None) -> StudyFile:
    """Load a `study.toml`, or the one in a folder. Each override is `KEY=VALUE`. A filing gives its own `copies`."""
    return load_study(location, overrides, partial(_site_rows, copies))


def request_for(study: Path, out: Path | None, overrides: Sequence[str] = ()) -> Request:
    """Without `out`, the run writes to `out/<the study's name>`."""
    study_file = open_study(study, overrides)
    return Request(study_file, find_inputs(study_file), (out or default_out(study_file.study.name)).resolve())


def _site_rows(
    copies: Copies | None, sources: Sequence[Source], limits: Limits, folder: Path, known: Iterable[str]
) -> list[SiteRow]:
    from gridcast_pipeline.readers.site_rows import read_site_rows

    if copies is None:
        files, problems = survey_sources([(KIND, sources)], folder, limits)
        if problems:
            raise InputError(*problems[KIND])
    else:
        files = tuple(InputFile.at(KIND, sources[number], name, path) for number, name, path in copies)
    # The stage `ratings` reads them again, and tells of what was decided.
    return read_site_rows(files, limits, known, Notices())
