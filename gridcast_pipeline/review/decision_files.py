"""The study's decisions files as they stand, and changes to them that are whole, checked and lose nobody's edit."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.files import file_sha256, flush, scratch_beside, write_whole
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.workplace import REVIEW_DECISIONS
from gridcast_pipeline.readers.decision_rows import Known, decisions_of
from gridcast_pipeline.readers.decisions import read_rows
from gridcast_pipeline.review.editing import NEW_FILE, edited
from gridcast_pipeline.study.decisions import KIND, Decision, rulings_in
from gridcast_pipeline.study.files import InputFile, find_inputs
from gridcast_pipeline.study.inputs import Source
from gridcast_pipeline.study.loading import StudyFile


class BusyError(GridcastError):
    """The file cannot be written just now."""


@dataclass(frozen=True)
class DecisionFiles:
    study_file: StudyFile
    known: Known
    files: tuple[InputFile, ...]
    by_file: dict[str, list[Decision]]

    @classmethod
    def read(cls, study_file: StudyFile, known: Known) -> "DecisionFiles":
        study = study_file.study
        # The load files are large, and need not be hashed for this.
        inputs = study.inputs.model_copy(update={kind: () for kind, _ in study.inputs if kind != KIND})
        files = find_inputs(replace(study_file, study=study.model_copy(update={"inputs": inputs})))
        return cls(study_file, known, files, {file.name: _decisions_in(file, known) for file in files})

    @property
    def decisions(self) -> list[Decision]:
        """The rulings in the study file, and then every file's rows."""
        return [*rulings_in(self.known.study.cleaning), *(own for rows in self.by_file.values() for own in rows)]

    @property
    def target(self) -> str:
        """The file that new decisions go to."""
        return self.files[-1].name if self.files else REVIEW_DECISIONS

    def change(self, added: Sequence[Decision], removed: Sequence[Decision] = ()) -> None:
        """Add to the file that the removed rows are in, or else to the target."""
        holders = [file for file in self.files if any(own in self.by_file[file.name] for own in removed)]
        if len(holders) > 1:
            raise GridcastError("The rows of that decision are in several files. Change them there.")
        file = holders[0] if holders else self.files[-1] if self.files else self._started()
        before = self.by_file.get(file.name, [])
        numbers = [own.source_row for own in before if own in removed]
        expected = [*(own for own in before if own not in removed), *added]
        path = file.path.resolve()
        scratch = scratch_beside(path)
        try:
            _check_free(file)
            scratch.write_bytes(edited(file, self.known.study, [own.cells() for own in added], numbers))
            if _decisions_in(replace(file, path=scratch), self.known) != expected:
                remedy = "Write the row by hand, or save the file as plain CSV with dates like 2024-07-31."
                raise GridcastError(f"{file.name} would not read back as intended, so it was left alone. {remedy}")
            flush(scratch)
            shutil.copymode(path, scratch)
            if file_sha256(path) != file.sha256:
                raise BusyError(f"{file.name} is being changed by another program.")
            scratch.replace(path)
        except OSError as error:
            raise _unwritable(file.name, error) from None
        finally:
            if scratch.exists():
                scratch.unlink()

    def _started(self) -> InputFile:
        path = self.study_file.path.parent / REVIEW_DECISIONS
        if path.exists():
            raise GridcastError(
                f"{REVIEW_DECISIONS} is not read, as a --set replaces inputs.decisions. Leave that out."
            )
        try:
            write_whole(path, NEW_FILE)
        except OSError as error:
            raise _unwritable(REVIEW_DECISIONS, error) from None
        return describe(path, REVIEW_DECISIONS)


def describe(path: Path, name: str) -> InputFile:
    """A decisions file in the plain layout."""
    status = path.stat()
    return InputFile(KIND, Source(path=name), name, path, status.st_size, status.st_mtime_ns, file_sha256(path))


def _decisions_in(file: InputFile, known: Known) -> list[Decision]:
    return decisions_of(read_rows([file], known.study, Notices()), known)


def _unwritable(name: str, error: OSError) -> BusyError:
    return BusyError(f"{name} cannot be written ({error.strerror}). Close it in Excel, or check its access.")


def _check_free(file: InputFile) -> None:
    """A spreadsheet that has the file open would save its own copy over ours."""
    name = file.path.name
    for mark in (f"~${name}", f".~lock.{name}#"):
        if file.path.with_name(mark).exists():
            raise BusyError(f"{file.name} is open in a spreadsheet. Close it there, or delete {mark} if it is closed.")
    # On Windows, Excel marks no CSV file, but holds it.
    file.path.open("rb+").close()
