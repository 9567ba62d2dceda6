"""Which years and sites a generated study keeps."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.schemas.cleaning import Corrections, SpotStrippedLoad, YearCoverage
from gridcast_pipeline.schemas.weather import SiteWeather
from tests.history.cleaning.generated import TIMES, load, prepared, said


def test_eleven_months_are_not_a_year(tmp_path):
    loads = {"A": load()["2017-07":"2020-05"]}
    assert prepared(tmp_path, loads).scope.last_history_year == 2019
    chosen = prepared(tmp_path, loads, top="last_history_year = 2020")
    assert chosen.table(YearCoverage)["complete"].tolist() == [True, True, False]
    assert "no site has the whole of that year" in said(chosen, "scope")


@pytest.mark.parametrize(
    ("span", "top", "message"),
    [
        (slice("2018-07", None), "last_history_year = 2022", "no site has a reading in that year"),
        (slice("2019-09", None), "", "No site has a complete year"),
        (slice("2018-09", None), "last_history_year = 2019", "No site can be forecast"),
    ],
)
def test_no_history_is_an_error(tmp_path, span, top, message):
    with pytest.raises(InputError, match=message):
        prepared(tmp_path, {"A": load()[span]}, top=top)


def test_sites_that_are_set_aside_count_in_the_total_while_they_are_open(tmp_path):
    loads = {
        "big": load() * 2,
        "late": load(seed=1)["2019-03":],
        "closed": load()[:"2019-10"],
        "new": load()["2020-01":],
        "dead": load().where(TIMES < "2019-09-01", 0),
    }
    run = prepared(tmp_path, loads)
    assert run.scope.groups["total"] == ("big", "late")
    assert run.scope.set_aside == {
        "closed": "its usable readings end on 2019-10-31",
        "dead": "its usable readings end on 2019-08-31",
        "new": "it has no complete year of usable load",
    }
    assert (run.scope.closed, run.scope.new) == ({"total": ("closed", "dead")}, {"total": ("new",)})
    assert said(run, "scope").count("If only its meter stopped") == 2
    total = run.table(SpotStrippedLoad, "total").set_index("timestamp")
    np.testing.assert_allclose(total["demand_mw"] + total["spot_load_mw"], pd.DataFrame(loads).sum(axis=1))
    assert total["measured"].all()


def test_one_site_with_an_extra_year_does_not_set_the_others_aside(tmp_path):
    run = prepared(
        tmp_path, {"A": load()["2018-07":], "B": load()["2018-07":"2019-06"], "C": load()["2018-07":"2019-06"]}
    )
    assert (run.scope.last_history_year, run.scope.sites) == (2019, ("A", "B", "C"))
    assert "2020 is complete at only 1" in said(run, "scope")


def test_a_small_sites_repair_does_not_blank_the_total(tmp_path):
    loads = {"big": load()["2019-07":] * 50, "small": load(seed=1)["2019-07":]}
    outages = [
        ("small", "2020-01-08 10:00", "2020-01-08 11:00", ""),
        ("big", "2020-02-05 10:00", "2020-02-05 11:00", ""),
    ]
    total = prepared(tmp_path, loads, outages=outages).table(SpotStrippedLoad, "total")
    assert total["timestamp"][~total["measured"]].astype(str).tolist() == ["2020-02-05 10:00:00", "2020-02-05 10:30:00"]


def test_nothing_after_history_changes_anything(tmp_path):
    loads = {"A": load(), "B": load(seed=1) * np.where(TIMES < "2019-07-01", 0.9, 3), "C": load(seed=2)["2018-07":]}
    loads["A"]["2019-06-28":"2019-07-03"] = np.nan
    loads["C"]["2019-06-30":"2019-07-02"] = np.nan
    top = "last_history_year = 2019"
    whole = prepared(tmp_path / "whole", loads, top=top)
    cut = prepared(tmp_path / "cut", {site: series[:"2019-06"] for site, series in loads.items()}, top=top)
    assert whole.scope == cut.scope
    for schema in (SpotStrippedLoad, Corrections, YearCoverage, SiteWeather):
        pd.testing.assert_frame_equal(whole.table(schema), cut.table(schema))


def test_a_ruling_on_an_unknown_site_is_refused_and_an_idle_one_warned_of(tmp_path):
    ruling = '[[cleaning.keep]]\nsite = "{}"\nstart = 2020-01-01\nend = 2020-01-02\nreason = "real"'
    loads = {"North": load()["2019-07":]}
    with pytest.raises(InputError, match="Did you mean 'North'"):
        prepared(tmp_path, loads, ruling.format("Nort"))
    assert "has no effect" in said(prepared(tmp_path, loads, ruling.format("North")), "corrections")


def test_a_site_that_is_negative_throughout_is_queried(tmp_path):
    assert "readings are negative" in said(prepared(tmp_path, {"A": -load()["2019-07":]}), "corrections")
