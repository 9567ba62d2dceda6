"""Checks that a filing's files are those that were sealed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import file_sha256, is_litter
from gridcast_pipeline.core.folders import FILING
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.filing import carried
from gridcast_pipeline.results.filing import CHECKSUMS, STUDY, Filing, checksums, read_filing, seal_of
from gridcast_pipeline.results.manifest import MANIFEST, read_manifest

# Worker processes and pip import from the current folder, which is the filing in `gridcast verify .`.
MODULE_SUFFIXES = (".py", ".pyc", ".pyw", ".pyd", ".so")


@dataclass
class Integrity:
    """The filing is intact if there are no faults."""

    faults: dict[str, str] = field(default_factory=dict)
    """What is wrong with each file."""
    litter: list[str] = field(default_factory=list)
    files: int = 0
    seal: str = ""


def check_integrity(folder: Path, expected_seal: str | None = None) -> Integrity:
    if not (folder / FILING).is_file():
        if (folder / CHECKSUMS).is_file():
            return Integrity({FILING: "removed"})
        raise StoreError(f"{folder} is not a filing: it has no {FILING}. Give a folder such as DIR/filings/NAME.")
    found = Integrity(seal=seal_of(folder))
    sums = (folder / CHECKSUMS).read_bytes() if (folder / CHECKSUMS).is_file() else None
    if expected_seal is not None and found.seal != expected_seal.strip().lower():
        found.faults[FILING] = (
            f"its SHA-256 is {found.seal}, which is not the seal that you gave. Is that the seal of another filing?"
        )
    elif expected_seal is None and sums is not None and not sums.startswith(found.seal.encode()):
        found.faults[FILING] = f"edited, or else its line in {CHECKSUMS} was"
    try:
        filing = read_filing(folder)
    except StoreError:
        if found.faults:
            return found
        raise
    if sums is None or (not found.faults and sums != checksums(filing, found.seal)):
        found.faults[CHECKSUMS] = "removed" if sums is None else "edited"
    found.files = len(filing.files)
    _check_files(folder, filing, found)
    if not found.faults:
        found.faults = dict.fromkeys(_unlike_manifest(folder, filing), f"is not the file that {MANIFEST} records")
        found.faults |= dict.fromkeys(_modules(filing), "is a Python module, which gridcast never puts there")
    _add_original_names(folder, filing, found)
    return found


def _check_files(folder: Path, filing: Filing, found: Integrity) -> None:
    present = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_symlink() or not p.is_dir()}
    for name in sorted((present.keys() | filing.files.keys()) - {FILING, CHECKSUMS}):
        path = present.get(name)
        if path is None:
            found.faults[name] = "removed"
        elif name not in filing.files:
            if is_litter(path.name):
                found.litter.append(name)
            else:
                found.faults[name] = "added"
        elif path.is_symlink() or not path.is_file():
            found.faults[name] = "replaced by a link"
        elif file_sha256(path) != filing.files[name]:
            found.faults[name] = "edited"


def _unlike_manifest(folder: Path, filing: Filing) -> Iterator[str]:
    """Files that match `filing.json` only because it was written again."""
    manifest = read_manifest(folder / RESULTS)
    if len(filing.inputs) != len(manifest.inputs):
        yield FILING
        return
    recorded = {f"{RESULTS}/{name}": sha256 for name, sha256 in manifest.results.items()}
    recorded |= {place: record.sha256 for place, record in zip(filing.inputs, manifest.inputs, strict=True)}
    sealed = {name for name in filing.files if "/" in name} - {f"{RESULTS}/{MANIFEST}"}
    yield from (name for name in sorted(sealed | recorded.keys()) if filing.files.get(name) != recorded.get(name))
    if STUDY not in filing.files or (folder / STUDY).read_bytes() != manifest.study_text.encode():
        yield STUDY
    yield from carried.unlike_manifest(folder, filing, manifest)


def _modules(filing: Filing) -> list[str]:
    importable = (name for name in filing.files if not name.startswith(("inputs/", f"{RESULTS}/")))
    return [name for name in importable if name.lower().endswith(MODULE_SUFFIXES)]


def _add_original_names(folder: Path, filing: Filing, found: Integrity) -> None:
    if f"{RESULTS}/{MANIFEST}" not in found.faults and found.faults.keys() & set(filing.inputs):
        for place, record in zip(filing.inputs, read_manifest(folder / RESULTS).inputs, strict=False):
            if place in found.faults:
                found.faults[place] += f" (the study's {record.path})"
