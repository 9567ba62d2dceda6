"""Users' text stays text in everything that a run writes."""

import csv
import re

import duckdb
import openpyxl

from tests.outputs.report.awkward import CAUSE, FORMULA, GROUP, LOAD, NAME, SCENARIO, SEASON, SITES
from tests.support.browser import browser_page, needs_browser


def test_no_name_becomes_a_file_name(awkward):
    out = awkward.run.out
    assert {path.name for path in out.parent.iterdir()} == {"study", "out"}
    assert [path for path in out.rglob("*") if not re.fullmatch(r"[\w.-]+", path.name) or path.stem == "x"] == []


def test_no_csv_cell_opens_as_a_formula(results):
    cells = set()
    for path in results.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert {f"'{FORMULA}", f"'{SCENARIO}", f"'{LOAD}", "'-2+3", "O'Connor", "../x"} <= cells
    number = re.compile(r"-\d+(\.\d+)?(e[+-]\d+)?")
    assert [cell for cell in cells if re.match(r"\s*[=+@-]", cell) and not number.fullmatch(cell)] == []


def test_the_views_hold_the_names_as_they_were_given(awkward):
    with duckdb.connect(awkward.run.out / "gridcast.duckdb", read_only=True) as database:

        def distinct(column, view):
            return {value for (value,) in database.execute(f"SELECT DISTINCT {column} FROM {view}").fetchall()}

        assert distinct("site", "raw_load") == set(SITES)
        assert distinct("site", "poe_tables") == {*SITES, GROUP, "total"}
        assert distinct("season", "poe_tables") == {SEASON, "winter"}
        assert distinct("cause", "outages") == {CAUSE}


def test_the_workbook_has_the_names_as_text_and_no_formula(results):
    book = openpyxl.load_workbook(results / "forecast.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert {*SITES, GROUP, SCENARIO, SEASON} <= {cell.value for cell in cells}
    links = [cell.hyperlink for cell in cells if cell.hyperlink]
    assert [link.location for link in links] == [f"'{name}'!A1" for name in book.sheetnames[1:]]
    assert not any(link.target for link in links)


@needs_browser
def test_the_report_shows_the_names_with_no_script_error_and_no_request(results, tmp_path):
    address, requests, errors = (results / "report.html").as_uri(), [], []
    with browser_page() as page:
        page.on("request", lambda request: requests.append(request.url))
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda what: errors.append(str(what)))
        page.goto(address)
        assert page.title().startswith(NAME)
        assert page.locator("script").count() == 1
        assert page.locator("img, i").count() == 0
        assert page.locator(".index a").all_text_contents() == ["All sites", GROUP, *sorted(SITES)]
        page.click("#unfold")
        text = page.inner_text("main")
        assert [name for name in (SCENARIO, SEASON, LOAD, CAUSE) if name not in text] == []
        page.click("#unfold")
        assert page.locator("details[open]").count() == 0
        page.click(f'.index a:text-is("{FORMULA}")')
        assert page.locator(".site[open]").get_attribute("data-site") == FORMULA
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.pdf().startswith(b"%PDF")
    assert (requests, errors) == ([address], [])
