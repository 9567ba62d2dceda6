"""Turns stations' records into a site's weather.

The weighted mix is from the QLD report (weather correction methodology), and the limits on a record's length and
gaps are from WA 5.4.3. The splicing and the standing in for an absent station are gridcast's
own.

A record is a frame indexed by consecutive days, with a column for each of `VARIABLES`.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.stretches import between_first_and_last, run_lengths
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.weather.daily import TEMPERATURES
from gridcast_pipeline.study.weather import Weather


def lineage(station: str, successors: Mapping[str, str]) -> tuple[str, ...]:
    """The station with those that it replaced and those that replaced it, oldest first."""
    predecessors = {successor: closed for closed, successor in successors.items()}
    chain = [station]
    while chain[0] in predecessors:
        chain.insert(0, predecessors[chain[0]])
    while chain[-1] in successors:
        chain.append(successors[chain[-1]])
    return tuple(chain)


def spliced(chain: tuple[str, ...], records: Mapping[str, pd.DataFrame], notices: Notices) -> pd.DataFrame:
    """One record at the level of the newest station. At least one of the chain must have a record."""
    present = [station for station in chain if station in records]
    for station in chain:
        if station not in records:
            notices.warn(TOPIC, f"Station '{station}' of weather.successors has no weather up to the end of history.")
    record = records[present[0]]
    for closed, successor in pairwise(present):
        record, shifts = _splice(record, records[successor])
        joined = f"Station '{closed}' is spliced to '{successor}'"
        if np.isnan(shifts).any():
            notices.warn(TOPIC, f"{joined} as it stands: they overlap too little to measure how they differ.")
        else:
            notices.note(
                TOPIC,
                f"{joined}. From their overlap, its maximum is moved by {shifts[0]:+z.1f} °C and its minimum by "
                f"{shifts[1]:+z.1f} °C on average.",
            )
    return record


def _splice(closed: pd.DataFrame, successor: pd.DataFrame) -> tuple[pd.DataFrame, list[float]]:
    """The joined record, and the mean shift of the closed station's maximum and minimum in °C.

        joined(day) = successor(day) where it has a value, and else closed(day) + shift(month)
        shift       = the `monthly_difference` of successor − closed, or 0 if they overlap too little

    Each variable has its own shifts. They go by month because two sites may differ more in summer than in winter.
    """
    days = pd.DatetimeIndex(max(closed, successor, key=len).index)
    closed, successor = closed.reindex(days), successor.reindex(days)
    shifts = pd.DataFrame(
        {name: monthly_difference((successor[name] - closed[name]).to_numpy(), days) for name in VARIABLES}, index=days
    )
    moved = closed + shifts.fillna(0)
    moved["solar_mj_m2"] = moved["solar_mj_m2"].clip(lower=0)
    return successor.fillna(moved), shifts[TEMPERATURES].mean().tolist()


TOPIC = "weather"
VARIABLES = [*TEMPERATURES, "t6pm_c", "solar_mj_m2"]
DAYS_PER_YEAR = 365.25
# The shared days that measure the difference between two stations. A judgement: one month of overlap with a few gaps
# passes, and the mean's error is under a quarter of one day's.
MIN_DAYS_PER_MONTH = 20


def station_records(weather: pd.DataFrame, stations: set[str], history_end: pd.Timestamp) -> dict[str, pd.DataFrame]:
    """The records of those stations that have temperatures before the end of history, each running up to it."""
    known = weather[(weather["date"] < history_end) & weather["station"].isin(stations)]
    records = {}
    for station, rows in known.groupby("station"):
        if len(dates := rows.dropna(subset=TEMPERATURES)["date"]):
            days = pd.date_range(dates.min(), history_end, inclusive="left", unit="us", name="date")
            records[str(station)] = rows.set_index("date")[VARIABLES].reindex(days)
    return records


def report_quality(station: str, record: pd.DataFrame, settings: Weather, notices: Notices) -> None:
    """Warn of a record that is too short or too patchy to show what a one-in-ten year is like."""
    present = record[TEMPERATURES].notna().all(axis=1).to_numpy()
    present = present[between_first_and_last(present)]
    if len(present) < int(settings.min_years * DAYS_PER_YEAR):
        notices.warn(
            TOPIC,
            f"Station '{station}' has {np.floor(len(present) / DAYS_PER_YEAR * 10) / 10} years of weather in "
            f"history. With under {settings.min_years}, POE10 and POE90 rest on few extreme years.",
        )
    if (missing := 1 - present.mean()) > settings.max_missing:
        notices.warn(
            TOPIC,
            f"Station '{station}' lacks {missing:.1%} of its days, which is over {settings.max_missing * 100:g}%.",
        )


def fill_short_gaps(station: str, record: pd.DataFrame, max_gap_days: int, notices: Notices) -> pd.DataFrame:
    """The record with short gaps interpolated, and a column `filled` for the days whose temperature was."""
    result = record.copy()
    for variable in VARIABLES:
        values = record[variable].to_numpy(copy=True)
        known = ~np.isnan(values)
        if (short := ~known & between_first_and_last(known) & (run_lengths(~known) <= max_gap_days)).any():
            values[short] = np.interp(np.flatnonzero(short), np.flatnonzero(known), values[known])
            result[variable] = values
    result["filled"] = (result[TEMPERATURES].notna() & record[TEMPERATURES].isna()).any(axis=1)
    filled, empty = result["filled"].sum(), result[TEMPERATURES].isna().any(axis=1).sum()
    if filled or empty:
        notices.note(
            TOPIC,
            f"Station '{station}': days interpolated in gaps of up to {max_gap_days} days, {filled:,}; "
            f"days left empty, {empty:,}.",
        )
    return result


def monthly_difference(difference: Floats, days: pd.DatetimeIndex) -> Floats:
    """For each day, the mean of the known differences in its calendar month, or in all months if those are too few."""
    known, month = ~np.isnan(difference), days.month.to_numpy() - 1
    counts = np.bincount(month[known], minlength=12)
    sums = np.bincount(month[known], difference[known], minlength=12)
    overall = sums.sum() / counts.sum() if counts.sum() >= MIN_DAYS_PER_MONTH else np.nan
    by_month: Floats = np.where(counts >= MIN_DAYS_PER_MONTH, sums / np.maximum(counts, 1), overall)[month]
    return by_month


def mix(records: Sequence[pd.DataFrame], weights: Sequence[float]) -> pd.DataFrame:
    """The weighted mean of records that end on the same day, for each variable in its own unit.

        all stations known:  mix = Σ w × value / Σ w
        some missing:        mix = Σ w × (value − offset) / Σ w,  over the stations that are known

    The first is the QLD report's composite temperature. A station's offset is its `monthly_difference` from the mix
    on the days when all are known. Without it, losing a cool station would look like a hot spell. A station that
    never measures a variable is left out of that variable's mix.
    """
    if len(records) == 1:
        return records[0]
    days = pd.DatetimeIndex(max(records, key=len).index)
    aligned = [record.reindex(days) for record in records]
    mixed = pd.DataFrame(index=days)
    for variable in VARIABLES:
        values = np.array([record[variable] for record in aligned])
        measures = ~np.isnan(values).all(axis=1)
        mixed[variable] = _mix_values(values[measures], np.array(weights)[measures], days) if measures.any() else np.nan
    estimated = [record["filled"].eq(True) | record[TEMPERATURES].isna().any(axis=1) for record in aligned]
    mixed["filled"] = np.any(estimated, axis=0) & mixed[TEMPERATURES].notna().any(axis=1)
    return mixed


def _mix_values(values: Floats, weights: Floats, days: pd.DatetimeIndex) -> Floats:
    whole = (weights[:, None] * values).sum(axis=0) / weights.sum()
    levelled = np.array([row - monthly_difference(row - whole, days) for row in values])
    present = (weights[:, None] * ~np.isnan(levelled)).sum(axis=0)
    partial = np.nansum(weights[:, None] * levelled, axis=0) / np.where(present > 0, present, np.nan)
    mixed: Floats = np.where(np.isnan(whole), partial, whole)
    return mixed


def report_stand_ins(mixed: pd.DataFrame, records: Mapping[str, pd.DataFrame], notices: Notices) -> None:
    """Say on how many days a mix had to do without one of its stations."""
    days = mixed.dropna(subset=TEMPERATURES).index
    for station, record in records.items():
        if lacking := len(days.difference(record.dropna(subset=TEMPERATURES).index)):
            others = ", ".join(f"'{other}'" for other in records if other != station)
            notices.note(TOPIC, f"Station '{station}' is estimated from {others} on {lacking:,} days that it lacks.")
