import sys

import pytest

from gridcast_pipeline.cli.main import main
from tests.outputs.report.awkward import write_awkward_study
from tests.support.runs import run_study


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """The generated study of awkward names, after `gridcast run`."""
    folder = tmp_path_factory.mktemp("awkward")
    study = write_awkward_study(folder / "study")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DAGSTER_HOME", raising=False)
        patch.setattr(sys, "argv", ["gridcast", "run", str(study), "--out", str(folder / "out")])
        with pytest.raises(SystemExit) as stop:
            main()
    assert not stop.value.code
    return run_study(study, folder / "out")


@pytest.fixture(scope="session")
def results(awkward):
    return awkward.run.out / "results"
