"""Checks the rows of planned transfers, and makes each scenario's moves of them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from math import inf, isnan, nan

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, did_you_mean, row_problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scope import Scope
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.wording import place_of
from gridcast_pipeline.models.adjustments.interface import Row
from gridcast_pipeline.models.adjustments.rows import given

TOPIC = "planned transfers"
ENDS = ("from_site", "to_site")
# Several shares this near 1 are a retirement, as thirds written 0.33 are.
SHARE_ROUNDING = 0.0101
# Before any model is fitted, a peak is taken to be at most this multiple of the site's record, which then grows at
# this rate. A judgement, generous so that only a slip is refused: a run holds each row against the forecast itself.
ABOVE_RECORD = 1.25
FASTEST_GROWTH = 0.08


@dataclass(frozen=True, order=True)
class Move:
    """One transfer in one scenario. It has a share, or MW by season, where a blank season stands for the others."""

    scenario: str
    year: int
    from_site: str
    to_site: str
    name: str
    share: float = field(default=nan, compare=False)
    peak_mw: dict[str, float] = field(default_factory=dict, compare=False)
    energy_mwh: float = field(default=nan, compare=False)
    row: Row = field(default_factory=dict, compare=False)

    def refusal(self, column: str, message: str, remedy: str) -> InputError:
        return InputError(row_problem(self.row, column, message, remedy))


def row_problems(rows: Sequence[Row], seasons: Collection[str]) -> Iterator[Problem]:
    """What is wrong with the rows whatever the load is."""
    first: dict[tuple[object, ...], Row] = {}
    for row in rows:
        if row["from_site"] == row["to_site"]:
            yield row_problem(
                row, "to_site", f"The load moves from {row['from_site']} to itself.", "Name the other site."
            )
        if given(row, "peak_mw") == given(row, "share"):
            which = "both peak_mw and" if given(row, "share") else "neither peak_mw nor"
            yield row_problem(row, "peak_mw", f"The row gives {which} share.", "Give one of the two.")
        elif given(row, "share") and row["season"]:
            yield row_problem(row, "season", "A share is of the whole year's load.", "Empty the cell, or give peak_mw.")
        elif given(row, "share") and given(row, "energy_mwh"):
            yield row_problem(row, "energy_mwh", "A share settles the energy too.", "Empty the cell, or give peak_mw.")
        if row["season"] not in ("", *seasons):
            remedy = f"{did_you_mean(row['season'], seasons)} Leave it blank for all seasons."
            yield row_problem(row, "season", f"'{row['season']}' is not a season of the study.", remedy)
        key = tuple(row[name] for name in (*ENDS, "name", "year", "scenario"))
        other = first.setdefault((*key, "" if given(row, "share") else row["season"]), row)
        whole = first.setdefault(key, row)
        other = whole if other is row and given(whole, "share") != given(row, "share") else other
        if other is not row:
            message = f"{place_of(other)} has this transfer already."
            yield row_problem(row, "name", message, "Delete one, or give each its own name if they are two.")


def naming_problems(rows: Sequence[Row], sites: Collection[str], groups: Collection[str]) -> Iterator[Problem]:
    """`sites` are those with load, and those that the study declares."""
    for row in rows:
        for column in ENDS:
            if (site := row[column]) in groups and site not in sites:
                yield row_problem(row, column, f"'{site}' is the sum of its sites.", "Name one of them.")
            elif site not in sites:
                new = " If it is a new one, declare it under [sites] or in the table of sites." * (column == "to_site")
                yield row_problem(
                    row, column, f"'{site}' is not a site of this study.", did_you_mean(site, sites) + new
                )


def timing_problems(rows: Sequence[Row], last_history_year: int) -> Iterator[Problem]:
    for row in rows:
        if row["year"] <= last_history_year:
            message = f"{row['year']} is in history, whose last year is {last_history_year}."
            remedy = "Give a later year. If the load has moved, delete the row and add a decision of action transfer."
            yield row_problem(row, "year", message, remedy)


def moves_of(rows: Iterable[Row], scenarios: Sequence[str], timeline: Timeline) -> list[Move]:
    """The moves within the horizon, in order. A transfer's rows for a named scenario replace those for all."""
    transfers: dict[tuple[int, str, str, str], list[Row]] = {}
    for row in sorted(rows, key=lambda row: row["season"]):
        if row["year"] <= timeline.last_forecast_year:
            transfers.setdefault((row["year"], row["from_site"], row["to_site"], row["name"]), []).append(row)
    moves = []
    for scenario in scenarios:
        for key, every in transfers.items():
            named, blank = ([row for row in every if row["scenario"] == name] for name in (scenario, ""))
            if own := named or blank:
                peak_mw = {row["season"]: row["peak_mw"] for row in own if given(row, "peak_mw")}
                moves.append(Move(scenario, *key, own[0]["share"], peak_mw, _energy_mwh(own), own[0]))
    return [move for _, own in by_giver(sorted(moves)) for move in _settled(own)]


def _energy_mwh(rows: Sequence[Row]) -> float:
    stated = [row for row in rows if given(row, "energy_mwh")]
    if len({row["energy_mwh"] for row in stated}) > 1:
        message = "The transfer's rows for different seasons give different yearly energy."
        raise InputError(row_problem(stated[-1], "energy_mwh", message, "Give it in one of them."))
    return float(stated[0]["energy_mwh"]) if stated else nan


def by_giver(moves: Iterable[Move]) -> Iterator[tuple[str, list[Move]]]:
    """Each giver's moves of one scenario and year."""
    for (_, _, giver), own in groupby(moves, lambda move: (move.scenario, move.year, move.from_site)):
        yield giver, list(own)


def total_share(moves: Iterable[Move]) -> float:
    return sum(move.share for move in moves if not isnan(move.share))


def retires(moves: Iterable[Move]) -> bool:
    return abs(total_share(moves) - 1) < 1e-9


def _settled(moves: list[Move]) -> list[Move]:
    """One giver's moves of a year, with shares that were rounded made to add up to 1."""
    total, shared = total_share(moves), [move for move in moves if not isnan(move.share)]
    if len(shared) > 1 and abs(total - 1) <= SHARE_ROUNDING:
        moves, total = [replace(move, share=move.share / total) for move in moves], 1.0
    last = moves[-1]
    if total > 1:
        message = f"The shares that leave {last.from_site} in {last.year} add up to {total:g}, more than its load."
        raise shared[-1].refusal("share", message, "Make them add up to 1 at most.")
    if total == 1 and (in_mw := [move for move in moves if move.peak_mw]):
        message = f"Shares take all the load of {last.from_site} in {last.year}, so there is none left for this row."
        raise in_mw[0].refusal("peak_mw", message, "Give every row of a retirement as a share.")
    return moves


def check_sizes(moves: Sequence[Move], ceiling_mw: Callable[[str, int], float], scope: Scope) -> None:
    """Refuse the moves that no forecast could supply. `ceiling_mw` is the most that a site has of its own in a year."""
    problems: list[Problem] = []
    for _, in_scenario in groupby(moves, lambda move: move.scenario):
        gained_mw: dict[str, float] = {}
        retired: set[str] = set()
        for year, in_year in groupby(in_scenario, lambda move: move.year):
            givers = dict(by_giver(in_year))
            had_mw = {s: gained_mw.get(s, 0.0) + (0.0 if s in retired else ceiling_mw(s, year)) for s in givers}
            leaving = {giver for giver, own in givers.items() if retires(own)}
            retired, gained_mw = retired | leaving, gained_mw | dict.fromkeys(leaving, 0.0)
            for giver, own in givers.items():
                problems += _size_problems(own, had_mw[giver], leaving)
                for move in own:
                    # What a share brings goes on growing, so it has no ceiling.
                    for site in (move.to_site, *scope.above(move.to_site)):
                        gained_mw[site] = gained_mw.get(site, 0.0) + max(move.peak_mw.values(), default=inf)
    if problems:
        raise InputError(*problems)


def _size_problems(moves: list[Move], had_mw: float, leaving: Collection[str]) -> Iterator[Problem]:
    giver, year = moves[0].from_site, moves[0].year
    seasons = {season for move in moves for season in move.peak_mw}
    asked_mw = max((sum(m.peak_mw.get(s, m.peak_mw.get("", 0.0)) for m in moves) for s in seasons), default=0.0)
    if not had_mw:
        message = f"{giver} has no load to give when {year} begins, as it has retired or is not yet open."
        yield row_problem(
            moves[0].row, "from_site", message, "Mend the year, or name the site that has the load by then."
        )
    elif asked_mw > had_mw:
        message = f"{asked_mw:g} MW is to leave {giver} in {year}, which is more load than it has."
        largest = max(moves, key=lambda move: max(move.peak_mw.values(), default=0.0))
        yield row_problem(
            largest.row, "peak_mw", message, "Check the figure and its unit. To move it all, give share 1."
        )
    for move in moves:
        if move.to_site in leaving:
            message = f"{move.to_site} retires in {year}, so it can take no load in that year."
            yield row_problem(move.row, "to_site", message, "Name the site that the load ends up at.")


def ceiling_of(record_mw: float, items: pd.DataFrame, years_ahead: int) -> float:
    """The most that a site's peak could be, from its highest recent demand and its AdjustmentItems."""
    peaks = items[items["measure"] == "peak"]
    added_mw = (peaks["quantity"] * peaks["factor"]).clip(lower=0)
    most_mw = max(added_mw.groupby([peaks[key] for key in ("scenario", "season", "year")]).sum(), default=0.0)
    return float(ABOVE_RECORD * abs(record_mw) * (1 + FASTEST_GROWTH) ** years_ahead + most_mw)


def tell(rows: Sequence[Row], moves: Sequence[Move], timeline: Timeline, notices: Notices) -> None:
    """Say what is made of rows that could be meant otherwise."""
    for row in rows:
        what, giver = f"The transfer to {row['to_site']} in {row['year']}", row["from_site"]
        if row["year"] > timeline.last_forecast_year:
            notices.note(TOPIC, f"{what} is after the last forecast year, so it changes nothing.", giver)
        elif row["year"] <= timeline.latest_year:
            message = f"{what} is taken as still to come. If the load shows it by {timeline.last_day:%Y-%m-%d},"
            notices.warn(TOPIC, f"{message} it counts twice: declare it as a decision instead.", giver)
    stages: dict[tuple[str, str], list[float]] = {}
    for giver, own in by_giver(moves):
        stages.setdefault((own[0].scenario, giver), []).append(total_share(own))
        if retires(own):
            notices.note(TOPIC, f"All its load has moved by {own[0].year}.", giver)
    for (_, giver), shares in stages.items():
        if max(shares) < 1 - 1e-9 and sum(map(bool, shares)) > 1 and abs(sum(shares) - 1) <= SHARE_ROUNDING:
            message = "Its shares add up to 1 over several years, but each is of the load that is left, so some stays."
            notices.warn(TOPIC, f"{message} To retire it, make the last year's shares add up to 1.", giver)
