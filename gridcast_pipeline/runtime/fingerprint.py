"""Hashes of everything that can change a number."""

import hashlib
import json
import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING

from pydantic_core import to_jsonable_python

import gridcast_pipeline
from gridcast_pipeline.runtime.source import own_source, source_sha256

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
    """A hash of gridcast's own source, the same for any checkout and for a wheel built from it."""
    return source_sha256(own_source())


@cache
def software_sha256() -> str:
    return digest(code_sha256(), versions())


def run_fingerprint(study: "Study", files: Sequence["InputFile"]) -> str:
    """Equal for two runs only if their software, settings and input files are all the same."""
    return digest(software_sha256(), study, [(file.name, file.sha256) for file in files])
