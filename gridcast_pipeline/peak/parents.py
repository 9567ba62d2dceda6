"""Peaks under a parent: coincidence, diversity and reconciliation, whichever method made them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.notices import Notices
from gridcast_pipeline.scope import Scope
from gridcast_pipeline.timeline import Timeline
from gridcast_pipeline.traces import Floats, by_day

LEVEL = ["scenario", "season", "year", "poe"]
TOPIC = "parents"
RECENT_SEASONS = 3
# A season with less than this may well have lost its peak.
MIN_COVERAGE = 0.5
# Reconciliation beyond this hides a real disagreement between the forecasts.
TOLERATED_SCALING = 0.1


class Coincidence(NamedTuple):
    """The rows of CoincidentPeaks and Diversity."""

    children: pd.DataFrame
    parents: pd.DataFrame


class RecentPeaks:
    """When a parent peaked in the latest seasons, and what others drew at those times."""

    def __init__(self, stripped: pd.DataFrame, timeline: Timeline) -> None:
        start = timeline.year(timeline.last_history_year - RECENT_SEASONS).start
        self._days = pd.date_range(start, timeline.history_end, inclusive="left", unit="us")
        self._peaks: dict[str, list[tuple[slice, int]]] = {season: [] for season in timeline.seasons}
        metered_mw = self._demand_mw(stripped)[1]
        for season, peaks in self._peaks.items():
            for year in range(timeline.last_history_year - RECENT_SEASONS, timeline.last_history_year + 1):
                period = timeline.season(season, year)
                span = slice(*self._days.searchsorted([period.start, period.end]))
                whole = start <= period.start and period.end <= timeline.history_end
                if whole and np.isfinite(metered_mw[span]).mean() >= MIN_COVERAGE:
                    peaks.append((span, int(np.nanargmax(metered_mw[span]))))

    def _demand_mw(self, stripped: pd.DataFrame) -> tuple[Floats, Floats]:
        """With repairs, and without."""
        stripped = stripped[stripped["timestamp"] >= self._days[0]]
        demand_mw = by_day(stripped, "demand_mw", self._days) + by_day(stripped, "spot_load_mw", self._days)
        return demand_mw, np.where(by_day(stripped, "measured", self._days, 0.0) > 0, demand_mw, np.nan)

    def of(self, stripped: pd.DataFrame) -> pd.DataFrame:
        """By season, a site's average demand at the parent's peaks (`at_mw`), and its own average peak (`own_mw`)."""
        demand_mw, metered_mw = self._demand_mw(stripped)
        rows = [
            (season, at_mw, np.fmax.reduce(metered_mw[span], axis=None, initial=at_mw))
            for season, peaks in self._peaks.items()
            for span, place in peaks[-RECENT_SEASONS:]
            if np.isfinite(at_mw := demand_mw[span].ravel()[place])
        ]
        found = pd.DataFrame(rows, columns=["season", "at_mw", "own_mw"]).astype({"at_mw": float, "own_mw": float})
        return found.groupby("season").mean().reindex(list(self._peaks))


def coincidence(
    parent: str,
    forecast: pd.DataFrame,
    simulated: pd.DataFrame,
    stripped: Callable[[str], pd.DataFrame],
    scope: Scope,
    timeline: Timeline,
    notices: Notices,
) -> Coincidence:
    """From everyone's PeakForecast, the parent's rows of SimulatedCoincidence if any, and each one's stripped load."""
    own_mw = (forecast["demand_mw"] - forecast["reconciliation_mw"]).rename("non_coincident_mw")
    peaks = dict(iter(forecast[LEVEL].join(own_mw).groupby(forecast["site"])))
    names = [name for name, above in scope.parents.items() if above == parent and name in peaks]
    if parent not in peaks or not names:
        return Coincidence(pd.DataFrame(), pd.DataFrame())
    covered = pd.Series(1.0, index=list(timeline.seasons))
    if len(simulated):
        children = pd.concat(_simulated(name, peaks[name], simulated, scope) for name in names)
    else:
        parent_load = stripped(parent)
        recent = RecentPeaks(parent_load, timeline)
        past = {name: recent.of(stripped(name)) for name in names}
        children = pd.concat(_from_history(name, peaks[name], past[name], notices) for name in names)
        if parent in scope.sites:
            # Losses, and load that no site under it meters, are no part of those sites' forecasts.
            at_mw = pd.concat([rows["at_mw"] for rows in past.values()], axis=1).sum(axis=1, skipna=False)
            covered = at_mw / recent.of(parent_load)["at_mw"].where(lambda mw: mw > 0)
    children["coincidence_factor"] = _ratio(children["coincident_mw"], children["non_coincident_mw"])
    sums = children.groupby(LEVEL)[["non_coincident_mw", "coincident_mw"]].sum(min_count=len(names))
    rows = peaks[parent].rename(columns={"non_coincident_mw": "peak_mw"}).join(sums, on=LEVEL)
    rows = rows.assign(site=parent, covered_share=rows["season"].map(covered))
    rows["diversity_factor"] = _ratio(rows["non_coincident_mw"], rows["coincident_mw"])
    rows["reconciliation_factor"] = _ratio(rows["peak_mw"] * rows["covered_share"], rows["coincident_mw"])
    return Coincidence(children.assign(parent=parent), rows)


def _ratio(above: "pd.Series[float]", below: "pd.Series[float]") -> Floats:
    return np.asarray(above / below.where(below > 0), dtype=float)


def _simulated(name: str, peaks: pd.DataFrame, simulated: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    own = simulated[simulated["member"].isin(scope.groups.get(name, (name,)))]
    coincident_mw = own.groupby(LEVEL)["demand_mw"].sum().rename("coincident_mw")
    return peaks.join(coincident_mw, on=LEVEL).assign(site=name, basis="simulation")


def _from_history(name: str, peaks: pd.DataFrame, past: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    for season in past.index[past["at_mw"].isna()]:
        message = f"There is no recent {season} with readings both here and at the parent, so no coincident peak."
        notices.note(TOPIC, message, name)
    at_mw, own_mw, peak_mw = (
        peaks["season"].map(past["at_mw"]),
        peaks["season"].map(past["own_mw"]),
        peaks["non_coincident_mw"],
    )
    # A ratio would send an exporting site further below zero as its peak grows, so there the gap is kept instead.
    coincident_mw = (peak_mw * at_mw / own_mw).where(at_mw > 0, peak_mw + at_mw - own_mw)
    return peaks.assign(site=name, coincident_mw=coincident_mw, basis="history")


def top_down(parents: Sequence[str], scope: Scope) -> list[str]:
    def depth(name: str) -> int:
        return 1 + depth(scope.parents[name]) if name in scope.parents else 0

    return sorted(set(parents), key=lambda name: (depth(name), name))


def reconciled(
    forecast: pd.DataFrame, diversity: Sequence[pd.DataFrame], scope: Scope, notices: Notices
) -> pd.DataFrame:
    """PeakForecast with those under each parent scaled to agree with it. `diversity` runs from the top down."""
    forecast = forecast.copy()
    for rows in filter(len, diversity):
        parent = rows["site"].iloc[0]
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
    change_mw = forecast["demand_mw"] * (forecast["reconciliation_factor"].fillna(1.0) - 1)
    return forecast.assign(reconciliation_mw=change_mw, demand_mw=forecast["demand_mw"] + change_mw)


def rating_rows(forecast: pd.DataFrame, rating_mw: float | dict[str, float]) -> Iterator[dict[str, object]]:
    """The rows of RatingExceedance for one site's peaks."""
    for (site, scenario, season, poe), rows in forecast.groupby(["site", "scenario", "season", "poe"], sort=False):
        limit_mw = rating_mw.get(str(season)) if isinstance(rating_mw, dict) else rating_mw
        if limit_mw is not None:
            above = rows.loc[rows["demand_mw"] > limit_mw, "year"]
            yield {
                "site": site,
                "scenario": scenario,
                "season": season,
                "poe": poe,
                "rating_mw": limit_mw,
                "first_year": str(above.min()) if len(above) else "",
                "highest_mw": rows["demand_mw"].max(),
            }
