"""A review in a real browser, from the command to a verified filing."""

import re
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.review.planted import MARKED, SPIKE_AT, SPIKE_MW
from tests.support.browser import browser_page, needs_browser
from tests.support.command import COMMAND, environment, gridcast_here

REASON = "<script>alert(1)</script> Control room log"
SLOW = {"timeout": 180_000}


@pytest.fixture
def address(folder):
    command = [*COMMAND, "review", folder / "study", "--out", folder / "out", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as review:
        try:
            yield next(found[0] for line in review.stdout if (found := re.search(r"http://127\.0\.0\.1\S+", line)))
        finally:
            review.terminate()
    assert review.returncode == 0


def save(page, reason, count):
    page.locator("[name=reason]").fill(reason)
    page.keyboard.press("Enter")
    expect(page.locator("#show-decisions")).to_have_text(f"Decisions ({count})", **SLOW)


def choose(page, *words):
    entry = page.locator("#queue button")
    for word in words:
        entry = entry.filter(has_text=word)
    entry.click()


def select_stretch(page):
    page.keyboard.press("s")
    # Hovering waits until the chart has stopped moving.
    page.locator("#trace").hover()
    box = page.locator("#trace").bounding_box()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 100, steps=5)
    page.mouse.up()


@needs_browser
def test_a_review_reaches_the_tables_and_the_filing(address, folder, capsys, monkeypatch):
    out, faults, requests = folder / "out", [], []
    with browser_page() as page:
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("response", lambda answer: answer.ok or faults.append(f"{answer.url}: {answer.text()}"))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.locator("#author").fill("planner")

        choose(page, "South → North")
        expect(page.locator("#trace .legend")).to_contain_text("Sum, raw", **SLOW)
        page.keyboard.press("a")
        save(page, "Feeder moved", 1)

        choose(page, "East", "spike")
        expect(page.locator("#charts")).to_have_attribute("data-site", MARKED, **SLOW)
        page.keyboard.press("r")
        save(page, REASON, 2)

        page.locator("#show-sites").click()
        page.locator("#find-site").fill("nor")
        expect(page.locator("#sites tbody tr")).to_have_count(1)
        page.locator("#sites").get_by_text("North").click()
        expect(page.locator("#charts")).to_have_attribute("data-site", "North", **SLOW)
        page.keyboard.press("n")
        page.locator("[name=value]").fill("1.5")
        expect(page.locator("#preview")).to_contain_text("North, with this decision", **SLOW)
        expect(page.locator("#peaks .legend")).to_contain_text("After")
        save(page, "Council's plan", 3)
        # The preview that follows a save moves the charts as it arrives, which would spoil a drag.
        expect(page.locator("#preview")).to_contain_text("with the decisions since the last run", **SLOW)

        select_stretch(page)
        expect(page.locator("[name=start]")).to_have_value(re.compile(r"2020-0[4-7]-\d\d 00:00"))
        save(page, "A mistake", 4)
        page.keyboard.press("u")
        expect(page.locator("#show-decisions")).to_have_text("Decisions (3)", **SLOW)

        (out / "results/report.html").write_text("a note")
        page.locator("#run").click()
        expect(page.locator("#progress")).to_be_visible(**SLOW)
        expect(page.locator("#run-state")).to_have_text("Every decision is in the results", **SLOW)
        expect(page.locator("#alerts")).to_contain_text("Kept a copy of results/report.html")
        page.locator("#show-decisions").click()
        expect(page.locator("#decisions .tag")).to_have_text(["applied"] * 3)
        expect(page.locator("#decisions")).to_contain_text(REASON)
        assert page.locator("main img, main b, main script").count() == 0
    assert faults == []
    assert all(url.startswith(address.partition("?")[0]) for url in requests)

    def table(name):
        return pd.read_csv(out / f"results/{name}.csv")

    decisions, findings, corrections = table("decisions"), table("findings"), table("corrections")
    assert dict(zip(decisions["action"], decisions["reason"], strict=True)) == {
        "transfer": "Feeder moved",
        "keep": REASON,
        "growth": "Council's plan",
    }
    assert set(decisions["author"]) == {"planner"}
    assert not set(decisions["finding"]) & set(findings.loc[findings["status"] == "open", "id"])
    assert not corrections["detail"].str.contains("A mistake").any()
    assert set(corrections.loc[corrections["reason"].str.contains("transfer"), "site"]) == {"North", "South"}
    peaks = table("peak_history").set_index(["site", "season", "year"])
    assert peaks.loc[(MARKED, "summer", 2024), ["timestamp", "metered_mw"]].tolist() == [f"{SPIKE_AT}:00", SPIKE_MW]
    energy = table("energy_forecast").query("site == 'North' and scenario == 'central' and poe == 50")
    assert energy["baseline_mwh"].pct_change().dropna().tolist() == pytest.approx([0.015] * 2, abs=1e-6)
    assert gridcast_here(capsys, monkeypatch, "publish", out, "--as", "reviewed")[0] == 0
    status, printed = gridcast_here(capsys, monkeypatch, "verify", out / "filings/reviewed")
    assert status == 0, printed
