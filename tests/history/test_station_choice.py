"""`stations = "auto"`, on load that follows planted stations."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import half_hours
from gridcast_pipeline.history.station_choice import choose_stations
from gridcast_pipeline.history.weather.site_weather import candidate_stations
from gridcast_pipeline.schemas.weather import SiteWeather, StationChoices
from gridcast_pipeline.study.loading import load_study
from gridcast_pipeline.study.weather import Weather
from tests.history.cleaning.generated import DAYS, SITE, TIMES, grid, weather, write_study
from tests.support.runs import publish, run_study

END = pd.Timestamp("2020-07-01")
NAMES = ("airport", "bay", "hills", "inland", "park", "river")


@cache
def station(name):
    """The district's weather and the station's own. Inland swings further, and `far` shares only the seasons."""
    rng, rows = np.random.default_rng(list(name.encode())), weather().set_index("date")[["tmax_c", "tmin_c"]]
    rows = rows + rng.normal(0, 1, (len(rows), 1)) + rng.normal(0, 0.5, rows.shape)
    if name == "far":
        rows[:] = np.roll(rows, 1461, axis=0)
    return (1.3 * rows - 4 if name == "inland" else rows).assign(station=name, t6pm_c=np.nan, solar_mj_m2=np.nan)


def records(names=NAMES, **spans):
    return pd.concat(station(name).loc[spans.get(name, slice(None))] for name in names).reset_index()


def following(mix, seed=0, response=1.0):
    rng, hour = np.random.default_rng(seed), np.arange(48) / 2
    felt_c = sum(
        weight * (0.7 * station(name)["tmax_c"] + 0.3 * station(name)["tmin_c"]) for name, weight in mix.items()
    )
    felt_c = felt_c[DAYS].to_numpy()
    daily_mw = (
        18 + 2 * grid().working + response * (0.9 * np.maximum(felt_c - 23, 0) + 0.3 * np.maximum(17 - felt_c, 0))
    )
    load_mw = np.outer(daily_mw + rng.normal(0, 0.5, len(DAYS)), 0.6 + 0.4 * np.exp(-(((hour - 17) / 4) ** 2)))
    return pd.Series(load_mw.ravel() * rng.normal(1, 0.01, len(TIMES)), TIMES)


def screened(rows, **settings):
    return candidate_stations(rows, END, Weather(**settings)).screened(30, 0.02)


@cache
def all_stations():
    return screened(records())


def choose(series, candidates=None):
    notices, readings = Notices(), series.rename_axis("timestamp").reset_index(name="demand_mw")
    rows = choose_stations(readings, all_stations() if candidates is None else candidates, SITE, notices)
    rows = rows.set_index("station")
    return rows["weight"][rows["weight"] > 0].to_dict(), rows, notices.items


def spoiled(series):
    rng = np.random.default_rng(5)
    series = series * np.linspace(1, 1.6, len(series)) * np.where(TIMES >= "2018-01-17", 0.6, 1)
    series.iloc[rng.integers(0, len(series), 60)] = 900
    for first in rng.integers(0, len(series), 25):
        series.iloc[first : first + 12] *= 1.8
    series["2017-02-10":"2017-03-20"] *= 1000
    series["2017-06-01":"2017-09-15"] = np.nan
    series["2018-11-03":"2018-11-25"] = 0
    series["2019-12-01":"2020-01-29"] = np.tile(series["2019-11-30"], 60)
    return series


@pytest.mark.parametrize(
    "spoil", [lambda series: series, spoiled, lambda series: series - 25], ids=["clean", "spoiled", "exporting"]
)
@pytest.mark.parametrize("mix", [{"hills": 1.0}, {"bay": 0.5, "river": 0.5}, {"park": 0.75, "bay": 0.25}], ids=str)
def test_planted_stations_are_recovered(mix, spoil):
    assert choose(spoil(following(mix)))[0] == mix


def test_a_third_station_joins_where_it_is_planted():
    mix = {"bay": 0.375, "river": 0.375, "park": 0.25}
    assert choose(following(mix, response=2))[0] == mix


@pytest.mark.parametrize("seed", range(10))
def test_chance_makes_no_blend(seed):
    assert len(choose(following({"park": 1}, seed, response=0.15))[0]) == 1


def test_the_station_of_the_high_days_wins():
    hot = np.repeat(station("airport")["tmax_c"][DAYS].to_numpy() > 29, 48)
    rows = choose(following({"hills": 1}).where(hot, following({"bay": 1})))[1]
    assert hot.mean() < 0.25
    assert rows["error_pct"].idxmin() == "hills"


@pytest.mark.parametrize(
    ("series", "level", "why"),
    [
        (following({"bay": 1}, response=0), "note", "no response"),
        (pd.Series(5.0, TIMES), "warning", "too few days"),
        (following({"bay": 1})["2020-04":], "warning", "too few days"),
    ],
)
def test_with_nothing_to_choose_by_the_longest_record_is_used(series, level, why):
    mix, _, (notice,) = choose(series, screened(records(("bay", "park"), bay=slice("2000", None))))
    assert (mix, notice.level) == ({"park": 1.0}, level)
    assert why in notice.message


def test_a_short_record_is_completed_with_its_own_extremes():
    rows, notices = records(inland=slice("2012", "2020-03")), Notices()
    assert choose(following({"inland": 1}), screened(rows))[0] == {"inland": 1.0}
    record, truth = candidate_stations(rows, END, Weather()).completed("inland", notices), station("inland")[:"2020-06"]
    assert record.index.equals(truth.index)
    assert record["filled"].sum() == len(truth) - len(truth["2012":"2020-03"])
    assert record["tmax_c"][:"2011"].quantile(0.99) == pytest.approx(truth["tmax_c"][:"2011"].quantile(0.99), abs=0.4)
    assert "starts on 2012-01-01" in notices.items[0].message


@pytest.mark.parametrize(
    ("span", "why"),
    [(slice("2012", None), "weather years"), (slice("2020-05"), "latest days"), (slice("2016"), "own readings")],
)
def test_a_record_that_cannot_be_completed_is_excluded(span, why):
    mix, rows, notices = choose(following({"far": 1}), screened(records(("airport", "far"), far=span)))
    assert mix == {"airport": 1.0}
    assert why in rows.loc["far", "reason"]
    assert why == "own readings" or "'far' fits better" in notices[-1].message


def test_a_closed_station_and_its_successor_are_one_candidate():
    rows = records(("bay", "hills", "park"), bay=slice("2015"), hills=slice("2014", None))
    assert set(screened(rows, successors={"bay": "hills"})["station"]) == {"hills", "park"}


def test_a_few_days_of_weather_do_not_crash():
    assert choose(following({"bay": 1}), screened(records(["bay"], bay=slice("2020-06-20", None))))[0] == {"bay": 1.0}


def auto_study(folder, loads, rows, extra=""):
    extra += '\n[sites.A]\nstations = "auto"\n[sites.B]\nstations = "auto"\n'
    return write_study(folder, loads, extra, "last_history_year = 2019\nhorizon_years = 2", rows)


LOADS = {"A": following({"bay": 0.5, "river": 0.5}), "B": following({"inland": 1}, 1), "C": following({"park": 1}, 2)}


def test_neither_later_data_nor_the_order_of_rows_matters(tmp_path):
    def tables(name, loads, rows):
        run = run_study(auto_study(tmp_path / name, loads, rows), tmp_path / "out", until=["site_weather"])
        return run.table(StationChoices), run.table(SiteWeather)

    rows = records(inland=slice("2010", None))
    other = rows.assign(tmax_c=rows["tmax_c"] + 9 * ((rows["date"] >= "2019-07") & (rows["station"] == "inland")))
    later = {site: series.where(TIMES < "2019-07", 3 * LOADS["C"])[::-1] for site, series in LOADS.items()}
    for one, two in zip(tables("one", LOADS, rows), tables("two", later, other[::-1]), strict=True):
        pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_the_choice_is_used_and_reported(tmp_path):
    extra = '[[inputs.temperature]]\npath = "hours.parquet"\nclock = "+10:00"\n[peak.half_hourly]\nsimulations = 100'
    study = auto_study(tmp_path / "study", LOADS, records(inland=slice("2010", None)), extra)
    mean_c = np.repeat(station("inland").loc[DAYS, ["tmax_c", "tmin_c"]].mean(axis=1).to_numpy(), 48)
    hours = {"station": "inland", "timestamp": half_hours(DAYS), "temperature_c": mean_c - 5 * np.cos(TIMES.hour / 4)}
    pd.DataFrame(hours).to_parquet(study / "hours.parquet")
    run = run_study(study, tmp_path / "out")
    publish(run)
    results = tmp_path / "out" / "results"

    chosen = pd.read_csv(results / "station_choices.csv").query("weight > 0")
    assert sorted(chosen["site"] + chosen["station"]) == ["Abay", "Ariver", "Binland"]
    tmax_c = {site: run.table(SiteWeather, site).set_index("date")["tmax_c"] for site in (*LOADS, "total")}
    np.testing.assert_allclose(tmax_c["A"], ((station("bay")["tmax_c"] + station("river")["tmax_c"]) / 2)[:"2019-06"])
    assert len({series.count() for series in tmax_c.values()}) == 1
    assert {notice.level for notice in run.notices("weather")} == {"note"}
    assert {n.site for n in run.notices("half_hourly") if "at inland is used" in n.message} == {"B"}
    assert (results / "report.html").read_text(encoding="utf-8").count("<h3>Weather stations</h3>") == 2
    sheet = CalamineWorkbook.from_path(results / "forecast.xlsx").get_sheet_by_name("Assumptions").to_python()
    assert ["Stations chosen for A", "'bay' (50%) and 'river' (50%)"] in [row[:2] for row in sheet]


def test_a_bad_cell_of_a_candidate_is_left_empty_but_conflicting_rows_are_refused(tmp_path):
    rows = records()
    rows.loc[rows.index[-500], "tmax_c"] = 999
    run = run_study(auto_study(tmp_path / "study", LOADS, rows), tmp_path / "out", until=["site_weather"])
    assert any("bad cells" in notice.message for notice in run.notices())
    study = auto_study(tmp_path / "study", LOADS, pd.concat([rows, rows.tail(1).assign(tmax_c=30.0)]))
    with pytest.raises(InputError, match="Delete the wrong row"):
        run_study(study, tmp_path / "out", until=["weather"])


@pytest.mark.parametrize("written", ["automatic", "{}", "{ bay = 0 }"])
def test_a_mistake_gets_one_message(tmp_path, written):
    with pytest.raises(InputError, match='Write "auto"') as caught:
        load_study(write_study(tmp_path, {"A": LOADS["A"][:9]}), [f"site_defaults.stations={written}"])
    assert len(caught.value.problems) == 1
