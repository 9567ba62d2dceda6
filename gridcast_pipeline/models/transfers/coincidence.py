"""Coincident peaks and diversity as the forecast is published: after reconciliation and planned transfers."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.models.peak.parents import LEVEL, Coincidence
from gridcast_pipeline.models.transfers.new_sites import METHOD

ROW = ["site", *LEVEL]
MOVE = ["parent", "from_site", "to_site", "name", *LEVEL]


def as_published(before: Coincidence, forecast: pd.DataFrame, items: pd.DataFrame, scope: Scope) -> Coincidence:
    """Both tables with their `published` columns and the planned sites, given PeakForecast and TransferItems."""
    peaks = forecast.set_index(ROW)
    own_mw = peaks["demand_mw"] - peaks["planned_transfer_mw"]
    children = pd.concat([before.children, *_planned(own_mw, scope)]).set_index(ROW)
    own_mw = own_mw.reindex(children.index)
    at_mw = children["coincident_mw"] * peaks["reconciliation_factor"].reindex(children.index).fillna(1.0)
    moves = items[items["measure"] == "peak"].join(children["parent"], on=ROW, how="inner") if len(items) else items
    for _, in_year in moves.groupby("first_year"):
        change_mw, at_change_mw = _changes_mw(in_year, (at_mw / own_mw).where(own_mw != 0, 1.0), scope)
        own_mw, at_mw = own_mw + change_mw, at_mw + at_change_mw
    children["published_mw"] = peaks["demand_mw"].reindex(children.index)
    children["published_coincident_mw"] = at_mw.where(children["published_mw"] != 0, 0.0)
    under = children.groupby(["parent", *LEVEL])[["published_mw", "published_coincident_mw"]].sum(skipna=False)
    parents = before.parents.join(under.rename(columns={"published_mw": "published_non_coincident_mw"}), on=ROW)
    parents = parents.join(peaks["demand_mw"].rename("published_mw"), on=ROW)
    coincident_mw = parents["published_coincident_mw"].where(parents["published_coincident_mw"] > 0)
    factors = parents["published_non_coincident_mw"] / coincident_mw
    return Coincidence(children.reset_index(), parents.assign(published_diversity_factor=factors))


def _planned(own_mw: "pd.Series[float]", scope: Scope) -> list[pd.DataFrame]:
    """With no history to say otherwise, a planned site's own loads are taken to peak with its parent."""
    if not scope.planned:
        return []
    rows = own_mw[own_mw.index.isin(list(scope.planned), level="site")].rename("coincident_mw").reset_index()
    parents = rows["site"].map({site: above[0] for site, above in scope.planned.items()})
    return [rows.assign(parent=parents, non_coincident_mw=rows["coincident_mw"], basis=METHOD)]


def _changes_mw(
    moves: pd.DataFrame, factors: "pd.Series[float]", scope: Scope
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """What one year's transfers add to each own peak, and to each demand at the parent's peak.

        coincident change = the change in its own peak × the coincidence factor of the one that loses the load

    So load that stays under a parent leaves its coincident sum as it was. Load from outside counts in full, as it does
    in the parent's peak.
    """
    ends = tuples(moves, "site", "from_site")
    loses = np.array([giver in ("", site) or site in scope.above(giver) for site, giver in ends])
    moves = moves.join(factors.rename("factor"), on=ROW).assign(inside=True)
    givers = moves[loses & (moves["from_site"] != "")].set_index(MOVE)[["factor", "inside"]]
    given = moves[MOVE].join(givers, on=MOVE)
    factor = np.where(loses, moves["factor"], given["factor"].where(given["inside"].notna(), 1.0))
    sums = moves.assign(at=moves["change"] * factor).groupby(ROW)[["change", "at"]].sum(skipna=False)
    sums = sums.reindex(factors.index, fill_value=0.0)
    return sums["change"], sums["at"]
