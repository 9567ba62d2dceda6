"""Hashes of everything that can change a number."""

import hashlib
import json
import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic_core import to_jsonable_python

import gridcast_pipeline

if TYPE_CHECKING:
    from gridcast_pipeline.study.files import InputFile
    from gridcast_pipeline.study.model import Study

LIBRARIES = ("dagster", "duckdb", "holidays", "numpy", "pandas", "pandera", "pvlib", "pyarrow", "scipy", "statsmodels")
READERS = ("charset-normalizer", "nemreader", "python-calamine", "tzdata")


def digest(*things: object) -> str:
    """The SHA-256 of the things as JSON."""
    return hashlib.sha256(json.dumps(to_jsonable_python(things)).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    """The versions of gridcast, Python and the libraries behind the numbers."""
    own = {"gridcast": gridcast_pipeline.__version__, "python": platform.python_version()}
    return own | {name: version(name) for name in sorted(LIBRARIES + READERS)}


@cache
def code_sha256() -> str:
    """A hash of gridcast's own source, the same for a checkout and for a wheel built from it."""
    root = Path(gridcast_pipeline.__file__).parent
    # Folder by folder, because a recursive glob does not follow the symlinks of a checkout.
    paths = [*root.glob("*.py")]
    paths += [path for folder in root.iterdir() for name in ("*.py", "templates/*") for path in folder.rglob(name)]
    code = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        code.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return code.hexdigest()


@cache
def software_sha256() -> str:
    return digest(code_sha256(), versions())


def run_fingerprint(study: "Study", files: Sequence["InputFile"]) -> str:
    """Equal for two runs only if their software, settings and input files are all the same."""
    return digest(software_sha256(), study, [(file.name, file.sha256) for file in files])
