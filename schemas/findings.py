"""What wants a person's judgement."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column

SITE_SEPARATOR = " | "


class Findings(Table):
    """Each event that wants a person's judgement, with the largest effect on a forecast peak first."""

    id: str = column("Its identity. A decision that gives it under `finding` settles it.", unique=True)
    site: str = column("The site that it affects most. For a transfer, the site that lost the load.")
    sites: str = column(f"Every site that it touches, with `{SITE_SEPARATOR.strip()}` between them.")
    kind: str = column("What was seen, such as `spike`, `repeated_days`, `transfer`, `step` or `growth`.")
    start: pd.Timestamp = column("When it began.")
    end: pd.Timestamp = column("When it was over, as in `corrections`. That half-hour is not a part of it.")
    effect_mw: float = column(
        "The estimated change in the last forecast year's POE50 peak, were it ruled the other way."
    )
    status: str = column("Whether a decision settles it.", isin=["open", "decided"])
    summary: str = column("What was seen, what the forecast assumes, and what the other ruling is.")
    to_site: str = column("The site that gained the load of a transfer.", default="")
    value: float = column("The `value` of the decision that accepts it, if that takes one.", nullable=True)
    accept_action: str = column("The action of the decision that agrees with the summary.")
    reject_action: str = column("The action of the decision that does not.")
    decision: str = column("The name of the decision that settles it.", default="")
