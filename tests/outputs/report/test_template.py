import shutil

import openpyxl
import pytest
from openpyxl.chart import BarChart

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.results.manifest import read_manifest
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.outputs.report.awkward import FORMULA, MAPPING, MAPPING_COLUMNS, QUOTE, SCENARIO, SEASON, write_mapping
from tests.support.runs import run_study

GOOD = dict(zip(MAPPING_COLUMNS, MAPPING[1], strict=True))


@pytest.fixture
def study(awkward, tmp_path):
    return shutil.copytree(awkward.run.study_file.path.parent, tmp_path / "study")


def problems(awkward, study, until, *overrides):
    with pytest.raises(InputError) as raised:
        run_study(study, awkward.run.out, *overrides, until=[until])
    return raised.value.problems


def test_results_land_in_their_cells_and_the_rest_of_the_template_stays(awkward, results):
    book = openpyxl.load_workbook(results / "filled_template.xlsx")
    totals, zones = book["Totals"], book["Zones"]
    energy_mwh = awkward.table(EnergyForecast, "total").query("scenario == 'central' and poe == 50")["energy_mwh"]
    assert [cell.value for cell in totals["C2:E2"][0]] == ["2024-25", "2025-26", "2026-27"]
    assert [cell.value for cell in totals["C3:E3"][0]] == pytest.approx(list(energy_mwh / 1000))
    assert totals["B3"].value == pytest.approx(
        awkward.table(EnergyHistory, "total").set_index("year")["metered_mwh"][2024]
    )
    peaks = awkward.table(PeakForecast, QUOTE).set_index(["scenario", "season", "poe", "year"])["demand_mw"]
    assert [zones["B2"].value, zones["B3"].value] == pytest.approx(
        [1000 * peaks[SCENARIO, SEASON, 10, y] for y in (2026, 2027)]
    )
    assert (zones["A2"].value, zones["A2"].data_type) == (FORMULA, "s")
    assert (totals["A3"].value, totals["F3"].value, totals["C3"].number_format) == ("Energy", "=SUM(C3:E3)", "0.00")
    manifest = read_manifest(results)
    assert {("template", "form.xlsx"), ("template_mapping", "mapping.csv")} <= {
        (f.kind, f.path) for f in manifest.inputs
    }
    assert "filled_template.xlsx" in manifest.results


MISTAKES = {
    "in the mapping": [
        ({"cell": "C3:E9"}, "cell", "like C5, C5:L5"),
        ({"cell": "XFE1"}, "cell", "is not a cell"),
        ({"sheet": ""}, "sheet", "Fill in the sheet"),
        ({"table": "energy_forcast"}, "table", "Did you mean 'energy_forecast'"),
        ({"column": "energy_mw"}, "column", "Did you mean 'energy_mwh'"),
        ({"unit": "MW"}, "unit", "kWh, MWh, GWh"),
        ({"season": "winter"}, "season", "Leave the cell empty"),
        ({"year": "next"}, "year", "2024-25"),
    ],
    "against the template": [
        ({"sheet": "Total"}, "sheet", "Did you mean 'Totals'"),
        ({"cell": "F3"}, "cell", "holds a formula"),
        ({"cell": "B8"}, "cell", "merged"),
        ({"cell": "E3:E4"}, "cell", "mapping.csv, row 2"),
    ],
    "against the results": [
        ({"cell": "A11", "site": "OConnor"}, "site", "Did you mean 'O'Connor'"),
        ({"cell": "A12", "scenario": ""}, "scenario", "Name one of"),
        ({"cell": "A13", "poe": "20"}, "poe", "10, 50, 90"),
        ({"cell": "A14:D14"}, "cell", "need 2027-28"),
        ({"cell": "A15", "year": "2024"}, "year", "runs from 2024-25 to 2026-27"),
    ],
}


@pytest.mark.parametrize("kind", MISTAKES)
def test_each_mistake_is_told_with_file_row_column_and_remedy(awkward, study, kind):
    write_mapping(study, [GOOD, *(GOOD | change for change, _, _ in MISTAKES[kind])])
    found = problems(awkward, study, "template_cells" if "results" in kind else "template_mapping")
    expected = [("mapping.csv", row, column) for row, (_, column, _) in enumerate(MISTAKES[kind], 3)]
    assert [(problem.file, problem.row, problem.column) for problem in found] == expected
    for problem, (_, _, words) in zip(found, MISTAKES[kind], strict=True):
        assert words in str(problem)


def test_a_misspelt_header_a_broken_template_and_a_missing_half_are_refused(awkward, study):
    for kind, words in (("template", "has no template"), ("template_mapping", "has no mapping")):
        assert words in str(*problems(awkward, study, "template_mapping", f"inputs.{kind}=[]"))
    (study / "form.xlsx").write_text("not a workbook")
    assert "form.xlsx: The template cannot be opened" in str(*problems(awkward, study, "template_mapping"))
    write_mapping(study, MAPPING, [*MAPPING_COLUMNS[:-1], "units"])
    assert "Did you mean 'unit'?" in str(*problems(awkward, study, "template_mapping"))


def test_a_chart_is_no_cause_for_a_warning(awkward, study):
    assert not awkward.notices("template")
    book = openpyxl.load_workbook(study / "form.xlsx")
    book["Zones"].add_chart(BarChart(), "D2")
    book.save(study / "form.xlsx")
    assert not run_study(study, awkward.run.out, until=["template_mapping"]).notices("template")
