"""A table of sites gives the same study as blocks of TOML do."""

from datetime import date

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.readers.opening import open_study

HEAD = """
name = "n"
clock = "+10:00"
[[inputs.load]]
path = "load.csv"
[[inputs.weather]]
path = "weather.csv"
"""
DEFAULTS = '[site_defaults]\ntimezone = "Australia/Sydney"\nstations = "auto"\n'
BLOCKS = """
[sites.Alpha]
parent = "Bulk"
stations = { airport = 3, harbour = 1.5 }
latitude = -33.5
power_factor = 0.95
rating_mw = { summer = 40, winter = 46 }
extra_holidays = [2024-08-14]
[sites.Beta]
timezone = "Australia/Perth"
stations = { airport = 1 }
rating_mw = 12.5
[sites.Gamma]
[groups.Bulk]
power_factor = 0.9
[groups.total]
rating_mw = 90
"""
HEADER = ["Site", "Parent", "Stations", "Lat", "Power factor", "rating_mw", "extra_holidays", "timezone", "is_group"]
ROWS = [
    ["Alpha", "Bulk", "airport = 3; harbour = 1.5", -33.5, 0.95, "summer=40; winter=46", date(2024, 8, 14), "", ""],
    ["Beta", "", "airport", "", "", 12.5, "", "Australia/Perth", "no"],
    ["Gamma", "", "", "", "", "", "", "", ""],
    ["Bulk", "", "", "", 0.9, "", "", "", "yes"],
    ["Total", "", "", "", "", 90, "", "", ""],
]


def opened(folder, text, *overrides, toml=DEFAULTS, name="sites.csv"):
    if text is not None:
        (folder / name).write_text(text)
    (folder / "study.toml").write_text(f'{HEAD}[[inputs.sites]]\npath = "{name}"\n{toml}')
    return open_study(folder, overrides).study


def as_csv(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in (HEADER, *rows))


@pytest.fixture(scope="module")
def from_blocks(tmp_path_factory):
    path = tmp_path_factory.mktemp("blocks") / "study.toml"
    path.write_text(HEAD + DEFAULTS + BLOCKS)
    study = open_study(path).study
    return study.sites, study.groups


@given(rows=st.permutations(ROWS), separator=st.sampled_from(",\t"))
def test_rows_in_any_order_are_the_blocks(from_blocks, tmp_path_factory, rows, separator):
    study = opened(tmp_path_factory.mktemp("rows"), as_csv(rows, separator))
    assert (study.sites, study.groups) == from_blocks
    assert list(study.sites) == ["Alpha", "Beta", "Gamma"]


def test_a_workbook_is_read_as_a_csv_file_is(from_blocks, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "sites.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "Zone substations")
        for number, row in enumerate((HEADER, *ROWS), 2):
            sheet.write_row(number, 0, row)
    study = opened(tmp_path, None, name="sites.xlsx")
    assert (study.sites, study.groups) == from_blocks


def test_a_parent_is_one_however_it_is_spelt(tmp_path):
    study = opened(tmp_path, "site,parent,is_group\nA,East,\nB,EAST ,\nC,East,\nD,west,\nE,west,\nWest,,yes\n")
    assert [site.parent for site in study.sites.values()] == ["East"] * 3 + ["West"] * 2


def test_decimal_commas_and_the_braces_of_toml(tmp_path):
    text = 'site;power_factor;stations\nA;0,95;"x = 0,75; y = 0,25"\nB;0,9;{ x = 3, y = 1 }\n'
    sites = opened(tmp_path, text).sites
    assert (sites["A"].power_factor, sites["A"].stations) == (0.95, {"x": 0.75, "y": 0.25})
    assert sites["B"].stations == {"x": 3, "y": 1}


def test_a_block_adds_to_its_row_and_an_override_wins(tmp_path):
    toml = DEFAULTS + "[sites.Alpha]\nlatitude = -30\npower_factor = 0.9\n"
    text = "site,power_factor,parent\nALPHA,0.9,Bulk\n"
    (site,) = opened(tmp_path, text, "sites.Alpha.parent=Other", toml=toml).sites.values()
    assert (site.latitude, site.power_factor, site.parent) == (-30, 0.9, "Other")


@pytest.mark.parametrize(
    ("text", "toml", "told"),
    [
        ("site,pf\nA,0.9\n", DEFAULTS + "[sites.A]\npower_factor = 0.8", r"row 2, column 'pf'.*\[sites.'A'\].*0.8"),
        ("site,parent\nA,X\na,Y\n", DEFAULTS, "row 3, column 'parent'.*sites.csv, row 2 gives 'X'"),
        ("site,power_factor\nA,0.9\nB,95\n", DEFAULTS, "row 3, column 'power_factor'.*less than or equal to 1"),
        ("site,latitude\nA,south\n", DEFAULTS, "row 2, column 'latitude'.*not a number"),
        ("site,timezone\nA,Australia/Sidney\n", DEFAULTS, "row 2, column 'timezone'.*Australia/Sydney"),
        ("site,stations\nA,x = heavy\n", DEFAULTS, "row 2, column 'stations'.*airport = 3"),
        ("site,stations\nA,auto\n", "", "row 2, column 'timezone'.*missing"),
        ("site,parent\n,X\n", DEFAULTS, "row 2, column 'site'.*empty"),
        ("site,powr_factor\nA,0.9\n", DEFAULTS, "row 1, column 'powr_factor'.*'power_factor'"),
        ("site,rating_mva\nA,30\n", DEFAULTS, r"row 1, column 'rating_mva'.*inputs.ratings"),
        ("site,latitude\ntotal,-30\n", DEFAULTS, "row 2, column 'latitude'.*is a group"),
    ],
)
def test_a_mistake_is_told_at_its_cell(tmp_path, text, toml, told):
    with pytest.raises(InputError, match=f"sites.csv, {told}"):
        opened(tmp_path, text, toml=toml)
