"""Times the review page in Chromium: opening a site, zooming its trace, and the preview of a decision.

python -m benchmarks.review_speed STUDY --out DIR [--findings N]

Each time runs from the key press until the charts are drawn. Nothing is saved.
"""

import argparse
import statistics
import time
from collections import defaultdict
from pathlib import Path

from gridcast_pipeline import run
from gridcast_pipeline.evaluation.speed.measure import hardware
from tests.review.planted import get, serving
from tests.support.browser import browser_page

TARGETS_S = {"open a site": 0.5, "zoom to all years": 0.5, "zoom in": 0.5, "preview": 3.0}
DRAWN = "([id, before]) => document.getElementById(id).dataset.drawn !== before"


def seconds(page, key, drawn):
    """From the key until the element with that id is marked as drawn anew."""
    before, start = page.locator(f"#{drawn}").get_attribute("data-drawn"), time.perf_counter()
    page.keyboard.press(key)
    page.wait_for_function(DRAWN, arg=[drawn, before], polling=10, timeout=120_000)
    return time.perf_counter() - start


def measure(server, count):
    times = defaultdict(list)
    findings = [finding for finding in get(server, "overview")["findings"] if finding["status"] == "open"]
    with browser_page() as page:
        page.goto(server.address)
        page.wait_for_selector("#preview[data-drawn]", state="attached", timeout=120_000)
        for finding in findings[1 : count + 1]:
            times["open a site"].append(seconds(page, "j", "charts"))
            times["zoom to all years"].append(seconds(page, "0", "trace"))
            times["zoom in"].append(seconds(page, "+", "trace"))
            for key, action in (("a", finding["accept_action"]), ("r", finding["reject_action"])):
                if action not in ("seen", "growth", "level"):
                    times["preview"].append(seconds(page, key, "preview"))
                    seconds(page, "Escape", "preview")
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--findings", type=int, default=20)
    arguments = parser.parse_args()
    run(arguments.study, arguments.out)
    with serving(arguments.study, arguments.out) as server:
        times = measure(server, arguments.findings)
    print(hardware(), "| Measure | Times | Median, s | Slowest, s | Target, s |", "|---|---|---|---|---|", sep="\n")
    for name, own in times.items():
        print(f"| {name} | {len(own)} | {statistics.median(own):.2f} | {max(own):.2f} | {TARGETS_S[name]} |")


if __name__ == "__main__":
    main()
