"""Each layout, on generated files that follow its publisher's description."""

import zipfile
from datetime import date, datetime, time

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.schemas.inputs import Drivers, Outages, Weather
from gridcast_pipeline.schemas.monthly import Residential
from tests.readers.reading import STARTS, problems, read_load, read_table, refusal, workbook, write


@pytest.mark.parametrize("count", [24, 48, 96, 288])
@pytest.mark.parametrize("heading", ["start", "end", "number"])
def test_day_per_row(tmp_path, count, heading):
    minutes = [(n + (heading == "end")) * 1440 // count for n in range(count)]
    headers = [f"P{n + 1}" if heading == "number" else f"{m // 60}:{m % 60:02d}" for n, m in enumerate(minutes)]
    kwh = [100] * (count // 2) + [300] * (count // 2)
    rows = [["Zone Substation", "Date", "unit", *headers, "Total"], ["A", "01MAY2004", "kWh", *kwh, sum(kwh)]]
    path = write(tmp_path / "load.csv", "\n".join(",".join(map(str, row)) for row in rows))
    read = read_load(path, format="day_per_row", clock="+10:00")
    assert read.frame["timestamp"][0] == pd.Timestamp("2004-05-01")
    assert read.mw == pytest.approx([0.1 * count / 24] * 24 + [0.3 * count / 24] * 24)


def test_day_per_row_refuses_a_wrong_stamp_a_lost_column_and_no_unit(tmp_path):
    def refused(hours, **settings):
        path = workbook(tmp_path / "load.xlsx", Data=[["site", "date", *map(time, hours)], ["A", date(2020, 1, 1), 5]])
        return str(refusal(read_load, path, format="day_per_row", clock="+10:00", **settings))

    assert "mark each interval's end" in refused([*range(1, 24), 0], stamp="start", unit="MW")
    assert "23 interval columns" in refused(range(1, 24), unit="MW")
    assert "Set unit" in refused(range(24))


def test_column_per_site(tmp_path):
    text = "Time,North (kW),Feeder W,Remarks\n2020-01-01 00:00,1500,2,ok\n2020-01-01 00:30,2500,,ok\n"
    path = write(tmp_path / "load.csv", text.replace("Feeder W", "Feeder W [MW]"))
    read = read_load(path, format="column_per_site", **STARTS)
    assert read.frame.groupby("site")["mw"].agg(list).to_dict() == {"Feeder W": [2], "North": [1.5, 2.5]}
    assert read.said("'Remarks' holds text")
    assert "Set unit" in refusal(read_load, write(path, text), format="column_per_site", **STARTS).remedy


@pytest.mark.parametrize("spelling", ['"%Y/%m/%d %H:%M"', "%Y/%m/%d %H:%M:%S", '"%d/%m/%Y %H:%M:%S"'])
def test_aemo_stamps_mark_the_end(tmp_path, spelling):
    ends = pd.date_range("2021-10-01 00:05", periods=12, freq="5min").strftime(spelling)
    rows = [f"SA1,{end},{n},50,TRADE" for n, end in enumerate(ends)]
    path = write(tmp_path / "sa.csv", "\n".join(["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *rows]))
    read = read_load(path, format="aemo_price_and_demand")
    assert (read.frame["timestamp"][0], read.mw) == (pd.Timestamp("2021-10-01"), [2.5, 8.5])


def bom(product, variable, station, rows):
    days = "" if "solar" in variable else f",Days of accumulation of {variable[:7].lower()} temperature,Quality"
    header = f"Product code,Bureau of Meteorology station number,Year,Month,Day,{variable}{days}"
    return "\n".join([header, *(f"{product},{station},2020,02,{row}" for row in rows)])


def test_bom_files_of_one_station_join(tmp_path):
    with zipfile.ZipFile(tmp_path / "max.zip", "w") as archive:
        rows = ["27,30.1,1,Y", "28,,,", "29,35.0,2,N"]
        archive.writestr("IDCJAC0010_Data.csv", bom("IDCJAC0010", "Maximum temperature (Degree C)", "066037", rows))
        archive.writestr("IDCJAC0010_Note.txt", "Notes")
    write(
        tmp_path / "min.csv", bom("IDCJAC0011", "Minimum temperature (Degree C)", "66037", ["27,15,1,Y", "29,17,1,Y"])
    )
    write(tmp_path / "sun.csv", bom("IDCJAC0016", "Daily global solar exposure (MJ/m*m)", "66037", ["28,22.5"]))
    read = read_table(Weather, "weather", tmp_path / "*", format="bom_daily")
    assert read.frame["station"].tolist() == ["066037"] * 3
    assert read.frame["date"].dt.day.tolist() == [27, 28, 29]
    expected = [[30.1, 15, np.nan], [np.nan, np.nan, 22.5], [np.nan, 17, np.nan]]
    np.testing.assert_array_equal(read.frame[["tmax_c", "tmin_c", "solar_mj_m2"]], expected)
    assert read.said("accumulated over several days")


def test_bom_refuses_an_impossible_date_and_another_product(tmp_path):
    write(tmp_path / "a.csv", bom("IDCJAC0010", "Maximum temperature (Degree C)", "066037", ["30,30.1,1,Y"]))
    write(tmp_path / "b.csv", bom("IDCJAC0009", "Rainfall amount (millimetres)", "066037", ["01,3,1,Y"]))
    found = problems(read_table, Weather, "weather", tmp_path / "*.csv", format="bom_daily")
    assert [(problem.file, problem.row) for problem in found] == [("a.csv", 2), ("b.csv", 1)]


@pytest.fixture
def abs_workbook(tmp_path):
    about = {
        None: ["Population ;  Persons ;", "Final demand ;", "Prices ;"],
        "Unit": ["Persons", "$ Millions", "Index Numbers"],
        "Series Type": ["Original"] * 3,
        "Data Type": ["STOCK_CLOSE", "FLOW", "DERIVED"],
        "Frequency": ["Quarter"] * 3,
        "Collection Month": [3] * 3,
        "Series Start": [datetime(2019, 6, 1)] * 3,
        "Series End": [datetime(2020, 9, 1)] * 3,
        "No. Obs": [6] * 3,
        "Series ID": ["A1X", "A2X", "A3X"],
    }
    quarters = pd.date_range("2019-06-01", periods=6, freq="3MS").to_pydatetime()
    data = [[label, *cells] for label, cells in about.items()] + [[day, n, n, n] for n, day in enumerate(quarters)]
    index = [["Data Item Description", "Series Type", "Series ID"], ["Population", "Original", "A1X"]]
    return workbook(tmp_path / "abs.xlsx", Index=index, Data1=data)


def test_abs_quarters_become_whole_years(abs_workbook):
    series = {"population": "Population ; Persons", "gsp": "A2X"}
    read = read_table(
        Drivers, "drivers", abs_workbook, format="abs_time_series", columns=series, constants={"site": "A"}
    )
    rows = read.frame[["site", "year", "driver", "value"]].to_numpy().tolist()
    assert rows == [["A", 2020, "gsp", 1 + 2 + 3 + 4], ["A", 2020, "population", 4]]
    assert read.said("Incomplete years were left out: 2019, 2021")


def test_abs_never_guesses_the_series_or_how_it_adds_up(abs_workbook):
    arguments, layout = (read_table, Drivers, "drivers", abs_workbook), {"format": "abs_time_series"}
    assert "Series ID" in refusal(*arguments, **layout).remedy
    assert "no series 'A9'" in refusal(*arguments, **layout, columns={"price": "A9"}).message
    assert "aggregate" in refusal(*arguments, **layout, columns={"price": "A3X"}).remedy
    read = read_table(*arguments[1:], **layout, columns={"price": "A3X"}, aggregate="mean")
    assert read.frame["value"].tolist() == [2.5]


def test_abs_dates_saved_with_the_month_first_are_not_read_as_january(tmp_path):
    about = [["Data Type", "STOCK_CLOSE"], ["Frequency", "Quarter"], ["Series ID", "A1X"]]
    quarters = [["9/1/2019", 1], ["12/1/2019", 2], ["3/1/2020", 3], ["6/1/2020", 4]]
    arguments = (Drivers, "drivers", workbook(tmp_path / "abs.xlsx", Data1=about + quarters))
    layout = {"format": "abs_time_series", "columns": {"population": "A1X"}}
    assert "month_first" in refusal(read_table, *arguments, **layout).remedy
    read = read_table(*arguments, **layout, date_order="month_first")
    assert read.frame[["year", "value"]].to_numpy().tolist() == [[2020, 4]]


def test_a_monthly_table_loses_its_row_of_totals_but_not_the_site_called_total(tmp_path):
    text = "site,month,residential_mwh,customers\nA,Jul-24,5,9\ntotal,Jul-24,7,11\nTotal,,12,20\n"
    read = read_table(Residential, "residential", write(tmp_path / "homes.csv", text))
    assert read.frame["residential_mwh"].tolist() == [5, 7]
    assert read.said("A row of totals was left out")


def test_years_across(tmp_path):
    rows = [
        ["Projections"],
        ["Driver", "Scenario", "Unit", "2023-24", "FY25", 2026],
        ["Population", None, "people", 100, 101.125, None],
        ["Gross product", "HIGH", "$m", None, None, 7],
        ["Total", None, None, 100, 101, 7],
    ]
    path = workbook(tmp_path / "drivers.xlsx", Data=rows)
    read = read_table(Drivers, "drivers", path, format="years_across", columns={"gsp": "Gross product"})
    assert read.frame[["scenario", "year", "driver", "value", "source_row"]].to_numpy().tolist() == [
        ["", 2024, "population", 100, 3],
        ["", 2025, "population", 101.125, 3],
        ["high", 2026, "gsp", 7, 4],
    ]


def test_outage_log(tmp_path):
    text = (
        "Date\tPower System\tTime Off (HH:MM)\tTime On (HH:MM)\tIncident Duration (HH:MM)\tDescription\t"
        "Indicative Cause\tYear\n"
        "03/02/2016\tTown\t14:00\t15:15\t01:15\tUnit trip\tGeneration\t2016\n"
        "04/02/2016\tTown\t23:00\t00:10\t01:10\tLine trip\tNetworks\t2016\n"
        "06/02/2016\tTown\t10:00\t11:00\t49:00\tCyclone\tWeather\t2016\n"
        "09/02/2016\tTown\t10:00\t11:00\t03:00\tUnclear\t\t2016\n"
    )
    path = write(tmp_path / "log.tsv", text)
    read = read_table(Outages, "outages", path, format="outage_log", clock="+09:30", sites={"town": "A"})
    assert read.frame.iloc[0][["site", "start", "cause"]].tolist() == ["A", datetime(2016, 2, 3, 14, 30), "Generation"]
    assert ((read.frame["end"] - read.frame["start"]).dt.total_seconds() / 60).tolist() == [75, 70, 49 * 60, 60]
    assert read.said("row 5: The duration does not match", "warning")
