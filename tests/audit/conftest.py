import shutil

import pytest

from tests.audit.making import QUICK, make_results
from tests.support.small_study import write_small_study


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A folder with the generated `study`, and its results in `out`. Tests must not change it."""
    folder = tmp_path_factory.mktemp("audit")
    make_results(write_small_study(folder / "study"), folder / "out", *QUICK, whole=True)
    return folder


@pytest.fixture
def study(small, tmp_path):
    return shutil.copytree(small / "study", tmp_path / "study")


@pytest.fixture
def forecast(small, tmp_path):
    """Makes results in a folder of the test's own, and reuses the work of every other test."""
    return lambda study, name, *overrides: make_results(study, tmp_path / name, *QUICK, *overrides, cache=small / "out")
