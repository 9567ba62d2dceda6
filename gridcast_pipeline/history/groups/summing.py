"""Adds sites up into a group, each for as long as it was open."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.stretches import between_first_and_last, spans
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS, SLOTS, Bools, Floats, Ints, by_day, half_hours
from gridcast_pipeline.history.cleaning.coverage import END_TOLERANCE
from gridcast_pipeline.history.groups.changes import LARGE_SHARE, find_changes
from gridcast_pipeline.history.groups.gaps import FLANK_DAYS, estimate_gaps
from gridcast_pipeline.history.groups.members import Member, Status, life_of

# A site whose readings start this soon after the group's was already open. A judgement: files start on different
# clocks and weekdays, and a week of estimates hardly moves a year.
SAME_START_DAYS = 7
# Gaps are estimated only while sites of this share of the group have readings. A judgement: below it, the estimate
# would be over four times what it rests on.
MIN_KNOWN_SHARE = 0.2


class GroupLoad(NamedTuple):
    """The group's rows of SpotStrippedLoad, MemberYears and GroupChanges."""

    load: pd.DataFrame
    years: pd.DataFrame
    changes: pd.DataFrame


class _Trace(NamedTuple):
    """One site's SpotStrippedLoad on the group's half-hours."""

    demand_mw: Floats
    spot_load_mw: Floats
    measured: Bools

    @classmethod
    def of(cls, rows: pd.DataFrame, days: pd.DatetimeIndex, complete: Bools) -> "_Trace":
        """Outside its `complete` years, the weeks that repairs copied into the ends of a long gap are a part of it."""
        demand_mw, spot_load_mw = (by_day(rows, name, days).ravel() for name in ("demand_mw", "spot_load_mw"))
        measured = by_day(rows, "measured", days, 0).ravel() > 0
        for start, end in spans(~measured & ~complete):
            if np.isnan(demand_mw[start:end]).any():
                demand_mw[start:end] = np.nan
        return cls(demand_mw, spot_load_mw, measured)


@dataclass
class _Sums:
    """Half-hourly sums over the sites so far."""

    demand_mw: Floats
    spot_load_mw: Floats
    new_mw: Floats
    """The part of demand that is new sites'."""
    known_mw: Floats
    """The size of the sites whose load is known or estimated."""
    measured_mw: Floats
    """The size of the sites whose readings stand."""

    def add(self, member: Member, trace: _Trace, where: Bools) -> None:
        np.add(self.demand_mw, trace.demand_mw, out=self.demand_mw, where=where)
        np.add(self.spot_load_mw, trace.spot_load_mw, out=self.spot_load_mw, where=where)
        if member.status == "new":
            np.add(self.new_mw, trace.demand_mw, out=self.new_mw, where=where)
        # A site counts by its usual size, because a repair that happens to be near zero is no less uncertain.
        np.add(self.known_mw, member.size_mw, out=self.known_mw, where=where)
        np.add(self.measured_mw, member.size_mw, out=self.measured_mw, where=where & trace.measured)


def sum_sites(
    statuses: Mapping[str, Status],
    stripped: Callable[[str], pd.DataFrame],
    coverage: pd.DataFrame,
    timeline: Timeline,
    max_repaired_share: float,
) -> GroupLoad:
    """The sum of the sites that are open in each half-hour. Holds one site at a time, and reads one with gaps twice.

        demand(t)   = Σ each open site's demand(t) or, in a gap, its estimate, in MW
        measured(t) = Σ size of the open sites repaired or estimated at t ≤ max_repaired_share × Σ size of all of them

    A new site's load is set apart with the spot loads. `coverage` holds all the sites' YearCoverage. The rule for
    `measured` is gridcast's own: in a large group some site is nearly always under repair, and a strict rule would
    leave few half-hours that could set a peak.
    """
    days = pd.date_range(timeline.year(coverage["year"].min()).start, timeline.history_end, inclusive="left", unit="us")
    times = half_hours(days)
    years = range(coverage["year"].min(), int(timeline.years_of(days[-1:])[0]) + 1)
    edges = np.r_[times.searchsorted([timeline.year(year).start for year in years]), len(times)]
    complete = set(tuples(coverage[coverage["complete"]], "site", "year"))
    first_complete = coverage[coverage["complete"] & (coverage["typical_mw"] > 0)].groupby("site")["year"].min()

    def trace_of(name: str) -> _Trace:
        return _Trace.of(stripped(name), days, np.repeat([(name, year) in complete for year in years], np.diff(edges)))

    sums, members, gaps_of = _Sums(*np.zeros((5, len(times)))), [], {}
    energies_mwh: dict[str, Floats] = {}
    for name, status in sorted(statuses.items()):
        trace = trace_of(name)
        open_by = edges[first_complete[name] - years[0]] if name in first_complete else len(times)
        member, known = _member(name, status, trace, open_by)
        sums.add(member, trace, known)
        members.append(member)
        gaps_of[name] = member.end - member.start - known.sum()
        energies_mwh[name] = np.vstack([_yearly_mwh(trace, known, edges), np.zeros(len(years))])

    first = min((one.start for one in members if one.end), default=0)
    open_mw = np.zeros(len(times))
    for number, member in enumerate(members):
        if first < member.start <= first + SAME_START_DAYS * SLOTS:
            gaps_of[member.name] += member.start - first
            members[number] = member = replace(member, start=first)
        open_mw[member.life] += member.size_mw
    read = replace(sums, demand_mw=sums.demand_mw.copy(), known_mw=sums.known_mw.copy())
    for member in (one for one in members if gaps_of[one.name]):
        trace, estimated = _estimated(member, trace_of(member.name), read, open_mw, days)
        sums.add(member, trace, estimated)
        added_mwh = _yearly_mwh(trace, estimated, edges)
        energies_mwh[member.name] += np.vstack([added_mwh, added_mwh.sum(axis=0)])

    known = (open_mw > 0) & np.isclose(sums.known_mw, open_mw, rtol=1e-9, atol=0)
    load = pd.DataFrame(
        {
            "timestamp": times,
            "demand_mw": np.where(known, sums.demand_mw - sums.new_mw, np.nan),
            "spot_load_mw": sums.spot_load_mw + sums.new_mw,
            "measured": known & (open_mw - sums.measured_mw <= (max_repaired_share + 1e-9) * open_mw),
        }
    )
    # A complete year may fall short of each of its ends by this much.
    whole = np.add.reduceat(~known, edges[:-1], dtype=np.int64) <= 2 * (END_TOLERANCE // SLOT)
    daily_mw = np.where(known, sums.demand_mw + sums.spot_load_mw, np.nan).reshape(-1, SLOTS).mean(axis=1)
    rows = pd.DataFrame(_member_years(members, energies_mwh, years, edges, whole))
    rows = rows.assign(**{name: days[0] + rows[name].to_numpy() * SLOT for name in ("start", "end")})
    changes = find_changes([one for one in members if one.end], first, daily_mw, days)
    return GroupLoad(load[between_first_and_last(read.known_mw > 0)], rows, changes)


def _member(name: str, status: Status, trace: _Trace, open_by: int) -> tuple[Member, Bools]:
    """The site, and the half-hours of its life in which its load is known."""
    load_mw = trace.demand_mw + trace.spot_load_mw
    life = life_of(load_mw, trace.measured, status, open_by)
    load_mw[: life.start] = load_mw[life.stop :] = np.nan
    known = ~np.isnan(load_mw)
    size_mw = float(np.abs(load_mw).mean(where=known)) if known.any() else 0.0
    return Member(name, status, life.start, life.stop, size_mw, load_mw.reshape(-1, SLOTS).mean(axis=1)), known


def _estimated(
    member: Member, trace: _Trace, read: _Sums, open_mw: Floats, days: pd.DatetimeIndex
) -> tuple[_Trace, Bools]:
    """The site with its gaps estimated, and where they are. `read` holds the sums before any estimate.

    others(t) = Σ the other sites with readings × Σ size of the other open sites / Σ size of those with readings, in MW
    """
    is_open = np.zeros(len(open_mw), dtype=bool)
    is_open[member.life] = True
    known = is_open & ~np.isnan(trace.demand_mw)
    gaps, own_mw = is_open & ~known, np.where(known, trace.demand_mw, np.nan)
    basis_mw = read.known_mw - member.size_mw * known
    usable = is_open & (basis_mw > 1e-9 * open_mw) & (read.known_mw >= MIN_KNOWN_SHARE * open_mw)
    others_open_mw = open_mw - member.size_mw * is_open
    others_mw = (read.demand_mw - np.where(known, own_mw, 0)) * others_open_mw / np.where(usable, basis_mw, np.nan)
    own_mw, others_mw = own_mw.reshape(-1, SLOTS), others_mw.reshape(-1, SLOTS)
    months, eras = days.month.to_numpy(), _eras(others_open_mw)
    filled_mw = estimate_gaps(own_mw, gaps.reshape(-1, SLOTS), others_mw, months, eras).ravel()
    # Spot loads have meters of their own, which are read only as long as the site's is.
    spot_load_mw, unread = trace.spot_load_mw, np.isnan(trace.spot_load_mw)
    latest_mw = spot_load_mw[~unread][-FLANK_DAYS[0] * SLOTS :].mean()
    return _Trace(filled_mw, np.where(unread, latest_mw, spot_load_mw), trace.measured), gaps & ~np.isnan(filled_mw)


def _eras(open_mw: Floats) -> Ints:
    """For each day, how many times a large share of the open sites has opened or closed before it."""
    daily_mw = open_mw[SLOTS - 1 :: SLOTS]
    before_mw = np.r_[daily_mw[0], daily_mw[:-1]]
    return np.cumsum(np.abs(daily_mw - before_mw) > LARGE_SHARE * np.maximum(daily_mw, before_mw), dtype=np.int64)


def _yearly_mwh(trace: _Trace, where: Bools, edges: Ints) -> Floats:
    """A row of stripped energy and one of spot loads', with a column for each year."""
    return np.array([np.add.reduceat(np.where(where, mw, 0), edges[:-1]) for mw in trace[:2]]) * SLOT_HOURS


def _member_years(
    members: list[Member], energies_mwh: Mapping[str, Floats], years: range, edges: Ints, whole: Bools
) -> Iterator[dict[str, object]]:
    for member in members:
        for place, year in enumerate(years):
            start, end = (min(max(at, edges[place]), edges[place + 1]) for at in (member.start, member.end))
            stripped_mwh, spot_load_mwh, estimated_mwh = energies_mwh[member.name][:, place]
            yield {
                "member": member.name,
                "year": year,
                "status": member.status,
                "start": start,
                "end": end,
                "stripped_mwh": stripped_mwh,
                "spot_load_mwh": spot_load_mwh,
                "estimated_mwh": estimated_mwh,
                "group_known": whole[place],
            }
