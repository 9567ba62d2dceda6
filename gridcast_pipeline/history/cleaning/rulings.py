"""The tables of rulings in the forms that repairs and transfers take."""

from datetime import timedelta

import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.study.cleaning import Cleaning, Stretch, Transfer


def stretches(rulings: pd.DataFrame, action: str) -> tuple[Stretch, ...]:
    """From rows of ReadingRulings."""
    return tuple(
        Stretch(site=site, start=start, end=end, reason=reason)
        for site, own, start, end, reason in tuples(rulings, "site", "action", "start", "end", "reason")
        if own == action
    )


def ruled(settings: Cleaning, rulings: pd.DataFrame) -> Cleaning:
    """The settings with the stretches that rows of ReadingRulings keep and discard."""
    return settings.model_copy(update={action: stretches(rulings, action) for action in ("keep", "discard")})


def declared_transfers(rulings: pd.DataFrame) -> list[Transfer]:
    """From all rows of TransferRulings, which lists each transfer twice."""
    return [
        Transfer(
            from_site=row["from_site"],
            to_site=row["to_site"],
            start=row["start"].date(),
            end=None if pd.isna(row["end"]) else (row["end"] - timedelta(seconds=1)).date(),
            share=None if pd.isna(row["share"]) else row["share"],
            mw=float(row["value"]) if row["value"] else None,
            reason=row["reason"],
        )
        for row in rulings[rulings["site"] == rulings["from_site"]].to_dict("records")
    ]
