"""A unit that no file states is caught by the sizes of a site's inputs."""

import pytest

from tests.readers.reading import refusal, write
from tests.steps.test_power_factors import MW, STAMPED, save, study
from tests.support.runs import run_study


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sizes")
    save(folder / "a.csv", "A", demand_mw=MW)
    save(folder / "kw.csv", "B", demand_mw=MW * 500, name="Mill")

    def checked(kind="", text="", more="", load="a.csv"):
        write(folder / "input.csv", text)
        more += f'[[inputs.{kind}]]\npath = "input.csv"\n' if kind else ""
        done = run_study(study(folder, {load: STAMPED}, more), folder / "out", until=["input_sizes"])
        return [notice.message for notice in done.notices("units")]

    return checked


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("pv_capacity", "date,capacity_mw\n2020-01-01,5\n2030-01-01,{mw}\n"),
        ("spot_load_forecast", "name,year,capacity_mw\nShop,2026,1\nMill,2027,{mw}\n"),
        ("vehicles", "year,energy_mwh\n2026,1\n2027,{mw}000\n"),
    ],
)
def test_kw_given_as_mw_is_refused_at_its_row(check, kind, text):
    assert check(kind, text.format(mw=40)) == []
    problem = refusal(check, kind, text.format(mw=40_000))
    assert (problem.file, problem.row) == ("input.csv", 3)
    assert len(check(kind, text.format(mw=40_000), "[limits]\nmax_size_ratio = 5000\n")) == 1


def test_load_is_checked_against_its_rating(check):
    assert check("ratings", "site,firm_mva,total_mva\nA,15,30\n") == []
    assert "1,0" in check("ratings", "site,firm_mva,total_mva\nA,15000,31000\n")[0]
    assert "rating" in refusal(check, "ratings", "site,firm_mva\nB,15\n", load="kw.csv").message


def test_a_site_is_checked_against_its_parent_and_its_neighbours(check):
    assert "the load of A" in check(load="[ak]*.csv")[0]
    assert "B, which is under it" in refusal(check, more='[sites.B]\nparent = "A"\n', load="[ak]*.csv").message


def test_a_metered_spot_load_is_checked_against_its_site(check):
    more = f'[[inputs.spot_load_history]]\npath = "kw.csv"\n{STAMPED}sites = {{ B = "A" }}\n'
    assert "'Mill'" in refusal(check, more=more).message


def test_a_real_customer_may_dwarf_its_site(check):
    text = "name,year,capacity_mw\nData centre,2027,400\n"
    assert len(check("spot_load_forecast", text, "[limits]\nmax_size_ratio = 6\n")) == 1
