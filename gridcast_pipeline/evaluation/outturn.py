"""Compares an earlier forecast with what then happened, and splits the difference into its causes.

The earlier forecast is made again three times from today's files, changing one thing at a time: with its own drivers
and adjustments, then with today's drivers, then with today's adjustments as well.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.folders import check_holds_only, output_lock
from gridcast_pipeline.core.keeping import replace_files, replacing_kept
from gridcast_pipeline.evaluation import outturn_page
from gridcast_pipeline.evaluation.earlier import Earlier
from gridcast_pipeline.evaluation.rerun import Rerun, Scratch, scratch_store, transfers_of, without_plans
from gridcast_pipeline.evaluation.track_record import Record, forecast_levels, track_record
from gridcast_pipeline.results.csv import csv_bytes, write_csv
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.parquet import as_table
from gridcast_pipeline.runtime.records import Result
from gridcast_pipeline.runtime.runner import Run
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.adjustments import AdjustmentItems, AdjustmentShapes
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.energy import EnergyForecast
from gridcast_pipeline.schemas.evaluation import Outturn
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.study.model import Study

DECIMALS = 6
OUTTURN_FORMAT = 1
OUTTURN, TABLE, RECORD = "outturn", "outturn.csv", "outturn.json"
PAGE, TRACK_RECORD = "outturn.html", "track_record.csv"


@dataclass(frozen=True)
class Comparison:
    rows: pd.DataFrame
    """Outturn."""
    left_out: list[str]
    """The sites and groups of the earlier forecast that cannot be compared."""
    pages: dict[str, bytes]
    """The page of this forecast and of every filing, and its table, by file name."""


def compare(run: Run, earlier: Earlier) -> Comparison:
    today = run.study_file.study
    study = earlier.as_then(today)
    published = _levels(earlier.table(EnergyForecast), earlier.table(PeakForecast), earlier.scenario)
    with scratch_store(run.store) as scratch:
        now = Rerun(run, today, scratch).until("annual_energy", "peak_history")
        record = track_record(now, earlier)
        if not published.index.isin(record.outcomes.index).any():
            raise InputError(
                Problem(
                    f"The forecast starts after {earlier.manifest.history_to}, and the study's history, which ends "
                    f"with {today.history_end or now.scope.last_history_year}, has no later year of any of its sites.",
                    "Give the study with the later load, and a later history_end or last_history_year.",
                )
            )
        drivers = {"site_drivers": _stored(scratch, earlier, study, [SiteDrivers])}
        adjustments = {"adjustments": _stored(scratch, earlier, study, [AdjustmentItems, AdjustmentShapes])}
        reruns = [
            Rerun(without_plans(run), study, scratch, results=given).until("poe_tables")
            for given in (drivers | adjustments, dict(adjustments), {})
        ]
        remade = [_levels(done.table(EnergyForecast), done.table(PeakForecast), study.main_scenario) for done in reruns]
    # Today's files no longer have that forecast's plans, so their effect stays as it was published.
    held = ["planned_transfer", *["reconciliation"] * bool(earlier.results.rows("system_factors"))]
    for levels in remade:
        levels["level"] += (published[held].reindex(levels.index) - levels[held]).sum(axis=1)
    rows = split(published, *remade, outcomes=record.outcomes)
    planned = published["planned_transfer"].reindex(rows.index).to_numpy() != 0
    rows = rows.reset_index()
    moved = {
        site
        for transfer in transfers_of(run)
        if pd.Timestamp(transfer.start) >= reruns[0].timeline.history_end
        for site in (transfer.from_site, transfer.to_site)
    }
    rows.loc[planned, "note"] += "The model error holds any difference between the planned transfers and those made."
    rows.loc[rows["site"].isin(moved) & ~planned, "note"] += "A transfer since the forecast is in the model error."
    rows = rows[~rows["site"].isin([*earlier.regrouped(now.scope), *earlier.regrouped(reruns[0].scope)])]
    left_out = sorted(set(published.index.get_level_values("site")) - set(rows["site"]))
    rows = validated(Outturn, rows.assign(note=rows["note"].str.strip()))
    return Comparison(rows, left_out, _pages(record, now, rows))


def _pages(record: Record, now: FinishedRun, causes: pd.DataFrame | None = None) -> dict[str, bytes]:
    return {PAGE: outturn_page.render(record, now, causes), TRACK_RECORD: csv_bytes(as_table(record.rows))}


def write_track_record(now: FinishedRun) -> Path:
    """Write the page of how each filing has fared, beside any earlier comparison, and return its path."""
    replace_files(now.run.out, now.run.out / OUTTURN, _pages(track_record(now), now))
    return now.run.out / OUTTURN / PAGE


def write_outturn(comparison: Comparison, earlier: Earlier, run: Run) -> Path:
    """Replace `outturn/` in the run's output folder, and return the path of the table."""
    record = {
        "format_version": OUTTURN_FORMAT,
        "forecast_fingerprint": earlier.manifest.fingerprint,
        "forecast_last_history_year": earlier.manifest.last_history_year,
        "forecast_history_end": earlier.manifest.last_day.isoformat(),
        "scenario": earlier.scenario,
        "study_fingerprint": run.fingerprint,
        "left_out": comparison.left_out,
    }
    with output_lock(run.out):
        check_holds_only(run.out / OUTTURN, (TABLE, RECORD, PAGE, TRACK_RECORD))
        with replacing_kept(run.out, run.out / OUTTURN) as folder:
            write_csv(comparison.rows, folder / TABLE)
            for name, content in comparison.pages.items():
                (folder / name).write_bytes(content)
            (folder / RECORD).write_text(json.dumps(record, indent=2) + "\n", newline="\n")
    return run.out / OUTTURN / TABLE


def split(
    published: pd.DataFrame,
    as_then: pd.DataFrame,
    with_drivers: pd.DataFrame,
    with_both: pd.DataFrame,
    *,
    outcomes: pd.DataFrame,
) -> pd.DataFrame:
    """The parts, from forecasts of `level, spot_load, pv` and outcomes of `actual, weather, spot_load, pv`."""
    tables = (published, as_then, with_drivers, with_both, outcomes)
    index = published.index[np.all([published.index.isin(table.index) for table in tables], axis=0)]
    published, as_then, with_drivers, with_both, outcomes = (table.loc[index] for table in tables)
    # Spot loads and PV energy are metered or estimated after the event, which is better than any plan of them.
    # A model with PV as a driver has no PV adjustment to put right.
    pv = (outcomes["pv"] - with_both["pv"]).where(with_both["pv"] != 0).fillna(0.0)
    seen = outcomes["spot_load"] - with_both["spot_load"] + pv
    parts = pd.DataFrame(
        {
            "forecast": published["level"],
            "revisions": as_then["level"] - published["level"],
            "drivers": with_drivers["level"] - as_then["level"],
            "adjustments": with_both["level"] - with_drivers["level"] + seen,
            "weather": outcomes["weather"].fillna(0.0),
        }
    ).round(DECIMALS)
    actual = outcomes["actual"].round(DECIMALS)
    note = np.where(outcomes["weather"].isna(), "It has no weather correction, so weather is in the model error. ", "")
    return parts.assign(model_error=(actual - parts.sum(axis=1)).round(DECIMALS), actual=actual, note=note)


def _levels(energy: pd.DataFrame, peaks: pd.DataFrame, scenario: str) -> pd.DataFrame:
    rows = forecast_levels(energy, peaks, scenario)
    return rows[rows["poe"] == 50]


def _stored(scratch: Scratch, earlier: Earlier, study: Study, schemas: Iterable[Schema]) -> Result:
    """The earlier run's tables as the result of a stage, with the compared scenario standing for all of today's."""
    result = Result()
    for schema in schemas:
        rows = earlier.table(schema)
        if "scenario" in rows:
            own = rows[rows["scenario"] == earlier.scenario]
            rows = pd.concat(own.assign(scenario=scenario) for scenario in study.scenarios)
        by_site = validated(schema, rows).groupby("site")
        result.tables[table_name(schema)] = {str(site): [scratch.put(own)] for site, own in by_site}
    return result
