import html
import re
from dataclasses import replace

import pandas as pd
import pytest

from gridcast_pipeline.evaluation.backtest import Options, backtest_and_store
from gridcast_pipeline.evaluation.in_report import past_accuracy
from gridcast_pipeline.outputs.report import page
from gridcast_pipeline.outputs.writing import contents_of
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.outputs.report.awkward import CAUSE, FORMULA, LOAD, QUOTE, SCENARIO, SEASON
from tests.support.browser import browser_page, needs_browser
from tests.support.runs import publish, run_study
from tests.support.small_study import write_small_study


def text_of(path, start, end="</section>"):
    part = path.read_text(encoding="utf-8").partition(start)[2].partition(end)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def test_it_opens_with_the_total_and_every_warning(awkward, results):
    headline = text_of(results / "report.html", 'id="headline"')
    last = "scenario == 'central' and poe == 50 and year == 2027"
    assert (
        f"Energy, 2026-27 {awkward.table(EnergyForecast, 'total').query(last)['energy_mwh'].item() / 1000:,.0f} GWh"
        in headline
    )
    peaks = awkward.table(PeakForecast, "total").query(last).set_index("season")["demand_mw"]
    assert f"Winter peak, 2027 {peaks['winter']:.1f} MW" in headline
    first, attention = (text_of(results / "report.html", f'id="{name}"') for name in ("first", "attention"))
    assert f"{FORMULA} : The {SEASON} peak passes the rating of 30 MW in 2024-25 at POE10" in first
    warnings = [" ".join(notice.message.split()) for notice in awkward.notices() if notice.level == "warning"]
    assert warnings
    assert [message for message in warnings if message not in attention] == []


def test_a_site_has_its_charts_and_why_each_model_lost(awkward, results):
    place = contents_of(awkward).sites.index(QUOTE)
    section = text_of(results / "report.html", f'id="site-{place}"', 'class="back"').lower()
    for words in (
        "poe90 to poe10",
        "against temperature",
        "outage from 14 feb 2023, 12:00",
        "after repair",
        "planned loads",
    ):
        assert words in section
    candidates = awkward.table(ModelCandidates, QUOTE)
    assert (candidates["verdict"] != "chosen").any()
    assert [reason for reason in candidates["reason"] if reason.lower() not in section] == []


def test_the_methodology_follows_the_settings(results):
    methodology = text_of(results / "report.html", 'id="methodology"')
    for words in ("gaps under 1.5 hours", "from 100 simulated years", "a column of its own: Spot loads."):
        assert words in methodology
    assert "log_linear" not in methodology


@needs_browser
def test_many_sites_start_closed_and_can_be_searched(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "SITES_OPEN", 2)
    (tmp_path / "report.html").write_bytes(page.report(contents_of(awkward), None))
    with browser_page() as browser:
        browser.goto((tmp_path / "report.html").as_uri())
        assert browser.locator(".site[open]").count() == 0
        browser.fill("#find", "o'c")
        assert browser.locator(".index a:visible").all_text_contents() == [QUOTE]
        assert browser.locator(".site:visible").count() == 1
        assert browser.locator(".site svg").count() == 0
        browser.click(".index a:visible")
        browser.wait_for_selector(".site[open] svg")
        assert CAUSE in browser.inner_text(".site[open]")
        assert browser.locator("script").count() == 1


@pytest.fixture(scope="module")
def lone(tmp_path_factory):
    """One site, calendar years, one year ahead, and other methods than the default ones."""
    folder = tmp_path_factory.mktemp("lone")
    overrides = ("year_end_month=12", "last_history_year=2023", "horizon_years=1", "peak.half_hourly.simulations=100")
    overrides += ("energy.by_month=true", 'peak.compare=["base_plus_weather"]')
    methods = ("energy.method=log_linear", "peak.method=daily_regression", "peak.daily_regression.draws=11")
    return run_study(write_small_study(folder / "study", ["Only"], years=4), folder / "out", *overrides, *methods)


def test_one_site_and_one_calendar_year(lone):
    publish(lone)
    report = lone.run.out / "results/report.html"
    text = text_of(report, "<body>", "<script>")
    for words in ("Energy, 2024 ", "Summer peak, 2023-24 ", "11 draws of error", "last_year stands in"):
        assert words in text
    assert "Energy by month" in text
    assert ("Peak: base_plus_weather" in text, "Energy: base_plus_weather" in text) == (True, False)
    assert report.read_text(encoding="utf-8").count('class="site"') == 1
    assert not re.search(r"\bnan\b", report.read_text(encoding="utf-8"), re.IGNORECASE)


def test_a_backtest_is_shown_for_what_it_is(lone, tmp_path):
    assert past_accuracy(lone) is None
    backtest = backtest_and_store(lone.run, Options(2022, 2022, 1, ["last_year"]))
    shown = past_accuracy(lone)
    assert shown.cautions == []
    (tmp_path / "report.html").write_bytes(page.report(contents_of(lone), shown))
    score = backtest.scores.query("method == 'daily_regression' and site == '' and horizon == 0")["ratio"].item()
    assert f"daily_regression {score:.3f}" in text_of(tmp_path / "report.html", 'id="backtest"')
    assert f"Peak: daily_regression {score:.2f}" in text_of(tmp_path / "report.html", 'id="sites"')

    def with_settings(**changes):
        study_file = replace(lone.run.study_file, study=lone.study.model_copy(update=changes))
        return replace(lone, run=replace(lone.run, study_file=study_file))

    assert "other inputs, settings" in past_accuracy(with_settings(seed=1)).cautions[0]
    assert past_accuracy(with_settings(name="another")) is None
    (lone.run.out / "backtest/scores.csv").write_text("edited")
    damaged = past_accuracy(lone)
    assert ("damaged" in damaged.cautions[0], damaged.grids) == (True, [])


def test_ratings_and_planned_loads_are_named_where_they_count(awkward, results):
    index = text_of(results / "report.html", 'class="index"', "</table>")
    highest_mw = awkward.table(PeakForecast, FORMULA).query("scenario == 'central' and poe == 10")["demand_mw"].max()
    assert f"30.0 −{highest_mw - 30:.1f} Winter 2024" in index
    assert f"{QUOTE} -2+3 from 2025-26" in index
    place = contents_of(awkward).sites.index(QUOTE)
    section = text_of(results / "report.html", f'id="site-{place}"', 'class="back"')
    central, _, others = section.partition("Other scenarios")
    # 10 MW at the default load factor of 0.3, for 8,760 hours.
    assert "Of which -2+3 26.3 26.3" in central
    assert (f"Of which {LOAD}" in central, f"Of which {LOAD}" in others) == (False, True)
    assert f"In {SCENARIO}: {LOAD} from 2025-26." in central
    rows = pd.read_excel(results / "forecast.xlsx", "Named loads", header=3, engine="calamine").set_index(
        ["Load", "Scenario", "Forecast"]
    )
    assert list(rows.loc[LOAD, SCENARIO, "Energy"].iloc[-3:]) == pytest.approx([0, 26.28, 26.28])
    assert re.search(r"Baseline [\d,.]+ -2\+3 \+26\.3 Forecast", others)


def test_an_absolute_path_is_not_shown(awkward):
    contents = contents_of(awkward)
    names = ("/home/planner/load.csv", "C:\\Users\\planner\\weather.csv")
    files = [replace(contents.files[0], name=name) for name in names]
    text = page.report(replace(contents, files=files), None).decode()
    assert ("planner/" in text, "planner\\" in text, "…/load.csv" in text) == (False, False, True)


COLLISIONS = """() => [...document.querySelectorAll("svg")].flatMap((chart) => {
  const texts = [...chart.querySelectorAll("text")].map((text) => [text.textContent, text.getBBox()]);
  const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && Math.abs(a.y - b.y) < 10;
  const cut = (box) => box.x < -1 || box.x + box.width > 521;
  return texts.filter(([, box], n) => cut(box) || texts.slice(0, n).some(([, other]) => meet(box, other)));
})"""


@needs_browser
def test_charts_show_the_published_values_under_the_pointer_and_no_labels_collide(awkward, results):
    last = awkward.table(PeakForecast, "total").query("scenario == 'central' and year == 2027").set_index("season")
    low, middle, high = last.loc[SEASON].sort_values("poe", ascending=False)["demand_mw"]
    with browser_page() as browser:
        browser.goto((results / "report.html").as_uri())
        assert browser.evaluate(COLLISIONS) == []
        chart = browser.locator("#headline svg").last
        chart.hover(position={"x": chart.bounding_box()["width"] - 20, "y": 100})
        shown = browser.locator("#tip > *").all_text_contents()
        assert shown[:6] == [
            "2026-27",
            "MW",
            "Central POE50",
            f"{middle:.1f}",
            "POE90 to POE10",
            f"{low:.1f} to {high:.1f}",
        ]
        assert SCENARIO in shown
        browser.hover("h1")
        assert browser.locator("#tip").is_hidden()
