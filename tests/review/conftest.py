import shutil

import pytest

from tests.review.planted import forecast, serving, write_planted_study


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    forecast(write_planted_study(folder / "study"), folder / "out")
    return folder


@pytest.fixture
def folder(planted, tmp_path):
    """A copy of the planted `study` and its `out`."""
    return shutil.copytree(planted, tmp_path / "own")


@pytest.fixture
def server(folder):
    with serving(folder / "study", folder / "out") as server:
        yield server
