"""The closing summary of a what-if."""

from pathlib import Path

from rich import box
from rich.table import Table

from gridcast_pipeline.cli.printing import plain_console
from gridcast_pipeline.what_ifs.comparison import Comparison
from gridcast_pipeline.what_ifs.page import headline, outcome
from gridcast_pipeline.what_ifs.running import PAGE, home_of


def print_what_if(comparison: Comparison, out: Path) -> None:
    console, grid = plain_console(), headline(comparison)
    console.print(f"\nWhat-if {comparison.name} of {comparison.study}, scenario {comparison.scenario}", style="bold")
    for line in comparison.differences or ["Nothing differs from the main run. Give --set or --decisions."]:
        console.print(f"- {line}", soft_wrap=True)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, heading in enumerate(grid.headings):
        table.add_column(heading, justify="left" if grid.align[place : place + 1] == "l" else "right")
    for row in grid.rows:
        table.add_row(*row)
    console.print(table)
    console.print(outcome(comparison), soft_wrap=True)
    for caution in comparison.cautions:
        console.print(f"Take care. {caution}", style="bold yellow", soft_wrap=True)
    console.print(f"Page: {home_of(out, comparison.name) / PAGE}", soft_wrap=True)
    console.print("The main results are as they were.")
