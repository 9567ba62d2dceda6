import pytest

from benchmarks.accuracy_networks import Kind, write_study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One generated network that grows 6% a year, with load from 2020 to 2024."""
    return write_study(tmp_path_factory.mktemp("evaluation"), [Kind("grows", 0.06, wander=0.0)], first_year=2020)
