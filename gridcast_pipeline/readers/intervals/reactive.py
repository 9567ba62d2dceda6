"""A site's reactive power, from the MVAr or MVA that its files give beside MW."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Floats, by_day, days_spanned, half_hours
from gridcast_pipeline.readers.intervals.assembly import Assembly
from gridcast_pipeline.readers.intervals.readings import Readings

# Meters round MW and MVA apart, and average them over different moments. A judgement.
ROUNDING = 0.02
# MVA or MVAr without MW for longer than this is a part of history that the user may want, and not a gap. A judgement.
UNUSED_DAYS = 30


def reactive_from_apparent(demand_mw: Floats, apparent_mva: Floats) -> Floats:
    """MVAr = √(MVA² − MW²), taken as lagging. NaN where MVA is below MW by more than rounding, as it cannot be."""
    possible = np.abs(apparent_mva) >= np.abs(demand_mw) * (1 - ROUNDING)
    return np.where(possible, np.sqrt(np.maximum(apparent_mva**2 - demand_mw**2, 0)), np.nan)


def reactive_trace(pieces: Sequence[Readings], load: pd.DataFrame, like: Assembly) -> pd.DataFrame:
    """The rows of ReactiveLoad. Where only some of a site's meters give it, their ratio to MW holds for all."""
    days = days_spanned(load)
    demand_mw = by_day(load, "demand_mw", days)
    reactive_mvar = np.full(demand_mw.shape, np.nan)
    real = [piece for piece in pieces if piece.series.flow == "real"]
    for flow in ("apparent", "reactive"):
        if not (own := [piece for piece in pieces if piece.series.flow == flow]):
            continue
        trace = _trace(own, like)
        values, metered_mw, meters = by_day(trace, "mw", days), demand_mw, set(map(_meter, own))
        if "" not in meters and meters < set(map(_meter, real)):
            metered_mw = by_day(_trace([piece for piece in real if _meter(piece) in meters], like), "mw", days)
        _tell_unused(trace["mw"].count() - int((~np.isnan(values + demand_mw)).sum()), own, like.notices)
        if flow == "apparent":
            values = reactive_from_apparent(metered_mw, values)
        else:
            # A channel that is not connected reads zero all day.
            values[~(np.abs(values) > 0).any(axis=1)] = np.nan
        values = values * demand_mw / np.where(metered_mw == 0, np.nan, metered_mw)
        reactive_mvar = np.where(np.isnan(values), reactive_mvar, values)
    if np.isnan(reactive_mvar).all():
        message = "Its MVAr or MVA is empty, zero or less than its MW throughout, so it gives no power factor."
        like.notices.note("power factor", message)
    return pd.DataFrame({"timestamp": half_hours(days), "reactive_mvar": reactive_mvar.ravel()}).dropna()


def _meter(piece: Readings) -> str:
    return piece.series.channel.rpartition(" ")[0]


def _trace(pieces: Sequence[Readings], like: Assembly) -> pd.DataFrame:
    """What would be said of these readings has been said of the load, and no fault in them may stop it."""
    assembly = Assembly(like.subject, like.clock_minutes, like.max_span_years, Notices())
    try:
        return assembly.trace(piece.relabelled(flow="real") for piece in pieces)
    except InputError as error:
        like.notices.warn("power factor", f"Its MVAr or MVA was left out. {error.problems[0]}")
        return assembly.trace([])


def _tell_unused(half_hours_alone: int, pieces: Sequence[Readings], notices: Notices) -> None:
    if (days := half_hours_alone / 48) > UNUSED_DAYS:
        series = max(pieces, key=lambda piece: np.count_nonzero(~np.isnan(piece.values))).series
        message = f"It has {series.flow} power but no real power for {days:,.0f} days, which count as a gap."
        remedy = "give them as a source with a power_factor" if series.flow == "apparent" else "add their MW"
        notices.warn("power factor", f"{message} See {series.file}. To use those days, {remedy}.")


def assumed_factors(pieces: Sequence[Readings]) -> pd.DataFrame:
    """The rows of AssumedFactors."""
    runs = [
        (piece.seconds[read].min(), piece.seconds[read].max(), piece.series.power_factor or np.nan)
        for piece in pieces
        if piece.series.flow == "real" and (read := ~np.isnan(piece.values)).any()
    ]
    rows = pd.DataFrame(runs, columns=["start", "end", "power_factor"])
    return rows.astype({"start": "datetime64[s]", "end": "datetime64[s]"}).sort_values(["start", "end"])
