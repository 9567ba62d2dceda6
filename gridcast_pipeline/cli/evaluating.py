"""Runs a backtest or a comparison with outturn, and prints what it found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rich import box
from rich.table import Table

from gridcast_pipeline.cli.printing import plain_console
from gridcast_pipeline.cli.progress import progress_display
from gridcast_pipeline.core.stretches import list_years
from gridcast_pipeline.core.workplace import BACKTEST
from gridcast_pipeline.evaluation import outturn, page
from gridcast_pipeline.evaluation.backtest import Options, backtest_and_store
from gridcast_pipeline.evaluation.earlier import Earlier
from gridcast_pipeline.evaluation.stored import PAGE
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.schemas.evaluation import PARTS
from gridcast_pipeline.study.base import TOTAL

SHOWN_ROWS = 40


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD)
    table.add_column(headings[0], no_wrap=True)
    for heading in headings[1:]:
        table.add_column(heading, justify="right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def backtest_and_summarise(run: Run, options: Options) -> None:
    with progress_display() as progress:
        backtest = backtest_and_store(replace(run, progress=progress), options)
    record, console = backtest.record, plain_console(soft_wrap=True)
    console.print(f"\n{record.name}: origins {list_years(record.origins)}, horizon {record.horizon_years}\n")
    for measure, filed in record.filed.items():
        title = f"{measure.capitalize()}: the study files {filed}"
        console.print(_table(title, *page.headline(backtest.scores, measure)), soft_wrap=False)
    for kind, name, origins, reason in backtest.omissions.to_numpy():
        if kind in ("method", "origin"):
            subject = f"{name} is not applicable from {origins}" if kind == "method" else f"Origin {name} is left out"
            console.print(f"- {subject}: {reason}")
    if count := backtest.omissions.loc[backtest.omissions["kind"].isin(["site", "outcome"]), "name"].nunique():
        console.print(f"- Sites that are not scored at every origin: {count}. See omissions.csv.")
    console.print(f"\n{page.DRIVERS_NOTE}\n{page.ACTUALS_NOTES[record.actuals]}\n\nPage: {run.out / BACKTEST / PAGE}")


def compare_and_summarise(run: Run, earlier: Earlier) -> None:
    with progress_display() as progress:
        comparison = outturn.compare(replace(run, progress=progress), earlier)
    path, console = outturn.write_outturn(comparison, earlier, run), plain_console(soft_wrap=True)
    origin = earlier.manifest.history_to
    console.print(f"\n{earlier.manifest.name}: the forecast from {origin}, scenario {earlier.scenario}, at POE50\n")
    columns = ["forecast", *PARTS, "actual"]
    for measure, title, scale in (("energy", "Energy, GWh", 1000), ("peak", "Peak demand, MW", 1)):
        rows = comparison.rows[comparison.rows["measure"] == measure]
        if len(rows) > SHOWN_ROWS:
            title += " (the file has more rows)"
            rows = rows[rows["site"] == TOTAL] if (rows["site"] == TOTAL).any() else rows
        cells = (
            [f"{row['site']} {row['season']} {row['year']}", *(f"{row[name] / scale:z,.1f}" for name in columns)]
            for row in rows.head(SHOWN_ROWS).to_dict("records")
        )
        headings = ["", *(name.replace("_", " ").capitalize() for name in columns)]
        console.print(_table(title, headings, cells), soft_wrap=False)
    if comparison.left_out:
        console.print(f"Not compared, having no outcome or other sites now: {', '.join(comparison.left_out)}.")
    if noted := (comparison.rows["note"] != "").sum():
        console.print(f"Rows with a note to read: {noted}.")
    console.print(f"Table: {path}\nPage:  {path.with_name(outturn.PAGE)}")
