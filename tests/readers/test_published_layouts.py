"""Publishers' and distributors' files, and the naming of the right format."""

import csv
import zipfile

import numpy as np
import pandas as pd
import pytest

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.filing.publish import stored_paths
from gridcast_pipeline.readers.file_names import named_parts
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.layouts.registry import INTERVAL_LAYOUTS, RECORD_LAYOUTS, offered
from gridcast_pipeline.readers.names import Names
from gridcast_pipeline.readers.postcodes import with_shares
from gridcast_pipeline.readers.sources import Reader
from gridcast_pipeline.results.manifest import InputRecord
from gridcast_pipeline.schemas.inputs import Drivers, Outages, Postcodes, PvCapacity, PvOutput, RawLoad, Weather
from gridcast_pipeline.schemas.weather import Temperature
from tests.readers import published
from tests.readers.published import BY_FORMAT, DAYS, ENDS, GHCN, LOAD, MW, SILO, TMAX_C, TMIN_C, aemo_report, text
from tests.readers.reading import _reader, problems, read_load, read_table, refusal, workbook, write
from tests.support.shared import SHARED, needs_shared

ENDING = {"clock": "+10:00", "stamp": "end"}
ALSO_READS = {("aemo_price_and_demand", "aemo_report"), ("aemo_price_and_demand", "plain")}
SCHEMAS = {
    "weather": Weather,
    "drivers": Drivers,
    "outages": Outages,
    "temperature": Temperature,
    "pv_capacity": PvCapacity,
}


def weather(tmp_path, content, name="w.txt", **settings):
    return read_table(Weather, "weather", write(tmp_path / name, content), **settings)


def of_site(read, site):
    return read.frame.loc[read.frame["site"] == site, "mw"].tolist()


@pytest.mark.parametrize("shape", GHCN)
@pytest.mark.parametrize("settings", [{}, {"format": "ghcn_daily"}, {"unit": "C"}, {"unit": "tenths of C"}])
def test_ghcn_is_in_tenths(tmp_path, shape, settings):
    days = weather(tmp_path, GHCN[shape], **settings).frame
    assert days[["station", "date", "tmax_c", "tmin_c"]].to_numpy().tolist() == [
        ["ASN00099999", *day] for day in published.WEATHER
    ]


@pytest.mark.parametrize(
    ("shape", "good", "failed"),
    [("by day", '315",",,a', '315",",X,a'), ("by element", "315,,,a", "315,,X,a"), ("fixed width", "315  a", "315 Xa")],
)
def test_ghcn_values_that_failed_its_checks_are_gaps(tmp_path, shape, good, failed):
    read = weather(tmp_path, GHCN[shape].replace(good, failed))
    assert read.frame["tmax_c"].fillna(-1).tolist() == [-1, *TMAX_C[1:]]
    assert read.said("quality checks")


def test_an_order_of_ghcn_in_degrees_must_state_them(tmp_path):
    ordered = text('"STATION","NAME","DATE","TMAX","TMIN"', '"USW00099999","TOWN, US","2024-01-30","50","32"')
    assert "in which unit" in refusal(weather, tmp_path, ordered).message
    assert weather(tmp_path, ordered, unit="F").frame["tmax_c"].tolist() == [10]


@pytest.mark.parametrize("shape", SILO)
def test_silo(tmp_path, shape):
    days = weather(tmp_path, SILO[shape].replace("\n", "\r\n")).frame
    assert days[["station", "date", "tmax_c", "tmin_c", "solar_mj_m2"]].to_numpy().tolist() == [
        ["099999", *day, 21] for day in published.WEATHER
    ]
    assert set(weather(tmp_path, SILO[shape], constants={"station": "airport"}).frame["station"]) == {"airport"}


def test_a_silo_row_that_lacks_a_cell_is_refused_by_its_number(tmp_path):
    assert refusal(weather, tmp_path, SILO["apsim"].replace(" 4.2 ", " ")).row == 6


@pytest.mark.parametrize("clock", ["+10:00", "Australia/Sydney"])
def test_the_bureaus_half_hours_are_read_in_standard_time(tmp_path, clock):
    standard = pd.date_range("2024-04-07", periods=8, freq="30min")
    local = standard.tz_localize("+10:00").tz_convert("Australia/Sydney")
    with zipfile.ZipFile(tmp_path / "order.zip", "w") as archive:
        archive.writestr("HM01X_Data_066037_1.txt", published.bureau_half_hourly(standard, local, quality="W"))
        archive.writestr("HM01X_StnDet_1.txt", "st,066037,66,TOWN")
    rows = read_table(Temperature, "temperature", tmp_path / "order.zip", clock=clock).frame.dropna()
    assert rows["timestamp"].tolist() == standard.delete(1).tolist()
    assert (set(rows["station"]), rows["temperature_c"].tolist()) == ({"066037"}, [0, *range(2, 8)])


def test_the_bureaus_file_with_a_date_and_a_time(tmp_path):
    header = "Day/Month/Year in DD/MM/YYYY format,Hour24:Minutes  in HH24:MI format in Local standard time"
    path = write(
        tmp_path / "t.txt", text(f"hm,Station Number,{header},Air Temperature in degrees C", "hm,1,02/01/2024,14:30,9")
    )
    rows = read_table(Temperature, "temperature", path, clock="+09:30").frame
    assert rows["timestamp"].tolist() == [pd.Timestamp("2024-01-02 15:00")]


def test_the_bureaus_daily_file_of_both_temperatures(tmp_path):
    header = "dc,Station Number,Year,Month,Day," + ",".join(
        f"{end} temperature in 24 hours {side} 9am (local time) in Degrees C,Days of accumulation of {end} temperature"
        for end, side in (("Maximum", "after"), ("Minimum", "before"))
    )
    days = weather(tmp_path, text(header, "dc,66037,2024,01,02,30.0,1,15.0,2"), format="bom_daily").frame
    assert days[["tmax_c", "tmin_c"]].fillna(-1).to_numpy().tolist() == [[30, -1]]


def test_weather_with_no_column_of_stations(tmp_path):
    days = text("Date,Max,Min", *(f"{day:%F},{high},{low}" for day, high, low in published.WEATHER))
    columns = {"tmax_c": "Max", "tmin_c": "Min"}
    assert set(weather(tmp_path, days, "obs_66037.csv", columns=columns).frame["station"]) == {"066037"}
    assert set(weather(tmp_path, days, "harbour.csv", columns=columns).frame["station"]) == {"harbour"}
    reader, files = _reader(Weather, "weather", tmp_path / "harbour.csv", {"columns": columns}, {})
    reader.names["station"] = Names("station", ["airport"], keep_others=True)
    rows = reader.records(files)
    assert (set(rows["station"]), rows["date"].tolist(), rows["tmin_c"].tolist()) == ({"airport"}, list(DAYS), TMIN_C)
    named = text("Location,Date,Max,Min", "Harbour,2024-01-30,30,20")
    assert 'station = "Location"' in refusal(weather, tmp_path, named, columns=columns).remedy


@pytest.mark.parametrize("format", ["plain", "aemo_report", "aemo_price_and_demand"])
def test_an_aemo_report_of_several_tables(tmp_path, format):
    runs = [f'"{end:%Y/%m/%d %T}",SA1,{run},{mw + 50 * run}' for end, mw in LOAD for run in (0, 1)]
    header = "SETTLEMENTDATE,REGIONID,INTERVENTION,TOTALDEMAND"
    report = aemo_report(
        ("P5MIN,REGIONSOLUTION", header, f"{ENDS[0]},SA1,0,999"),
        ("DISPATCH,PRICE", "SETTLEMENTDATE,REGIONID,RRP", *[f"{ENDS[0]},SA1,80"] * 70),
        ("DISPATCH,REGIONSUM", header, *runs),
        ("TRADING,REGIONSUM", header, f"{ENDS[0]},SA1,0,999"),
    )
    read = read_load(write(tmp_path / "r.csv", report), format=format)
    assert (read.mw, read.frame["timestamp"][0]) == (MW, pd.Timestamp("2024-07-31"))
    broken = write(tmp_path / "r.csv", report.replace(runs[2], f"{runs[2]}x"))
    assert refusal(read_load, broken, format=format).row == 78


def test_an_aemo_table_that_is_named_as_its_column_is(tmp_path):
    assert read_load(write(tmp_path / "r.csv", BY_FORMAT["load", "aemo_report"])).mw == MW


def test_aemo_reports_of_one_interval_each_and_of_rooftop_pv(tmp_path):
    header = "INTERVAL_DATETIME,REGIONID,POWER,TYPE"
    paths = [
        write(tmp_path / f"{kind}.csv", aemo_report(("ROOFTOP,ACTUAL", header, f"{ENDS[23]},SA1,{mw},{kind}")))
        for kind, mw in (("SATELLITE", 700), ("MEASUREMENT", 600))
    ]
    reader, files = _reader(PvOutput, "pv_output", paths, {}, {})
    trace = Assembly("pv", 600, 60, Notices()).trace(reader.intervals(files))
    assert trace[["timestamp", "mw"]].to_numpy().tolist() == [[pd.Timestamp("2024-07-31 11:30"), 600]]


def postcode_pv(tmp_path, shares, path=None):
    table = read_table(Postcodes, "postcodes", write(tmp_path / "p.csv", text("postcode,site,share", *shares))).frame
    path = path or write(tmp_path / "cer.csv", published.POSTCODE_PV)
    names = {"site": Names("site", ["North", "South"], keep_others=False)}
    reader, files = _reader(PvCapacity, "pv_capacity", path, {}, names)
    reader = Reader(PvCapacity, reader.study, names, Notices(), postcodes=with_shares(table, Notices()))
    return reader.records(files).pivot(index="date", columns="site", values="capacity_mw")


def test_postcodes_are_shared_among_sites_and_added_up(tmp_path):
    mw = postcode_pv(tmp_path, ["999,north,", "9998,North,25%", "9998,South,", "9998,Elsewhere,0.25"])
    assert mw.index.tolist() == [pd.Timestamp("2011-01-31"), pd.Timestamp("2011-02-28")]
    assert mw.to_numpy() == pytest.approx(np.array([[0.011 + 0.275, 0.55], [0.013 + 0.275, 0.55]]))
    with pytest.raises(InputError, match="more than 1"):
        postcode_pv(tmp_path, ["9998,North,0.6", "9998,South,0.6"])
    with pytest.raises(InputError, match=r"inputs\.postcodes"):
        postcode_pv(tmp_path, ["1234,North,"])


def test_a_table_of_whole_postcodes_needs_no_shares(tmp_path):
    whole = write(tmp_path / "p.csv", text("postcode,site,suburb", "0999,North,Hill"))
    assert with_shares(read_table(Postcodes, "postcodes", whole).frame, Notices())["share"].tolist() == [1]
    misnamed = write(tmp_path / "p.csv", text("postcode,site,fraction", "0999,North,0.25"))
    assert refusal(read_table, Postcodes, "postcodes", misnamed).message == "There is no column 'share'."


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Feb", "Mar", "do not follow"),
        ("Historic", "Other", "before Jan 2011"),
        ("Rated Power Output In kW", "Quantity", "in kW"),
    ],
)
def test_a_postcode_file_that_cannot_give_capacity_is_refused(tmp_path, old, new, words):
    path = write(tmp_path / "cer.csv", published.POSTCODE_PV.replace(old, new))
    assert words in refusal(read_table, PvCapacity, "pv_capacity", path, format="cer_postcodes").message


@needs_shared
def test_the_regulators_own_file_agrees_with_its_totals(tmp_path):
    real = SHARED / "data/cer_postcode_pv.csv.gz"
    (tmp_path / real.name).symlink_to(real)
    totals_kw = pd.read_csv(real, index_col=0, thousands=",").iloc[:, -1]
    mw = postcode_pv(tmp_path, ["4551,North,", "4566,North,"], tmp_path / real.name)["North"]
    assert mw.iloc[-1] == pytest.approx(totals_kw[[4551, 4566]].sum() / 1000, rel=1e-4)


@pytest.mark.parametrize("stamp", ["{:%d/%m/%Y %T}", "{:%d-%b-%Y,%H:%M}", "{:%F: %H:%M}"])
def test_a_zip_of_files_with_no_header_named_after_their_sites(tmp_path, stamp):
    with zipfile.ZipFile(tmp_path / "year.zip", "w") as archive:
        for site, scale in (("North_Ryde", 1), ("South", 2)):
            rows = text(*(f"{stamp.format(end)},{mw * scale * 1000}" for end, mw in LOAD))
            archive.writestr(f"all/{site}_ZS_20232024.csv", rows.replace("01-Aug-2024,00:00", "31-Jul-2024,24:00"))
    settings = ENDING | {"file_name": "{site}_ZS_*"}
    read = read_load(tmp_path / "year.zip", unit="kW", **settings)
    assert (of_site(read, "North_Ryde"), of_site(read, "South")) == (MW, [2 * mw for mw in MW])
    assert "unit" in refusal(read_load, tmp_path / "year.zip", **settings).message
    unlike = problems(read_load, tmp_path / "year.zip", **ENDING, unit="kW", file_name="{site}_EGX_*")
    assert "name is not like" in unlike[0].message


@pytest.mark.parametrize(
    "header",
    [
        [",,North,,,Old,South,,", "Date,Time,MW,MVAr,MVA,Amp,MW,MVAr,MVA"],
        [",,North,North,North,Old,South,South,South", "Date,Time,MW,MVAr,MVA,Amp,MW,MVAr,MVA"],
        [
            "Zone substation load,,,,,,,,",
            "Zone Sub Name,,,North,,Old,,South,",
            "Connection Point,,,Terminal,,Terminal,,Terminal,",
            "Date,Time,MW,MVar,MVA,Amp,MW.1,MVar.1,MVA.1",
        ],
    ],
)
def test_sites_over_their_measures(tmp_path, header):
    rows = [f"{end:%d/%m/%Y,%H:%M},{mw},3,30,400,{mw / 2},2,15" for end, mw in LOAD]
    read = read_load(write(tmp_path / "zones.csv", text(*header, *rows)), **ENDING)
    assert (of_site(read, "North"), of_site(read, "South")) == (MW, [mw / 2 for mw in MW])
    assert read.said("were not read: 'Old'", "warning")
    reader, files = _reader(RawLoad, "load", tmp_path / "zones.csv", dict(ENDING), {})
    reactive = {own.series.site: own.values[0] for own in reader.intervals(files) if own.series.flow == "reactive"}
    assert reactive == {"North": 3, "South": 2}


@pytest.mark.parametrize(
    "header",
    [
        [",Zone substation load 2024,,,", ",North,,South,", "Time,MW,MVAr,MW,MVAr"],
        [",North,,South,", ",Real,Reactive,Real,Reactive", "Time,MW,MVAr,MW,MVAr"],
        [",North,,South,", "Time,Real Power (MW),Q (MVAr),Real Power (MW),Q (MVAr)"],
        [",Zone Sub Name,North,Zone Sub Name,South", ",Connection Point,A,Connection Point,A", "Time,MW,MVA,MW,MVA"],
        ["zone,North,North,South,South", "measure,MW,MVAr,MW,MVAr", "time,,,,"],
    ],
)
def test_titles_captions_and_footnotes_are_not_sites(tmp_path, header):
    rows = [*(f"{end},{mw},30,1,2" for end, mw in LOAD), ",,,,", "Max,23,30,1,2", "Source: SCADA"]
    read = read_load(write(tmp_path / "zones.csv", text(*header, *rows)), **ENDING)
    assert (of_site(read, "North"), of_site(read, "South"), len(read.frame)) == (MW, [1] * 48, 96)


@pytest.mark.parametrize("separator", [";", "\t", ", ", "workbook"])
@pytest.mark.parametrize("format", ["aemo_report", "silo", "ghcn_daily"])
def test_publishers_files_that_were_saved_again(tmp_path, format, separator):
    def read(path, **settings):
        own = (read_load, path) if format == "aemo_report" else (read_table, Weather, "weather", path)
        return own[0](*own[1:], **settings).frame.drop(columns="source_file", errors="ignore")

    content = {"silo": SILO["csv"].replace(", EAST", ""), "ghcn_daily": GHCN["by element"]}
    content = content.get(format, BY_FORMAT["load", "aemo_report"])
    rows = list(csv.reader(content.splitlines()))
    if separator == "workbook":
        again = read(workbook(tmp_path / "b.xlsx", Data=rows), format=format)
    else:
        again = read(write(tmp_path / "b.csv", text(*map(separator.join, rows))))
    pd.testing.assert_frame_equal(again, read(write(tmp_path / "a.csv", content)))


@pytest.mark.parametrize("written", ["\N{MINUS SIGN}35", "-35.0", "(35)"])
def test_ghcn_is_in_tenths_however_a_number_is_written(tmp_path, written):
    assert weather(tmp_path, GHCN["by element"].replace(",-35,", f",{written},")).frame["tmin_c"].tolist() == TMIN_C


def test_an_aemo_report_whose_columns_the_study_names(tmp_path):
    columns = {"site": "REGIONID", "timestamp": "INTERVAL_DATETIME", "demand_mw": "OPERATIONAL_DEMAND"}
    assert read_load(write(tmp_path / "r.csv", BY_FORMAT["load", "aemo_report"]), columns=columns, **ENDING).mw == MW


def test_the_bureaus_averages_with_a_stamp_in_one_column(tmp_path):
    stamp = "Year Month Day Hours Minutes in YYYY MM DD HH24 MI format in Local standard time"
    header = f"hd,Station Number,{stamp},Average air temperature in last 30 minutes in degrees Celsius"
    path = write(tmp_path / "t.txt", text(header, "hd,1,2024 01 02 14 30,9"))
    rows = read_table(Temperature, "temperature", path, clock="+10:00").frame
    assert rows[["timestamp", "temperature_c"]].to_numpy().tolist() == [[pd.Timestamp("2024-01-02 14:30"), 9]]


def test_a_file_of_several_values_with_no_header_is_told_so(tmp_path):
    path = write(tmp_path / "a.csv", text(*(f"North,{end},{mw},3" for end, mw in LOAD)))
    assert refusal(read_load, path, **ENDING).message == "The file has no header."


def test_a_sites_transformers_are_added_whatever_the_order_of_measures(tmp_path):
    header = [["", "North", "", "", ""], ["", "T1", "", "T2", ""], ["Time", "MW", "MVAr", "kVAr", "kW"]]
    path = workbook(tmp_path / "zones.xlsx", Load=[*header, *([end, mw, 3, 900, 2000] for end, mw in LOAD)])
    assert read_load(path, format="site_over_measures", **ENDING).mw == [mw + 2 for mw in MW]


def test_all_sites_in_one_file_with_stamps_in_utc(tmp_path):
    rows = (f"North,{end - pd.Timedelta(hours=10):%FT%T}.000Z,{mw * 1000},500" for end, mw in LOAD)
    path = write(tmp_path / "all.csv", text("Name,IntervalEnd,kW,kVAr", *rows))
    columns = {"site": "Name", "timestamp": "IntervalEnd", "demand_mw": "kW"}
    hint = 'columns = { site = "Name", timestamp = "IntervalEnd", demand_mw = "kW" }'
    assert hint in problems(read_load, path, stamp="end")[-1].remedy
    read = read_load(path, stamp="end", columns=columns)
    assert (read.mw, read.frame["timestamp"][0]) == (MW, pd.Timestamp("2024-07-31"))


@pytest.mark.parametrize(
    "content", [*GHCN.values(), BY_FORMAT["load", "aemo_report"], BY_FORMAT["load", "site_over_measures"]]
)
def test_files_that_were_joined_read_as_one_does(tmp_path, content):
    def read(text):
        path = write(tmp_path / "a.csv", text.encode("utf-8-sig"))
        return (read_table(Weather, "weather", path) if "ASN" in text else read_load(path, **ENDING)).frame

    pd.testing.assert_frame_equal(read(f"\n{content}{content}"), read(content))


def test_every_layout_has_an_example_here():
    assert {layout.format for layout in (*INTERVAL_LAYOUTS, *RECORD_LAYOUTS)} == {name for _, name in BY_FORMAT}


@pytest.mark.parametrize(("kind", "right"), BY_FORMAT)
def test_any_wrong_format_names_the_right_one(tmp_path, kind, right):
    path = write(tmp_path / "file.csv", BY_FORMAT[kind, right])
    layouts = {own.format: own for own in offered(kind, INTERVAL_LAYOUTS if kind == "load" else RECORD_LAYOUTS)}
    for wrong in sorted(layouts.keys() - {right}):
        if (wrong == "plain" and layouts[right].unasked) or (wrong, right) in ALSO_READS:
            continue
        settings = {"format": wrong} | ({} if layouts[wrong].fixed else ENDING)
        read = (read_load, path) if kind == "load" else (read_table, SCHEMAS[kind], kind, path)
        assert f'format = "{right}"' in problems(*read, **settings)[0].remedy, wrong


def test_a_file_under_the_wrong_kind_is_told_where_it_belongs(tmp_path):
    problem = refusal(weather, tmp_path, BY_FORMAT["temperature", "bom_half_hourly"])
    assert '[[inputs.temperature]], with format = "bom_half_hourly"' in problem.remedy


@pytest.mark.parametrize(
    ("lines", "settings"),
    [
        (["site,timestamp,demand,reactive", ",,MW,MVAr", *(f"North,{end},{mw},3" for end, mw in LOAD)], {"unit": "MW"}),
        (["timestamp,North,", ",MW,MVAr", *(f"{end},{mw},3" for end, mw in LOAD)], {"format": "column_per_site"}),
        (["site,date,hour,minute,demand_mw", *(f"North,{end:%F,%H,%M},{mw}" for end, mw in LOAD)], {}),
        (
            [
                "site,timestamp,interval,demand_mw",
                *(f"S{site},{DAYS[0]},30,1" for site in range(70)),
                *(f"North,{end},30,{mw}" for end, mw in LOAD),
            ],
            {"interval_minutes": 30},
        ),
    ],
)
def test_a_file_that_only_resembles_another_layout_is_read_as_the_study_says(tmp_path, lines, settings):
    assert of_site(read_load(write(tmp_path / "a.csv", text(*lines)), **ENDING, **settings), "North") == MW


def test_a_filing_keeps_the_names_that_give_sites():
    records = [
        InputRecord(kind="load", path=f"../{year}/North Hill/a b.csv", size_bytes=0, sha256="") for year in (1, 2)
    ]
    places = stored_paths(records, {"inputs/load/0": "{site}/*"})
    assert (len(set(places)), [named_parts("{site}/*", place) for place in places]) == (2, [{"site": "North Hill"}] * 2)
