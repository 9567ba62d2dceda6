"""Finds a study's input files and records what they hold."""

import glob
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from gridcast_pipeline.errors import InputError, Problem
from gridcast_pipeline.study.inputs import Source
from gridcast_pipeline.study.loading import StudyFile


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

    def check_unchanged(self) -> None:
        """Refuse to go on if the file no longer is the one that was hashed."""
        now = self.path.stat() if self.path.exists() else None
        if now is None or (now.st_size, now.st_mtime_ns) != (self.size_bytes, self.modified_ns):
            raise InputError(Problem("The file changed during the run.", "Run again.", self.name))


def find_inputs(study_file: StudyFile) -> tuple[InputFile, ...]:
    """Every input file, in a stable order. All missing files are reported at once."""
    folder = study_file.path.parent
    files: list[InputFile] = []
    problems: list[Problem] = []
    for kind, sources in study_file.study.inputs:
        for source in sources:
            names = _matches(folder, source.path)
            if not names:
                remedy = f"Mend the path under [[inputs.{kind}]]; it is relative to {folder}."
                problems.append(Problem("No such file.", remedy, source.path))
            for name in names:
                try:
                    files.append(_describe(kind, source, name, folder / name))
                except OSError as error:
                    problems.append(Problem(f"The file cannot be read ({error.strerror}).", "Check its access.", name))
    if problems:
        raise InputError(*problems)
    return tuple(files)


def _matches(folder: Path, pattern: str) -> list[str]:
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


def _describe(kind: str, source: Source, name: str, path: Path) -> InputFile:
    status = path.stat()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return InputFile(kind, source, name, path, status.st_size, status.st_mtime_ns, digest)
