"""Steps that find each site's and group's power factor at its peaks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import SLOTS, Floats, Ints, LoadHistory, by_day, slot_label
from gridcast_pipeline.history.load import LOAD_TABLES, load_history
from gridcast_pipeline.history.power_factor import AtPeaks, at_peak, peak_place, recent_peaks, tangent
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.cleaning import SpotStrippedLoad
from gridcast_pipeline.schemas.inputs import RawLoad
from gridcast_pipeline.schemas.power_factors import (
    IN_MVA,
    MEASURED,
    STATED,
    UNKNOWN,
    AssumedFactors,
    PowerFactors,
    ReactiveLoad,
)
from gridcast_pipeline.schemas.solar import PvHistory

READS: tuple[Schema, ...] = (*LOAD_TABLES, RawLoad, ReactiveLoad, AssumedFactors)
TOPIC = "power factor"
UNITY = AtPeaks(1.0, 0.0)
# Distribution codes ask 0.8 or better of large customers. Far below that, a wrong column is likelier. A judgement.
DOUBTFUL_FACTOR = 0.6
Row = dict[str, Any]


def _row(season: str, found: AtPeaks, source: str, detail: str = "") -> Row:
    return {"season": season, **vars(found), "source": source, "detail": detail}


def _at_unity(job: Job, source: str, detail: str = "") -> list[Row]:
    return [_row(season, UNITY, source, detail) for season in job.timeline.seasons]


def of_site(job: Job) -> Output:
    """A site with no reactive readings and no stated factor does not read its load."""
    assumed = _assumed_factor(job)
    if assumed == 1:
        job.notices.note(TOPIC, "It is metered in MVA, so its MW and MWh in every table are MVA and MVAh.")
        rows = _at_unity(job, IN_MVA, "the load is MVA itself")
    elif stated := assumed or job.site.power_factor:
        rows = list(_stated(job, stated, "the factor that turned its MVA into MW" if assumed else "its setting"))
    else:
        rows = list(_measured(job)) if job.sites_in(ReactiveLoad) else _at_unity(job, UNKNOWN)
    yield PowerFactors, pd.DataFrame(rows)


def _assumed_factor(job: Job) -> float | None:
    """The factor at which the site's latest load was made from MVA, which must be the one that turns it back."""
    if not job.sites_in(AssumedFactors) or (runs := job.timeline.known(job.table(AssumedFactors), "start")).empty:
        return None
    end = job.timeline.history_end
    runs = runs.assign(end=runs["end"].where(runs["end"] < end, end)).sort_values(["end", "power_factor"])
    in_mva = runs["power_factor"] == 1
    if in_mva.any() and not in_mva.all():
        job.notices.warn(
            TOPIC,
            f"Its load is in MVA from {runs.loc[in_mva, 'start'].min():%Y-%m-%d} to "
            f"{runs.loc[in_mva, 'end'].max():%Y-%m-%d} and in MW in other readings, and the two are taken as one. "
            "Set the true power_factor on the source that is in MVA.",
        )
    latest = float(runs["power_factor"].iloc[-1])
    return None if np.isnan(latest) else latest


def _stated(job: Job, factor: float, detail: str) -> Iterator[Row]:
    if factor < DOUBTFUL_FACTOR:
        message = f"Its power_factor is {factor:g}, which few loads have, so MVA is {1 / factor:.1f} times MW."
        job.notices.warn(TOPIC, f"{message} Check it.")
    load = load_history(job.table, job.site) if job.name in job.sites_in(PvHistory) else None
    for season in job.timeline.seasons:
        per_mw = tangent(factor)
        if load and (peaks := recent_peaks(load, season, job.timeline)):
            per_mw = at_peak(load, peaks[max(peaks)][0], per_mw).mvar_per_mw
        yield _row(season, AtPeaks(factor, per_mw), STATED, detail)


def _tangents(job: Job, site: str, days: pd.DatetimeIndex) -> Floats:
    """MVAr per MW in each half-hour, both as metered, so that a declared transfer does not change it."""
    demand_mw = by_day(job.table(RawLoad, site), "demand_mw", days).ravel()
    reactive_mvar = by_day(job.table(ReactiveLoad, site), "reactive_mvar", days).ravel()
    return np.asarray(reactive_mvar / np.where(demand_mw == 0, np.nan, demand_mw))


def _measured(job: Job) -> Iterator[Row]:
    """From the latest season that has readings at its peaks, as a new capacitor bank outdates earlier ones."""
    load = load_history(job.table, job.site)
    tangents = _tangents(job, job.name, load.days)
    for season in job.timeline.seasons:
        peaks = recent_peaks(load, season, job.timeline)
        read = {year: np.isfinite(tangents[places]) for year, places in peaks.items()}
        year = next((year for year in peaks if read[year].mean() > 1 / 3), None)
        if year is None:
            if np.isfinite(tangents).any():
                message = f"It has no usable MVAr or MVA at its recent {season} peaks, so MVA is taken to equal MW."
                job.notices.warn(TOPIC, f"{message} Set the site's power_factor.")
            yield _row(season, UNITY, UNKNOWN)
            continue
        place = peaks[year][peak_place(load, peaks[year], tangents[peaks[year]])]
        found = at_peak(load, place, tangents[place])
        if found.power_factor < DOUBTFUL_FACTOR:
            message = f"Its power factor at the {season} peaks is {found.power_factor:.2f}, which few loads have."
            job.notices.warn(TOPIC, f"{message} Check the units of its columns, or set the site's power_factor.")
        yield _row(season, found, MEASURED, f"at {_time(load, place)}, in {season} {year}")


def _time(load: LoadHistory, place: int) -> str:
    return f"{load.days[place // SLOTS]:%Y-%m-%d} {slot_label(place % SLOTS)}"


def of_group(job: Job) -> Output:
    """Its sites' reactive power is summed at its own peaks."""
    members = pd.concat(job.table(PowerFactors, member) for member in job.members)
    in_mva = set(members.loc[members["source"] == IN_MVA, "site"])
    if in_mva and len(in_mva) < len(job.members):
        job.notices.warn(
            TOPIC,
            f"It adds the MVA of {listed(in_mva)} to other sites' MW, which overstates its MW and MWh. "
            "To turn that load into MW, set its true power_factor.",
        )
    own = job.study.groups.get(job.name)
    if len(in_mva) == len(job.members):
        rows = _at_unity(job, IN_MVA, "the sum of its sites' MVA")
    elif own and own.power_factor:
        rows = list(_stated(job, own.power_factor, "its setting"))
    elif members["source"].isin([MEASURED, STATED]).any():
        rows = list(_summed(job, members[members["source"].isin([MEASURED, STATED])]))
    else:
        rows = _at_unity(job, UNKNOWN)
    if 0 < len(in_mva) < len(job.members):
        mixed = f"adds the MVA of {listed(in_mva)} to MW"
        rows = [row | {"detail": "; ".join(filter(None, [row["detail"], mixed]))} for row in rows]
    yield PowerFactors, pd.DataFrame(rows)


def _summed(job: Job, known: pd.DataFrame) -> Iterator[Row]:
    load = load_history(job.table, job.site)
    peaks = {season: recent_peaks(load, season, job.timeline) for season in job.timeline.seasons}
    places = {season: years[max(years)] for season, years in peaks.items() if years}
    reactive_mvar = {season: np.zeros(len(own)) for season, own in places.items()}
    for site, rows in known.groupby("site"):
        for season, site_mvar in _reactive_at(job, str(site), rows.set_index("season"), load, places):
            reactive_mvar[season] += site_mvar
    for season in job.timeline.seasons:
        sources = known.loc[known["season"] == season, "source"]
        if season not in places or sources.empty:
            yield _row(season, UNITY, UNKNOWN)
            continue
        tangents = reactive_mvar[season] / load.metered_mw.ravel()[places[season]]
        which = peak_place(load, places[season], tangents)
        found = at_peak(load, place := places[season][which], tangents[which])
        detail = f"the reactive power of {len(sources)} of its {len(job.members)} sites at {_time(load, place)}"
        yield _row(season, found, MEASURED if (sources == MEASURED).any() else STATED, detail)


def _reactive_at(
    job: Job, site: str, factors: pd.DataFrame, group: LoadHistory, places: dict[str, Ints]
) -> Iterator[tuple[str, Floats]]:
    """A site's MVAr at its group's peaks: as metered, or else in proportion to its demand before PV."""
    stripped, days = job.table(SpotStrippedLoad, site), group.days
    demand_mw = (by_day(stripped, "demand_mw", days) + by_day(stripped, "spot_load_mw", days)).ravel()
    underlying_mw = demand_mw + by_day(job.table(PvHistory, site), "pv_mw", days, absent=0.0).ravel()
    metered_mvar = np.full(len(demand_mw), np.nan)
    if (factors["source"] == MEASURED).any():
        sound = by_day(stripped, "measured", days, absent=0.0).ravel() > 0
        metered_mvar[sound] = (_tangents(job, site, days) * demand_mw)[sound]
    for season, per_mw in zip(factors.index, factors["mvar_per_mw"], strict=True):
        if (own := places.get(season)) is not None:
            estimate_mvar = np.nan_to_num(per_mw * underlying_mw[own])
            yield season, np.where(np.isnan(metered_mvar[own]), estimate_mvar, metered_mvar[own])
