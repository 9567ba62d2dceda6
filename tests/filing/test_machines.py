"""Results depend neither on the processor, nor on the machine's time zones or language."""

import subprocess
import sys
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

from gridcast_pipeline.core.ranking import first_highest, lowest_places
from gridcast_pipeline.filing.tolerance import table_difference
from gridcast_pipeline.models.regression.armax import fit_armax
from gridcast_pipeline.schemas.run import RunHolidays
from tests.support.command import environment
from tests.support.runs import run_study

FEATURES = [name for name in __cpu_dispatch__ if __cpu_features__[name]]
SIMULATION = """
import sys, numpy as np
from gridcast_pipeline.models.peak.simulation.extremes import Member, Network
from gridcast_pipeline.models.peak.simulation.fitting import fit_simulator
from gridcast_pipeline.models.peak.simulation.levels import simulate_levels
from gridcast_pipeline.study.peak import HalfHourly
from tests.models.peak.simulation.planted import FUTURE, history

settings, sizes = HalfHourly(), np.linspace(1, 2, 10)
members = []
for number in (1, 2):
    fit = fit_simulator(history(number, pv=True), FUTURE, settings)
    members.append(Member("", fit, fit.latest_level_mw * sizes, fit.latest_level_mw * np.outer(sizes**2, [0.3] * 12)))
network = Network(members, np.arange(10).repeat(12).reshape(10, 12), np.zeros((10, 12, 48)))
found = simulate_levels(network, "minimum", 0, settings)
np.savez(sys.argv[1], demand=found.demand_mw, months=found.near_months, slots=found.near_slots, **found.parts_mw)
"""
ZONES = """
import numpy as np, pandas as pd, pyarrow as pa
from gridcast_pipeline.readers.clocks import WallClock
from gridcast_pipeline.readers.dates import parse_times
from gridcast_pipeline.study.daytypes import local_shift_slots, named_holidays
from gridcast_pipeline.study.sites import Site

zone, days = "Australia/Sydney", pd.DatetimeIndex(["2024-01-15", "2024-07-15", "2045-01-15"])
print(*local_shift_slots(days, Site(timezone=zone, stations="auto"), 600))
minutes = days.to_numpy().astype("datetime64[m]").astype(int)
print(*minutes - WallClock.covering(zone, minutes).to_utc(minutes)[0])
print(*parse_times(pa.array(minutes * 60, pa.timestamp("s", zone)), None, keep_wall_time=True).offsets // 60)
print(next(iter(named_holidays("AU-NSW", 2024).values())))
"""


@pytest.mark.skipif(not FEATURES, reason="This processor has only NumPy's baseline features.")
def test_simulated_minimums_are_the_same_with_fewer_of_the_processors_features(tmp_path):
    found = []
    for number, without in enumerate(dict.fromkeys(["", " ".join(FEATURES[1:]), " ".join(FEATURES)])):
        path, variables = tmp_path / f"{number}.npz", environment(NPY_DISABLE_CPU_FEATURES=without)
        subprocess.run([sys.executable, "-c", SIMULATION, path], env=variables, check=True)
        found.append(dict(np.load(path)))
    for other in found[1:]:
        for name, values in found[0].items():
            np.testing.assert_allclose(other[name], values, rtol=0, atol=1e-5, err_msg=name)
        # A value may fall on the very edge between two in single precision, but hardly ever does.
        assert np.count_nonzero(other["demand"] != found[0]["demand"]) <= 1


def test_an_armax_fit_does_not_magnify_the_last_bit():
    rng, periods = np.random.default_rng(0), np.arange(150)
    columns = {"constant": np.ones(150), "cdd": rng.gamma(2, 40, 150)}
    y = 10 + 0.001 * columns["cdd"] + np.convolve(rng.normal(0, 0.01, 170), 0.8 ** np.arange(21), "valid")
    nudged = np.nextafter(y, rng.choice([0, 99], 150))
    one, other = (fit_armax(own, columns, periods, {"AR(1)": 0.1, "MA(1)": 0.1}) for own in (y, nudged))
    assert other.arma == pytest.approx(one.arma, abs=1e-9)
    assert other.arma_std_errors == pytest.approx(one.arma_std_errors, rel=1e-8)


def test_a_tie_but_for_rounding_goes_to_the_first():
    assert first_highest([0.1, 0.3, 0.1 + 0.2, np.nan]) == 1
    assert first_highest([-0.1 - 0.2, -0.3]) == 0
    assert first_highest([0.3, 0.3000001]) == 1


@given(st.lists(st.lists(st.integers(0, 4), min_size=9, max_size=9), min_size=1, max_size=3), st.integers(1, 9))
def test_the_earlier_place_wins_a_tie(rows, count):
    expected = [sorted(sorted(range(9), key=row.__getitem__)[:count]) for row in rows]
    assert lowest_places(np.array(rows, float), count).tolist() == expected


@pytest.mark.parametrize(
    ("column", "filed", "again", "same"),
    [
        ("pv_mw", "-0.250000", "-0.250900", True),
        ("pv_mw", "-0.250000", "-0.252000", False),
        ("pv_mw", "0.0", "", False),
        ("month", "10", "11", False),
        ("site_id", "1000000", "1000001", False),
        ("postcode", "0999", "999", False),
        ("vif", "inf", "1.5", False),
        ("coefficient", "0.5", "0.500001", True),
        ("coefficient", "0.5", "0.5001", False),
        ("reason", "p-value 0.494 of MA(1)", "p-value 0.495 of MA(1)", True),
        ("text", "R-squared   2.22E-16", "R-squared  0.000000", True),
        ("reason", "p-value 0.494 of MA(1)", "p-value 0.496 of MA(1)", False),
        ("reason", "p-value 0.494 of MA(1)", "p-value 0.494 of MA(2)", False),
    ],
)
def test_the_tolerance_passes_rounding_and_catches_a_change(tmp_path, column, filed, again, same):
    for name, cell in (("filed", filed), ("again", again)):
        (tmp_path / name).write_text(f"site,{column}\nA,{cell}\n")
    assert (table_difference(tmp_path / "filed", tmp_path / "again", {"A": 40, "B": 9000}) is None) == same


def test_only_a_large_network_has_more_than_a_kilowatt(tmp_path):
    (tmp_path / "filed").write_text("site,pv_mw\nState,-2.000\nTown,-2.000\n")
    (tmp_path / "again").write_text("site,pv_mw\nState,-2.004\nTown,-2.004\n")
    difference = table_difference(tmp_path / "filed", tmp_path / "again", {"State": 9000, "Town": 40})
    assert difference.startswith("row 3")
    assert difference.endswith("(cells that differ: 1, by up to 0.004 MW)")


def test_a_column_in_mw_has_that_tolerance_whatever_its_name(tmp_path):
    (tmp_path / "filed").write_text("site,mc_error,growth_low,demand_mw\nA,0.5,2000.0,2100.0\n")
    for cells, same in (("0.5002,2000.0", True), ("0.5,2000.01", False)):
        (tmp_path / "again").write_text(f"site,mc_error,growth_low,demand_mw\nA,{cells},2100.0\n")
        assert (table_difference(tmp_path / "filed", tmp_path / "again", {"A": 2100}) is None) == same


def test_the_machines_own_time_zones_and_language_are_not_used(tmp_path):
    (tmp_path / "Australia").mkdir()
    (tmp_path / "Australia/Sydney").write_bytes((files("tzdata") / "zoneinfo/Asia/Tokyo").read_bytes())
    variables = environment(PYTHONTZPATH=str(tmp_path), TZDIR=str(tmp_path), LANGUAGE="th")
    done = subprocess.run([sys.executable, "-c", ZONES], env=variables, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2 0 2", "660 600 660", "660 600 660", "New Year's Day"], done.stderr


def test_the_holidays_used_are_in_the_results(small, tmp_path):
    days = pd.read_csv(small / "out/results/holidays.csv", parse_dates=["date"]).set_index("date")
    # A day of mourning, which no rule gives.
    assert days.loc["2022-09-22", "calendar"] == "AU-QLD"
    first = pd.read_csv(small / "study/weather.csv", parse_dates=["date"])["date"].min().year
    last = pd.read_csv(small / "out/results/energy_forecast.csv")["year"].max()
    assert set(days.index[days["name"] == "Christmas Day"].year) >= set(range(first, last + 1))
    finished = run_study(small / "study", tmp_path, "site_defaults.extra_holidays=[2023-03-07]", until=["raw_load"])
    extra = finished.table(RunHolidays).query("calendar == 'extra_holidays'")
    assert extra["date"].tolist() == [pd.Timestamp("2023-03-07")]
