"""Moves load between the rows of a finished forecast, year by year, so that a later move can pass it on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.models.transfers.plans import Move, by_giver

KEYS = ("scenario", "season", "year", "poe")
# What is left of a site below this share of what it had is the error of floating point.
ROUNDING = 1e-9

Amounts = Callable[["Ledger", Sequence[Move], Floats], Sequence[Floats]]
"""What each of one giver's moves of a year takes, given what the giver has."""
Shares = Mapping[Move, Mapping[int, float]]
"""By year, the share of its giver's load that each move takes."""


class Flow(NamedTuple):
    move: Move
    had: Floats
    amount: Floats
    signs: dict[str, int]
    """−1 for each site and group that loses the load, and 1 for each that gains it."""


class Ledger:
    """A forecast table as an array for each site: its outcome and the ends of its growth range × the table's cells."""

    def __init__(self, forecast: pd.DataFrame, outcome: str, scope: Scope, keys: Sequence[str] = KEYS) -> None:
        self.scope, self._forecast = scope, forecast.reset_index(drop=True)
        self._column = f"planned_transfer_{outcome.rpartition('_')[2]}"
        self._values = [name for name in (outcome, "growth_low", "growth_high") if name in forecast]
        keys = [key for key in keys if key in forecast]
        self.cells = self._forecast[keys].drop_duplicates().reset_index(drop=True)
        self._cell = self._forecast.groupby(keys, sort=False).ngroup().to_numpy()
        self._site, names = self._forecast["site"].factorize()
        self._scenarios, self.years = self.cells["scenario"].to_numpy(), self.cells["year"].to_numpy()
        # A review's preview hands back the other sites' rows with their transfers in them.
        moved = self._forecast[self._column].fillna(0.0).to_numpy() if self._column in forecast else 0.0
        own = np.full((len(names), len(self._values), len(self.cells)), np.nan)
        own[self._site, :, self._cell] = (self._forecast[self._values].to_numpy().T - moved).T
        self._own: dict[str, Floats] = dict(zip(names, own, strict=True))
        self.held = dict(self._own)
        self.flows: list[Flow] = []
        self._bounds: dict[str, Floats] = {}

    def in_force(self, move: Move) -> Bools:
        return np.asarray((self._scenarios == move.scenario) & (self.years >= move.year))

    def carry_out(self, moves: Sequence[Move], amounts: Amounts) -> None:
        """All the moves of one year draw on what their givers had before any of them, so their order is of no account.

        A group or metered parent that holds both ends is left as it was, and one that holds one end moves with it.
        """
        for _, in_year in groupby(moves, lambda move: (move.scenario, move.year)):
            before = dict(self.held)
            for giver, own in by_giver(in_year):
                had = np.nan_to_num(before.get(giver, np.zeros((len(self._values), len(self.cells)))))
                for move, amount in zip(own, amounts(self, own, had), strict=True):
                    self._add(Flow(move, had, np.where(self.in_force(move), amount, 0.0), self._signs(move)), before)

    def _signs(self, move: Move) -> dict[str, int]:
        losing, gaining = ({site, *self.scope.above(site)} for site in (move.from_site, move.to_site))
        return {name: 1 if name in gaining else -1 for name in sorted((losing ^ gaining) & self.held.keys())}

    def _add(self, flow: Flow, before: Mapping[str, Floats]) -> None:
        self.flows.append(flow)
        for name, sign in flow.signs.items():
            now = self.held[name] + sign * flow.amount
            self.held[name] = np.where(np.abs(now) < ROUNDING * np.abs(before[name]), 0.0, now)

    def hold_groups(self, *, peaks: bool) -> None:
        """A group is not the sum of its sites' peaks or POE levels, so taking a site's in full can take too much.

        One that has lost all its sites is 0, and transfers bring no group's peak below that of its largest site.
        """
        for group in sorted({name for flow in self.flows for name in flow.signs} & self.scope.groups.keys()):
            names = [name for name in (*self.scope.groups[group], *self.scope.planned_in(group)) if name in self.held]
            sites, own, held = np.nan_to_num([self.held[name] for name in names]), self._own[group], self.held[group]
            bound = np.fmax(held, np.minimum(own, sites.max(axis=0))) if peaks else held
            if set(self.scope.new.get(group, ())) <= self.scope.planned.keys():
                bound = np.where(sites.any(axis=0), bound, 0.0)
            self.held[group] = np.where(held != own, bound, held)
            self._bounds[group] = np.nan_to_num(self.held[group] - held)[0]

    def table(self) -> pd.DataFrame:
        """The forecast after the moves."""
        held, own = (np.array(list(side.values()))[self._site, :, self._cell] for side in (self.held, self._own))
        columns = dict(zip(self._values, held.T, strict=True)) | {self._column: held[:, 0] - own[:, 0]}
        return self._forecast.assign(**columns)

    def items(self, measure: str) -> pd.DataFrame:
        """The rows of TransferItems."""
        if not (pieces := list(self._pieces())):
            return pd.DataFrame()
        sizes = [len(cells) for cells, _ in pieces]
        columns = {
            name: np.concatenate([np.broadcast_to(own[name], n) for (_, own), n in zip(pieces, sizes, strict=True)])
            for name in pieces[0][1]
        }
        rows = self.cells.take(np.concatenate([cells for cells, _ in pieces])).assign(**columns, measure=measure)
        return rows if "season" in rows else rows.assign(season="annual")

    def _pieces(self) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        def piece(site: str, move: Move, chosen: Bools, *figures: Floats) -> tuple[np.ndarray, dict[str, np.ndarray]]:
            cells = np.flatnonzero(chosen & ~np.isnan(self._own[site][0]))
            about = {"site": site, "from_site": move.from_site, "to_site": move.to_site, "name": move.name}
            columns = {name: np.array(value) for name, value in (about | {"first_year": move.year}).items()}
            return cells, columns | {
                n: f[cells] for n, f in zip(("giver_had", "share", "change"), figures, strict=True)
            }

        unknown = np.full(len(self.cells), np.nan)
        for move, had, amount, signs in self.flows:
            share = np.divide(amount[0], had[0], out=unknown.copy(), where=had[0] != 0)
            for site, sign in signs.items():
                yield piece(site, move, self.in_force(move), had[0], share, sign * amount[0] + 0.0)
        for group, change in self._bounds.items():
            first = min(flow.move.year for flow in self.flows if group in flow.signs)
            yield piece(group, Move("", first, "", "", ""), change != 0, unknown, unknown, change)


def by_year(ledger: Ledger, shares: Mapping[int, float]) -> Floats:
    """The share in each cell. A year that has none takes the nearest one's."""
    years = sorted(shares)
    return np.interp(ledger.years, years, [shares[year] for year in years]) if years else np.zeros(len(ledger.years))


def in_shares(shares: Shares) -> Amounts:
    """amount = the move's share in that year × what the giver has"""
    return lambda ledger, moves, had: [by_year(ledger, shares[move]) * had for move in moves]


def energy_shares(items: pd.DataFrame) -> dict[Move, dict[int, float]]:
    """From TransferItems, the share of its giver's POE50 energy that each move takes, with the moves in order."""
    rows = items[(items["measure"] == "energy") & (items["poe"] == 50) & (items["from_site"] != "")].fillna(0.0)
    shares: dict[Move, dict[int, float]] = {}
    for row in rows.to_dict("records"):
        move = Move(row["scenario"], row["first_year"], row["from_site"], row["to_site"], row["name"])
        shares.setdefault(move, {})[row["year"]] = row["share"]
    return {move: shares[move] for move in sorted(shares)}
