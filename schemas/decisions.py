"""The analyst's decisions: as written, as each stage takes them, and what came of them."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column

APPLIED, MATCHES_NOTHING, IGNORED = "applied", "matches nothing", "ignored"


class _Ruling(Table):
    name: str = column("The decision's name, or one made from what it does.")
    site: str = column("The site. Blank for all.")
    action: str = column("What was decided.")
    start: pd.Timestamp = column("When it begins.", nullable=True)
    end: pd.Timestamp = column("When it is over. That moment is not a part of it.", nullable=True)
    value: str = column("The figure, method or station that the action takes.", default="")
    to_site: str = column("The other site of a transfer, switching or step.", default="")
    share: float = column("The share of the site's load that a transfer moved, if given.", nullable=True)
    scenario: str = column("The scenario. Blank for all.", default="")
    load_factor: float = column("A new load's average demand over its capacity, if given.", nullable=True)
    probability: float = column("A new load's chance of going ahead, if given.", nullable=True)
    ramp_years: float = column("The years over which a new load builds up, if given.", nullable=True)
    type: str = column("A new load's type, if given.", default="")


class _Reasoned(_Ruling):
    reason: str = column("Why.", default="")


class _Written(_Reasoned):
    finding: str = column("The id of the finding that it settles.", default="")
    author: str = column("Who decided. Blank for a ruling in the study file.", default="")
    date: pd.Timestamp = column("The day on which it was decided.", nullable=True)


class DecisionRows(_Written):
    """Every decision as it was read, with the rulings under `[cleaning]` in the study file."""

    ignored: bool = column("Whether `ignore_decisions` names it.", default=False)


class ReadingRulings(_Reasoned):
    """Each site's decisions on its readings: `keep`, `discard` and `switching`."""


class InputRulings(_Reasoned):
    """Each `keep` that may be for an input other than load. `value` is what it is for, or blank for any."""


class TransferRulings(_Reasoned):
    """The declared transfers, each under both of its sites. `site` is one of the two."""

    from_site: str = column("The site that lost the load.")


class StepRulings(_Ruling):
    """Each site's decisions on steps: `step` and `no_step`."""


class ForecastRulings(_Ruling):
    """Each site's `growth` and `level`, with a row for each scenario that one holds in."""


class NewLoadRulings(_Ruling):
    """Each site's decisions of the action `new_load`."""


class StationRulings(_Ruling):
    """Each site's decision of the action `station`."""


class DecidedSteps(Table):
    """The changes of level that decisions made a step, or no step, in the years that `combined` fits."""

    site: str = column("The site.")
    name: str = column("The decision.")
    start: pd.Timestamp = column("Its start.")
    change: float = column("The change in the logarithm of load.")


class Decisions(_Written):
    """Every decision, and what came of it."""

    status: str = column("Whether it found something to act on.", isin=[APPLIED, MATCHES_NOTHING, IGNORED])
    outcome: str = column("What it did, or why it did nothing.")
