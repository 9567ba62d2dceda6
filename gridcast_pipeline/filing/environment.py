"""Builds a Python environment of a filing's own software, and fetches wheels to seal with one."""

import os
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.filing import earlier
from gridcast_pipeline.filing.carried import pins
from gridcast_pipeline.results.manifest import MANIFEST, Manifest, this_platform
from gridcast_pipeline.runtime.source import PACKAGE, Source

Say = Callable[[str], None]
SHOWN_LINES = 8
PIP_OPTIONS = ("--quiet", "--disable-pip-version-check", "--no-input")
ABOUT = "import platform, sysconfig; print(platform.python_version(), sysconfig.get_path('purelib'))"


@dataclass(frozen=True)
class Environment:
    folder: Path
    python: Path
    python_version: str
    packages: Path

    @classmethod
    def create(cls, folder: Path, base_python: str) -> "Environment":
        """An empty one. It gets a pip of its own only if gridcast's environment has none to lend."""
        failure = f"{base_python} cannot make an environment. Give another Python with --python."
        _call([base_python, "-m", "venv", *["--without-pip"] * bool(find_spec("pip")), folder], failure)
        python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        version, packages = _call([python, "-I", "-X", "utf8", "-c", ABOUT], failure).strip().split(" ", 1)
        return cls(folder, python, version, Path(packages))

    def pip_install(self, arguments: Sequence[str | Path], failure: str) -> None:
        pip: list[str | Path] = [self.python, "-m", "pip"]
        if find_spec("pip"):
            pip = [sys.executable, "-m", "pip", "--python", self.python]
        _call([*pip, "install", *PIP_OPTIONS, "--no-compile", *arguments], failure)

    def add_source(self, source: Source) -> None:
        """Only the files that the source's hash covers are put in place, and no build script is run."""
        for name, content in source.items():
            path = self.packages / PACKAGE / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def install_dependencies(environment: Environment, manifest: Manifest, wheels: Path | None, say: Say) -> None:
    """From the sealed `wheels` if they fit this machine, and else from the package index that pip is set up for."""
    made_with = manifest.versions["python"]
    alike = runs_like(manifest, environment.python_version)
    remedy = f"The filing was made with Python {made_with} on {manifest.platform}. --python chooses another Python."
    failure = f"The filing's dependencies cannot be installed. {remedy}"
    if wheels and alike:
        say(f"Installing its {len(manifest.dependencies)} sealed wheels, with no package index.")
        with zipfile.ZipFile(wheels) as archive:
            paths = [Path(archive.extract(name, environment.folder / "wheels")) for name in archive.namelist()]
        # A list in a file, as Windows limits the length of a command.
        listed = _listed(environment.folder, [path.as_uri() for path in paths])
        environment.pip_install(["--no-index", "--no-deps", "-r", listed], failure)
        return
    if wheels:
        say(f"Its sealed wheels are not for this machine. {remedy}")
    say("Installing its dependencies at their recorded versions, from the package index that pip is set up for.")
    if manifest.dependencies and alike:
        environment.pip_install(["--no-deps", "-r", _listed(environment.folder, pins(manifest.dependencies))], failure)
        return
    # Another system needs a few other packages, so pip works out which, and holds the rest to their versions.
    recorded = {name: version for name, version in manifest.versions.items() if name not in ("gridcast", "python")}
    held = pins(manifest.dependencies) or [*pins(recorded), *earlier.constraints(manifest)]
    wanted = manifest.requirements or earlier.REQUIREMENTS
    if wrong := [name for name in wanted if name.partition("[")[0] not in {line.partition("==")[0] for line in held}]:
        raise StoreError(f"{MANIFEST} requires {wrong[0]!r}, but records no version of it.")
    names = [re.sub(r"[^\w\[\],-]", "", name) for name in wanted]
    environment.pip_install(["-c", _listed(environment.folder, held), *names], failure)


def fetch_wheels(manifest: Manifest, to: Path) -> None:
    """Write a zip file with a wheel of each dependency, for this system and this Python."""
    if not find_spec("pip"):
        raise StoreError("Sealing the dependencies needs pip. Install it in gridcast's environment.")
    with tempfile.TemporaryDirectory(prefix="gridcast-wheels-") as scratch:
        folder = Path(scratch)
        options = ["--no-deps", "--wheel-dir", scratch, "-r", str(_listed(folder, pins(manifest.dependencies)))]
        failure = "pip cannot fetch the dependencies' wheels, so nothing was published."
        _call([sys.executable, "-m", "pip", "wheel", *PIP_OPTIONS, *options], failure)
        with zipfile.ZipFile(to, "w", strict_timestamps=False) as archive:
            for wheel in sorted(folder.glob("*.whl")):
                archive.write(wheel, wheel.name)


def isolated() -> dict[str, str]:
    """The environment variables, less those by which this Python's packages or settings would reach another."""
    return {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GRIDCAST_"))}


def runs_like(manifest: Manifest, python_version: str) -> bool:
    """Whether that Python, on this system, takes the same wheels as the one that made the results."""
    then, now = (version.split(".")[:2] for version in (manifest.versions["python"], python_version))
    return then == now and manifest.platform == this_platform()


def _listed(folder: Path, lines: Sequence[str]) -> Path:
    path = folder / "listed.txt"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def _call(command: Sequence[str | Path], failure: str) -> str:
    try:
        done = subprocess.run(command, env=isolated(), capture_output=True, encoding="utf-8", errors="replace")
    except OSError as error:
        raise StoreError(f"{failure}\n  {error.strerror}") from None
    if done.returncode:
        raise StoreError("\n  ".join([failure, *(done.stderr or done.stdout).strip().splitlines()[-SHOWN_LINES:]]))
    return done.stdout
