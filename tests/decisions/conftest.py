import csv

import pytest

from gridcast_pipeline.study.decisions import COLUMNS
from tests.models.planted import Planted, write_planted
from tests.support.runs import run_study

EVER = "2100-01-01"
SINCE = {"first_day": "2019-01-01"}
SITES = [
    Planted("flat", **SINCE),
    Planted("growing", 0.04, 0.04, cooling_growth=0.08, **SINCE),
    Planted("late", shifts=(("2024-11-01", EVER, 0.8),), **SINCE),
    Planted("stepped", shifts=(("2019-01-01", "2022-03-10", 1 / 1.15),), **SINCE),
    Planted("switched", shifts=(("2021-10-01", "2022-04-01", 1.18), ("2023-10-01", "2024-04-01", 1.18)), **SINCE),
]
DECISIONS = ('inputs.decisions=[{path="decisions.csv"}]', "peak.half_hourly.simulations=100")


def write_decisions(folder, *rows):
    with (folder / "decisions.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        writer.writerows({"reason": "local knowledge", "author": "planner"} | row for row in rows)


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    return write_planted(tmp_path_factory.mktemp("decisions"), SITES)


@pytest.fixture(scope="session")
def decide(planted):
    """Runs the planted study with the rows as its decisions. All runs share one store."""

    def run(*rows, settings=(), until=("poe_tables", "decision_outcomes")):
        write_decisions(planted, *rows)
        return run_study(planted, planted / "out", *DECISIONS, *settings, until=until)

    return run
