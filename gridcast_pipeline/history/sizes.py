"""Judges an input's size against its site's load. Files that state no unit show a wrong one in no other way.

A slip of unit is a factor of 1,000. The bounds are judgements, set between that and what real networks have.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import Problem
from gridcast_pipeline.core.traces import Floats

SMALL = 1 / 300
_HOURS = {"residential_mwh": 730}
# A data centre or a mine may dwarf the site that it joins, but hardly one is as large as this.
_LARGEST_CUSTOMER_MW = {"spot_load_forecast": 500, "direct_connect": 1000}
_UNIT_REMEDY = "If the unit is wrong, set the right one for that input, such as kW."


@dataclass(frozen=True)
class Size:
    """Something that a site's load should be of a size with."""

    site: str
    subject: str
    size_mw: float
    low: float = 0.0
    high: float = 5.0
    """The ratios of `size_mw` to the load past which it is doubted."""
    impossible: str = "above"
    """The side, `above` or `below`, on which a great enough ratio cannot be true. Blank for neither."""
    file: str | None = None
    row: int | None = None
    column: str | None = None
    possible_mw: float = 0.0
    """The size up to which it may be true beside any load."""
    for_all_sites: bool = False

    def doubted(self, load_mw: float) -> bool:
        return load_mw > 0 and not self.low * load_mw <= self.size_mw <= self.high * load_mw

    def refused(self, load_mw: float, most: float) -> bool:
        above, below = self.size_mw > max(most * load_mw, self.possible_mw), load_mw > most * self.size_mw
        return {"above": above, "below": below}.get(self.impossible, False)

    def problem(self, load_mw: float, *, refused: bool) -> Problem:
        ratio = self.size_mw / load_mw
        times = (
            f"{ratio:,.3g} times"
            if 1 < ratio < 100
            else f"{ratio:,.0f} times"
            if ratio > 1
            else f"1/{1 / ratio:,.0f} of"
        )
        message = f"At {self.size_mw:,.6g} MW, {self.subject} is {times} the {load_mw:,.4g} MW that {self.site} draws."
        remedy = f"{_UNIT_REMEDY} If both are right, raise limits.max_size_ratio." if refused else _UNIT_REMEDY
        return Problem(message, remedy, self.file, self.row, self.column)


def high_mw(values_mw: Floats) -> float:
    """The size that is passed 1% of the time, which no single bad reading moves."""
    known = np.abs(values_mw[~np.isnan(values_mw)])
    return float(np.quantile(known, 0.99)) if len(known) else 0.0


def of_table(kind: str, rows: pd.DataFrame, sites: tuple[str, ...]) -> Iterator[Size]:
    """The largest value of each column in MW or MWh, for each site. A blank site is each that has no row of its own."""
    for column in [name for name in rows.columns if name.endswith(("_mw", "_mwh"))]:
        hours = _HOURS.get(column, 8760) if column.endswith("_mwh") else 1
        sized = rows.assign(size_mw=rows[column].abs() / hours).query("size_mw > 0")
        largest = sized.sort_values(["size_mw", "source_file", "source_row"]).drop_duplicates("site", keep="last")
        subject = f"the largest {column} of {kind}" + (", as an average" if hours > 1 else "")
        # One rooftop system in five hundred homes is about this share of their peak.
        low = 1 / 2000 if kind == "pv_capacity" else 0.0
        possible_mw = _LARGEST_CUSTOMER_MW.get(kind, 0)
        for row in largest.to_dict("records"):
            place = {"file": row["source_file"], "row": row["source_row"], "column": column}
            for site in [row["site"]] if row["site"] else sorted(set(sites) - set(largest["site"])):
                yield Size(
                    site, subject, row["size_mw"], low, **place, possible_mw=possible_mw, for_all_sites=not row["site"]
                )


def of_ratings(ratings: pd.DataFrame) -> Iterator[Size]:
    """A site's largest rating. Load may pass a firm rating, but never all of its ratings several times over."""
    sized = ratings.assign(size_mw=ratings[["firm_mva", "total_mva", "rating_mw"]].max(axis=1)).query("size_mw > 0")
    largest = sized.sort_values(["size_mw", "source_file", "source_row"]).drop_duplicates("site", keep="last")
    for row in largest.to_dict("records"):
        file, number = row["source_file"] or None, row["source_row"] or None
        yield Size(row["site"], "its largest rating", row["size_mw"], 1 / 5, 1 / SMALL, "below", file, number)
