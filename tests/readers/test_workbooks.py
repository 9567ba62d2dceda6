"""Workbooks are read as a person sees them, or refused with the true cause."""

import struct
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt

from gridcast_pipeline.readers.workbooks.binary import survey_xlsb
from gridcast_pipeline.schemas.inputs import Drivers, SpotLoadForecast
from tests.readers.reading import STARTS, problems, read_load, read_table, refusal, workbook, write

SPOTS = [["site", "name", "year", "capacity_mw"], ["North", "Mine", 2028, 4], [None, "Mill", 2029, 5]]
SPACES = {
    "office": "urn:oasis:names:tc:opendocument:xmlns:office:1.0",
    "table": "urn:oasis:names:tc:opendocument:xmlns:table:1.0",
    "text": "urn:oasis:names:tc:opendocument:xmlns:text:1.0",
}


def ods_cell(value, more):
    if value is None:
        return "<table:table-cell/>"
    kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
    if value == "#REF!":
        kind += ' table:formula="of:=[.#REF!]" office:string-value=""'
    return f"<table:table-cell office:value-type={kind}{more}><text:p>{value}</text:p></table:table-cell>"


def save(path, rows, merged=None):
    """`merged` is the row and column of a cell that also covers the one below."""
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(workbook(path, Data=rows))
        if merged:
            book.active.merge_cells(None, merged[0] + 1, merged[1] + 1, merged[0] + 2, merged[1] + 1)
        book.save(path)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for row, cells in enumerate(rows):
            for column, value in enumerate(cells):
                if (row, column) == merged:
                    sheet.write_merge(row, row + 1, column, column, value)
                elif value == "#REF!":
                    sheet.row(row).set_cell_error(column, value)
                elif value is not None:
                    sheet.write(row, column, xlwt.Formula(value[1:]) if str(value)[0] == "=" else value)
        book.save(path)
    else:
        spans = {merged: ' table:number-rows-spanned="2"'}
        cells = (
            "".join(ods_cell(own, spans.get((r, c), "")) for c, own in enumerate(row)) for r, row in enumerate(rows)
        )
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
        spaces = " ".join(f'xmlns:{name}="{space}"' for name, space in SPACES.items())
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            table = f'<table:table table:name="Data">{body}</table:table>'
            archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return path


def spots(path):
    return read_table(SpotLoadForecast, "spot_load_forecast", path)


@pytest.fixture(params=["xlsx", "xls", "ods"])
def path(request, tmp_path):
    return tmp_path / f"book.{request.param}"


def test_a_merged_name_holds_for_its_rows_only(path):
    read = spots(save(path, [*SPOTS, [None, "Port", 2030, 6]], merged=(1, 0)))
    assert dict(zip(read.frame["name"], read.frame["site"], strict=True)) == {
        "Mine": "North",
        "Mill": "North",
        "Port": "",
    }
    assert read.said("merged cell")


def test_a_merged_amount_is_not_counted_twice(path):
    problem = refusal(spots, save(path, [*SPOTS[:2], ["North", "Mill", 2029, None]], merged=(1, 3)))
    assert (problem.row, problem.column, "merged" in problem.message) == (3, "capacity_mw", True)


def test_an_error_is_not_taken_for_every_site(path):
    problem = refusal(spots, save(path, [*SPOTS[:2], ["#REF!", "Mill", 2029, 5]]))
    assert (problem.row, problem.column, "'#REF!'" in problem.message) == (3, "site", True)


def test_an_error_among_numbers_is_a_gap_that_is_told(path):
    rows = [["year", "population"], [2020, 7], [2021, "#REF!"], [2022, 9], ["#REF!", "#REF!"]]
    read = read_table(Drivers, "drivers", save(path, rows))
    assert read.frame["value"].tolist() == [7, 9]
    assert read.said("row 3: Formulas in 'population' failed", "warning")


def test_errors_and_merges_of_an_xlsb_sheet(tmp_path):
    def record(kind, body):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body

    sheet = record(0, struct.pack("<I", 2)) + record(11, struct.pack("<IIB", 1, 0, 23))
    with zipfile.ZipFile(tmp_path / "book.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", record(156, struct.pack("<3I", 0, 1, 2) + "r1".encode("utf-16-le")))
        archive.writestr("xl/_rels/workbook.bin.rels", '<all><one Id="r1" Target="sheet.bin"/></all>')
        archive.writestr("xl/sheet.bin", sheet + record(176, struct.pack("<4I", 1, 2, 0, 0)))
        survey = survey_xlsb(archive, 0)
    assert (survey.errors, survey.merges) == ({(2, 1): "#REF!"}, [(1, 2, 0, 0)])


def by_xlsxwriter(path, rows, results=()):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(rows):
            sheet.write_row(row, 0, cells)
        for row, result in enumerate(results, 2):
            sheet.write_formula(row, 1, rows[row][1], value=result)
    return path


@pytest.mark.parametrize(("writer", "name"), [(save, "d.xlsx"), (save, "d.xls"), (by_xlsxwriter, "d.xlsx")])
@pytest.mark.parametrize("first", [100, "=50*2"])
def test_a_formula_with_no_saved_value_is_neither_zero_nor_empty(tmp_path, writer, name, first):
    path = writer(tmp_path / name, [["year", "population"], [2020, first], [2021, "=B2*1.02"]])
    problem = problems(read_table, Drivers, "drivers", path)[-1]
    assert (problem.row, problem.column, "no saved value" in problem.message) == (3, "population", True)


def test_saved_results_are_read_and_unused_formulas_stop_nothing(tmp_path):
    rows = [["year", "closures"], [2020, 1], [2021, "=B2*2"], [2022, "=B3-2"]]
    path = by_xlsxwriter(tmp_path / "d.xlsx", rows, results=[2, 0])
    assert read_table(Drivers, "drivers", path).frame["value"].tolist() == [1, 2, 0]
    rows = [[*SPOTS[0], "check"], [*SPOTS[1], "=D2*2"], ["Total", None, None, "=SUM(D2:D2)"]]
    assert spots(by_xlsxwriter(path, rows)).frame["capacity_mw"].tolist() == [4]


def test_a_stray_cell_near_the_table_is_left_out(path):
    read = spots(save(path, [*SPOTS, *[[None]] * 100, [*[None] * 9, "check this"]]))
    assert (len(read.frame), read.said("row 104: A note was left out")) == (2, True)


@pytest.mark.parametrize(
    ("written", "years"),
    [
        (["Nov-10", "Dec-11", "2012-13", "FY23/24"], [2011, 2012, 2013, 2024]),
        ([date(2005, 6, 1), date(2006, 7, 1), "2024/25 FY"], [2006, 2007, 2025]),
        (["1/10/2009", "1/11/2010", "99/00"], [2010, 2011, 2000]),
        (["Jun-04", "Jun-05", "Jun-06"], [2004, 2005, 2006]),
        ([date(2023, 6, 30), date(2024, 6, 30), 2025], [2023, 2024, 2025]),
    ],
)
@pytest.mark.parametrize("layout", ["plain", "years_across"])
def test_years_that_became_dates(tmp_path, written, years, layout):
    rows = (
        [["year", "gsp"], *zip(written, years, strict=True)]
        if layout == "plain"
        else [["driver", *written], ["gsp", *years]]
    )
    frame = read_table(Drivers, "drivers", workbook(tmp_path / "d.xlsx", Data=rows), format=layout).frame
    assert frame["year"].tolist() == frame["value"].tolist() == sorted(years)


@pytest.mark.parametrize("written", ["Jun-05", "Mar-21", "FY23/25"])
def test_a_doubtful_year_is_refused(tmp_path, written):
    path = write(tmp_path / "d.csv", f"year,gsp\n2004,1\n{written},2\n")
    assert refusal(read_table, Drivers, "drivers", path).row == 3


@pytest.mark.parametrize(
    ("head", "merge", "mw"),
    [
        ([["timestamp", "A", None], [None, "MVAr", "MW"]], "B1:C1", [4]),
        ([["timestamp", "A", "B"], [None, "kW", None]], "B2:C2", [0.003, 0.004]),
    ],
)
def test_a_heading_may_be_merged_across_units(tmp_path, head, merge, mw):
    path = workbook(tmp_path / "a.xlsx", Load=[*head, ["2024-07-01 00:00", 3, 4]])
    book = openpyxl.load_workbook(path)
    book.active.merge_cells(merge)
    book.save(path)
    assert read_load(path, **STARTS, format="column_per_site", interval_minutes=30).mw == mw


def test_a_stray_cell_far_along_the_header_of_a_text_file_is_refused_at_once(tmp_path):
    text = f"site,timestamp,demand_mw{',' * 16_381}x\n" + "A,2024-07-01 00:00,1\n" * 20_000
    assert "column 16,384" in refusal(read_load, write(tmp_path / "a.csv", text), **STARTS).message
