"""The closing summary of a run."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from gridcast_pipeline.assets.pipeline import STAGES
from gridcast_pipeline.cli.printing import plain_console
from gridcast_pipeline.core.workplace import CATALOGUE, NEW_CATALOGUE, RESULTS
from gridcast_pipeline.models.energy.selection import growth_rate
from gridcast_pipeline.outputs.report.wording import year_label
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run, load_result
from gridcast_pipeline.schemas.energy import EnergyBaselines, EnergyForecast
from gridcast_pipeline.schemas.peak import PeakBaselines, PeakForecast
from gridcast_pipeline.schemas.run import RunNotices
from gridcast_pipeline.study.base import TOTAL

SHOWN_SITES = 12
SHOWN_WARNINGS = 12


def print_summary(run: Run) -> str:
    """The headline forecast, the chosen models, the warnings and where the files are. Gives what it printed."""
    finished = FinishedRun(run, {stage.name: load_result(run, stage.name) for stage in STAGES})
    console = plain_console()
    console.record = True
    study, timeline = finished.study, finished.timeline
    names = [*sorted(finished.scope.groups[TOTAL][:SHOWN_SITES]), *([TOTAL] if len(finished.scope.sites) > 1 else [])]
    last = year_label(timeline, timeline.last_history_year)
    console.print(f"\n{study.name}: history to {last}, scenario {study.main_scenario}", style="bold")
    console.print(_energy_table(finished, names))
    console.print(_peak_table(finished, names))
    if (hidden := len(finished.scope.groups[TOTAL]) - SHOWN_SITES) > 0:
        console.print(f"{hidden} smaller sites are not shown.")
    _print_notices(console, finished.table(RunNotices))
    console.print(f"Results:  {run.out / RESULTS}", soft_wrap=True)
    if (run.out / NEW_CATALOGUE).exists():
        console.print(
            f"Database: {run.out / NEW_CATALOGUE} ({CATALOGUE} is open elsewhere, and is old)", soft_wrap=True
        )
    else:
        console.print(f"Database: {run.out / CATALOGUE}", soft_wrap=True)
    return console.export_text()


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"


def _table(title: str, left: list[str], right: list[str]) -> Table:
    table = Table(*left, title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in right:
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("Model")
    return table


def _model(rows: pd.DataFrame, otherwise: str) -> str:
    if rows.empty:
        return otherwise
    row = rows.iloc[0]
    return str(row["model"]) if row["used"] == row["method"] else f"{row['used']}: {row['model']}"


def _energy_table(finished: FinishedRun, names: list[str]) -> Table:
    study, years = finished.study, finished.timeline.forecast_years
    ends = [year_label(finished.timeline, year) for year in (years[0], years[-1])]
    table = _table(f"Energy at POE50, GWh, by {study.energy.method}", ["Site"], [*ends, "A year"])
    for name in names:
        rows, models = finished.table(EnergyForecast, name), finished.table(EnergyBaselines, name)
        rows = rows[(rows["scenario"] == study.main_scenario) & (rows["poe"] == 50)].sort_values("year")
        first, last = rows["energy_mwh"].iloc[[0, -1]] / 1000
        growth = growth_rate(first, last, len(years) - 1)
        model = _model(models[models["method"] == study.energy.method], "the sum" if name == TOTAL else "a share")
        table.add_row(name, _number(first), _number(last), "" if pd.isna(growth) else f"{growth:+z.1%}", model)
    return table


def _peak_table(finished: FinishedRun, names: list[str]) -> Table:
    study, years = finished.study, finished.timeline.forecast_years
    cells = [(year, poe) for year in (years[0], years[-1]) for poe in (50, 10)]
    headings = [f"{year}\nPOE{poe}" for year, poe in cells]
    table = _table(
        f"Peak demand, MW, by {study.peak.method}, in the seasons that end in these years", ["Site", "Season"], headings
    )
    for name in names:
        forecast, models = finished.table(PeakForecast, name), finished.table(PeakBaselines, name)
        for season, rows in forecast[forecast["scenario"] == study.main_scenario].groupby("season", sort=False):
            demand_mw = rows.set_index(["year", "poe"])["demand_mw"].to_dict()
            model = _model(models[(models["method"] == study.peak.method) & (models["season"] == season)], "")
            table.add_row(name, str(season), *(_number(demand_mw[cell]) for cell in cells), model)
    return table


def _print_notices(console: Console, notices: pd.DataFrame) -> None:
    warnings = notices[notices["level"] == "warning"]
    # Doubts about the forecast itself come from the last stages, and matter most.
    shown = warnings.iloc[::-1].head(SHOWN_WARNINGS).iloc[::-1]
    console.print(f"Warnings: {len(warnings)}", style="bold yellow" if len(warnings) else "")
    for site, message in zip(shown["site"], shown["message"], strict=True):
        console.print(f"- {site}: {message}" if site else f"- {message}", soft_wrap=True)
    more = f"{len(warnings) - len(shown)} more warnings, and " if len(warnings) > len(shown) else ""
    console.print(f"notices.csv has {more}{len(notices) - len(warnings)} notes on what was decided for you.\n")
