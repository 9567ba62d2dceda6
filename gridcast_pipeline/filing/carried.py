"""The software that a filing carries: gridcast's source as a wheel, and the version of each dependency.

All of it follows from the source and the manifest, and is checked by making it again. So the text here is a part of
the filing's format. The files lie at the top of the filing, where an earlier gridcast checks them by their hashes.
"""

import base64
import hashlib
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.results.filing import REQUIREMENTS, WHEELS, Filing
from gridcast_pipeline.results.manifest import MANIFEST, Manifest
from gridcast_pipeline.runtime.source import PACKAGE, Source, source_among, source_sha256

# Fifty times the source, which stops an archive that would fill the memory.
MAX_SOURCE_BYTES = 150_000_000
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
WHEEL_TEXT = "Wheel-Version: 1.0\nGenerator: gridcast\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
ENTRY_POINTS = "[console_scripts]\ngridcast = gridcast_pipeline.cli.main:main\n"


def wheel_name(manifest: Manifest) -> str:
    return f"gridcast-{manifest.versions['gridcast']}-py3-none-any.whl"


def pins(versions: Mapping[str, str]) -> list[str]:
    """`name==version` for each. Nothing else is let through to pip, which would take it for an option or a URL."""
    lines = [f"{name}=={version}" for name, version in versions.items()]
    for line in lines:
        if not re.fullmatch(r"[a-z0-9][a-z0-9-]*==\d[A-Za-z0-9.!+]*", line):
            raise StoreError(f"{MANIFEST} lists {line!r}, which is not a package and its version.")
    return lines


def requirements_text(manifest: Manifest) -> bytes:
    return "".join(f"{line}\n" for line in pins(manifest.dependencies)).encode()


def write_wheel(path: Path, source: Source, manifest: Manifest) -> None:
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in _wheel_files(source, manifest).items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o100644 << 16
            wheel.writestr(member, content, zipfile.ZIP_DEFLATED)


def _wheel_files(source: Source, manifest: Manifest) -> dict[str, bytes]:
    version = manifest.versions["gridcast"]
    about = f"gridcast-{version}.dist-info"
    fields = ["Metadata-Version: 2.1", "Name: gridcast", f"Version: {version}", "License: MIT"]
    fields += [f"Requires-Dist: {name}" for name in manifest.requirements]
    files = {f"{PACKAGE}/{name}": content for name, content in source.items()} | {
        f"{about}/METADATA": "\n".join([*fields, ""]).encode(),
        f"{about}/WHEEL": WHEEL_TEXT.encode(),
        f"{about}/entry_points.txt": ENTRY_POINTS.encode(),
    }
    record = [f"{name},sha256={_record_hash(content)},{len(content)}\n" for name, content in files.items()]
    return files | {f"{about}/RECORD": "".join([*record, f"{about}/RECORD,,\n"]).encode()}


def _record_hash(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")


def carried_source(wheel: Path, manifest: Manifest) -> Source | None:
    """The source in the wheel. None unless it has the manifest's hash, and the wheel holds nothing else."""
    try:
        with zipfile.ZipFile(wheel) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_SOURCE_BYTES:
                return None
            files = {member.filename: archive.read(member) for member in members}
    except UNREADABLE:
        return None
    source = source_among(files, files.__getitem__)
    whole = len(files) == len(members) and files == _wheel_files(source, manifest)
    return source if whole and source_sha256(source) == manifest.code_sha256 else None


def unlike_manifest(folder: Path, filing: Filing, manifest: Manifest) -> Iterator[str]:
    """The carried files that are not the software which the manifest records."""
    for name in filing.files:
        if name.endswith(".whl") and "/" not in name:
            if name != wheel_name(manifest) or carried_source(folder / name, manifest) is None:
                yield name
        elif (name == REQUIREMENTS and (folder / name).read_bytes() != requirements_text(manifest)) or (
            name == WHEELS and not _holds_dependencies(folder / name, manifest)
        ):
            yield name


def _holds_dependencies(path: Path, manifest: Manifest) -> bool:
    """Whether it has one wheel, by name, for each dependency at its version, and no other file."""
    from packaging.utils import parse_wheel_filename
    from packaging.version import Version

    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        held = sorted(parse_wheel_filename(name)[:2] for name in names)
        wanted = sorted((name, Version(version)) for name, version in manifest.dependencies.items())
    except (*UNREADABLE, ValueError):
        return False
    return held == wanted and all(re.fullmatch(r"[\w.!+-]+", name) for name in names)
