"""A filled template differs from the user's workbook only in the mapped cells and in its formulas' stored answers."""

import base64
import re
import shutil
import subprocess
import zipfile
from io import BytesIO
from math import nan

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.outputs.report.template.book import check_cells, filled
from gridcast_pipeline.study.files import InputFile
from gridcast_pipeline.study.inputs import Limits

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
SHEET = "xl/worksheets/sheet1.xml"
VALUES = {"B2": 30.0, "B3": 10.5, "B4": 20.0, "A2": "=1+1 <&> _x0041_ ", "H1": 7.0, "C9": 8.0, "B30": nan}


def parts(content):
    with zipfile.ZipFile(BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def template(path, own):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in own.items():
            archive.writestr(name, content)
    return InputFile.at("template", None, path.name, path)


def fill(form, values):
    rows = (
        {"sheet": "form", "cell": cell} | ({"text": value} if isinstance(value, str) else {"text": "", "value": value})
        for cell, value in values.items()
    )
    return filled(form, rows, Limits())


def check(form, cell):
    notices = Notices()
    check_cells([{"sheet": "Form", "cell": cell, "source_file": "map.csv", "source_row": 2}], form, Limits(), notices)
    return [notice.message for notice in notices.items]


@pytest.fixture(scope="module")
def rich():
    """The parts of a workbook that has much besides cells. Each formula's stored answer is for the empty form."""
    with xlsxwriter.Workbook(content := BytesIO(), {"in_memory": True}) as book:
        sheet, other = book.add_worksheet("Form"), book.add_worksheet("Other")
        sheet.set_column("H:H", 12, book.add_format({"num_format": "0.000"}))
        sheet.set_row(8, 20, book.add_format({"num_format": "0%"}))
        sheet.write_column("B2", [1, 1], book.add_format({"num_format": "0.0"}))
        sheet.write_dynamic_array_formula("D2:D4", "=B2:B4*2", None, 2)
        sheet.write_array_formula("E2:E4", "{=B2:B4+1}", None, 2)
        other.write_formula("A1", "=SUM(Form!B2:B4)", None, 2)
        sheet.add_table("J1:K3")
        sheet.conditional_format("B2:B4", {"type": "data_bar", "data_bar_2010": True})
        sheet.data_validation("B2:B4", {"validate": "decimal", "criteria": ">", "value": 0})
        sheet.add_sparkline("F2", {"range": "B2:B4"})
        sheet.write_comment("B2", "From the forecast")
        sheet.insert_textbox("A20", "Signed off by")
        sheet.insert_image("D20", "logo.png", {"image_data": BytesIO(base64.b64decode(PIXEL))})
        chart = book.add_chart({"type": "column"})
        chart.add_series({"values": "=Form!$B$2:$B$4"})
        sheet.insert_chart("A32", chart)
        book.add_chartsheet("Chart").set_chart(line := book.add_chart({"type": "line"}))
        line.add_series({"values": "=Form!$D$2:$D$4"})
    return parts(content.getvalue())


def linked(own, listing, kind, part, content):
    link = f'<Relationship Id="{kind[:9]}" Type="{LINK}/{kind}" Target="/{part}"/></Relationships>'
    return own | {listing: own[listing].replace(b"</Relationships>", link.encode()), part: content.encode()}


def with_pivot(own, cache=""):
    source = '<cacheSource type="worksheet"><worksheetSource ref="B1:B4" sheet="Form"/></cacheSource>'
    cache = f'<pivotCacheDefinition xmlns="{MAIN}" {cache}>{source}</pivotCacheDefinition>'
    table = f'<pivotTableDefinition xmlns="{MAIN}"><location ref="M1:N5"/></pivotTableDefinition>'
    own = linked(own, "xl/_rels/workbook.xml.rels", "pivotCacheDefinition", "xl/pivotCache/one.xml", cache)
    return linked(own, "xl/worksheets/_rels/sheet1.xml.rels", "pivotTable", "xl/pivotTables/one.xml", table)


def test_all_but_the_cells_is_kept_byte_for_byte(rich, tmp_path):
    before = with_pivot(rich) | {"xl/vbaProject.bin": bytes(range(256)), "customXml/item1.xml": b"<own/>"}
    after = parts(fill(template(tmp_path / "form.xlsm", before), VALUES))
    assert list(after) == list(before)
    assert {name for name in before if before[name] != after[name]} == {SHEET, "xl/worksheets/sheet2.xml"}
    cells = re.compile(rb"<dimension .*?>|<sheetData>.*</sheetData>")
    assert cells.sub(b"", after[SHEET]) == cells.sub(b"", before[SHEET])
    # `cm` is what makes the array dynamic.
    assert b'<c r="D2" cm="1"><f t="array" ref="D2:D4">B2:B4*2</f></c>' in after[SHEET]


def test_values_take_their_cells_formats_and_no_old_answer_is_left(rich, tmp_path):
    content = fill(template(tmp_path / "form.xlsx", rich), VALUES)
    book = openpyxl.load_workbook(BytesIO(content), data_only=True, read_only=True)
    sheet = book["Form"]
    assert [(sheet[cell].value, sheet[cell].number_format) for cell in ("B3", "B4", "H1", "C9")] == [
        (10.5, "0.0"),
        (20, "General"),
        (7, "0.000"),
        (8, "0%"),
    ]
    assert sheet.calculate_dimension() == "A1:K30"
    assert {sheet[cell].value for cell in ("D2", "D3", "E2", "E4", "B30")} | {book["Other"]["A1"].value} == {None}


@pytest.mark.skipif(shutil.which("soffice") is None, reason="LibreOffice is not on PATH")
def test_libreoffice_works_out_the_formulas_and_has_the_charts(rich, tmp_path):
    (tmp_path / "filled.xlsx").write_bytes(fill(template(tmp_path / "form.xlsx", rich), VALUES))
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    subprocess.run([*office, "--convert-to", "ods", "filled.xlsx"], cwd=tmp_path, check=True, capture_output=True)
    book = CalamineWorkbook.from_path(tmp_path / "filled.ods")
    rows = book.get_sheet_by_name("Form").to_python()
    assert [row[3:5] for row in rows[1:4]] == [[60, 31], [21, 11.5], [40, 21]]
    assert rows[1][0] == VALUES["A2"]
    assert book.get_sheet_by_name("Other").to_python() == [[60.5]]
    saved = parts((tmp_path / "filled.ods").read_bytes())
    assert {"Object 1/content.xml", "Object 2/content.xml"} < saved.keys()
    assert all(word in saved["content.xml"] for word in (b"Signed off by", b"data-bar", b"content-validation", b".png"))


@pytest.mark.parametrize(("cell", "words"), [("D3", "array formula"), ("K1", "heading"), ("N5", "pivot table")])
def test_a_cell_that_excel_fills_itself_is_refused(rich, tmp_path, cell, words):
    with pytest.raises(InputError, match=f"Form!{cell} .*{words}"):
        check(template(tmp_path / "form.xlsx", with_pivot(rich)), cell)


def test_only_what_the_user_must_do_to_the_copy_is_told(rich, tmp_path):
    assert check(template(tmp_path / "form.xlsx", with_pivot(rich, 'refreshOnLoad="1"')), "K2") == []
    signed = linked(with_pivot(rich), "_rels/.rels", "digital-signature/origin", "_xmlsignatures/origin.sigs", "")
    pivots, signature = check(template(tmp_path / "form.xlsx", signed), "K2")
    assert ("Refresh All" in pivots, "Sign the copy" in signature) == (True, True)


def test_of_two_sheets_with_nearly_one_name_only_the_one_that_is_named_is_filled(rich, tmp_path):
    def renamed(first, second):
        book = rich["xl/workbook.xml"].replace(b'"Form"', first).replace(b'"Other"', second)
        return template(tmp_path / "form.xlsx", rich | {"xl/workbook.xml": book})

    book = openpyxl.load_workbook(BytesIO(fill(renamed(b'"form"', b'"Form "'), {"A1": 5.0})))
    assert (book["form"]["A1"].value, book["Form "]["A1"].value) == (5, "=SUM(Form!B2:B4)")
    assert check(renamed(b'"Form"', b'"Form "'), "A1") == []
    with pytest.raises(InputError, match="could be the sheet 'form' or 'Form '"):
        check(renamed(b'"form"', b'"Form "'), "A1")


def test_a_damaged_sheet_is_refused(rich, tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        check(template(tmp_path / "form.xlsx", rich | {"xl/worksheets/sheet2.xml": b"<worksheet>"}), "B2")


def test_a_workbook_that_does_not_ask_to_be_worked_out_is_made_to(rich, tmp_path):
    for settings in (b"", b'<calcPr calcMode="manual"/>'):
        book = re.sub(rb"<calcPr.*?>", settings + b"<extLst/>", rich["xl/workbook.xml"])
        after = parts(fill(template(tmp_path / "form.xlsx", rich | {"xl/workbook.xml": book}), {}))
        assert re.search(rb'</sheets><calcPr [^>]*fullCalcOnLoad="1"/><extLst/>', after["xl/workbook.xml"])


PLACES = st.tuples(st.integers(1, 5), st.integers(1, 5))


@given(
    old=st.sets(PLACES),
    new=st.dictionaries(PLACES, st.floats(-1e9, 1e9) | st.text("a<&'\"é ", min_size=1), min_size=1),
    prefix=st.sampled_from(["", "x:"]),
    terse=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
)
def test_cells_land_in_order_however_the_sheet_is_written(rich, tmp_path_factory, old, new, prefix, terse, encoding):
    rows = ""
    for row in range(1, max((row for row, _ in old), default=0) + 1):
        cells = "".join(
            f"<c{'' if terse and (row, column - 1) in old else f' r={chr(34)}{chr(64 + column)}{row}{chr(34)}'}>"
            f"<v>{row}{column}</v></c>\n"
            for column in range(1, 6)
            if (row, column) in old
        )
        opening = "<row" if terse else f"<row r='{row}' spans='1:1'"
        rows += f"{opening}>{cells}</row>" if cells else f"{opening}/>" * terse
    xml = f"<worksheet NAMESPACE>{f'<sheetData>{rows}</sheetData>' if rows else '<sheetData/>'}</worksheet>"
    xml = re.sub("</?", rf"\g<0>{prefix}", xml).replace("NAMESPACE", f'xmlns{":x" if prefix else ""}="{MAIN}"')
    form = template(tmp_path_factory.getbasetemp() / "any.xlsx", rich | {SHEET: xml.encode(encoding)})
    content = fill(form, {f"{chr(64 + column)}{row}": value for (row, column), value in new.items()})
    # Read as a stream, which misses a row or a cell that is out of order.
    sheet = openpyxl.load_workbook(BytesIO(content), read_only=True)["Form"]
    found = {(cell.row, cell.column): cell.value for row in sheet for cell in row if cell.value is not None}
    assert found == {(row, column): 10 * row + column for row, column in old} | new
