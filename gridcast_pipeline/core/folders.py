"""Replaces a folder whole or not at all."""

import ctypes
import os
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import flush

FILING = "filing.json"


def filing_around(path: Path) -> Path | None:
    """The filing that the path is or lies in, if any."""
    path = path.resolve()
    return next((folder for folder in (path, *path.parents) if (folder / FILING).is_file()), None)


def refuse_filing(out: Path) -> None:
    """A filing has a `results/` too, but is never an output folder."""
    if filing := filing_around(out):
        raise StoreError(f"{filing} is a filing, which is never changed. Choose an output folder outside it.")


def output_lock(out: Path) -> FileLock:
    """Held while the results, the catalogue or the filings change. The system frees it if its holder is killed."""
    refuse_filing(out)
    return FileLock(out / ".lock", is_singleton=True)


def is_clutter(name: str) -> bool:
    """Hidden files and lock files are made by the file manager and by Excel."""
    return name.startswith((".", "~$", "Thumbs.db", "desktop.ini"))


def check_holds_only(folder: Path, names: Collection[str]) -> None:
    """Refuse to replace a folder that holds files which gridcast did not write."""
    others = (path.name for path in sorted(folder.glob("*")) if path.name not in names)
    if other := next((name for name in others if not is_clutter(name)), None):
        raise StoreError(f"{folder} is replaced whole, and it holds {other}. Move that file out of it.")


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder to fill, which takes the place of `folder` if all goes well. Hold `output_lock`."""
    new, old = (folder.with_name(f".{folder.name}.{suffix}") for suffix in ("new", "old"))
    if old.exists() and not folder.exists():
        old.rename(folder)  # A run was killed between the two renames below.
    for leftover in (new, old):
        shutil.rmtree(leftover, ignore_errors=True)
    new.mkdir(parents=True)
    try:
        yield new
        for path in (*new.rglob("*"), new):
            flush(path)
        if not folder.exists():
            new.rename(folder)
        elif not _exchange(new, folder):
            _rename_twice(new, folder, old)
        flush(folder.parent)
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform not in ("linux", "darwin"):
        return False
    library, names, swap = ctypes.CDLL(None), (os.fsencode(first), os.fsencode(second)), 2
    if hasattr(library, "renameat2"):
        working_directory = -100
        return bool(library.renameat2(working_directory, names[0], working_directory, names[1], swap) == 0)
    return hasattr(library, "renamex_np") and bool(library.renamex_np(*names, swap) == 0)


def _rename_twice(new: Path, folder: Path, old: Path) -> None:
    try:
        folder.rename(old)
    except PermissionError:
        raise StoreError(f"{folder} is in use, so it was left as it was. Close its files and run again.") from None
    try:
        new.rename(folder)
    except BaseException:  # Ctrl-C too.
        old.rename(folder)
        raise
    shutil.rmtree(old, ignore_errors=True)
