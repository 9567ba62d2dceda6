"""Findings in a network with planted events: what is listed, how it ranks, and what another year of data changes."""

import csv
import re

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from gridcast_pipeline import open_results
from gridcast_pipeline.cli.lead import print_lead
from gridcast_pipeline.schemas.findings import SITE_SEPARATOR, Findings
from gridcast_pipeline.schemas.load_summary import DoubtedSteps
from gridcast_pipeline.schemas.peak import PeakForecast
from tests.models.planted import Planted, write_planted
from tests.support.runs import publish, run_study

NEVER = "2030-01-01"
SITES = [
    Planted("Boom", future_growth=0.05),
    Planted("Open", shifts=(("2023-11-20", NEVER, 1.18),)),
    Planted("Open a little", shifts=(("2023-11-10", NEVER, 0.93),)),
    Planted("Step", shifts=(("2021-05-12", NEVER, 1.13),)),
    Planted("Switched", shifts=(("2023-01-09", "2023-01-30", 1.4),)),
    Planted("Spike"),
    Planted("From", shifts=(("2020-08-12", NEVER, 0.7),)),
    Planted("To", shifts=(("2020-08-12", NEVER, 1.3),)),
    Planted("Harmless", shifts=(("2022-04-04", "2022-04-25", 0.6),)),
]
# The second is below its season's peak, and the third is older than the seasons that are fitted.
SPIKES = [
    ("Spike", "2022-02-08 18:30", 1.5),
    ("Harmless", "2023-02-07 03:00", 1.5),
    ("Harmless", "2017-02-08 18:30", 1.5),
]
COPIED_AT = ["Boom", "Harmless", "Spike"]
COPIED = [("2022-05-09", "2022-05-23"), ("2022-06-06", "2022-06-20")]
EXPECTED = {
    ("growth", "Boom"),
    ("open_shift", "Open"),
    ("open_shift", "Open a little"),
    ("step", "Step"),
    ("switching", "Switched"),
    ("spike", "Spike"),
    ("transfer", "From | To"),
    ("repeated_days", SITE_SEPARATOR.join(COPIED_AT)),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = write_planted(tmp_path_factory.mktemp("findings") / "study", SITES)
    load = pd.read_parquet(folder / "load.parquet").pivot(index="timestamp", columns="site", values="demand_mw")
    for site, time, multiple in SPIKES:
        load.loc[time, site] *= multiple
    for day in (day for start, end in COPIED for day in pd.date_range(start, end, inclusive="left")):
        load.loc[f"{day:%F}", COPIED_AT] = load.loc[f"{day - pd.Timedelta(days=7):%F}", COPIED_AT].to_numpy()
    load.stack().rename("demand_mw").reset_index().to_parquet(folder / "load.parquet")

    def with_decisions(decisions=(), year=2023, until=("findings",)):
        with (folder / "decisions.csv").open("w", newline="") as file:
            columns = ["site", "action", "start", "end", "value", "to_site", "finding", "reason", "author"]
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerows({"reason": "checked", "author": "planner"} | each for each in decisions)
        settings = (f"last_history_year={year}", 'inputs.decisions=[{path="decisions.csv"}]')
        return run_study(folder, folder.parent / "out", *settings, "peak.half_hourly.simulations=100", until=until)

    return with_decisions


@pytest.fixture(scope="module")
def first(run):
    return run()


def decisions_for(finding, action):
    given = {"action": action, "finding": finding.id}
    if action == "growth":
        return [given | {"site": finding.site, "value": finding.value}]
    given |= {"start": finding.start, "end": finding.end}
    if action == "transfer":
        return [given | {"site": finding.site, "to_site": finding.to_site}]
    return [given | {"site": site} for site in finding.sites.split(SITE_SEPARATOR)]


def opposite(finding):
    """The action that the forecast does not already assume."""
    assumed = finding.kind in ("spike", "repeated_days", "step")
    return finding.reject_action if assumed else finding.accept_action


@pytest.fixture(scope="module")
def reversed_run(run, first):
    findings = first.table(Findings).itertuples()
    return run([decision for finding in findings for decision in decisions_for(finding, opposite(finding))])


def last_peaks_mw(finished):
    rows = finished.table(PeakForecast).query("poe == 50 and year == 2033")
    return rows.pivot(index="site", columns="season", values="demand_mw")


def test_each_planted_event_is_one_finding_and_nothing_else_is(first):
    findings = first.table(Findings)
    assert sorted(zip(findings["kind"], findings["sites"], strict=True)) == sorted(EXPECTED)
    assert findings["effect_mw"].abs().is_monotonic_decreasing
    assert set(findings["status"]) == {"open"}
    transfer = findings.query("kind == 'transfer'").iloc[0]
    assert (transfer["site"], transfer["to_site"], transfer["start"]) == ("From", "To", pd.Timestamp("2020-08-12"))


def test_the_steps_that_cleaning_saw_are_measured_without_the_season(first):
    changes = first.table(DoubtedSteps).set_index("site")["change"]
    assert np.exp(changes[["From", "To"]]).tolist() == pytest.approx([0.7, 1.3], abs=0.02)


def test_what_is_a_finding_or_harmless_raises_no_warning(first):
    assert [notice for notice in first.notices() if notice.level == "warning" and notice.site == "Harmless"] == []
    assert [notice for notice in first.notices("steps") if notice.level == "warning"] == []


def test_the_ranking_follows_the_effect_of_ruling_the_other_way(first, reversed_run):
    moved_mw = last_peaks_mw(reversed_run) - last_peaks_mw(first)
    # Copied days share their sites with other events, so their own effect cannot be told from this one rerun.
    findings = first.table(Findings).query("kind != 'repeated_days'")
    true_mw = np.array(
        [moved_mw.loc[row.sites.split(SITE_SEPARATOR), row.season].abs().sum() for row in findings.itertuples()]
    )
    np.testing.assert_allclose(findings["effect_mw"].abs(), true_mw, rtol=0.25)
    # No finding is ranked under one whose true effect is a third smaller.
    assert (true_mw < 1.5 * np.minimum.accumulate(true_mw)).all()
    for row in findings.query("kind != 'transfer'").itertuples():
        assert np.sign(row.effect_mw) == np.sign(moved_mw.loc[row.site, row.season])


def test_a_step_that_counts_as_switching_says_how_far_accepting_moves_the_peak(tmp_path):
    shifts = (("2019-05-15", "2021-05-12", 1.13),)
    study = write_planted(tmp_path / "study", [Planted("Both ways", shifts=shifts)])

    def run_with(*rows):
        (study / "decisions.csv").write_text("\n".join(["site,action,start,reason,author", *rows]))
        settings = ("last_history_year=2023", 'inputs.decisions=[{path="decisions.csv"}]')
        return run_study(study, tmp_path / "out", *settings, until=("findings",))

    before = run_with()
    (finding,) = before.table(Findings).query("kind == 'step' and start > '2021'").itertuples()
    told_mw = float(re.search(r"will last \(about (\S+) MW", finding.summary)[1])
    after = run_with(f"Both ways,step,{finding.start},checked,planner")
    assert told_mw < -1
    assert told_mw == pytest.approx((last_peaks_mw(after) - last_peaks_mw(before)).min(axis=None), rel=0.3)
    assert "will last" not in after.table(Findings).set_index("id").loc[finding.id, "summary"]


def test_a_finding_stays_listed_once_it_is_decided_and_no_new_one_takes_its_place(first, reversed_run):
    after = reversed_run.table(Findings)
    assert sorted(after["id"]) == sorted(first.table(Findings)["id"])
    assert set(after["status"]) == {"decided"}


def test_ids_and_decisions_survive_another_year_of_data(run, first):
    before = first.table(Findings)
    later = run(year=2024).table(Findings).set_index("id")
    # A shift that was open has lasted. The smaller one is then too small to be a step.
    lasting = before.query("site != 'Open a little'")
    assert set(lasting["id"]) <= set(later.index)
    assert later.loc[lasting.query("site == 'Open'")["id"].item(), "kind"] == "step"
    seen = [{"site": row.site, "action": "seen", "finding": row.id} for row in lasting.itertuples()]
    assert set(run(seen, 2024).table(Findings).set_index("id").loc[lasting["id"], "status"]) == {"decided"}


def test_the_results_lead_with_the_largest_open_findings(run, first):
    ranked = first.table(Findings)
    top, second = ranked.iloc[0], ranked.iloc[1]
    finished = run([{"site": top["site"], "action": "seen", "finding": top["id"]}], until=None)
    publish(finished)
    results = open_results(finished.run.out)
    assert results.table("findings")["id"].tolist() == ranked["id"].tolist()
    sheet = pd.read_excel(results.folder / "forecast.xlsx", "Findings", header=None, engine="calamine")
    assert [cell for cell in sheet[11] if cell in set(ranked["id"])] == ranked["id"].tolist()
    console = Console(record=True, width=400)
    print_lead(console, results)
    page = (results.folder / "report.html").read_text(encoding="utf-8").partition('id="headline"')[0]
    for text in (console.export_text(), page):
        assert "7 open" in text
        assert top["summary"] not in text
        assert 0 < text.index(second["summary"]) < text.index(ranked["summary"][2])
