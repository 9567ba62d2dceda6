"""File writes that a crash cannot leave half done."""

import os
import uuid
from pathlib import Path


def scratch_beside(path: Path) -> Path:
    """An unused name in the same folder, and so on the same file system."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.tmp")


def write_whole(path: Path, content: bytes | memoryview) -> None:
    """Write the file aside and rename it, so that readers see all of it or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = scratch_beside(path)
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Push a file to the disk, so that a power cut cannot empty it after it is renamed into place."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
