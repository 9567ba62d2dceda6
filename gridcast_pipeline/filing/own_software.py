"""Runs a filing again with the software that made it. That software makes the tables, and this one compares them."""

import json
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.filing import earlier
from gridcast_pipeline.filing.carried import carried_source, wheel_name
from gridcast_pipeline.filing.environment import Environment, Say, install_dependencies, isolated
from gridcast_pipeline.filing.rerun import OUTCOME, Rerun, compare_all
from gridcast_pipeline.results.filing import WHEELS, read_filing
from gridcast_pipeline.results.manifest import Manifest, read_manifest
from gridcast_pipeline.runtime.source import PACKAGE, Source

REMAKING = "cli/remaking.py"


def carries_source(folder: Path, manifest: Manifest) -> bool:
    return wheel_name(manifest) in read_filing(folder).files


def how_to_rerun(folder: Path, manifest: Manifest) -> str:
    if carries_source(folder, manifest):
        return "To rerun it with the software that it carries, add --own-software."
    return (
        f"It was made by {earlier.described(manifest)}, and does not carry that software. To rerun it with that, add "
        f"--own-software --software PLACE, where PLACE is the path or URL of {earlier.KINDS}. A repository's history "
        "is searched for the commit."
    )


def rerun_with_own(folder: Path, software: str | None, python: str | None, workers: int, say: Say) -> Rerun:
    """The filing must be intact. `software` is where to find its source, if not in the filing."""
    folder, manifest = folder.resolve(), read_manifest(folder / RESULTS)
    source, origin = _source(folder, manifest, software)
    say(f"Running code {origin}, as you asked: {earlier.described(manifest)}. It has the manifest's source hash.")
    wheels = folder / WHEELS if WHEELS in read_filing(folder).files else None
    with tempfile.TemporaryDirectory(prefix="gridcast-verify-", ignore_cleanup_errors=True) as scratch:
        environment = Environment.create(Path(scratch).resolve() / "environment", python or sys.executable)
        install_dependencies(environment, manifest, wheels, say)
        environment.add_source(source)
        again = environment.folder.with_name("again")
        again.mkdir()
        program = ["-m", f"{PACKAGE}.cli.remaking"]
        if REMAKING not in source:
            program = ["-c", (files(PACKAGE) / "filing/templates/earlier_remaking.txt").read_text(encoding="utf-8")]
        done = subprocess.run(
            [environment.python, "-I", *program, folder, again, str(workers)],
            cwd=again,
            # Earlier software would take the system's time zones, and not those whose version it recorded.
            env=isolated() | {"PYTHONTZPATH": ""},
            stdout=subprocess.PIPE,
        )
        if done.returncode or not (again / OUTCOME).is_file():
            raise StoreError(
                f"The filing's software did not finish the rerun, under Python {environment.python_version}. It was "
                f"made with Python {manifest.versions['python']}; --python chooses another.\n"
                + done.stdout.decode(errors="replace")
            )
        told = json.loads((again / OUTCOME).read_bytes())
        outcome = Rerun(told["software"], told["defaults"], different=told["different"])
        if not outcome.different:
            compare_all(folder / RESULTS, again, manifest, outcome, same_source=True)
    return outcome


def _source(folder: Path, manifest: Manifest, software: str | None) -> tuple[Source, str]:
    if software is not None:
        found, commit = earlier.find_source(software, manifest)
        return found, f"from commit {commit} of {software}" if commit else f"from {software}"
    if not carries_source(folder, manifest):
        raise StoreError(f"The filing was not rerun. {how_to_rerun(folder, manifest)}")
    if (carried := carried_source(folder / wheel_name(manifest), manifest)) is None:
        raise StoreError(f"{wheel_name(manifest)} changed after its hash was checked. None of it was run.")
    return carried, "that the filing carries"
