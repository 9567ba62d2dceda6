"""Reads the charging profiles of electric vehicles."""

from collections.abc import Callable

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.traces import SLOTS, Floats, slot_label
from gridcast_pipeline.models.adjustments.interface import Row
from gridcast_pipeline.models.adjustments.rows import grouped, refusal
from gridcast_pipeline.readers.dates import NO_TIME, time_of_day
from gridcast_pipeline.readers.names import name_key

SLOT_SECONDS = 1800
# Our own assumption, by local hour: plugging in on coming home, timers at night, and a little by day. The values are
# relative, and are not measured. They apply only where the study gives no general profile.
_ASSUMED = {0: 1.4, 2: 1.0, 5: 0.4, 8: 0.5, 12: 0.8, 15: 0.8, 17: 1.3, 19: 1.7, 21: 1.5, 24: 1.4}
ASSUMED_SHAPE: Floats = np.interp((np.arange(SLOTS) + 0.5) / 2, list(_ASSUMED), list(_ASSUMED.values()))


def profiles_kw(rows: list[Row]) -> dict[str, Floats]:
    """Each type's 12 × 48 profile in local time, by the key of its name. A site's own replaces that for all."""
    profiles = {}
    for vehicle_type, of_type in grouped(rows, "vehicle_type").items():
        own = [row for row in of_type if row["site"]] or of_type
        profiles[name_key(vehicle_type)] = by_month(own, _day, f"charging profile{_of(own)}")
    return profiles


def by_month(rows: list[Row], day: Callable[[list[Row]], Floats], what: str) -> Floats:
    """A 12 × 48 profile from each month's `day`. Rows with a blank month serve the months that have none."""
    days = {int(month): day(of_month) for month, of_month in grouped(rows, "month").items()}
    if absent := [month for month in range(1, 13) if month not in days and 0 not in days]:
        message = f"The {what} has no rows for month {absent[0]}."
        remedy = "Add them, or add a day whose month is blank."
        raise InputError(Problem(message, remedy, rows[0]["source_file"], column="month"))
    return np.array([days[month if month in days else 0] for month in range(1, 13)])


def _of(rows: list[Row]) -> str:
    return f" of '{name}'" if (name := rows[0]["vehicle_type"]) else ""


def by_slot(rows: list[Row], column: str) -> Floats:
    """The column in each half-hour that a row's `time` names, and NaN in the others."""
    values = np.full(SLOTS, np.nan)
    for row in rows:
        seconds = time_of_day(row["time"])
        if seconds == NO_TIME or seconds % SLOT_SECONDS or seconds >= SLOTS * SLOT_SECONDS:
            message = f"'{row['time']}' is not the start of a half-hour."
            raise refusal(row, "time", message, "Write times from 00:00 to 23:30.")
        if not np.isnan(values[seconds // SLOT_SECONDS]):
            raise refusal(row, "time", f"The profile has {row['time']} twice.", "Delete one of the rows.")
        values[seconds // SLOT_SECONDS] = row[column]
    return values


def _day(rows: list[Row]) -> Floats:
    day_kw = by_slot(rows, "demand_kw")
    if np.isnan(day_kw[1::2]).all():
        day_kw[1::2] = day_kw[::2]
    if np.isnan(day_kw).any():
        message = f"The charging profile{_of(rows)} has no row for {slot_label(int(np.isnan(day_kw).argmax()))}."
        remedy = "Give every hour or every half-hour of the day."
        raise InputError(Problem(message, remedy, rows[0]["source_file"], column="time"))
    return day_kw
