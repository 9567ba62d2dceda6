"""Settles how much of each postcode each site supplies."""

import pandas as pd

from gridcast_pipeline.core.errors import InputError, row_problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.readers.names import listed

# Shares are typed to two places, so three thirds may come to 1.02.
ROUNDING = 0.02


def with_shares(rows: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    """The rows of Postcodes, in which sites with no share divide evenly what the others leave."""
    postcode, blank = rows["postcode"], rows["share"].isna()
    given = rows["share"].groupby(postcode).transform("sum")
    problems = [
        row_problem(row, column, message, remedy)
        for bad, column, message, remedy in (
            (rows["site"] == "", "site", "The cell is empty.", "Fill in the site."),
            (given > 1 + ROUNDING + 1e-9, "share", "The postcode's shares add up to more than 1.", "Lower them."),
        )
        for row in rows[bad].head(10).to_dict("records")
    ]
    if problems:
        raise InputError(*problems)
    sharing = blank.groupby(postcode).transform("sum")
    if (sharing > 1).any():
        message = f"Postcodes that several sites supply were divided evenly: {listed(postcode[sharing > 1])}."
        notices.warn("inputs", f"{message} Give each site's share.")
    return rows.assign(share=rows["share"].fillna((1 - given).clip(lower=0) / sharing))
