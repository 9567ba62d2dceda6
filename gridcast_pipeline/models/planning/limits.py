"""Which rating holds when."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import isnan, nan
from typing import Any, NamedTuple

import pandas as pd

from gridcast_pipeline.core.errors import Problem, row_problem

Row = Mapping[Any, Any]


class Limits(NamedTuple):
    """The limits in force in one season of one year. NaN where there is none. At most one is a firm rating."""

    firm_mva: float = nan
    total_mva: float = nan
    reverse_mva: float = nan
    rating_mw: float = nan


def in_force(rows: Sequence[Row], season: str, year: int) -> Limits:
    """From one site's Ratings. Each limit is that of the latest row that gives it.

    Of two rows from the same year, the one that names the season wins.
    """
    return Limits(**{name: row[name] for name, row in _sources(rows, season, year).items()})


def _sources(rows: Sequence[Row], season: str, year: int) -> dict[str, Row]:
    found: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: (row["year"], row["season"])):
        if row["year"] <= year and row["season"] in ("", season):
            for name, rival in (("firm_mva", "rating_mw"), ("rating_mw", "firm_mva")):
                if not isnan(row[name]):
                    found.pop(rival, None)
            found |= {name: row for name in Limits._fields if not isnan(row[name])}
    return found


def contradictions(ratings: pd.DataFrame, seasons: Iterable[str]) -> Iterator[Problem]:
    """Rows that are each sound, but that together put a firm rating above the total."""
    for site, own in ratings.groupby("site"):
        rows = own.to_dict("records")
        for season in seasons:
            for year in sorted({row["year"] for row in rows}):
                given = _sources(rows, season, year)
                name = "rating_mw" if "rating_mw" in given else "firm_mva"
                firm, total = given.get(name), given.get("total_mva")
                if firm and total and firm[name] > total["total_mva"]:
                    last = max(total, firm, key=lambda row: (row["year"], row["source_row"]))
                    message = f"It leaves {site} with a {name} of {firm[name]:g}, above {total['total_mva']:g} in all."
                    remedy = "Give both firm_mva and total_mva in this row."
                    column = name if last is firm and last is not total else "total_mva"
                    yield row_problem(last, column, message, remedy)
