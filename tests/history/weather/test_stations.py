"""Stations' records, on generated weather."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.history.weather.site_weather import weather_of_group, weather_of_sites
from gridcast_pipeline.study.weather import Weather
from tests.history.cleaning.generated import weather

END = pd.Timestamp("2020-07-01")
TRUTH = weather().set_index("date")["tmax_c"][:"2020-06-30"]


def station(name, warmer_c=0.0, first=None, last=None, missing=()):
    rows = weather().set_index("date").loc[first:last].assign(station=name, t6pm_c=np.nan, solar_mj_m2=np.nan)
    rows[["tmax_c", "tmin_c"]] += warmer_c
    for start, end in missing:
        rows = rows.drop(rows.loc[start:end].index)
    return rows.reset_index()


def site(records, weights, **settings):
    notices = Notices()
    last = {"A": END - pd.Timedelta(minutes=30)}
    (rows,) = weather_of_sites(pd.concat(records), {"A": weights}, last, END, Weather(**settings), notices)
    return rows.set_index("date"), {
        level: " ".join(n.message for n in notices.items if n.level == level) for level in ("note", "warning")
    }


def test_short_gaps_are_interpolated_and_long_ones_left_empty():
    rows, said = site([station("a", missing=[("2010-01-02", "2010-01-04"), ("2011-01-01", "2011-01-04")])], {"a": 1})
    np.testing.assert_allclose(
        rows["tmax_c"]["2010-01-01":"2010-01-05"], np.linspace(TRUTH["2010-01-01"], TRUTH["2010-01-05"], 5)
    )
    assert (rows["filled"].sum(), rows["tmax_c"].isna().sum()) == (3, 4)
    assert "'a'" in said["note"]
    assert not said["warning"]


def test_weather_after_history_fills_no_gap():
    rows, _ = site([station("a", missing=[("2020-06-30", "2020-06-30")])], {"a": 1})
    assert np.isnan(rows["tmax_c"].iloc[-1])


def test_a_mix_keeps_its_level_when_a_station_is_missing():
    records = [station("coast", -2, missing=[("2010-01-01", "2010-03-31")]), station("inland", 6, first="1988")]
    rows, said = site(records, {"coast": 3, "inland": 1})
    np.testing.assert_allclose(rows["tmax_c"], TRUTH, atol=1e-9)
    assert rows["filled"]["2010-01-01":"2010-03-31"].all()
    assert "'coast' is estimated from 'inland' on 90 days" in said["note"]


def test_short_and_patchy_records_are_reported():
    _, said = site([station("a", first="2000-07-01", missing=[("2005-01-01", "2005-12-31")])], {"a": 1})
    assert "20.0 years" in said["warning"]
    assert "lacks 5.0%" in said["warning"]


@pytest.mark.parametrize("named", ["old", "new"])
def test_a_closed_station_is_brought_to_its_successors_level(named):
    records = [station("old", 1.5, last="2015-12-31"), station("new", first="2014-01-01")]
    rows, said = site(records, {named: 1}, successors={"old": "new"})
    np.testing.assert_allclose(rows["tmax_c"], TRUTH, atol=1e-9)
    assert "-1.5 °C" in said["note"]
    assert not said["warning"]


def test_a_splice_without_overlap_is_warned_of():
    records = [station("old", 1.5, last="2015-12-31"), station("new", first="2016-01-01")]
    rows, said = site(records, {"new": 1}, successors={"old": "new"})
    assert rows["tmax_c"].iloc[0] == TRUTH.iloc[0] + 1.5
    assert "overlap too little" in said["warning"]


def test_successors_cannot_loop():
    with pytest.raises(ValidationError, match="its own successor"):
        Weather(successors={"a": "b", "b": "a"})


@pytest.mark.parametrize(
    ("record", "message"),
    [(station("airprot"), "Did you mean 'airprot'"), (station("airport", last="2018"), "to 2018-12-31")],
)
def test_unusable_weather_is_one_clear_problem(record, message):
    with pytest.raises(InputError, match=message) as caught:
        site([record], {"airport": 1})
    assert len(caught.value.problems) == 1


def test_a_group_weighs_its_sites_by_load():
    cool, warm = (site([station("a", shift)], {"a": 1})[0].reset_index() for shift in (0, 4))
    rows = weather_of_group([(cool, 10), (warm, 10), (cool, 20)])
    np.testing.assert_allclose(rows["tmax_c"], TRUTH + 1)
