"""Seals the latest results, with all that made them, as a filing."""

import platform
import re
import shlex
import shutil
import tomllib
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from gridcast_pipeline.core.errors import InputError, Problem, StoreError
from gridcast_pipeline.core.files import file_sha256
from gridcast_pipeline.core.folders import FILING, output_lock, replacing
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.filing import earlier
from gridcast_pipeline.filing.carried import requirements_text, wheel_name, write_wheel
from gridcast_pipeline.filing.environment import fetch_wheels, runs_like
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.results.filing import (
    CHECKSUMS,
    FILINGS,
    README,
    REQUIREMENTS,
    STUDY,
    WHEELS,
    WINDOWS_DEVICE,
    Filing,
    checksums,
    name_problem,
    seal_of,
)
from gridcast_pipeline.results.manifest import MANIFEST, InputRecord, Manifest, read_manifest
from gridcast_pipeline.results.reading import results_in
from gridcast_pipeline.runtime.source import Source, own_source, source_sha256
from gridcast_pipeline.study.files import find_inputs

RUN_AGAIN = "Run the study again, and then publish."
SHOWN_CHANGES = 20
OWN_SOFTWARE_TEXT = """\
If a later gridcast gives other results, this reruns the study with the code that is kept here:

    gridcast verify . --own-software

"""
README_TEXT = """\
Filing {name} of the study {study}, with history to {year}. Made by gridcast {version}.

results/     the forecast, with every setting and software version in manifest.json
inputs/      each input file, exactly as it was read
study.toml   the study as it was written, with its original paths
filing.json  the SHA-256 of every file; its own SHA-256 is the filing's seal
{software}
Change nothing in this folder. From inside it:

    gridcast verify .         checks every hash, reruns the study and compares
    gridcast explain . --help traces a number to its inputs
    sha256sum -c SHA256SUMS   checks the hashes without gridcast

{own_software}To run the study from these inputs, into another folder:

    {command}
"""


def publish(
    out: Path, name: str, study: Path | None = None, software: str | None = None, with_dependencies: bool = False
) -> Path:
    """Write `out/filings/<name>` whole or not at all.

    `study` says where the study is, if it has moved, and `software` where the run's gridcast is, if it is not this one.
    """
    if problem := name_problem(name):
        raise StoreError(problem)
    # Before the lock, which would leave a file in a folder that is not ours.
    if results_in(out) == out:
        raise StoreError(f"{out} is the results themselves. Give the output folder that holds them.")
    if what_if := read_manifest(out / RESULTS).launch.what_if:
        raise StoreError(f"{out} is the what-if {what_if}. To file it, make its changes in the study and run that.")
    filings = out / FILINGS
    with output_lock(out):
        manifest = read_manifest(out / RESULTS)
        # Windows and macOS take two names that differ in case for one.
        for taken in filings.glob("*"):
            if taken.name.casefold() == name.casefold():
                raise StoreError(f"{taken} exists, and a filing is never overwritten. Choose another name.")
        originals = _unchanged_inputs(manifest, study)
        source = _source_of(manifest, software, with_dependencies)
        for unfinished in filings.glob(".*.new"):
            shutil.rmtree(unfinished, ignore_errors=True)
        with replacing(filings / name) as folder:
            if source:
                _carry(folder, source, manifest, with_dependencies)
            _fill(folder, name, manifest, out / RESULTS, originals)
    return filings / name


def _source_of(manifest: Manifest, software: str | None, with_dependencies: bool) -> Source | None:
    """The source that made the results. Only those of a gridcast that carried none may be filed without it."""
    if with_dependencies and not manifest.dependencies:
        raise StoreError(f"These results do not record every dependency, so none can be sealed. {RUN_AGAIN}")
    if with_dependencies and not runs_like(manifest, platform.python_version()):
        made_with = f"Python {manifest.versions['python']} on {manifest.platform}"
        raise StoreError(f"The wheels must be those of the run, which used {made_with}. Publish from there.")
    source = own_source() if software is None else earlier.find_source(software, manifest)[0]
    if source_sha256(source) == manifest.code_sha256:
        return source
    if manifest.dependencies:
        raise StoreError(
            f"gridcast has changed since the run, and a filing must carry the one that made it. {RUN_AGAIN} "
            f"Or say with --software where {earlier.described(manifest)} is."
        )
    return None


def _carry(folder: Path, source: Source, manifest: Manifest, with_dependencies: bool) -> None:
    write_wheel(folder / wheel_name(manifest), source, manifest)
    if manifest.dependencies:
        (folder / REQUIREMENTS).write_bytes(requirements_text(manifest))
    if with_dependencies:
        fetch_wheels(manifest, folder / WHEELS)


def _unchanged_inputs(manifest: Manifest, study: Path | None) -> list[Path]:
    """Where each of the manifest's inputs is, if the study and its files are still what was run."""
    if study is None and not Path(manifest.study_path).is_file():
        remedy = "If it has moved, say where to with --study."
        raise InputError(Problem("The study that made these results is not there.", remedy, manifest.study_path))
    study_file = open_study(study or Path(manifest.study_path), manifest.overrides)
    if tomllib.loads(study_file.text) != tomllib.loads(manifest.study_text):
        raise InputError(Problem("The study has changed since the run.", RUN_AGAIN, str(study_file.path)))
    now = {file.name: file for file in find_inputs(study_file)}
    then = {record.path: record.sha256 for record in manifest.inputs}
    changes = dict.fromkeys(then.keys() - now.keys(), "has gone") | dict.fromkeys(now.keys() - then.keys(), "is new")
    changes |= {path: "has changed" for path in then.keys() & now.keys() if now[path].sha256 != then[path]}
    if changes:
        shown = sorted(changes.items())[:SHOWN_CHANGES]
        raise InputError(*(Problem(f"The file {what} since the run.", RUN_AGAIN, path) for path, what in shown))
    return [now[record.path].path for record in manifest.inputs]


def _fill(folder: Path, name: str, manifest: Manifest, results: Path, originals: Sequence[Path]) -> None:
    software = sorted(path.name for path in folder.iterdir())
    places = stored_paths(manifest.inputs, _name_patterns(manifest))
    copies = {f"{RESULTS}/{file}": (results / file, sha256) for file, sha256 in manifest.results.items()}
    copies[f"{RESULTS}/{MANIFEST}"] = results / MANIFEST, file_sha256(results / MANIFEST)
    for place, original, record in zip(places, originals, manifest.inputs, strict=True):
        copies[place] = original, record.sha256
    for place, (original, sha256) in copies.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        # It is the copy that is hashed, so that a file which changes meanwhile cannot be sealed.
        if not original.is_file() or file_sha256(shutil.copyfile(original, folder / place)) != sha256:
            raise InputError(Problem("The file has changed or gone since the run.", RUN_AGAIN, str(original)))
    (folder / STUDY).write_bytes(manifest.study_text.encode())
    (folder / README).write_bytes(_readme(name, manifest, software).encode())
    files = {place: sha256 for place, (_, sha256) in copies.items()}
    files |= {place: file_sha256(folder / place) for place in (STUDY, README, *software)}
    filing = Filing(name=name, sealed_at=datetime.now(UTC), inputs=places, files=dict(sorted(files.items())))
    (folder / FILING).write_bytes(filing.model_dump_json(indent=2, ensure_ascii=True).encode() + b"\n")
    (folder / CHECKSUMS).write_bytes(checksums(filing, seal_of(folder)))


def _name_patterns(manifest: Manifest) -> dict[str, str]:
    """The `file_name` of each source that has one, by its folder in the filing."""
    sources = {_source_folder(own): manifest.settings["inputs"][own.kind][own.source] for own in manifest.inputs}
    return {folder: source["file_name"] for folder, source in sources.items() if source.get("file_name")}


def _named_place(record: InputRecord, pattern: str, number: int) -> str:
    """A file whose name gives its site keeps that name, and as many of its folders as the pattern has."""
    parts = [re.sub(r'[<>:"|?*\x00-\x1f]|\.$', "_", part) for part in re.split(r"[/\\]", record.path) if part]
    return "/".join([_source_folder(record), str(number), *parts[-1 - pattern.count("/") :]])


def stored_paths(inputs: Sequence[InputRecord], patterns: Mapping[str, str] | None = None) -> list[str]:
    """A place for each input that is inside the filing, its own, and legal on every system."""
    places: dict[str, str] = {}
    for record in inputs:
        name = re.sub(r"[^A-Za-z0-9_.()-]+", "_", re.split(r"[/\\]", record.path)[-1])[-100:].strip(".") or "file"
        name = f"_{name}" if WINDOWS_DEVICE.fullmatch(name) else name
        place, number = f"{_source_folder(record)}/{name}", len(places)
        if pattern := (patterns or {}).get(_source_folder(record)):
            place = _named_place(record, pattern, number)
        while place.casefold() in places:
            place, number = f"{_source_folder(record)}/{number}_{name}", number + 1
        places[place.casefold()] = place
    return list(places.values())


def _source_folder(record: InputRecord) -> str:
    return f"inputs/{record.kind}/{record.source}"


def _readme(name: str, manifest: Manifest, software: Sequence[str]) -> str:
    meanings = {
        wheel_name(manifest): "the source of the gridcast that made it, which pip can install",
        REQUIREMENTS: f"the version of every package that it ran with, under Python {manifest.versions['python']}",
        WHEELS: f"those packages, as wheels for {manifest.platform}",
    }
    named = _name_patterns(manifest)
    paths = dict.fromkeys(
        f"inputs.{r.kind}.{r.source}.path={_source_folder(r)}/{'**/*' if _source_folder(r) in named else '*'}"
        for r in manifest.inputs
    )
    options = [word for override in (*manifest.overrides, *paths) for word in ("--set", override)]
    return README_TEXT.format(
        name=name,
        study=manifest.name,
        year=manifest.history_to,
        version=manifest.versions["gridcast"],
        software="".join(f"{file}\n{'':13}{meanings[file]}\n" for file in meanings if file in software),
        own_software=OWN_SOFTWARE_TEXT * bool(software),
        command=shlex.join(["gridcast", "run", ".", "--out", "../rerun", *options]),
    )
