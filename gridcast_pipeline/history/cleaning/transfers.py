"""Restates history on today's network, for the load transfers that the study declares."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Self

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.stretches import between_first_and_last
from gridcast_pipeline.core.timeline import years_of
from gridcast_pipeline.core.traces import SLOT, SLOT_HOURS, SLOTS, Bools, Floats
from gridcast_pipeline.history.cleaning.coverage import year_coverage
from gridcast_pipeline.history.cleaning.faults import RESTORABLE
from gridcast_pipeline.history.cleaning.filling import Method
from gridcast_pipeline.history.cleaning.flags import REPEATED_DAYS, SWITCHING, TRANSFER
from gridcast_pipeline.history.cleaning.grid import Grid
from gridcast_pipeline.history.cleaning.levels import daily_level_mw
from gridcast_pipeline.history.cleaning.repair import Repair
from gridcast_pipeline.history.cleaning.steps import QUARTER_DAYS, level_between
from gridcast_pipeline.study.cleaning import Cleaning, Transfer

TOPIC = "transfers"
# The fewest days on each side that measure a transfer. A judgement: two of each weekday, so that a transfer near the
# end of history can still be measured.
MIN_DAYS = 14
# A site whose readings begin or end this near a transfer was opened or closed by it. A month is a judgement: meters are
# seldom commissioned on the day that load moves.
OPENING_DAYS = 31
# The ratio within which two measures of a transfer agree. A judgement: each also holds its site's own drift over half a
# year.
AGREEMENT = 1.25


@dataclass
class Account:
    """One site's load as transfers restate it. All sites' grids cover the same days."""

    grid: Grid
    raw_mw: Floats
    own_mw: Floats
    """Its corrected load before any transfer."""
    transfer_mw: Floats
    reason: "pd.Series[str]"
    entries: list[dict[str, object]]
    """Its new rows of `corrections`."""
    opened: int = 0
    """The half-hour before which it holds only load that it took over long after it opened."""

    @classmethod
    def of(cls, load: pd.DataFrame, grid: Grid) -> Self:
        reason = load.set_index("timestamp")["reason"].reindex(grid.times, fill_value="").reset_index(drop=True)
        return cls(grid, grid.place(load, "raw_mw"), grid.place(load, "demand_mw"), np.zeros(len(grid)), reason, [])

    @property
    def load_mw(self) -> Floats:
        return self.own_mw + self.transfer_mw

    def add(self, moved_mw: Floats, moving: Bools, detail: str) -> None:
        before_mw = self.load_mw
        self.transfer_mw += moved_mw
        changed = np.flatnonzero(moving & ~np.isnan(before_mw))
        if len(changed):
            self.entries.append(
                {
                    "start": self.grid.times[changed[0]],
                    "end": self.grid.times[changed[-1]] + SLOT,
                    "reason": TRANSFER,
                    "method": Method.RESTATED.label,
                    "energy_before_mwh": before_mw[changed].sum() * SLOT_HOURS,
                    "energy_after_mwh": np.nansum(self.load_mw[changed]) * SLOT_HOURS,
                    "detail": detail,
                }
            )

    def restated(self, before: Repair, year_end_month: int, settings: Cleaning) -> Repair:
        """The site's tables with the transfers in them."""
        times, load_mw = self.grid.times, self.load_mw
        rows = between_first_and_last(~np.isnan(self.raw_mw) | ~np.isnan(load_mw))
        columns = {"timestamp": times, "raw_mw": self.raw_mw, "demand_mw": load_mw, "reason": self.reason}
        load = pd.DataFrame(columns | {"transfer_mw": np.where(np.isnan(load_mw), 0, self.transfer_mw)})[rows]
        usable = ~np.isnan(load_mw) & self.reason.isin(["", SWITCHING, *RESTORABLE]).to_numpy()
        copied_at = times[~np.isnan(load_mw) & (self.reason == REPEATED_DAYS).to_numpy()]
        coverage = year_coverage(
            times[usable], year_end_month, settings.min_coverage, times[rows], copied_at, settings.max_estimated_share
        )
        lost = np.isnan(load_mw) & ~np.isnan(self.own_mw)
        coverage.loc[coverage["year"].isin(years_of(times[lost], year_end_month)), ["complete", "reason"]] = (
            False,
            "the load that was later transferred to it is unknown",
        )
        coverage.loc[coverage["year"].isin(years_of(times[: self.opened], year_end_month)), ["complete", "reason"]] = (
            False,
            "its own readings had not begun, so it holds only the load that was later transferred to it",
        )
        holed = coverage["complete"] & coverage["year"].isin(years_of(times[rows & np.isnan(load_mw)], year_end_month))
        coverage.loc[holed, ["complete", "reason"]] = (False, "some of its gaps could not be filled")
        moved_mw = self.transfer_mw[times.searchsorted(before.corrections["start"].to_numpy())]
        repairs = before.corrections.assign(highest_mw=before.corrections["highest_mw"] + moved_mw)
        corrections = pd.concat([repairs, pd.DataFrame(self.entries)], ignore_index=True)
        return replace(before, load=load, coverage=coverage, corrections=corrections)


def restate(accounts: dict[str, Account], transfers: list[Transfer], notices: Notices) -> None:
    """Apply the transfers, earliest first, so that load which moved twice ends up where it is today.

        whole(t) = the losing site's load(t) / (1 − Σ share × done(t)),  over the transfers that start there that day
        moved(t) = whole(t) × share × (1 − done(t)), in MW

    `done` rises in a straight line from 0 at a transfer's start to 1 at its end. What is moved leaves one site and
    joins the other, so their sum is unchanged. The model is gridcast's own. It assumes that the load which moved had
    the shape of the whole site.
    """
    ordered = sorted(transfers, key=lambda transfer: (transfer.start, transfer.from_site, transfer.to_site))
    for (day, name), leaving in groupby(ordered, key=lambda transfer: (transfer.start, transfer.from_site)):
        # Shares that leave one site on one day are all shares of the load that it had before any of them.
        source = accounts[name]
        moves = [
            (transfer, share, _progress(transfer, source.grid))
            for transfer in leaving
            if (share := _share(transfer, accounts, ordered, notices)) is not None
        ]
        if (total := sum(share for _, share, _ in moves)) > 1 + 1e-9:
            message = f"The transfers from {name} on {day} move {total:.0%} of its load."
            raise InputError(Problem(message, "Give them shares that add up to 1 or less."))
        # Part-way through, the site has already lost some of its load.
        left = 1 - sum((share * done for _, share, done in moves), np.zeros(len(source.grid)))
        whole_mw = source.load_mw / np.maximum(left, 1e-12)
        for transfer, share, done in moves:
            moved_mw = np.where(done < 1, whole_mw * share * (1 - done), 0)
            _move(transfer, source, accounts[transfer.to_site], share, moved_mw, done < 1, notices)


def _days(transfer: Transfer, grid: Grid) -> tuple[int, int]:
    first_day = grid.days[0].date()
    return (transfer.start - first_day).days, ((transfer.end or transfer.start) - first_day).days


def _progress(transfer: Transfer, grid: Grid) -> Floats:
    """How much of the transfer is done in each half-hour, from 0 to 1."""
    start, end = _days(transfer, grid)
    return np.clip(((np.arange(len(grid)) + 0.5) / SLOTS - start) / max(end - start, 1e-9), 0, 1)


def _share(
    transfer: Transfer, accounts: dict[str, Account], declared: list[Transfer], notices: Notices
) -> float | None:
    source, target = accounts[transfer.from_site], accounts[transfer.to_site]
    start, end = _days(transfer, source.grid)
    _open_and_close(source, target, start, end)
    if transfer.share is not None:
        return transfer.share
    sites = {transfer.from_site, transfer.to_site}
    others = [_days(other, source.grid)[0] for other in declared if sites & {other.from_site, other.to_site}]
    until = min([end + QUARTER_DAYS, *(day for day in others if day >= end + MIN_DAYS)])
    return _share_moved(transfer, source, target, start, end, until, notices)


def _open_and_close(source: Account, target: Account, start: int, end: int) -> None:
    """A substation had no load before it opened, and one that the transfer closed has none after."""
    opened, read = int((~np.isnan(target.load_mw)).argmax()), np.flatnonzero(~np.isnan(source.load_mw))
    if not len(read):
        return
    if start - OPENING_DAYS <= opened // SLOTS <= end + OPENING_DAYS:
        target.own_mw[read[0] : min(opened, max(end, start + 1) * SLOTS)] = 0
    elif read[0] + OPENING_DAYS * SLOTS < opened < start * SLOTS:
        # Otherwise the load that left the source before then would be at neither site, and lost to their groups.
        target.own_mw[read[0] : opened], target.opened = 0, max(target.opened, opened)
    closed = read[-1] + 1
    if start - 1 <= closed // SLOTS <= end + OPENING_DAYS and closed < len(source.own_mw) - OPENING_DAYS * SLOTS:
        source.own_mw[closed:] = 0


def _share_moved(
    transfer: Transfer, source: Account, target: Account, start: int, end: int, until: int, notices: Notices
) -> float | None:
    """The share of the losing site's load that moved, or None if history cannot tell.

        fall, rise = the change in each site's median daily level, from the quarter before to the days up to `until`
        moved      = `mw` if given; else their mean if they agree within AGREEMENT; else the smaller, in MW
        share      = min(moved / the losing site's level before, 1)

    If only one site's change can be measured, that one is used.
    """
    source_mw, target_mw = (_level_mw(account) for account in (source, target))
    had_mw, before_mw = (
        level_between(level, start - QUARTER_DAYS, start, MIN_DAYS) for level in (source_mw, target_mw)
    )
    fall_mw = had_mw - level_between(source_mw, end, until, MIN_DAYS)
    rise_mw = level_between(target_mw, end, until, MIN_DAYS) - before_mw
    smaller_mw, larger_mw = np.fmin(fall_mw, rise_mw), np.fmax(fall_mw, rise_mw)
    if not had_mw > 0 or (transfer.mw is None and np.isnan(smaller_mw)):
        message = (
            f"{_name(transfer)} is not applied: history has under {MIN_DAYS} days on one side of it to measure it by."
        )
        notices.warn(TOPIC, f"{message} Give its share.", transfer.from_site)
        return None
    if transfer.mw is not None:
        if transfer.mw > AGREEMENT * had_mw:
            message = f"{_name(transfer)} moves {transfer.mw:g} MW, but the site's average load was {had_mw:,.1f} MW."
            raise InputError(Problem(message, "Give the average load that moved, not the peak, or give its share."))
        return min(transfer.mw / had_mw, 1)
    measured = f"load changes by {-fall_mw:+,.1f} MW at the first and {rise_mw:+,.1f} MW at the second"
    if not smaller_mw > 0:
        raise InputError(
            Problem(
                f"{_name(transfer)} does not show: {measured}.",
                "Check its sites and dates, or give its share or its MW.",
            )
        )
    if larger_mw <= AGREEMENT * smaller_mw:
        return min(float(smaller_mw + larger_mw) / 2 / had_mw, 1)
    # Only what both left one site and reached the other moved. The rest is some other change.
    notices.warn(TOPIC, f"{_name(transfer)} is taken as the smaller of two measures: {measured}.", transfer.from_site)
    return min(float(smaller_mw) / had_mw, 1)


def _level_mw(account: Account) -> Floats:
    """The daily level, with days before the site opened and after it closed as zero."""
    idle = (account.load_mw == 0).reshape(-1, SLOTS).all(axis=1)
    return np.where(idle, 0, daily_level_mw(np.where(np.repeat(idle, SLOTS), np.nan, account.load_mw), account.grid)[0])


def _move(
    transfer: Transfer,
    source: Account,
    target: Account,
    share: float,
    moved_mw: Floats,
    moving: Bools,
    notices: Notices,
) -> None:
    # Load that was a repair where it came from sets no peak where it goes.
    inherits = moving & (target.reason == "").to_numpy() & ~np.isnan(target.load_mw)
    target.reason = target.reason.mask(inherits, source.reason)
    reason = f"; {transfer.reason}" if transfer.reason else ""
    source.add(-moved_mw, moving, f"{share:.1%} of the load goes to {transfer.to_site}{reason}")
    target.add(moved_mw, moving, f"{share:.1%} of the load of {transfer.from_site} is added{reason}")
    notices.note(TOPIC, f"{_name(transfer)} restates {share:.1%} of the first's earlier load.", transfer.from_site)


def _name(transfer: Transfer) -> str:
    return f"The transfer from {transfer.from_site} to {transfer.to_site} on {transfer.start}"
