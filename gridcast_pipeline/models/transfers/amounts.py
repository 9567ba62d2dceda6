"""How much peak demand and energy each planned transfer takes from its giver."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isnan

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.models.transfers.moving import ROUNDING, Ledger, by_year
from gridcast_pipeline.models.transfers.plans import TOPIC, Move


@dataclass
class Sizes:
    """Peaks are moved first, as they settle the share of energy that goes with a figure in MW."""

    notices: Notices
    shares: dict[Move, dict[int, float]] = field(default_factory=dict)

    def of_peak(self, ledger: Ledger, moves: Sequence[Move], had_mw: Floats) -> list[Floats]:
        """A figure in MW is the same in every year and at every POE level. A share grows with the giver.

            share in a year = the highest stated MW / the giver's highest POE50 peak, over the stated seasons

        That share of the giver's load moves in any season that has no figure.
        """
        seasons, amounts_mw = ledger.cells["season"].tolist(), []
        for move in moves:
            stated_mw = np.array([move.peak_mw.get(season, move.peak_mw.get("", np.nan)) for season in seasons])
            self.shares[move] = _shares(ledger, move, stated_mw, had_mw[0])
            amounts_mw.append(np.where(np.isnan(stated_mw), by_year(ledger, self.shares[move]) * had_mw, stated_mw))
        totals = {year: sum(self.shares[move].get(year, 0.0) for move in moves) for year in set(ledger.years.tolist())}
        for move in moves:
            self.shares[move] = {year: share / max(totals[year], 1) for year, share in self.shares[move].items()}
        in_mw = [move for move in moves if move.peak_mw]
        largest = max(in_mw, key=lambda move: max(move.peak_mw.values()), default=None)
        return self._within(ledger, largest, "peak_mw", amounts_mw, had_mw)

    def of_energy(self, ledger: Ledger, moves: Sequence[Move], had_mwh: Floats) -> list[Floats]:
        """Unless its energy is stated, the load that moves has its giver's load factor."""
        amounts_mwh = [
            np.where(isnan(move.energy_mwh), by_year(ledger, self.shares[move]) * had_mwh, move.energy_mwh)
            for move in moves
        ]
        largest = max((move for move in moves if move.energy_mwh > 0), key=lambda move: move.energy_mwh, default=None)
        return self._within(ledger, largest, "energy_mwh", amounts_mwh, had_mwh)

    def _within(
        self, ledger: Ledger, move: Move | None, column: str, amounts: list[Floats], had: Floats
    ) -> list[Floats]:
        """Too much at POE50 in the first year is refused. At another level or later, all that there is moves."""
        if move is None:
            return amounts
        asked, there = np.sum(amounts, axis=0), np.maximum(had, 0)
        over = ledger.in_force(move) & (asked > there * (1 + ROUNDING))
        if (first := over[0] & _middle(ledger, move) & (ledger.years == move.year)).any():
            cell = int(np.argmax(np.where(first, had[0], -np.inf)))
            season, unit = ledger.cells.iloc[cell].get("season", ""), "MW" if column == "peak_mw" else "MWh"
            message = (
                f"{asked[0, cell]:,.6g} {unit} is to leave {move.from_site}, which is more load than it has: "
                f"{had[0, cell]:,.2f} {unit} at POE50 in {f'{season} {move.year}'.strip()}, scenario {move.scenario}."
            )
            one_season = " If it is one season's peak, name that in the column season." * ("" in move.peak_mw)
            raise move.refusal(column, message, f"Give less, or a share.{one_season if season else ''}")
        if over[0].any():
            message = (
                f"At some POE levels from {ledger.years[over[0]].min()}, scenario {move.scenario} leaves it less than "
                f"the {column} that is to move in {move.year}. There all of it moves. If it retires, give a share."
            )
            self.notices.warn(TOPIC, message, move.from_site)
        scale = np.divide(there, asked, out=np.ones_like(asked), where=over)
        return [amount * scale for amount in amounts]


def _middle(ledger: Ledger, move: Move) -> Bools:
    return np.asarray(ledger.in_force(move) & (ledger.cells["poe"].to_numpy() == 50))


def _shares(ledger: Ledger, move: Move, stated_mw: Floats, had_mw: Floats) -> dict[int, float]:
    if not move.peak_mw:
        return dict.fromkeys(range(move.year, max(move.year, int(ledger.years.max())) + 1), move.share)
    stated, shares = _middle(ledger, move) & ~np.isnan(stated_mw), {}
    for year in set(ledger.years[stated].tolist()):
        own = stated & (ledger.years == year)
        shares[year] = float(stated_mw[own].max() / max(had_mw[own].max(), stated_mw[own].max()))
    return shares


def move_rows(peaks: Ledger, energy: Ledger) -> pd.DataFrame:
    """The rows of PlannedMoves."""
    rows = []
    for in_peak, in_energy in zip(peaks.flows, energy.flows, strict=True):
        move = in_peak.move
        seasons, year = _middle(peaks, move), _middle(energy, move) & (energy.years == move.year)
        # Every season of the first year may be over when history ends.
        seasons &= peaks.years == min(peaks.years[seasons], default=0)
        moved_mwh, had_mwh = in_energy.amount[0, year].sum(), in_energy.had[0, year].sum()
        rows.append(
            {name: getattr(move, name) for name in ("from_site", "to_site", "scenario", "year", "name")}
            | {
                "share": move.share if not move.peak_mw else moved_mwh / had_mwh if had_mwh else 0.0,
                "peak_mw": max(in_peak.amount[0, seasons], default=0.0),
                "energy_mwh": moved_mwh,
            }
        )
    return pd.DataFrame(rows)
