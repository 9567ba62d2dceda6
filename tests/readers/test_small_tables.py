"""The reader that all small tables share."""

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.schemas.base import column
from gridcast_pipeline.schemas.inputs import Drivers, Outages, PvCapacity, SmallInput, SpotLoadForecast, Weather
from tests.readers.reading import problems, read_table, refusal, workbook, write


class Batteries(SmallInput):
    """A kind of input that the readers have never heard of."""

    scenario: str = column("The scenario.")
    year: int = column("The year.")
    capacity_mw: float = column("Capacity.", ge=0)
    share: float = column("Discharge at the peak.", default=0.5, le=1)
    customers: str = column("The class.", default="all")

    class Config:
        unique = ("site", "scenario", "year")


def test_a_new_kind_needs_only_a_schema(tmp_path):
    path = write(tmp_path / "b.csv", "Year,Capacity (kW),Share\n2024-25,1500,40%\nFY26,2500,\nTotal,4000,\n")
    assert read_table(Batteries, "vehicles", path).frame.to_numpy().tolist() == [
        ["", "b.csv", 2, "", 2025, 1.5, 0.4, "all"],
        ["", "b.csv", 3, "", 2026, 2.5, 0.5, "all"],
    ]
    found = problems(read_table, Batteries, "vehicles", write(path, "year,capacity_mw,share\n2025,-1,2\n2024-26,,\n"))
    places = [(problem.row, problem.column) for problem in found]
    assert places == [(2, "capacity_mw"), (2, "share"), (3, "year"), (3, "capacity_mw")]


def test_drivers_keep_every_column_in_lower_case(tmp_path):
    text = 'site,scenario,year, Population ,GSP,Source\nA,,2020,"1,000.5",,ABS\n'
    text += "total,LOW,2021,,5,ABS\n,extreme,2021,x,9,\n"
    read = read_table(Drivers, "drivers", write(tmp_path / "d.csv", text))
    assert read.frame[["site", "scenario", "year", "driver", "value"]].to_numpy().tolist() == [
        ["A", "", 2020, "population", 1000.5],
        ["total", "low", 2021, "gsp", 5],
    ]
    assert read.said("scenario is not in the study: 'extreme'", "note")
    assert read.said("'LOW' as 'low'")


def test_thousands_points_are_known_by_a_decimal_comma_in_another_column(tmp_path):
    path = workbook(tmp_path / "d.xlsx", Data=[["year", "population", "price"], [2020, "12.345", "1,5"]])
    assert read_table(Drivers, "drivers", path).frame["value"].tolist() == [12345, 1.5]


def test_a_misspelt_scenario_or_column_is_a_warning(tmp_path):
    text = "scenario,name,year,capacity_mw,load_facter\ncentrl,Mine,2030,5,0.5\nlow,Mine,2030,5,0.5\n"
    read = read_table(SpotLoadForecast, "spot_load_forecast", write(tmp_path / "s.csv", text))
    assert read.said("Is 'centrl' meant to be 'central'?", "warning")
    assert read.said("meant to be 'load_factor'?", "warning")
    path = write(tmp_path / "s.csv", "name,year,size\nMine,2030,5\n")
    assert "no column 'capacity_mw'" in refusal(read_table, SpotLoadForecast, "spot_load_forecast", path).message


def test_duplicates_merge_and_conflicts_name_both_rows(tmp_path):
    old = write(tmp_path / "old.csv", "date,capacity_mw\n2020-06-30,5\n2020-06-30,5.0\n2021-06-30,6\n")
    new = write(tmp_path / "new.csv", "date,capacity_mw\n2021-06-30,7\n")
    assert read_table(PvCapacity, "pv_capacity", old).frame["capacity_mw"].tolist() == [5, 6]
    problem = refusal(read_table, PvCapacity, "pv_capacity", [old, new])
    assert "old.csv, row 4, column 'capacity_mw': For 2021-06-30 it gives 6.0, but new.csv, row 2" in str(problem)
    read = read_table(PvCapacity, "pv_capacity", [old, (new, {"priority": 1})])
    assert read.frame[["capacity_mw", "source_file"]].to_numpy().tolist() == [[5, "old.csv"], [7, "new.csv"]]


def test_fahrenheit_by_setting_or_header_and_never_by_guess(tmp_path):
    path = write(tmp_path / "w.csv", "station,date,High,Low,rain\nAirport,2020-01-31,104,32,3\n")
    own = {"columns": {"tmax_c": "High", "tmin_c": "Low"}}
    assert "is above 60" in refusal(read_table, Weather, "weather", path, **own).message
    assert "No column" in refusal(read_table, Weather, "weather", path, **own, unit="kW").message
    headed = write(tmp_path / "f.csv", "station,date,tmax_f,Tmin (°F)\nairport,2020-01-31,104,32\n")
    for read in (read_table(Weather, "weather", path, **own, unit="°F"), read_table(Weather, "weather", headed)):
        assert read.frame.iloc[0, :4].tolist() == ["airport", pd.Timestamp("2020-01-31"), pytest.approx(40), 0]


def test_only_stations_in_use_can_stop_a_run(tmp_path):
    rows = [
        "airport,2020-01-01,30,20",
        "far,2020-01-01,850,x",
        "far,never,30,20",
        "far,2020-01-02,1,0",
        "far,2020-01-02,2,0",
    ]
    text = "\n".join(["station,date,tmax_c,tmin_c", *rows])
    read = read_table(Weather, "weather", write(tmp_path / "w.csv", text))
    np.testing.assert_array_equal(read.frame["tmax_c"], [30, np.nan, 1])
    assert read.said("Stations that no site names have bad cells")
    path = write(tmp_path / "w.csv", text.replace("far", "66037"))
    assert [problem.row for problem in problems(read_table, Weather, "weather", path)] == [3, 3, 4, 6]


def test_outages_move_to_the_study_clock(tmp_path):
    text = "site,start,end\nA,2020-01-13 23:00,2020-01-13 01:00\nA,2020-04-05 02:10,2020-04-05 02:20\n"
    path = write(tmp_path / "o.csv", text)
    read = read_table(Outages, "outages", path, clock="Australia/Sydney")
    assert read.frame[["start", "end"]].astype(str).to_numpy().tolist() == [
        ["2020-01-13 22:00:00", "2020-01-14 00:00:00"],
        ["2020-04-05 01:10:00", "2020-04-05 02:20:00"],
    ]
    assert "Set clock" in refusal(read_table, Outages, "outages", path).remedy
    write(path, "start,end\n2020-01-13 23:00,2020-01-11 01:00\n")
    assert "before the start" in refusal(read_table, Outages, "outages", path, clock="UTC").message
