"""The format of a filing."""

import hashlib
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel

from gridcast_pipeline.core.folders import FILING
from gridcast_pipeline.results.manifest import parse_record

FILING_FORMAT = 1
FILINGS = "filings"
STUDY = "study.toml"
CHECKSUMS = "SHA256SUMS"
README = "README.txt"
REQUIREMENTS = "requirements.txt"
WHEELS = "dependencies.zip"
MAX_NAME_LENGTH = 64
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def _inside(path: str) -> str:
    if re.search(r"[\\:\x00-\x1f]", path) or {"", ".", ".."} & set(path.split("/")):
        raise ValueError(f"{path!r} is not a path inside the filing.")
    return path


Inside = Annotated[str, AfterValidator(_inside)]
"""A path within the filing, with forward slashes."""


class Filing(BaseModel):
    """`filing.json`. Its own SHA-256 is the filing's seal."""

    format_version: int = FILING_FORMAT
    name: str
    sealed_at: datetime
    inputs: list[Inside]
    """Where each of the manifest's inputs is kept, in the manifest's order."""
    files: dict[Inside, str]
    """The SHA-256 of every file but this one and `SHA256SUMS`."""


def read_filing(folder: Path) -> Filing:
    return parse_record(Filing, (folder / FILING).read_bytes(), folder / FILING, FILING_FORMAT)


def seal_of(folder: Path) -> str:
    return hashlib.sha256((folder / FILING).read_bytes()).hexdigest()


def checksums(filing: Filing, seal: str) -> bytes:
    return checksum_lines({FILING: seal} | filing.files)


def checksum_lines(hashes: Mapping[str, str]) -> bytes:
    """The text of `SHA256SUMS`, as `sha256sum -c` reads it."""
    return "".join(f"{sha256}  {path}\n" for path, sha256 in hashes.items()).encode()


def name_problem(name: str, of: str = "a filing") -> str | None:
    """Why the name cannot be a folder on every system, if it cannot."""
    if len(name) <= MAX_NAME_LENGTH and re.fullmatch(r"\w([\w .-]*\w)?", name) and not WINDOWS_DEVICE.fullmatch(name):
        return None
    return (
        f"{name!r} cannot name {of}. Use up to {MAX_NAME_LENGTH} letters and digits, "
        "with spaces, dots or hyphens between them, like 2026-final."
    )


def filings_in(out: Path) -> list[Path]:
    return sorted(path.parent for path in (out / FILINGS).glob(f"*/{FILING}") if not path.parent.name.startswith("."))


def latest_filing(out: Path) -> Path | None:
    """The filing that was sealed last."""
    return max(filings_in(out), key=lambda folder: read_filing(folder).sealed_at, default=None)
