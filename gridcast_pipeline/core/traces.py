"""Half-hourly traces as matrices with a row per day and a column per half-hour (a slot)."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

SLOTS = 48
SLOT_HOURS = 0.5
SLOT_MICROSECONDS = 1_800_000_000
# The standard deviation of a normal distribution over its median absolute deviation, 1 / Φ⁻¹(0.75).
MAD_TO_DEVIATION = 1.4826
SLOT = pd.Timedelta(minutes=30)


def days_spanned(trace: pd.DataFrame) -> pd.DatetimeIndex:
    """Every day from the trace's first timestamp to its last."""
    if trace.empty:
        return pd.DatetimeIndex([], dtype="datetime64[us]")
    times = trace["timestamp"].to_numpy("datetime64[us]").view(np.int64)
    first, last = np.array([times.min(), times.max()]) // (SLOTS * SLOT_MICROSECONDS)
    return pd.DatetimeIndex(np.arange(first, last + 1).astype("datetime64[D]").astype("datetime64[us]"))


def half_hours(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The start of every slot of the days, in the order of a flattened matrix."""
    offsets = np.arange(SLOTS) * np.timedelta64(30, "m")
    return pd.DatetimeIndex((days.to_numpy()[:, None] + offsets).ravel()).as_unit("us")


def by_day(trace: pd.DataFrame, column: str, days: pd.DatetimeIndex, absent: float = np.nan) -> Floats:
    """One column laid out over consecutive `days`, with `absent` where the trace has no row."""
    size = len(days) * SLOTS
    if not size or not len(trace):
        return np.full((len(days), SLOTS), absent)
    start = int(days.to_numpy()[0].astype("datetime64[us]").astype(np.int64))
    times, values = trace["timestamp"].to_numpy("datetime64[us]").view(np.int64), trace[column].to_numpy()
    if len(times) == size and times[0] == start and (np.diff(times) == SLOT_MICROSECONDS).all():
        return values.astype(float).reshape(-1, SLOTS)
    flat, position = np.full(size, absent), (times - start) // SLOT_MICROSECONDS
    if position.min() < 0 or position.max() >= size:
        inside = (position >= 0) & (position < size)
        position, values = position[inside], values[inside]
    flat[position] = values
    return flat.reshape(-1, SLOTS)


def slot_label(slot: int) -> str:
    """The slot's start as `HH:MM`."""
    return f"{slot // 2:02d}:{slot % 2 * 30:02d}"


def slot_of(label: str) -> int:
    """The slot that holds a time written `HH:MM`."""
    return 2 * int(label[:2]) + int(label[3:]) // 30


@dataclass(frozen=True)
class LoadHistory:
    """What the models see of one site's load. Matrices are days × 48, NaN where there is no value."""

    days: pd.DatetimeIndex
    net_mw: Floats
    """Corrected load less spot loads."""
    spot_load_mw: Floats
    pv_mw: Floats
    measured: Bools
    """False where the value is a repair or absent. Such a value never sets a peak or a minimum."""
    working: Bools
    """Per day: neither a weekend nor a public holiday."""

    def since(self, start: pd.Timestamp) -> "LoadHistory":
        kept = slice(self.days.searchsorted(start), None)
        return LoadHistory(*(getattr(self, field.name)[kept] for field in fields(self)))

    @property
    def underlying_mw(self) -> Floats:
        """What customers other than spot loads used, from the network or their own roofs."""
        return self.net_mw + self.pv_mw

    @property
    def metered_mw(self) -> Floats:
        """Demand as the network saw it, with repairs left out."""
        return np.where(self.measured, self.net_mw + self.spot_load_mw, np.nan)


def profile_rows(profile: Floats) -> pd.DataFrame:
    """A 12 × 48 profile as the columns `month, slot, factor`."""
    month, slot = np.indices((12, SLOTS))
    return pd.DataFrame({"month": month.ravel() + 1, "slot": slot.ravel(), "factor": profile.ravel()})


def profile_matrix(rows: pd.DataFrame) -> Floats:
    """The reverse of `profile_rows`."""
    profile = np.zeros((12, SLOTS))
    profile[rows["month"].to_numpy() - 1, rows["slot"].to_numpy()] = rows["factor"].to_numpy()
    return profile


def robust_deviation(errors: Floats) -> float:
    """The standard deviation of normal errors about zero that have the same median size as these."""
    return MAD_TO_DEVIATION * float(np.median(np.abs(errors)))
