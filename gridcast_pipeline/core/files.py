"""Hashes of files, and writes that a crash cannot leave half done."""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def scratch_beside(path: Path) -> Path:
    """An unused name in the same folder, and so on the same file system."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.tmp")


def write_whole(path: Path, content: bytes | memoryview) -> None:
    """Write the file aside and rename it, so that readers see all of it or none."""
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
    scratch = scratch_beside(path)
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    except BaseException:
        scratch.unlink(missing_ok=True)
        raise


def flush(path: Path) -> None:
    """Push a file or a folder's list of names to the disk, so that a power cut cannot empty it after a rename."""
    if path.is_dir():
        # Windows and some network drives cannot flush a folder.
        with suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        return
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def is_litter(name: str) -> bool:
    """Whether it is a file that a file manager, macOS, Excel or LibreOffice leaves in any folder that is looked at."""
    locked = name.startswith("~$") or (name.startswith(".~lock.") and name.endswith("#"))
    return locked or name.startswith("._") or name in (".DS_Store", "Thumbs.db", "desktop.ini")
