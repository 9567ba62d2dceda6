"""Runs a what-if on the output folder's store, and keeps it in `what-ifs/NAME`."""

import uuid
from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.folders import check_holds_only, output_lock
from gridcast_pipeline.core.keeping import replacing_kept
from gridcast_pipeline.core.workplace import RESULTS, WHAT_IFS
from gridcast_pipeline.outputs.writing import check_replaceable, keep_changed_results, write_files
from gridcast_pipeline.results.csv import write_csv
from gridcast_pipeline.results.filing import latest_filing
from gridcast_pipeline.results.manifest import Launch
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run, run_stages
from gridcast_pipeline.what_ifs.comparison import Comparison, compare
from gridcast_pipeline.what_ifs.page import page

PAGE, TABLE = "comparison.html", "comparison.csv"


def home_of(out: Path, name: str) -> Path:
    return out / WHAT_IFS / name


def run_what_if(run: Run, launch: Launch, run_id: str = "") -> Comparison:
    """Replace the what-if that the launch names. Outside its folder, only the store gains files."""
    home = home_of(run.out, launch.what_if)
    _check_free(home)
    finished = FinishedRun(run, run_stages(run))
    with output_lock(run.out), replacing_kept(run.out, home) as folder:
        _check_free(home)
        (folder / RESULTS).mkdir()
        write_files(finished, run_id or str(uuid.uuid4()), launch, None, folder / RESULTS)
        filing = latest_filing(run.out)
        filed = open_results(filing) if filing else None
        comparison = compare(open_results(folder), open_results(run.out), filed, finished.timeline)
        write_csv(comparison.numbers, folder / TABLE)
        (folder / PAGE).write_bytes(page(comparison))
        keep_changed_results(run.out, home / RESULTS)
    return comparison


def _check_free(home: Path) -> None:
    # Windows and macOS take two names that differ in case for one.
    for taken in home.parent.glob("*"):
        if taken.name != home.name and taken.name.casefold() == home.name.casefold():
            raise StoreError(f"{taken} exists. Give that very name to replace it, or choose another.")
    check_holds_only(home, (RESULTS, PAGE, TABLE))
    check_replaceable(home / RESULTS)
