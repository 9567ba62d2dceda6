"""Before gridcast replaces a file of its own that someone has changed, it keeps a copy in `kept/` and says where.

A file has been changed if its hash is not the one recorded when it was written. Times would not do: copying a folder
changes them all.
"""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path

from gridcast_pipeline.core.files import file_sha256, flush, write_whole
from gridcast_pipeline.core.folders import is_clutter, output_lock, replacing
from gridcast_pipeline.core.workplace import KEPT

WRITTEN = ".written.json"
"""In the output folder: the hashes that no manifest has. Elsewhere, a script would take it for one of the results."""
KEPT_MARK = "Kept a copy of "
"""How each message starts."""
LOG = logging.getLogger("gridcast.kept")


@contextmanager
def copies_told(tell: Callable[[str], object]) -> Iterator[None]:
    """Pass on the message about each copy that is kept meanwhile. It is logged as a warning all the same."""

    def listen(record: logging.LogRecord) -> bool:
        tell(record.getMessage())
        return True

    LOG.addFilter(listen)
    try:
        yield
    finally:
        LOG.removeFilter(listen)


def keep_changed(out: Path, paths: Iterable[Path], written: Mapping[str, str]) -> None:
    """Copy each file that lacks the hash which `written` has under its name. Hold `output_lock`."""
    folder = None
    for path in sorted(paths):
        if not path.is_file() or is_clutter(path.name) or (sha256 := file_sha256(path)) == written.get(path.name):
            continue
        name = path.relative_to(out)
        # A run that kept it may then have failed to replace it.
        earlier = (own / name for own in sorted((out / KEPT).glob("*")))
        if not (copy := next((own for own in earlier if own.is_file() and file_sha256(own) == sha256), None)):
            folder = folder or _unused_folder(out / KEPT)
            write_whole(copy := folder / name, path.read_bytes())
            flush(copy)
        changed = "was changed" if path.name in written else "may have been changed"
        LOG.warning(f"{KEPT_MARK}{name.as_posix()}, which {changed} after gridcast wrote it: {copy.resolve()}")


@contextmanager
def replacing_kept(out: Path, folder: Path, known: Mapping[str, str] | None = None) -> Iterator[Path]:
    """As `replacing`, for a folder with no manifest. `known` has hashes from elsewhere, for one that has no record."""
    with replacing(folder) as new:
        yield new
        keep_changed(out, folder.glob("*"), {**(known or {}), **recorded(out, folder)})
    record(out, folder.iterdir())


def replace_files(out: Path, folder: Path, contents: Mapping[str, bytes | None]) -> None:
    """Write some files of a folder, and delete those whose content is None."""
    with output_lock(out):
        keep_changed(out, paths := [folder / name for name in contents], recorded(out, folder))
        for name, content in contents.items():
            if content is None:
                (folder / name).unlink(missing_ok=True)
            else:
                write_whole(folder / name, content)
        record(out, paths)


def record(out: Path, paths: Iterable[Path]) -> None:
    """Note the hashes of files that gridcast has just written. Hold `output_lock`."""
    if new := {path.relative_to(out).as_posix(): file_sha256(path) for path in paths if path.is_file()}:
        write_whole(out / WRITTEN, json.dumps(_written(out) | new, indent=2, sort_keys=True).encode() + b"\n")


def recorded(out: Path, folder: Path) -> dict[str, str]:
    """The hashes that were noted in one folder, by file name."""
    return {Path(name).name: sha256 for name, sha256 in _written(out).items() if (out / name).parent == folder}


def _unused_folder(kept: Path) -> Path:
    now = f"{datetime.now().astimezone():%Y-%m-%d_%H%M%S}"
    folders = (kept / (f"{now}_{number}" if number > 1 else now) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def _written(out: Path) -> dict[str, str]:
    """Without a record, every file is kept."""
    try:
        return dict(json.loads((out / WRITTEN).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
