"""gridcast's own source, as the same files whether it is installed, checked out or packed."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import gridcast_pipeline
from gridcast_pipeline.core.files import is_litter

PACKAGE = "gridcast_pipeline"
# A checkout keeps these beside the package, and has links to them only where Git may make links.
BESIDE = ("assets", "schemas")

Source = Mapping[str, bytes]
"""Each file's content with Unix line endings, by its path within the package."""


def own_source() -> Source:
    return source_in_folder(Path(gridcast_pipeline.__file__).parent.parent)


def source_in_folder(folder: Path) -> Source:
    """From a checkout, or a folder that the package is installed in. Empty if it is neither."""
    tops = [PACKAGE, *(name for name in BESIDE if not (folder / PACKAGE / name).is_dir())]
    names = []
    for top in tops:
        for parent, folders, files in os.walk(folder / top, followlinks=True):
            folders[:] = [name for name in folders if name != "__pycache__"]
            names += [f"{Path(parent).relative_to(folder).as_posix()}/{name}" for name in files]
    return source_among(names, lambda name: (folder / name).read_bytes())


def source_among(paths: Iterable[str], read: Callable[[str], bytes]) -> Source:
    """From the paths of the files in a tree that holds the package at any depth. Empty if it does not."""
    paths, mark = list(paths), f"{PACKAGE}/__init__.py"
    marks = [path for path in paths if f"/{path}".endswith(f"/{mark}")]
    if not marks:
        return {}
    root = min(marks, key=len).removesuffix(mark)
    places = {path.removeprefix(f"{root}{PACKAGE}/"): path for path in paths if path.startswith(f"{root}{PACKAGE}/")}
    for name in BESIDE:
        if f"{name}/__init__.py" not in places:
            places |= {path.removeprefix(root): path for path in paths if path.startswith(f"{root}{name}/")}
    return {name: read(places[name]).replace(b"\r\n", b"\n") for name in sorted(places) if _is_source(name)}


def _is_source(name: str) -> bool:
    parts = name.split("/")
    if is_litter(parts[-1]) or "\\" in name or ":" in name or any(part[:1] in ("", ".") for part in parts):
        return False
    return name.endswith(".py") or parts[1:-1][-1:] == ["templates"]


def source_sha256(source: Source) -> str:
    """Every filing since 0.1.0 records this hash, so the way that it is made must never change."""
    code = hashlib.sha256()
    for name in sorted(source):
        code.update(name.encode() + source[name])
    return code.hexdigest()
