"""Takes the page's decisions to the file, and keeps a copy of each so that none is lost on the way.

The copies are in the output folder. One waits there while the file is open in Excel or a run is reading it, and is
offered again if another program later saves the file without it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel

from gridcast_pipeline.core.errors import GridcastError, InputError
from gridcast_pipeline.core.files import write_whole
from gridcast_pipeline.readers.decision_rows import Known, Row, decisions_of
from gridcast_pipeline.results.manifest import parse_record
from gridcast_pipeline.review.decision_files import BusyError, DecisionFiles
from gridcast_pipeline.review.editing import Cells
from gridcast_pipeline.runtime.fingerprint import digest
from gridcast_pipeline.study.decisions import Decision

JOURNAL = "review.json"


class Copy(BaseModel):
    rows: list[Decision]
    written: bool = False
    problem: str = ""
    """Why it is not in the file. Blank if it is."""

    @property
    def key(self) -> str:
        return key_of(self.rows)


class Journal(BaseModel):
    format_version: int = 1
    copies: list[Copy] = []

    @property
    def waiting(self) -> list[Decision]:
        return [own for copy in self.copies if not copy.written for own in copy.rows]


def key_of(rows: Sequence[Decision]) -> str:
    """From the content, so that a tab with an old list can never undo another row, or one that was since edited."""
    return digest([own.cells() for own in rows])[:16]


def grouped(decisions: Sequence[Decision]) -> dict[str, list[Decision]]:
    """By key, the rows that differ only in their site. They are one decision."""
    groups: dict[tuple[object, ...], list[Decision]] = {}
    for own in decisions:
        groups.setdefault((own.title, own.source_file, replace(own, site="")), []).append(own)
    return {key_of(rows): rows for rows in groups.values()}


def checked(cells: Sequence[Cells], known: Known, others: Sequence[Decision]) -> list[Decision]:
    """The rows as decisions, if a run would take them beside the others."""
    try:
        rows = decisions_of([Row(own, "", number) for number, own in enumerate(cells, 1)], known, others)[len(others) :]
    except InputError as error:
        told = (replace(problem, row=None) if not problem.file else problem for problem in error.problems)
        raise InputError(*told) from None
    for other in others:
        if other.finding and any(own.finding == other.finding and own.site == other.site for own in rows):
            raise GridcastError(f"{other.author} has decided that finding, as '{other.title}'. Edit or undo that.")
    return rows


class Ledger:
    def __init__(self, out: Path, read: Callable[[], DecisionFiles], in_use: Callable[[], bool]) -> None:
        """`in_use` says whether a run is reading the files, which it would refuse to see change."""
        self._path, self._read, self._in_use = out / JOURNAL, read, in_use
        self._lock_path = out / f".{JOURNAL}.lock"

    @contextmanager
    def _journal(self) -> Iterator[Journal]:
        with FileLock(self._lock_path):
            stored = self._path.read_bytes() if self._path.exists() else Journal().model_dump_json().encode()
            journal = parse_record(Journal, stored, self._path)
            yield journal
            if (content := journal.model_dump_json().encode()) != stored:
                write_whole(self._path, content)

    def settle(self) -> tuple[DecisionFiles, Journal]:
        """Write what is waiting, if the file is free. Gives the files and the copies as they then stand."""
        with self._journal() as journal:
            for copy in journal.copies:
                if not copy.written:
                    self._try_writing(copy)
            files = self._read()
            # A reason that was reworded in the file, or a date that Excel rewrote, is still the same decision.
            held = {_substance(own) for own in files.decisions}
            for copy in (copy for copy in journal.copies if copy.written):
                there = all(_substance(own) in held for own in copy.rows)
                copy.problem = "" if there else f"{files.target} has since been saved without it, or with it changed."
        return files, journal

    def add(self, cells: Sequence[Cells], replaces: str = "") -> Copy:
        with self._journal() as journal:
            files = self._read()
            old = self._rows_of(replaces, files, journal) if replaces else []
            others = [own for own in (*files.decisions, *journal.waiting) if own not in old]
            copy = Copy(rows=checked(cells, files.known, others))
            in_file = [own for own in old if own in files.decisions]
            try:
                self._write(files, copy.rows, in_file)
                copy.written = True
            except BusyError as error:
                # Both would be in force for a while, so an edit cannot wait.
                if in_file:
                    raise
                copy.problem = str(error)
            journal.copies = [*_without(journal.copies, old), copy]
        return copy

    def undo(self, key: str) -> None:
        with self._journal() as journal:
            files = self._read()
            rows = self._rows_of(key, files, journal)
            if in_file := [own for own in rows if own in files.decisions]:
                self._write(files, [], in_file)
            journal.copies = _without(journal.copies, rows)

    def restore(self, key: str) -> None:
        """Have a decision that left the file written again."""
        with self._journal() as journal:
            for copy in journal.copies:
                copy.written &= copy.key != key

    def unsaved(self) -> list[Copy]:
        with self._journal() as journal:
            return [copy for copy in journal.copies if not copy.written]

    def _try_writing(self, copy: Copy) -> None:
        try:
            files = self._read()
            held = {_substance(own) for own in files.decisions}
            if lacking := [own.cells() for own in copy.rows if _substance(own) not in held]:
                self._write(files, checked(lacking, files.known, files.decisions))
            copy.written, copy.problem = True, ""
        except GridcastError as error:
            copy.problem = str(error)

    def _write(self, files: DecisionFiles, added: Sequence[Decision], removed: Sequence[Decision] = ()) -> None:
        if self._in_use():
            raise BusyError(f"A run is reading {files.target}, which can change once that is over.")
        files.change(added, removed)

    @staticmethod
    def _rows_of(key: str, files: DecisionFiles, journal: Journal) -> list[Decision]:
        held = {_substance(own) for own in files.decisions}
        # A copy cannot stand for rows that were reworded in the file: they would stay in force once it was undone.
        copies = (copy for copy in journal.copies if not (copy.written and held.issuperset(map(_substance, copy.rows))))
        rows = ({copy.key: copy.rows for copy in copies} | grouped(files.decisions)).get(key)
        if rows is None:
            raise GridcastError("That decision has been changed or removed elsewhere. Look at the list again.")
        if not rows[0].source_row:
            raise GridcastError(f"That ruling is under {rows[0].source_file} in the study file. Change it there.")
        return rows


def _substance(decision: Decision) -> Decision:
    return replace(decision, name="", reason="", author="", date=None)


def _without(copies: Sequence[Copy], rows: Sequence[Decision]) -> list[Copy]:
    gone = set(map(_substance, rows))
    return [copy for copy in copies if gone.isdisjoint(map(_substance, copy.rows))]
