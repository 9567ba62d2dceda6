"""What asks for too much is refused by a process that has little memory and time."""

import subprocess
import sys

import pytest
import xlsxwriter

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.study.loading import load_study
from tests.readers.test_workbooks import save

STUDY = """name = "s"
clock = "+10:00"
inputs.load = [{ path = "load.csv", clock = "+10:00" }]
inputs.weather = [{ path = "weather.csv" }]
site_defaults = { timezone = "Australia/Sydney", stations = { airport = 1 } }
"""
DRIVERS = "".join(f'drivers.d{number}.sign = "+"\n' for number in range(60))
# The limits on CPU and memory are set once the libraries are loaded, so that they bear on the reading alone.
CAPPED = """
import resource, sys, time
from pathlib import Path
import python_calamine
from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.schemas.inputs import Drivers
from gridcast_pipeline.study.loading import load_study
from tests.readers.reading import read_table

used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (used + 300_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 15,) * 2)
for path in map(Path, sys.argv[1:]):
    try:
        print("read", load_study(path) if path.suffix == ".toml" else len(read_table(Drivers, "drivers", path).frame))
    except InputError as error:
        print(error)
"""
STUDIES = {
    "limits.max_simulations": STUDY + "peak.combined.draws = 100000000",
    "limits.max_models": STUDY
    + DRIVERS
    + 'energy = { method = "annual_regression", annual_regression.max_drivers = 5 }',
    "cannot be over 1000": STUDY + "normalisation.weather_years = 1000000000",
    "not valid TOML: lists": "x = " + "[" * 100_000 + "]" * 100_000,
    "tables or keys": "name = " + "{ a = " * 100 + "1" + "}" * 100,
    "keys are nested": "a." * 200_000 + "a = 1",
    "not valid TOML": "seed = " + "9" * 100_000,
}


def far_cell(path, value):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["year", "gsp"])
        sheet.write_row(1, 0, [2020, 1])
        sheet.write("XFD1048576", value, book.add_format({"bold": True}))
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="The caps are Linux's.")
def test_each_is_settled_under_a_cap_on_memory_and_time(tmp_path, pytestconfig):
    expected = {}
    for number, (words, text) in enumerate(STUDIES.items()):
        (path := tmp_path / f"{number}.toml").write_text(text)
        expected[path] = words
    expected[far_cell(tmp_path / "stray.xlsx", "x")] = "the cell XFD1048576"
    expected[far_cell(tmp_path / "declared.xlsx", None)] = "read 1"
    for suffix in ("xls", "ods"):
        rows = [["year", "gsp"], *[[]] * 9_000, [*[None] * 255, "x"]]
        expected[save(tmp_path / f"stray.{suffix}", rows)] = "the cell IV9002"
    command = [sys.executable, "-c", CAPPED, *expected]
    done = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath, check=False)
    assert done.returncode == 0, done.stderr
    for line, words in zip(done.stdout.splitlines(), expected.values(), strict=True):
        assert words in line
        assert len(line) < 400


@pytest.mark.parametrize("key", ["inputs.load.0.clock", "site_defaults.timezone"])
def test_an_etc_zone_has_its_sign_reversed(tmp_path, key):
    (tmp_path / "study.toml").write_text(STUDY)
    with pytest.raises(InputError, match=r'means -10:00.*"Etc/GMT-10"'):
        load_study(tmp_path, [f"{key}=Etc/GMT+10"])
    load_study(tmp_path, [f"{key}=Etc/GMT-10"])
    load_study(tmp_path, [f"{key}=Etc/GMT+5", 'clock="-05:00"'])


def test_a_deep_override_is_refused(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    with pytest.raises(InputError, match="horizon_years"):
        load_study(tmp_path, ["horizon_years=" + "[" * 5000 + "]" * 5000])
