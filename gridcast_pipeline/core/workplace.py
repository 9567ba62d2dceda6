"""Where a study's output goes, and how Dagster's processes are told of it."""

import re
from pathlib import Path

STUDY_VARIABLE = "GRIDCAST_STUDY"
OUT_VARIABLE = "GRIDCAST_OUT"
EXECUTOR_VARIABLE = "GRIDCAST_EXECUTOR"
WORKERS_VARIABLE = "GRIDCAST_WORKERS"
SCHEDULER_VARIABLE = "GRIDCAST_SCHEDULER"
DEMO_OUT = Path("out", "demo")
DEMO_STUDY = "study"
REVIEW_DECISIONS = "review_decisions.csv"
"""Beside a study that declares no decisions file, where `gridcast review` writes. Every run reads it."""
RESULTS = "results"
REPORT = "report.html"
WORKBOOK = "forecast.xlsx"
FAILED = "FAILED.txt"
BACKTEST = "backtest"
WHAT_IFS = "what-ifs"
KEPT = "kept"
"""Copies of the result files that someone changed before they were replaced."""
HISTORY = "dagster"
RUNNING = "running"
"""In the folder of run history: a lock for each run that is under way."""
CATALOGUE = "gridcast.duckdb"
NEW_CATALOGUE = "gridcast.new.duckdb"
"""Where the catalogue is built, and where it stays if Windows will not replace one that is open."""
UNFINISHED = "unfinished.duckdb"
"""The tables of a run that is under way, or that stopped early."""

DAGSTER_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
"""


def default_out(study_name: str) -> Path:
    """`out/<name>` under the current folder, with the name made safe as one folder name."""
    return Path("out", re.sub(r"[^\w.-]+", "_", study_name).strip("._") or "study")
