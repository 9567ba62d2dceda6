import pytest

from tests.release.archive import run_everything, unpack


@pytest.fixture(scope="session")
def old(tmp_path_factory):
    """The archive's contents, for tests that only read."""
    return unpack(tmp_path_factory.mktemp("old"))


@pytest.fixture(scope="session")
def rerun(tmp_path_factory):
    """The archive's contents, after today's gridcast has worked over the output folder."""
    return run_everything(unpack(tmp_path_factory.mktemp("rerun")))
