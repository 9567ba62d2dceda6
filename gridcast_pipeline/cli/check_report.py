"""What `gridcast check` prints."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.cli.checking import Check
from gridcast_pipeline.cli.printing import plain_console, problem_lines
from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.schemas.cleaning import Corrections, InputCorrections
from gridcast_pipeline.schemas.reading import ReadingCoverage
from gridcast_pipeline.study.files import survey_inputs


def check_and_print(study: Path, overrides: Sequence[str]) -> None:
    """Raises GridcastError after printing if anything would stop a run."""
    study_file = open_study(study, overrides)
    console = plain_console()
    with TemporaryDirectory(prefix="gridcast-check-") as scratch:
        with console.status("Finding the inputs") as status:
            files, unusable = survey_inputs(study_file)

            def progress(stage: str, done: int, jobs: int) -> None:
                status.update(f"Checking {stage}: {done} of {jobs}")

            check = Check(Run(PIPELINE, study_file, files, Store.open(Path(scratch)), progress=progress), unusable)
            check.go_through()
        counts = ", ".join(f"{kind} {count:,}" for kind, count in Counter(file.kind for file in files).items())
        console.print(f"{study_file.study.name}. Files: {counts or 'none'}.", style="bold")
        _print_coverage(console, check.table(ReadingCoverage))
        _print_corrections(console, check.table(Corrections))
        _print_input_faults(console, check.table(InputCorrections))
    notices = list(dict.fromkeys(check.found.notices))
    for level, title in (("note", "Notes on what was decided for you"), ("warning", "Warnings")):
        lines = [f"{n.site}: {n.message}" if n.site else n.message for n in notices if n.level == level]
        _print_list(console, title, lines)
    problems = list(problem_lines(check.problems))
    _print_list(console, "Problems", problems)
    if problems:
        later = f" Not checked until then: {', '.join(check.skipped)}." if check.skipped else ""
        raise GridcastError(f"Mend the problems listed ({len(problems)}) before a run.{later}")
    console.print("\nNo problem in the inputs would stop a run.", style="bold")


def _print_list(console: Console, title: str, lines: list[str]) -> None:
    if lines:
        console.print(f"\n{title} ({len(lines)})", style="bold")
    for line in lines:
        console.print(f"- {line}", soft_wrap=True)


def _print_coverage(console: Console, coverage: pd.DataFrame) -> None:
    if coverage.empty:
        return
    console.print("\nLoad coverage: % of each year with readings. A year marked * is not complete.", style="bold")
    # Rounding down, so that 100 means that nothing is missing.
    percent = (coverage["coverage"] * 1000 + 1e-6) // 1 / 10
    cells = percent.map("{:g}".format) + coverage["complete"].map({True: " ", False: "*"})
    by_site = coverage.assign(cell=cells).pivot(index="site", columns="year", values="cell").fillna("")
    per_table = max((console.width - min(by_site.index.str.len().max(), 40) - 2) // 7, 1)
    for first in range(0, len(by_site.columns), per_table):
        years = by_site.iloc[:, first : first + per_table]
        table = _table(["Site"], [f"{year} " for year in years.columns])
        for site, row in years.iterrows():
            table.add_row(Text(str(site)), *row)
        console.print(table)


def _print_corrections(console: Console, corrections: pd.DataFrame) -> None:
    if corrections.empty:
        return
    console.print("\nLoad that a run would repair or flag. Its corrections.csv lists every stretch.", style="bold")
    hours = pd.TimedeltaIndex(corrections["end"] - corrections["start"]) / pd.Timedelta(hours=1)
    table = _table(["Site", "Reason"], ["Stretches", "Hours", "The longest starts"])
    for (site, reason), rows in corrections.assign(hours=hours).groupby(["site", "reason"]):
        longest = rows.sort_values(["hours", "start"], ascending=[False, True])["start"].iloc[0]
        figures = (f"{len(rows):,}", f"{rows['hours'].sum():,.1f}", f"{longest:%Y-%m-%d %H:%M}")
        table.add_row(Text(str(site)), Text(str(reason)), *figures)
    console.print(table)


def _print_input_faults(console: Console, faults: pd.DataFrame) -> None:
    if faults.empty:
        return
    console.print("\nFaults in other inputs that a run would repair or flag.", style="bold")
    table = _table(["Input", "Of", "Reason", "Method"], ["Stretches", "The first starts"])
    # A station's faults are listed under each of its sites, and are counted once.
    of = faults["series"].where(faults["input"] == "weather", (faults["site"] + " " + faults["series"]).str.strip())
    faults = faults.assign(series=of).drop_duplicates(["input", "series", "start", "detail"])
    for names, rows in faults.groupby(["input", "series", "reason", "method"]):
        table.add_row(*(Text(str(name)) for name in names), f"{len(rows):,}", f"{rows['start'].min():%Y-%m-%d %H:%M}")
    console.print(table)


def _table(left: list[str], right: list[str]) -> Table:
    table = Table(*left, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for heading in right:
        table.add_column(heading, justify="right", no_wrap=True)
    return table
