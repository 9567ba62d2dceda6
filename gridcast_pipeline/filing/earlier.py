"""Finds the software of a filing that does not carry it, in a folder, a Git repository or an archive."""

import io
import re
import subprocess
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from http.client import HTTPException
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import urlopen

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.filing.carried import MAX_SOURCE_BYTES, UNREADABLE
from gridcast_pipeline.results.manifest import Manifest
from gridcast_pipeline.runtime.source import BESIDE, PACKAGE, Source, source_among, source_in_folder, source_sha256

# A judgement: more than gridcast had before filings carried their source, and under a minute's search.
MAX_COMMITS = 1000
TIMEOUT_SECONDS = 60
KINDS = "a checkout or a Git repository of gridcast, or a wheel, zip or tar file of its source"
# What gridcast asked for until manifests began to list it.
REQUIREMENTS = (
    *("charset-normalizer", "dagster", "dagster-webserver", "duckdb", "filelock", "holidays", "jinja2", "nemreader"),
    *("numpy", "openpyxl", "pandas", "pandera", "plotly", "psutil", "pvlib", "pyarrow", "pydantic", "python-calamine"),
    *("rich", "scipy", "sqlalchemy", "starlette", "statsmodels", "threadpoolctl", "typer", "tzdata", "uvicorn"),
    "xlsxwriter",
)


class Release(NamedTuple):
    version: str
    commit: str
    sha256: str


FIRST = Release(
    "0.1.0",
    "93614fc9f940af1f7fcafe1d377cb0034a4a872b",
    "e094e241e40cd3d2499792106609cc66bfb1c528aaa701fee0bf7b1fcacd5e25",
)
RELEASES = {FIRST.sha256: FIRST, "626e3affab3de848e3e616fc3178276ddfea8e441ff906a03f1870c4ec0871db": FIRST}
"""By the hash that a manifest records. In a checkout without links, 0.1.0 left `assets` and `schemas` out of it."""


def described(manifest: Manifest) -> str:
    if release := RELEASES.get(manifest.code_sha256):
        return f"release {release.version} (commit {release.commit[:7]})"
    return f"gridcast {manifest.versions['gridcast']} (source {manifest.code_sha256[:12]})"


def constraints(manifest: Manifest) -> list[str]:
    """The versions that gridcast pinned in those days, for the packages whose version the manifest leaves out."""
    lines = (files(PACKAGE) / "filing/templates/earlier_constraints.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line.partition("==")[0] not in manifest.versions]


def find_source(place: str, manifest: Manifest) -> tuple[Source, str]:
    """The source that has the manifest's hash, and its commit if it was found in one. None of it is run."""
    release = RELEASES.get(manifest.code_sha256)
    with tempfile.TemporaryDirectory(prefix="gridcast-source-", ignore_cleanup_errors=True) as scratch:
        for source, commit in _candidates(place, manifest, Path(scratch)):
            if source_sha256(source) == (release.sha256 if release else manifest.code_sha256):
                return source, commit
    raise StoreError(
        f"{place} does not hold the source of {described(manifest)}, which made these results. Nothing from it was "
        f"run. Give {KINDS}."
    )


def _candidates(place: str, manifest: Manifest, scratch: Path) -> Iterator[tuple[Source, str]]:
    if (path := Path(place)).is_dir():
        yield source_in_folder(path), ""
        if (path / ".git").exists() or (path / "HEAD").is_file():
            yield from _commits(path, manifest)
    elif path.is_file():
        yield _unpacked(path.read_bytes(), place), ""
    elif re.match(r"(git\+)?(https?|file|ssh)://", place) and (place.startswith("git+") or place.endswith(".git")):
        if _git(scratch, "clone", "--bare", "--quiet", "--", place.removeprefix("git+"), ".") is None:
            raise StoreError(f"Git cannot clone {place}. Clone it yourself, and give the folder.")
        yield from _commits(scratch, manifest)
    elif urlsplit(place).scheme in ("http", "https", "file"):
        yield _unpacked(_downloaded(place), place), ""
    else:
        raise StoreError(f"{place} is not there. Give the path or URL of {KINDS}.")


def _commits(repository: Path, manifest: Manifest) -> Iterator[tuple[Source, str]]:
    """A release's own commit, or else the latest commits that were made before the run."""
    if release := RELEASES.get(manifest.code_sha256):
        commits = [release.commit]
    else:
        limits = f"--max-count={MAX_COMMITS}", f"--before={manifest.created_at.isoformat()}"
        commits = (_git(repository, "rev-list", "--all", *limits) or b"").decode().split()
    for commit in commits:
        if archive := _git(repository, "archive", "--format=tar", commit, PACKAGE, *BESIDE):
            yield _unpacked(archive, commit), commit[:7]


def _git(folder: Path, *arguments: str) -> bytes | None:
    try:
        done = subprocess.run(["git", "-C", folder, *arguments], capture_output=True, stdin=subprocess.DEVNULL)
    except FileNotFoundError:
        raise StoreError("Git is not installed, so a repository cannot be searched. Give an archive.") from None
    return None if done.returncode else done.stdout


def _downloaded(url: str) -> bytes:
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            return bytes(response.read(MAX_SOURCE_BYTES))
    except (OSError, ValueError, HTTPException) as error:
        raise StoreError(f"{url} cannot be fetched ({error}). Download it yourself, and give the file.") from None


def _unpacked(content: bytes, place: str) -> Source:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as zipped:
                _check_size(sum(member.file_size for member in zipped.infolist()), place)
                return source_among(zipped.namelist(), zipped.read)
        with tarfile.open(fileobj=io.BytesIO(content)) as tar:
            members = [member for member in tar if member.isfile()]
            _check_size(sum(member.size for member in members), place)
            held = {member.name: file.read() for member in members if (file := tar.extractfile(member))}
            return source_among(held, held.__getitem__)
    except (*UNREADABLE, tarfile.TarError):
        raise StoreError(f"{place} is not a whole wheel, zip or tar file. Give {KINDS}.") from None


def _check_size(size_bytes: int, place: str) -> None:
    if size_bytes > MAX_SOURCE_BYTES:
        raise StoreError(f"{place} unpacks to over {MAX_SOURCE_BYTES / 1e6:g} MB, which gridcast's source does not.")
