"""Known events in the real studies."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.gap_fill import fill_errors
from gridcast_pipeline.schemas.cleaning import Corrections, OutageCorrectedLoad, SpotStrippedLoad, YearCoverage
from gridcast_pipeline.schemas.weather import SiteWeather
from tests.support.runs import run_study
from tests.support.shared import SHARED, needs_shared

pytestmark = needs_shared
FLEMINGTON, OLYMPIC_PARK = "Flemington 132_11kV", "Olympic Park 132_11kV"


@pytest.fixture(scope="module")
def study(common_out):
    @cache
    def run(name, *overrides):
        finished = run_study(SHARED / "studies" / name, common_out, *overrides, until=["spot_stripped_load"])
        finished.table = cache(finished.table)
        return finished

    return run


def trace(run, site, schema=OutageCorrectedLoad):
    rows = run.table(schema)
    return rows[rows["site"] == site].set_index("timestamp")


def test_the_blackout_is_repaired_and_negative_demand_kept(study):
    load = trace(study("sa"), "SA1")
    blackout = load["2016-09-28 16:00":"2016-09-29 11:30"]
    assert set(blackout["reason"]) == {"outage"}
    assert blackout["raw_mw"].min() < 30
    assert blackout["demand_mw"].tolist() == load["raw_mw"][blackout.index - pd.Timedelta(days=7)].tolist()
    low = load["2019":].query("raw_mw < 300")
    assert low["raw_mw"].min() < 0
    assert set(low["reason"]) == {""}


def test_the_blackout_is_found_where_nobody_recorded_it(study):
    assert set(trace(study("nem"), "SA1").loc["2016-09-28 17:00":"2016-09-28 21:00", "reason"]) == {"drop_out"}


@pytest.mark.parametrize(
    ("name", "site", "real_limit_mw"),
    [("ausgrid", "Kurri 132_11kV", 40), ("ausgrid", "Balgowlah North 132_11kV", 45), ("pjm", "AEP", 25_500)],
)
def test_meter_spikes_set_no_peak(study, name, site, real_limit_mw):
    load, stripped = trace(study(name), site), trace(study(name), site, SpotStrippedLoad)
    wild = load["raw_mw"] > real_limit_mw
    assert wild.any()
    assert not stripped["measured"][wild].any()
    assert stripped["demand_mw"].max() < real_limit_mw


@pytest.mark.parametrize(
    ("site", "month"),
    [
        ("SA1", "2009-01"),
        ("VIC1", "2009-01"),
        ("SA1", "2014-01"),
        ("VIC1", "2014-01"),
        ("NSW1", "2017-02"),
        ("SA1", "2011-01"),
    ],
)
def test_real_heatwaves_are_untouched(study, site, month):
    load = trace(study("nem"), site).loc[month]
    assert set(load["reason"]) == {""}
    assert load["demand_mw"].equals(load["raw_mw"])


def test_the_polar_vortex_is_untouched(study):
    load = study("pjm").table(OutageCorrectedLoad)
    assert set(load["reason"][load["timestamp"].between("2014-01-05", "2014-01-31")]) == {""}


def test_little_of_nem_is_flagged(study):
    corrections = study("nem").table(Corrections)
    flagged = (corrections["end"] - corrections["start"]).sum() / pd.Timedelta(minutes=30)
    assert 0 < flagged < 0.001 * len(study("nem").table(OutageCorrectedLoad))


def test_complete_years_have_no_holes(study):
    load, coverage = study("ausgrid").table(OutageCorrectedLoad), study("ausgrid").table(YearCoverage)
    holes = load[load["demand_mw"].isna()]
    years = holes["timestamp"].dt.year + (holes["timestamp"].dt.month > 4)
    assert len(holes)
    assert not coverage.set_index(["site", "year"])["complete"][list(set(zip(holes["site"], years, strict=True)))].any()


def test_flemington_to_olympic_park_is_reported_and_restated(study):
    before = study("ausgrid")
    (message,) = [notice.message for notice in before.notices("steps") if "a transfer from" in notice.message]
    start, end = re.findall(r"\d{4}-\d\d-\d\d", message.partition(f"from {FLEMINGTON} to {OLYMPIC_PARK}")[2])
    lines = [f'from_site = "{FLEMINGTON}"', f'to_site = "{OLYMPIC_PARK}"', f"start = {start}", f"end = {end}"]
    after = study("ausgrid", f"cleaning.transfers=[{{{', '.join(lines)}}}]")

    def step(run, site):
        load_mw = trace(run, site)["demand_mw"]
        return load_mw["2020-07-05":"2021-04"].mean() - load_mw["2019-07-05":"2020-04"].mean()

    assert step(before, OLYMPIC_PARK) > 13
    assert abs(step(after, OLYMPIC_PARK)) < 3
    # Flemington also lost load from March 2020 that went to no other site.
    assert step(before, FLEMINGTON) < -15
    assert abs(step(after, FLEMINGTON)) < 5
    totals = [trace(run, "total", SpotStrippedLoad)["demand_mw"] for run in (before, after)]
    # Olympic Park has a long gap in 2018-19, whose estimate rests on its restated load.
    np.testing.assert_allclose(*totals, rtol=0.03)
    np.testing.assert_allclose(*(total.drop(total["2018-06-20":"2019-06"].index) for total in totals))


def test_the_similar_weather_fill_is_within_five_percent(study):
    run = study("nem")
    errors = fill_errors(run.run.study_file.study, run.table(OutageCorrectedLoad), run.table(SiteWeather), gaps=40)
    by_site = errors.pivot_table("error_percent", "site", "fill")
    assert (by_site["similar_weather"] < 5).all()
    assert (by_site["similar_weather"] < by_site["week_before"] / 2).all()
