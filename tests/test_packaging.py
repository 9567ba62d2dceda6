"""A wheel built from the tracked files works outside the checkout."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support.command import environment
from tests.support.shared import REPOSITORY

SOURCES = ("gridcast_pipeline", "assets", "schemas")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    for name in SOURCES:
        shutil.copytree(REPOSITORY / name, folder / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPOSITORY / name, folder)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=folder, check=True, capture_output=True
    )
    with zipfile.ZipFile(next((folder / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_has_one_top_level_name_and_every_file(installed):
    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["gridcast_pipeline"]
    for source in SOURCES:
        target = installed if source == "gridcast_pipeline" else installed / "gridcast_pipeline"
        files = [path.relative_to(REPOSITORY) for path in (REPOSITORY / source).rglob("*") if path.is_file()]
        assert [path for path in files if path.suffix != ".pyc" and not (target / path).exists()] == []


def test_the_wheel_runs_the_demo_elsewhere(installed, tmp_path):
    code = f"import gridcast_pipeline.cli.main as cli; assert cli.__file__.startswith({str(installed)!r}); cli.main()"
    run = subprocess.run(
        [sys.executable, "-c", code, "demo"],
        cwd=tmp_path,
        env=environment(PYTHONPATH=str(installed)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert "Mangrove Bay" in run.stdout
    assert (tmp_path / "out/demo/results/peak_forecast.csv").exists()
