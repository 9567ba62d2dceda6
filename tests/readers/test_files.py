"""However a generated table is saved, it reads as the clean one does."""

import gzip
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xlwt

from gridcast_pipeline.readers import containers
from tests.readers.reading import STARTS, load_text, problems, read_load, refusal, workbook, write

STAMPS = pd.date_range("2020-03-13 23:00", periods=4, freq="30min")
MW = [1234.5, -12.25, 3.0, 2000.0]
CLEAN = load_text(STAMPS.strftime("%Y-%m-%d %H:%M"), MW, "Mérida")
HEADER, *ROWS = CLEAN.splitlines()
CELLS = [HEADER.split(","), *(["Mérida", stamp.to_pydatetime(), mw] for stamp, mw in zip(STAMPS, MW, strict=True))]


def assert_clean(path, **settings):
    read = read_load(path, **STARTS | settings)
    assert read.frame["timestamp"].tolist() == STAMPS.tolist()
    assert read.mw == pytest.approx(MW, rel=1e-12)
    assert set(read.frame["site"]) == {"Mérida"}
    return read


def with_numbers(*numbers, separator=","):
    return load_text(STAMPS, ["{}"] * 4, "Mérida").replace(",", separator).format(*numbers)


def with_dates(spelling):
    return load_text([f'"{stamp}"' for stamp in STAMPS.strftime(spelling)], MW, "Mérida")


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decimal comma": with_numbers("1234,5", "-12,25", "3", "2000", separator=";"),
    "thousands points": with_numbers("1.234,5", "-12,25", "3", "2.000", separator=";"),
    "thousands commas": with_numbers('"1,234.5"', "(12.25)", "3", '"2,000"'),
    "thousands spaces": with_numbers("1\u00a0234.5", "−12.25", "3e0", "2 000"),
    "header words": CLEAN.replace(HEADER, " SITE , Timestamp,Demand (MW)"),
    "header in kW": load_text(STAMPS, [mw * 1000 for mw in MW], "Mérida", "site,timestamp,demand_kw"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": "\n".join(", ".join(f'"{cell}"' for cell in row.split(",")) for row in (HEADER, *ROWS)),
    "title": f"Zone load, all sites\nExported,2024-01-05\n\n{CLEAN}",
    "units row": "\n".join([HEADER, ",,MW", *ROWS]),
    "empty rows": "\n".join([HEADER, "", *ROWS[:2], " ", ",,", *ROWS[2:], "", ""]),
    "totals and note": f"{CLEAN}Total,,3225.25\n\nSource: SCADA export 2024\n",
    "joined files": "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "reversed": "\n".join([HEADER, *reversed(ROWS)]),
    "day first": with_dates("%d/%m/%Y %H:%M"),
    "month first": with_dates("%m/%d/%y %I:%M:%S %p"),
    "month name": with_dates("%a, %d %B %Y %H:%M"),
    "sas": with_dates("%d%b%Y:%H:%M:%S"),
    "digits": with_dates("%Y%m%d%H%M"),
    "serial": load_text([f"{43903 + (46 + n) / 48:.5f}" for n in range(4)], MW, "Mérida"),
    "24:00": CLEAN.replace("2020-03-14 00:00", "2020-03-13 24:00"),
    "own offset": load_text((STAMPS + pd.Timedelta(hours=1)).strftime("%Y-%m-%dT%H:%M:%S+11:00"), MW, "Mérida"),
    "date and time": load_text(STAMPS.strftime("%d.%m.%Y,%H:%M"), MW, "Mérida", "site,date,time,demand_mw"),
}


@pytest.mark.parametrize("way", SAVED)
def test_text_saved_another_way_reads_the_same(tmp_path, way):
    assert_clean(write(tmp_path / "load.csv", SAVED[way]))


@pytest.mark.parametrize("way", ["title", "empty rows", "utf-16", "thousands points", "crlf", "day first"])
def test_the_size_of_the_pieces_changes_nothing(tmp_path, monkeypatch, way):
    monkeypatch.setattr(containers, "CHUNK_BYTES", 101)
    assert_clean(write(tmp_path / "load.csv", SAVED[way]))


def test_workbooks_parquet_and_zip(tmp_path):
    xlsx = workbook(tmp_path / "load.xlsx", Notes=[["About"]], Data=[["Zone load"], [], *CELLS, ["Total", None, 1]])
    assert assert_clean(xlsx).said("row 8: A row of totals was left out")
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY HH:MM")
    for row, cells in enumerate(CELLS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[as_date] * isinstance(cell, datetime))
    book.save(tmp_path / "load.xls")
    assert_clean(tmp_path / "load.xls")
    frame = pd.DataFrame(CELLS[1:], columns=CELLS[0]).astype({"site": "category"})
    frame.to_parquet(tmp_path / "load.parquet")
    assert_clean(tmp_path / "load.parquet")
    frame.assign(timestamp=STAMPS.tz_localize("+10:00").tz_convert("Europe/Paris")).to_parquet(tmp_path / "z.parquet")
    assert_clean(tmp_path / "z.parquet", clock=None)
    with zipfile.ZipFile(tmp_path / "load.zip", "w") as archive:
        archive.write(xlsx, "2020/load.xlsx")
        archive.writestr("again.csv.gz", SAVED["gzip"])
        archive.writestr("readme.pdf", "%PDF")
    assert assert_clean(tmp_path / "load.zip").said("load.zip/readme.pdf: Not read")


def test_two_sheets_with_the_columns_need_a_choice(tmp_path):
    path = workbook(tmp_path / "load.xlsx", First=CELLS[:3], Second=[CELLS[0], *CELLS[3:]])
    assert "Set sheet" in refusal(read_load, path, **STARTS).remedy
    assert read_load(path, **STARTS, sheet="second").mw == MW[2:]
    assert_clean(path, sheet="*")
    assert "Did you mean 'Second'?" in refusal(read_load, path, **STARTS, sheet="Secnd").remedy


def test_own_headers_and_units(tmp_path):
    text = "When,Load\n" + "".join(f"{stamp},{mw * 500}\n" for stamp, mw in zip(STAMPS, MW, strict=True))
    own = {"columns": {"timestamp": "when", "demand_mw": "Load"}, "constants": {"site": "Mérida"}}
    assert_clean(write(tmp_path / "load.csv", text), **own, unit="kWh")


def test_apparent_power_is_never_taken_for_real_power(tmp_path):
    path = write(tmp_path / "load.csv", load_text(STAMPS, np.divide(MW, 0.8), "Mérida", "site,timestamp,Demand (MVA)"))
    assert "power_factor" in refusal(read_load, path, **STARTS).remedy
    assert assert_clean(path, power_factor=0.8).said("power factor of 0.8")


def test_a_set_unit_that_contradicts_the_file_is_a_warning(tmp_path):
    read = read_load(write(tmp_path / "load.csv", CLEAN), **STARTS, unit="kW")
    assert read.mw[0] == 1.2345
    assert read.said("The file says MW, but it was read as kW", "warning")


def test_an_ambiguous_date_names_the_setting_that_settles_it(tmp_path):
    path = write(tmp_path / "load.csv", load_text(["03/04/2020 00:00", "03/04/2020 00:30"], [1, 2]))
    problem = refusal(read_load, path, **STARTS)
    assert (problem.row, problem.column) == (2, "timestamp")
    assert "date_order" in problem.remedy
    for order, month in (("day_first", 4), ("month_first", 3)):
        assert read_load(path, **STARTS, date_order=order).frame["timestamp"][0].month == month


def test_a_date_in_a_later_piece_settles_the_order(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "CHUNK_BYTES", 2000)
    stamps = pd.date_range("2020-04-10", "2020-04-13", freq="h")
    path = write(tmp_path / "load.csv", load_text(stamps.strftime("%m/%d/%Y %H:%M"), range(len(stamps))))
    assert read_load(path, **STARTS).frame["timestamp"][0] == stamps[0]


@pytest.mark.parametrize("number", ["1.234", "1,234"])
def test_an_ambiguous_number_names_the_setting_that_settles_it(tmp_path, number):
    path = write(tmp_path / "load.csv", with_numbers(*[number] * 4, separator=";"))
    assert "decimal" in refusal(read_load, path, **STARTS).remedy
    assert {read_load(path, **STARTS, decimal=mark).mw[0] for mark in ".,"} == {1.234, 1234}


def test_a_bad_cell_at_row_40000_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "CHUNK_BYTES", 300_000)
    stamps = pd.date_range("2020-01-01", periods=45_000, freq="30min")
    lines = ["A title", "", *load_text(stamps, np.ones(45_000)).splitlines()]
    lines[100] = ""
    lines[39_999] = lines[39_999].replace(",1.0", ",1.O")
    problem = refusal(read_load, write(tmp_path / "load.csv", "\n".join(lines)), **STARTS)
    assert str(problem).startswith("load.csv, row 40000, column 'demand_mw': '1.O' is not a number.")


def test_all_problems_of_all_files_are_told_together(tmp_path):
    first = write(tmp_path / "a.csv", CLEAN.replace("3.0", "inf").replace("2020-03-13 23:30", "2020-02-30 23:30"))
    second = write(tmp_path / "b.csv", CLEAN.replace("demand_mw", "demnd_mw"))
    third = write(tmp_path / "c.csv", CLEAN.replace("3.0", "3,5"))
    found = problems(read_load, [first, second, third], **STARTS)
    assert [(problem.file, problem.row, problem.column) for problem in found] == [
        ("a.csv", 3, "timestamp"),
        ("a.csv", 4, "demand_mw"),
        ("b.csv", 1, None),
        ("c.csv", 4, None),
    ]
    assert "Did you mean 'demnd_mw'?" in found[2].remedy


def test_a_flood_of_bad_cells_is_counted(tmp_path):
    stamps = pd.date_range("2020-01-01", periods=500, freq="30min")
    path = write(tmp_path / "load.csv", load_text(stamps, [1.5, -999, 2.5] + ["Bad"] * 497))
    found = problems(read_load, path, **STARTS)
    assert len(found) == 11
    assert "487 more" in found[-1].message
    assert read_load(path, **STARTS, missing=["bad", -999]).mw == pytest.approx([1.5, np.nan, 2.5], nan_ok=True)


def test_an_open_quote_swallows_no_rows(tmp_path):
    text = "\n".join([f"{HEADER},note", f'{ROWS[0]},"oops', *(f"{row},fine" for row in ROWS[1:])])
    assert refusal(read_load, write(tmp_path / "load.csv", text), **STARTS).row == 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (SAVED["gzip"][:-20], "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "cannot be read"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be read"),
    ],
)
def test_a_broken_file_is_refused_in_words(tmp_path, content, words):
    assert words in refusal(read_load, write(tmp_path / "load.dat", content), **STARTS).message


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"clock": None}, 'clock = "+10:00"'),
        ({"stamp": None}, 'stamp = "start"'),
        ({"format": "day_per_rows"}, "Did you mean 'day_per_row'?"),
        ({"format": "bom_daily"}, "is not a format of load"),
        ({"format": "aemo_price_and_demand"}, "has its own stamp"),
        ({"unit": "amps"}, "is not a unit"),
        ({"columns": {"demand": "Load"}}, "Did you mean 'demand_mw'?"),
    ],
)
def test_a_wrong_setting_is_told_once_for_all_files(tmp_path, settings, words):
    for name in "ab":
        write(tmp_path / f"{name}.csv", CLEAN)
    assert words in str(refusal(read_load, tmp_path / "*.csv", **STARTS | settings))


def test_limits(tmp_path):
    plain = write(tmp_path / "load.csv", CLEAN)
    packed = write(tmp_path / "load.gz", gzip.compress((CLEAN + "\n" * 2_000_000).encode()))
    with zipfile.ZipFile(tmp_path / "load.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("load.csv", CLEAN + "\n" * 2_000_000)
    stray = workbook(tmp_path / "load.xlsx", Data=[*CELLS, *[[]] * 1000, [None] * 1000 + ["x"]])
    late = write(tmp_path / "late.csv", f"{CLEAN}Mérida,2120-03-14 01:00,5\n")
    for path, limit, value in (
        (plain, "max_file_mb", 0.0001),
        (packed, "max_unpacked_mb", 1),
        (tmp_path / "load.zip", "max_unpacked_mb", 1),
        (stray, "max_workbook_mb", 10),
        (late, "max_span_years", 60),
    ):
        problem = refusal(read_load, path, **STARTS, limits={limit: value})
        assert f"limits.{limit}" in problem.remedy
    assert problem.row == 6
