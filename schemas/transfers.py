"""Load that is planned to move between sites."""

from gridcast_pipeline.schemas.base import Table, column
from gridcast_pipeline.schemas.inputs import StudyInput


class PlannedTransfers(StudyInput):
    """Load that is planned to move to another site, which may be a new one."""

    from_site: str = column("The site that gives the load.")
    to_site: str = column("The site that takes it.")
    year: int = column("The first year in which it has moved. For a season, the year in which that ends.")
    peak_mw: float = column("The peak demand that moves. Give this or `share`.", nullable=True, gt=0)
    share: float = column("The share of the giver's load that moves.", nullable=True, gt=0, le=1)
    energy_mwh: float = column("Yearly energy that moves with `peak_mw`. By default, pro rata.", nullable=True, ge=0)
    scenario: str = column("The scenario. Blank for all.")
    season: str = column("The season that `peak_mw` is for. Blank for all.", default="")
    name: str = column("The project or feeder.", default="")
    reason: str = column("Why.", default="")

    class Config:
        # Two like rows may be two feeders, so they are queried and not merged.
        unique = ("source_row", "source_file")


class PlannedMoves(Table):
    """Each planned transfer in each scenario that has it, as it stands in its first year at POE50."""

    from_site: str = column("The site that gives the load.")
    to_site: str = column("The site that takes it.")
    scenario: str = column("The scenario.")
    year: int = column("The first year in which it has moved.")
    name: str = column("The project or feeder.", default="")
    share: float = column("The share that moves of the load that the giver had before that year's transfers.")
    peak_mw: float = column("The peak demand that moves, in the season in which that is most.")
    energy_mwh: float = column("The energy that moves.")


class TransferItems(Table):
    """What each planned transfer does to each forecast. A level's rows add up to its `planned_transfer` column."""

    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    measure: str = column("What it changes.", isin=["energy", "peak", "minimum"])
    season: str = column("The season, or `annual`.")
    year: int = column("The year.")
    poe: int = column("The POE level.", isin=[10, 50, 90])
    from_site: str = column("The site that gives the load. Blank in a row that holds a group to its sites.", default="")
    to_site: str = column("The site that takes it.", default="")
    first_year: int = column("The transfer's first year.")
    name: str = column("The project or feeder.", default="")
    giver_had: float = column("The giver's MW or MWh before that year's transfers.", nullable=True)
    share: float = column("The share of that which moves.", nullable=True)
    change: float = column("The signed change here, in MW or, for energy, MWh.")
