"""The rule for blank sites and scenarios: blank means all, and a named one wins."""

from collections.abc import Sequence

import pandas as pd


def for_scenario(rows: pd.DataFrame, scenario: str, keys: Sequence[str]) -> pd.DataFrame:
    """The one row that applies for each key, in order of key. A named site outranks a named scenario.

    `rows` are one site's own, together with those whose site is blank.
    """
    rows = rows[rows["scenario"].isin(["", scenario])]
    rank = 2 * (rows["site"] != "") + (rows["scenario"] != "")
    ordered = rows.assign(rank=rank).sort_values([*keys, "rank"])
    return ordered.drop_duplicates(list(keys), keep="last").drop(columns="rank")
