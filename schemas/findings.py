"""What wants a person's judgement."""

import pandas as pd

from gridcast_pipeline.schemas.base import RANKED, Table, column

SITE_SEPARATOR = " | "


class Findings(Table):
    """Each event that wants a person's judgement, with the largest effect on a forecast peak first."""

    id: str = column("Its identity. A decision that gives it under `finding` settles it.", unique=True)
    site: str = column("The site that it affects most. For a transfer, the site that lost the load.")
    sites: str = column(f"Every site that it touches, with `{SITE_SEPARATOR.strip()}` between them.")
    kind: str = column("What was seen, such as `spike`, `repeated_days`, `transfer`, `step` or `growth`.")
    start: pd.Timestamp = column("When it began.")
    end: pd.Timestamp = column("When it was over, as in `corrections`. That half-hour is not a part of it.")
    effect_mw: float = column("The estimated change in the last POE50 peak, were it ruled the other way.")
    season: str = column("The season in which the effect is largest.", default="")
    status: str = column("Whether a decision settles it.", isin=["open", "decided"])
    summary: str = column("What was seen, what the forecast assumes, and what the other ruling is.")
    to_site: str = column("The site that gained the load of a transfer.", default="")
    value: float = column("The `value` of the decision that accepts it, if that takes one.", nullable=True)
    accept_action: str = column("The action of the decision that agrees with the summary.")
    reject_action: str = column("The action of the decision that does not.")
    decision: str = column("The name of the decision that settles it.", default="")

    class Config:
        metadata = RANKED


class SiteSigns(Table):
    """What each site shows of an event, before events are joined across sites."""

    site: str = column("The site.")
    kind: str = column("The kind of finding. A `transfer` is any step that could be one end of a transfer.")
    start: pd.Timestamp = column("When it began.")
    end: pd.Timestamp = column("When it was over.")
    season: str = column("The season in which the effect is largest.")
    peak_mw: float = column("That season's last POE50 baseline.")
    effect_mw: float = column("The estimated change in it, were the event ruled the other way.")
    detail: str = column("What was seen.")
    change_mw: float = column("The change in average load at one end of a transfer.", nullable=True)
    share: float = column("That change as a share of the load, or a step's logarithm.", nullable=True)
    value: float = column("The value of the decision that accepts it.", nullable=True)


class SiteGrowth(Table):
    """Each site's forecast growth beside its past growth, as shares a year."""

    site: str = column("The site.", unique=True)
    season: str = column("The season with the highest peak.")
    peak_mw: float = column("Its last POE50 baseline.")
    growth: float = column("The growth of that baseline, or of underlying energy at a site with PV.")
    past_growth: float = column("The median growth of energy without steps, given three years of it.", nullable=True)
