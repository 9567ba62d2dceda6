import json
import shutil
import sysconfig

import pytest

from gridcast_pipeline.filing import own_software
from gridcast_pipeline.filing.publish import publish
from tests.support.results import QUICK, edit, make_results
from tests.support.small_study import write_small_study


@pytest.fixture(scope="session")
def sealed(tmp_path_factory):
    """A filing whose inputs were given by `..`, a glob, a full path and an override. All but the filing is gone."""
    work, moved = tmp_path_factory.mktemp("work"), tmp_path_factory.mktemp("moved") / "kept"
    data = write_small_study(work / "data", sites=["North"], years=3)
    study = work / "studies/a"
    study.mkdir(parents=True)
    (data / "study.toml").rename(study / "study.toml")
    edit(study / "study.toml", '"load*.csv"', '"../../data/load*.csv"')
    edit(study / "study.toml", '"weather.csv"', json.dumps(str(data / "weather.csv")))
    out = make_results(study, work / "out", *QUICK, "inputs.drivers.0.path=../../data/drivers.csv", "seed=5")
    shutil.move(publish(out, "2024 final"), moved)
    shutil.rmtree(work)
    return moved


@pytest.fixture
def filing(sealed, tmp_path):
    return shutil.copytree(sealed, tmp_path / "filing")


@pytest.fixture
def lent_dependencies(monkeypatch):
    """The temporary environment borrows this one's libraries, but not its gridcast. Gives the environments made."""
    made = []

    def lend(environment, *_):
        made.append(environment)
        (environment.packages / "lent.pth").write_text(sysconfig.get_path("purelib"))

    monkeypatch.setattr(own_software, "install_dependencies", lend)
    return made
