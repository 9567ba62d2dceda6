"""The report's charts and tables, as they arrive when they are pasted."""

import base64
import shutil
import struct
import subprocess
from xml.etree import ElementTree

import openpyxl
import pytest

from gridcast_pipeline.outputs.report import page
from gridcast_pipeline.outputs.writing import contents_of
from gridcast_pipeline.schemas.energy import EnergyForecast
from tests.outputs.report.awkward import FORMULA, QUOTE, SCENARIO, SCRIPT
from tests.support.browser import browser_page, needs_browser

pytestmark = needs_browser
CATCH_PASTE = """() => {
  window.pasted = new Promise((done) => addEventListener("paste", async ({ clipboardData: data }) => {
    const [html, text, file] = [data.getData("text/html"), data.getData("text/plain"), data.files[0]];
    const start = file && new Uint8Array(await file.arrayBuffer()).slice(0, 24);
    done({ html, text, picture: start && btoa(String.fromCharCode(...start)) });
  }, { once: true }));
}"""
CELLS = """(html) => [...new DOMParser().parseFromString(html, "text/html").querySelector("table").rows].map(
  (row) => [...row.cells].map((cell) => cell.hasAttribute("x:num") ? +cell.getAttribute("x:num") : cell.textContent))"""


@pytest.fixture(scope="module")
def browser(awkward, tmp_path_factory):
    """The report as a large study has it, with its sites closed."""
    file = tmp_path_factory.mktemp("copying") / "report.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "SITES_OPEN", 2)
        file.write_bytes(page.report(contents_of(awkward), None))
    with browser_page() as opened:
        opened.goto(file.as_uri())
        yield opened


def paste(browser, button):
    button.click()
    browser.wait_for_function("(button) => button.textContent === 'Copied'", arg=button.element_handle())
    browser.evaluate(CATCH_PASTE)
    browser.keyboard.press("Control+V")
    return browser.evaluate("window.pasted")


@pytest.fixture(scope="module")
def index(browser):
    return paste(browser, browser.locator("#sites > .copy button"))


def test_a_table_has_numbers_as_numbers_and_names_as_text(browser, index, awkward):
    rows = {row[0]: row for row in browser.evaluate(CELLS, index["html"])}
    energy = awkward.table(EnergyForecast, FORMULA).query("scenario == 'central' and poe == 50")["energy_mwh"] / 1000
    assert rows[FORMULA][1:3] == pytest.approx([energy.iloc[0], energy.iloc[-1]], abs=0.051)
    assert rows[FORMULA][3] == pytest.approx((energy.iloc[-1] / energy.iloc[0]) ** 0.5 - 1, abs=0.00051)
    assert SCRIPT in rows
    assert f"\n'{FORMULA}\t" in index["text"]


@pytest.mark.skipif(shutil.which("soffice") is None, reason="LibreOffice is not on PATH")
def test_a_spreadsheet_reads_it_so(index, tmp_path):
    (tmp_path / "pasted.html").write_text(index["html"], encoding="utf-8")
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    convert = ["--infilter=HTML (StarCalc)", "--convert-to", "xlsx", "pasted.html"]
    subprocess.run([*office, *convert], cwd=tmp_path, check=True, capture_output=True)
    rows = {row[0].value: row for row in openpyxl.load_workbook(tmp_path / "pasted.xlsx").active.rows}
    assert [cell.data_type for cell in rows[FORMULA][:5]] == ["s", "n", "n", "n", "s"]
    assert rows["Site"][1].value == "2024-25"


def test_a_chart_stands_alone_as_a_picture_and_as_numbers(browser, awkward):
    browser.click(f'.index a:text-is("{QUOTE}")')
    chart = browser.locator(".site[open] figure").first
    with browser.expect_download() as download:
        chart.get_by_text("Save SVG").click()
    drawing = ElementTree.parse(download.value.path()).getroot()
    texts = [text.text for text in drawing.iter("{http://www.w3.org/2000/svg}text")]
    assert texts[0] == f"{QUOTE}: Energy"
    assert {"GWh", "POE90 to POE10", SCENARIO} <= set(texts)
    assert texts[-1] in chart.locator("p").inner_text()
    start = base64.b64decode(paste(browser, chart.locator("button").nth(0))["picture"])
    assert struct.unpack(">II", start[16:]) == (3 * int(drawing.get("width")), 3 * int(drawing.get("height")))
    _, head, *_, last = browser.evaluate(CELLS, paste(browser, chart.locator("button").nth(1))["html"])
    energy = awkward.table(EnergyForecast, QUOTE).query("scenario == 'central' and poe == 50 and year == 2027")
    assert last[0] == "2026-27"
    assert last[head.index("Central POE50")] == pytest.approx(energy["energy_mwh"].item() / 1000, abs=0.051)


def test_every_chart_and_table_has_its_buttons(browser):
    browser.click("#unfold")
    browser.wait_for_function(
        """() => document.querySelectorAll(".copy").length === document.querySelectorAll("svg, table, pre").length"""
    )
    assert browser.locator(".site noscript").count() == 0
