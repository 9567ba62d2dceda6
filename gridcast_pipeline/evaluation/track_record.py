"""How each earlier filing has fared, by site and horizon. It reads what was filed, and makes no forecast again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.evaluation.earlier import Earlier
from gridcast_pipeline.history.cleaning.rulings import declared_transfers
from gridcast_pipeline.results.filing import filings_in
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.validation import validated
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.decisions import TransferRulings
from gridcast_pipeline.schemas.energy import EnergyForecast, EnergyHistory
from gridcast_pipeline.schemas.evaluation import TrackRecord
from gridcast_pipeline.schemas.peak import PeakForecast, PeakHistory

KEYS = ["site", "measure", "season", "year"]
PARTS = ("spot_load", "pv", "reconciliation", "planned_transfer")


@dataclass
class Record:
    rows: pd.DataFrame
    """TrackRecord."""
    outcomes: pd.DataFrame
    """`outcomes_of` today's run, for all of history."""
    forecasts: dict[str, Earlier] = field(default_factory=dict)
    """Those with rows, by name, oldest first."""
    levels: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Their `forecast_levels`, also of the years that are still to come."""
    left_out: list[str] = field(default_factory=list)
    """What could not be compared, and why."""


def outcomes_of(now: FinishedRun) -> pd.DataFrame:
    """By KEYS: `actual`, and the `weather`, `spot_load` and `pv` in it."""
    years, seasons = now.table(EnergyHistory), now.table(PeakHistory)
    energy = years[["site", "year"]].assign(
        measure="energy",
        season=ANNUAL,
        actual=years["metered_mwh"] + years["outage_mwh"],
        weather=-years["weather_mwh"],
        spot_load=years["spot_load_mwh"],
        pv=-years["pv_mwh"],
    )
    peaks = seasons[["site", "season", "year"]].assign(
        measure="peak",
        actual=seasons["metered_mw"],
        weather=seasons["metered_mw"] - seasons["poe50_mw"],
        spot_load=seasons["spot_load_mw"],
    )
    return pd.concat([energy, peaks]).set_index(KEYS)


def _as_it_stood(restated: pd.DataFrame, now: FinishedRun) -> pd.DataFrame:
    """The outcomes without what declared transfers restate, as load that has yet to move is no miss.

    No table has a peak as it was before a transfer, so such a peak has no `actual`.
    """
    outcomes, years, peaks = restated.copy(), now.table(EnergyHistory), now.table(PeakHistory)
    moved_mwh = years.assign(measure="energy", season=ANNUAL).set_index(KEYS)["transfer_mwh"]
    outcomes["actual"] -= moved_mwh.reindex(outcomes.index, fill_value=0.0)
    for transfer in declared_transfers(now.table(TransferRulings)):
        ends = {transfer.from_site, transfer.to_site}
        sites = [*ends, *(group for group, members in now.scope.groups.items() if len(ends & set(members)) == 1)]
        before = peaks["site"].isin(sites) & (peaks["timestamp"] < pd.Timestamp(transfer.end or transfer.start))
        keys = peaks[before].assign(measure="peak").set_index(KEYS).index
        outcomes.loc[outcomes.index.isin(keys), "actual"] = float("nan")
    return outcomes


def forecast_levels(energy: pd.DataFrame, peaks: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """By KEYS: each `poe` with its `level`, and those PARTS of it."""
    energy = energy.rename(columns={"energy_mwh": "level"} | {f"{name}_mwh": name for name in PARTS})
    peaks = peaks.rename(columns={"demand_mw": "level"} | {f"{name}_mw": name for name in PARTS})
    rows = pd.concat([energy.assign(measure="energy", season=ANNUAL), peaks.assign(measure="peak")])
    return rows[rows["scenario"] == scenario].set_index(KEYS)[["poe", "level", *PARTS]]


def track_record(now: FinishedRun, also: Earlier | None = None) -> Record:
    """Of every filing in the run's output folder, and of one more forecast."""
    record, tables = Record(empty(TrackRecord), outcomes_of(now).sort_index()), []
    outcomes = _as_it_stood(record.outcomes, now)
    for earlier in sorted(_forecasts(now.run.out, also, record.left_out), key=lambda one: one.manifest.last_day):
        name = earlier.results.filing.name if earlier.results.filing else f"history to {earlier.manifest.history_to}"
        name += " (given)" * (name in record.forecasts)
        try:
            earlier.check_periods(now.study)
            levels = forecast_levels(earlier.table(EnergyForecast), earlier.table(PeakForecast), earlier.scenario)
        except GridcastError as error:
            record.left_out.append(f"{name}: {error}")
            continue
        if (rows := _fared(levels, outcomes)).empty:
            record.left_out.append(f"{name}: no year or season that it forecast is over.")
            continue
        changed = earlier.regrouped(now.scope)
        record.left_out += [f"{name}: {group} has other sites now." for group in changed]
        record.forecasts[name], record.levels[name] = earlier, levels
        tables.append(rows[~rows["site"].isin(changed)].assign(forecast=name))
    if tables:
        record.rows = validated(TrackRecord, pd.concat(tables, ignore_index=True))
    return record


def _forecasts(out: Path, also: Earlier | None, left_out: list[str]) -> Iterator[Earlier]:
    for folder in filings_in(out):
        try:
            if also is None or folder.resolve() != also.results.folder.parent:
                yield Earlier.open(folder)
        except GridcastError as error:
            left_out.append(f"{folder.name}: {error}")
    if also is not None:
        yield also


def _fared(levels: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    rows = pd.DataFrame({f"poe{poe}": levels.loc[levels["poe"] == poe, "level"] for poe in POE_LEVELS}).reset_index()
    rows["horizon"] = rows["year"] - rows.groupby(["measure", "season"])["year"].transform("min") + 1
    rows = rows.merge(outcomes[["actual", "weather"]].dropna(subset="actual").reset_index(), on=KEYS)
    rows["corrected"] = rows["actual"] - rows.pop("weather")
    against = rows["corrected"].fillna(rows["actual"])
    return rows.assign(error_pct=(100 * (rows["poe50"] / against - 1)).where(against > 0))
