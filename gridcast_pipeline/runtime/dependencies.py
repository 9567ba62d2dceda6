"""Every package that gridcast needs, at the version that is installed."""

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import gridcast_pipeline
from gridcast_pipeline.runtime.fingerprint import LIBRARIES, READERS

CHECKOUT = Path(gridcast_pipeline.__file__).parent.parent


@cache
def requirements() -> list[str]:
    """What gridcast itself asks for, each as a name with any extras."""
    asked = {f"{canonicalize_name(own.name)}{_extras(own)}" for own in _wanted(_declared(), "")}
    return sorted(asked.union(LIBRARIES, READERS))


@cache
def dependencies() -> dict[str, str]:
    """The version of each of `requirements`, and of all that they need in turn."""
    found: dict[str, str] = {}
    seen, waiting = set(), list(map(Requirement, requirements()))
    while waiting:
        needed = waiting.pop()
        name = canonicalize_name(needed.name)
        for extra in {"", *needed.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                # What is not installed had no part in the results.
                with suppress(metadata.PackageNotFoundError):
                    record = metadata.metadata(name)
                    found[name] = record["Version"]
                    waiting += _wanted(record.get_all("Requires-Dist") or (), extra)
    return dict(sorted(found.items()))


def installed(names: Iterable[str]) -> dict[str, str]:
    """The version of each of the packages that is installed, whether or not this gridcast needs it."""
    found = {}
    for name in names:
        with suppress(metadata.PackageNotFoundError, ValueError):
            found[name] = metadata.version(name)
    return found


def _declared() -> list[str]:
    """A checkout's own list comes first, as an editable install remembers that of the day it was made."""
    with suppress(OSError, KeyError, ValueError):
        project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        if project["name"] == "gridcast":
            return list(project["dependencies"])
    with suppress(metadata.PackageNotFoundError):
        return metadata.requires("gridcast") or []
    return []


def _wanted(lines: Iterable[str], extra: str) -> Iterator[Requirement]:
    for line in lines:
        # Most lines are for extras, and parsing them is most of the time.
        if extra or "extra ==" not in line:
            needed = Requirement(line)
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                yield needed


def _extras(needed: Requirement) -> str:
    return f"[{','.join(sorted(needed.extras))}]" if needed.extras else ""
