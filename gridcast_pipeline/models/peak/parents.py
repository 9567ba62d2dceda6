"""Peaks under a parent: coincidence, diversity and reconciliation, whichever method made them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats, by_day

LEVEL = ["scenario", "season", "year", "poe"]
PERIOD = LEVEL[:-1]
TOPIC = "parents"
# Peaks that differ by less than this share differ only by the order in which they were added up.
ROUNDING = 1e-12
# A judgement: enough peaks that one odd day does not set a site's share, and recent enough to show today's network.
RECENT_SEASONS = 3
# A season with less than this may well have lost its peak. A judgement: below half, it more likely has than not.
MIN_COVERAGE = 0.5
# Reconciliation beyond this hides a real disagreement between the forecasts. A judgement, which only sets off a
# warning: a tenth is several years of ordinary growth.
TOLERATED_SCALING = 0.1


class Coincidence(NamedTuple):
    """The rows of CoincidentPeaks and Diversity."""

    children: pd.DataFrame
    parents: pd.DataFrame


class RecentPeaks:
    """When a parent peaked in the latest seasons, and what others drew at those times."""

    def __init__(self, stripped: pd.DataFrame, timeline: Timeline) -> None:
        self._days = timeline.latest_days(RECENT_SEASONS + 1)
        start, latest = self._days[0], timeline.last_twelve_months.year
        self._peaks: dict[str, list[tuple[slice, int]]] = {season: [] for season in timeline.seasons}
        metered_mw = self._demand_mw(stripped)[1]
        for season, peaks in self._peaks.items():
            for year in range(latest - RECENT_SEASONS, latest + 1):
                period = timeline.season(season, year)
                span = slice(*self._days.searchsorted([period.start, period.end]))
                whole = start <= period.start and period.end <= timeline.history_end
                if whole and np.isfinite(metered_mw[span]).mean() >= MIN_COVERAGE:
                    peaks.append((span, int(np.nanargmax(metered_mw[span]))))

    def _demand_mw(self, stripped: pd.DataFrame) -> tuple[Floats, Floats]:
        """With repairs, and without."""
        stripped = stripped[stripped["timestamp"].searchsorted(self._days[0]) :]
        demand_mw = by_day(stripped, "demand_mw", self._days) + by_day(stripped, "spot_load_mw", self._days)
        return demand_mw, np.where(by_day(stripped, "measured", self._days, 0.0) > 0, demand_mw, np.nan)

    def of(self, stripped: pd.DataFrame) -> Iterator[tuple[str, float, float]]:
        """Each season, with a site's average demand at the parent's peaks and its own average peak."""
        demand_mw, metered_mw = self._demand_mw(stripped)
        for season, peaks in self._peaks.items():
            found = [
                (at_mw, np.fmax.reduce(metered_mw[span], axis=None, initial=at_mw))
                for span, place in peaks[-RECENT_SEASONS:]
                if np.isfinite(at_mw := demand_mw[span].ravel()[place])
            ]
            mean_at_mw, mean_own_mw = np.mean(found or [(np.nan, np.nan)], axis=0)
            yield season, mean_at_mw, mean_own_mw


def past_coincidence(stripped: Callable[[str], pd.DataFrame], scope: Scope, timeline: Timeline) -> pd.DataFrame:
    """PastCoincidence, from each one's stripped load."""
    rows = []
    for parent in dict.fromkeys(scope.parents.values()):
        recent = RecentPeaks(stripped(parent), timeline)
        names = [name for name, above in scope.parents.items() if above == parent] + [parent] * (parent in scope.sites)
        rows += [(parent, name, *found) for name in names for found in recent.of(stripped(name))]
    return pd.DataFrame(rows, columns=["site", "member", "season", "at_mw", "own_mw"])


def top_down(names: Iterable[str], scope: Scope) -> list[str]:
    def depth(name: str) -> int:
        return 1 + depth(scope.parents[name]) if name in scope.parents else 0

    return sorted(set(names), key=lambda name: (depth(name), name))


def families(
    forecast: pd.DataFrame, parents: Sequence[str], scope: Scope
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """From the top down, each parent that has peaks of its own and under it, before reconciliation and transfers."""
    peaks = forecast[["site", *LEVEL, "new_site_mw"]].assign(
        non_coincident_mw=forecast["demand_mw"] - forecast["reconciliation_mw"] - forecast["planned_transfer_mw"]
    )
    own, under = (peaks.groupby(key).indices for key in (peaks["site"], peaks["site"].map(scope.parents)))
    for name in top_down(parents, scope):
        if name in own and name in under:
            yield name, peaks.iloc[own[name]], peaks.iloc[under[name]]


def coincidence(
    own: pd.DataFrame, under: pd.DataFrame, simulated: pd.DataFrame, past: pd.DataFrame, scope: Scope, notices: Notices
) -> Coincidence:
    """What those under a parent draw at its peak, and how their sum compares with it.

        coincidence factor = a child's MW at the parent's peak / its own peak MW
        diversity factor = Σ own peaks / Σ coincident MW
        reconciliation factor = the parent's peak MW × covered share / Σ coincident MW

    The covered share is the part of a metered parent's recent peaks that its children drew. For a group it is 1,
    less the share of any new sites directly under it, which have no forecast to scale.

    The arguments are one of `families`, and the parent's rows of SimulatedCoincidence, if any, and of PastCoincidence.
    """
    parent, names = own["site"].iloc[0], under["site"].unique().tolist()
    new_mw = own["new_site_mw"] - own[LEVEL].join(under.groupby(LEVEL)["new_site_mw"].sum(), on=LEVEL)["new_site_mw"]
    covered = 1 - (new_mw / own["non_coincident_mw"]).where(own["new_site_mw"] != 0, 0.0)
    if len(simulated):
        children = _simulated(under, simulated, scope)
    else:
        children = _from_history(under, past[past["member"].isin(names)], notices)
        if parent in scope.sites:
            # Losses, and load that no site under it meters, are no part of those sites' forecasts.
            at_mw = past.pivot(index="season", columns="member", values="at_mw")
            covered = own["season"].map(at_mw[names].sum(axis=1, skipna=False) / at_mw[parent].where(at_mw[parent] > 0))
    children["coincidence_factor"] = _ratio(children["coincident_mw"], children["non_coincident_mw"])
    sums = children.groupby(LEVEL)[["non_coincident_mw", "coincident_mw"]].sum(min_count=len(names))
    rows = own.rename(columns={"non_coincident_mw": "peak_mw"}).join(sums, on=LEVEL).assign(covered_share=covered)
    rows["diversity_factor"] = _ratio(rows["non_coincident_mw"], rows["coincident_mw"])
    rows["reconciliation_factor"] = _ratio(rows["peak_mw"] * rows["covered_share"], rows["coincident_mw"])
    return Coincidence(children.drop(columns="new_site_mw").assign(parent=parent), rows.drop(columns="new_site_mw"))


def _ratio(above: "pd.Series[float]", below: "pd.Series[float]") -> Floats:
    return np.asarray(above / below.where(below > 0), dtype=float)


def _simulated(peaks: pd.DataFrame, simulated: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    pairs = [(name, member) for name in peaks["site"].unique() for member in scope.groups.get(name, (name,))]
    rows = simulated.drop(columns="site").merge(pd.DataFrame(pairs, columns=["site", "member"]))
    coincident_mw = rows.groupby(["site", *LEVEL])["demand_mw"].sum().rename("coincident_mw")
    peaks = peaks.join(coincident_mw, on=["site", *LEVEL])
    return peaks.assign(coincident_mw=peaks["coincident_mw"] + peaks["new_site_mw"], basis="simulation")


def _from_history(peaks: pd.DataFrame, past: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    """Coincident MW = forecast peak × the site's mean MW at the parent's recent peaks / the mean of its own peaks."""
    for name, season in tuples(past[past["at_mw"].isna()], "member", "season"):
        message = f"There is no recent {season} with readings both here and at the parent, so no coincident peak."
        notices.note(TOPIC, message, name)
    rows = peaks.join(past.set_index(["member", "season"])[["at_mw", "own_mw"]], on=["site", "season"])
    at_mw, own_mw, peak_mw = rows["at_mw"], rows["own_mw"], rows["non_coincident_mw"]
    # A ratio would send an exporting site further below zero as its peak grows, so there the gap is kept instead.
    coincident_mw = (peak_mw * at_mw / own_mw).where(at_mw > 0, peak_mw + at_mw - own_mw)
    return peaks.assign(coincident_mw=coincident_mw, basis="history")


def reconciled(
    forecast: pd.DataFrame, diversity: Sequence[pd.DataFrame], scope: Scope, notices: Notices
) -> pd.DataFrame:
    """PeakForecast with those under each parent scaled to agree with it. `diversity` runs from the top down.

    reconciliation MW = demand MW × (the product of the reconciliation factors of all parents above − 1)

    A group that is scaled up takes those under it along as far as it must to stay within their sum.
    """
    forecast, listed = forecast.copy(), {rows["site"].iloc[0]: rows for rows in diversity}
    for parent in top_down([*listed, *scope.groups], scope):
        if (rows := listed.get(parent)) is None:
            _carry_down(forecast, parent, scope)
            continue
        factors = rows.set_index(LEVEL)["reconciliation_factor"].where(lambda factor: factor > 0)
        if factors.isna().any():
            message = (
                "Some peaks under it are not reconciled, because their coincident sum is unknown or not above zero."
            )
            notices.warn(TOPIC, message, parent)
        if (factors - 1).abs().max() > TOLERATED_SCALING:
            message = f"Reconciliation scales the peaks under it by {factors.min():.2f} to {factors.max():.2f}."
            notices.warn(TOPIC, f"{message} Their own forecasts disagree with it: see diversity.csv.", parent)
        # The parent may itself have been scaled to the one above it.
        factors *= forecast[forecast["site"] == parent].set_index(LEVEL)["reconciliation_factor"].fillna(1.0)
        under = forecast["site"].map(scope.parents) == parent
        forecast.loc[under, "reconciliation_factor"] = forecast.loc[under, LEVEL].join(factors, on=LEVEL)[factors.name]
    return scaled(in_order(forecast, notices), "demand_mw")


def in_order(forecast: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    """The forecast with no factor that would take POE10 below POE50, or POE90 above it. Such a level takes POE50's."""
    keys, factors = ["site", *PERIOD], forecast["reconciliation_factor"]
    after = forecast[keys].assign(mw=forecast["demand_mw"] * factors.fillna(1.0), factor=factors)
    middle = forecast[keys].join(after[forecast["poe"] == 50].set_index(keys), on=keys)
    crossed = ((after["mw"] - middle["mw"]) * (50 - forecast["poe"]) < 0) & factors.notna()
    for site in sorted(set(forecast.loc[crossed, "site"])):
        notices.note(
            TOPIC, "Some POE levels take the reconciliation factor of POE50, as their own would pass it.", site
        )
    return forecast.assign(reconciliation_factor=factors.mask(crossed, middle["factor"]))


def scaled(forecast: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """A forecast of peaks or energy after its `reconciliation_factor`, with the change in a column of its own."""
    change = forecast[outcome] * (forecast["reconciliation_factor"].fillna(1.0) - 1)
    moved = {name: forecast[name] + change for name in (outcome, "growth_low", "growth_high")}
    return forecast.assign(**moved, **{f"reconciliation_{outcome.rpartition('_')[2]}": change})


def _sides(forecast: pd.DataFrame, demand_mw: "pd.Series[float]", group: str, scope: Scope) -> pd.DataFrame:
    """By PERIOD, the group's POE50 peak, the sum of those directly under it, and the new sites that only it holds.

    The sums are empty where one of those under it has no forecast.
    """
    names = [name for name, parent in scope.parents.items() if parent == group]
    middle = forecast[["site", *PERIOD, "new_site_mw"]].assign(mw=demand_mw)[forecast["poe"] == 50]
    own = middle[middle["site"] == group].set_index(PERIOD)
    under = middle[middle["site"].isin(names)].groupby(PERIOD)[["mw", "new_site_mw"]].sum(min_count=len(names))
    under = under.reindex(own.index)
    return pd.DataFrame(
        {"own_mw": own["mw"], "sum_mw": under["mw"], "new_mw": own["new_site_mw"] - under["new_site_mw"]}
    )


def _carry_down(forecast: pd.DataFrame, group: str, scope: Scope) -> None:
    """Set the factor of those under a group that reconciliation has lifted above their sum."""
    factors = forecast["reconciliation_factor"]
    if not (factors[forecast["site"] == group] > 1).any():
        return
    sides = _sides(forecast, forecast["demand_mw"] * factors.fillna(1.0), group, scope)
    needed = ((sides["own_mw"] - sides["new_mw"]) / sides["sum_mw"].where(sides["sum_mw"] > 0)).rename("needed")
    under = forecast["site"].map(scope.parents) == group
    lifts = forecast.loc[under, PERIOD].join(needed.where(needed > 1 + ROUNDING), on=PERIOD)["needed"]
    forecast.loc[under, "reconciliation_factor"] = lifts


def limited(forecast: pd.DataFrame, groups: Iterable[str], scope: Scope) -> pd.DataFrame:
    """PeakForecast with none of the groups' POE50 peaks above the sum of those directly under it.

        group limit MW = min(0, Σ POE50 peaks under it + its own new sites' MW − its POE50 peak)

    Sites cannot draw more together than each does at its own peak, so a group's fit that says so has strayed. The
    lowest groups go first. All three POE levels move alike, which keeps their order and the width of the band.
    """
    forecast = forecast.copy()
    for group in reversed(top_down(groups, scope)):
        sides, own = _sides(forecast, forecast["demand_mw"], group, scope), forecast["site"] == group
        room_mw = (sides["sum_mw"] + sides["new_mw"] - sides["own_mw"]).rename("room_mw")
        over = room_mw < -ROUNDING * sides["own_mw"].abs()
        if over.any():
            change_mw = forecast.loc[own, PERIOD].join(room_mw.where(over, 0.0), on=PERIOD)["room_mw"]
            for name in ("group_limit_mw", "demand_mw", "growth_low", "growth_high"):
                forecast.loc[own, name] += change_mw
    return forecast
