"""Finds a study's input files and records what they hold."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.files import file_sha256
from gridcast_pipeline.study.inputs import Limits, Source
from gridcast_pipeline.study.loading import StudyFile

HASHING_THREADS = 4
NO_FILE = "No such file."


@dataclass(frozen=True)
class InputFile:
    """One input file as it stood when the run began."""

    kind: str
    source: Source
    name: str
    """The path as the study writes it. Messages and the manifest use this."""
    path: Path
    size_bytes: int
    modified_ns: int
    sha256: str
    skip_bad_cells: bool = False
    """Set by `gridcast check` once it has listed the bad cells, so that it can look for further problems."""

    @classmethod
    def at(cls, kind: str, source: Source, name: str, path: Path) -> "InputFile":
        status = path.stat()
        return cls(kind, source, name, path, status.st_size, status.st_mtime_ns, file_sha256(path))

    def check_unchanged(self) -> None:
        """Refuse to go on if the file no longer is the one that was hashed."""
        now = self.path.stat() if self.path.exists() else None
        if now is None or (now.st_size, now.st_mtime_ns) != (self.size_bytes, self.modified_ns):
            raise InputError(Problem("The file changed during the run.", "Run again.", self.name))


def find_inputs(study_file: StudyFile) -> tuple[InputFile, ...]:
    """Every input file, in a stable order. All missing files are reported at once."""
    files, problems = survey_inputs(study_file)
    if problems:
        raise InputError(*(problem for of_kind in problems.values() for problem in of_kind))
    return files


def survey_inputs(study_file: StudyFile) -> tuple[tuple[InputFile, ...], dict[str, list[Problem]]]:
    """The input files that can be used, and by kind of input what is wrong with the others."""
    return survey_sources(study_file.study.inputs, study_file.path.parent, study_file.study.limits)


def survey_sources(
    kinds: Iterable[tuple[str, Sequence[Source]]], folder: Path, limits: Limits
) -> tuple[tuple[InputFile, ...], dict[str, list[Problem]]]:
    files: list[InputFile] = []
    problems: dict[str, list[Problem]] = defaultdict(list)
    # Hashing is most of a rerun's work, and threads can share it.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, HASHING_THREADS)) as threads:
        for kind, sources in kinds:
            for source in sources:
                names = matching_files(folder, source.path)
                if not names:
                    remedy = f"Mend the path under [[inputs.{kind}]]; it is relative to {folder}."
                    problems[kind].append(Problem(NO_FILE, remedy, source.path))
                for found in threads.map(partial(_describe, kind, source, folder, limits), names):
                    if isinstance(found, InputFile):
                        files.append(found)
                    else:
                        problems[kind] += found
    return tuple(files), dict(problems)


def check_size(size_bytes: int, limits: Limits, limit: str, file: str) -> None:
    """Refuse a size past the named limit."""
    limit_mb = getattr(limits, limit)
    if size_bytes > limit_mb * 1e6:
        message = f"It comes to at least {size_bytes / 1e6:,.1f} MB, and the limit is {limit_mb:,g} MB."
        raise InputError(Problem(message, f"Split the file, or raise limits.{limit}.", file))


def matching_files(folder: Path, pattern: str) -> list[str]:
    if (folder / pattern).is_file():
        return [pattern]
    # Path.glob takes no absolute pattern.
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    # Excel leaves a ~$ lock file beside a workbook that is open.
    return sorted(
        name.replace(os.sep, "/")
        for name in found
        if (folder / name).is_file() and not Path(name).name.startswith("~$")
    )


def _describe(kind: str, source: Source, folder: Path, limits: Limits, name: str) -> InputFile | Sequence[Problem]:
    path = folder / name
    try:
        check_size(path.stat().st_size, limits, "max_file_mb", name)
        return InputFile.at(kind, source, name, path)
    except OSError as error:
        return [Problem(f"The file cannot be read ({error.strerror}).", "Check its access.", name)]
    except InputError as error:
        return error.problems


class Request(NamedTuple):
    """A study, its inputs as they stand, and where its run is to write."""

    study_file: StudyFile
    files: tuple[InputFile, ...]
    out: Path
