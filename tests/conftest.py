import gc
import os
import shutil

import pytest
from hypothesis import settings

from gridcast_pipeline.demo.files import ensure_demo
from tests.support.results import QUICK, make_results
from tests.support.small_study import write_small_study

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# These mostly wait for other processes. Started first, they overlap the rest, and no core idles at the end.
FIRST = ("test_crashes.py", "test_refresh.py", "test_deployment.py", "test_ui.py", "test_packaging.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in FIRST)
    # As in the command: the libraries' objects live for ever, and searching them for garbage is slow.
    gc.freeze()
    gc.set_threshold(100_000, 20, 100)


@pytest.fixture(scope="session")
def common_out(tmp_path_factory):
    """One output folder for the whole test run, so that each real study is read and cleaned only once."""
    base = tmp_path_factory.getbasetemp()
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "common"


@pytest.fixture(scope="session")
def demo_study(common_out):
    return ensure_demo(common_out / "demo_study")


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A folder with the generated `study`, and its results in `out`. Tests must not change it."""
    folder = tmp_path_factory.mktemp("small")
    make_results(write_small_study(folder / "study"), folder / "out", *QUICK, whole=True)
    return folder


@pytest.fixture
def study(small, tmp_path):
    return shutil.copytree(small / "study", tmp_path / "study")


@pytest.fixture
def forecast(small, tmp_path):
    """Makes results in a folder of the test's own, and reuses the work of every other test."""
    return lambda study, name, *overrides: make_results(study, tmp_path / name, *QUICK, *overrides, cache=small / "out")
