"""The rule for blank sites and scenarios: blank means all, and a named one wins."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Ints


def for_scenario(rows: pd.DataFrame, scenario: str, keys: Sequence[str]) -> pd.DataFrame:
    """The one row that applies for each key, in order of key. A named site outranks a named scenario.

    `rows` are one site's own, together with those whose site is blank.
    """
    return rows.take(positions_for_scenario(rows, scenario, keys))


def positions_for_scenario(rows: pd.DataFrame, scenario: str, keys: Sequence[str]) -> Ints:
    """Where those rows are."""
    scenarios = rows["scenario"].to_numpy()
    applies = np.flatnonzero((scenarios == "") | (scenarios == scenario))
    rank = (2 * (rows["site"].to_numpy() != "") + (scenarios != ""))[applies]
    codes = np.array([np.unique(rows[key].to_numpy()[applies], return_inverse=True)[1] for key in keys])
    order = np.lexsort((rank, *codes[::-1]))
    last_of_key = np.ones(len(order), dtype=bool)
    last_of_key[:-1] = (np.diff(codes[:, order]) != 0).any(axis=0)
    return np.asarray(applies[order[last_of_key]])


def warn_if_interleaved(what: str, rows: Sequence[tuple[object, str, str]], topic: str, notices: Notices) -> None:
    """`rows` are the date, site and scenario of those that apply, in order of date."""
    ranks = [(site != "", scenario != "") for _, site, scenario in rows]
    if len(set(ranks)) < 2:
        return
    named = [place for place, rank in enumerate(ranks) if rank == max(ranks)]
    between = [place for place in range(named[0], named[-1]) if place not in named]
    if between:
        notices.warn(
            topic,
            f"In {what}, the row for {rows[between[0]][0]} has a blank site or scenario but lies between named rows, "
            "so the path goes back and forth between the two. Give named rows for the same dates as the blank ones.",
        )
