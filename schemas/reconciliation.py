"""A system forecast made elsewhere, and the factors that bring the sites to it."""

from gridcast_pipeline.schemas.base import Table, column
from gridcast_pipeline.schemas.inputs import SmallInput


class SystemForecast(SmallInput):
    """A forecast of the whole system, to which the sites are reconciled. A blank `site` is `total`."""

    scenario: str = column("The scenario. Blank for all.")
    year: int = column("The year. For a peak, that in which its season ends.")
    season: str = column("The season of `peak_mw`. Blank for the year's highest.", default="")
    poe: int = column("The POE level: 10, 50 or 90.", default=50)
    peak_mw: float = column("The system's own peak, not the sum of its sites' peaks.", nullable=True, gt=0)
    energy_mwh: float = column("Its energy.", nullable=True, gt=0)

    class Config:
        unique = ("site", "scenario", "season", "year", "poe")


class SystemFactors(Table):
    """gridcast's own forecast of the system beside the one that was supplied."""

    site: str = column("The system: `total`, a group or a site.")
    scenario: str = column("The scenario.")
    measure: str = column("What is reconciled.", isin=["energy", "peak"])
    season: str = column("The season, or `annual`.")
    year: int = column("The year.")
    poe: int = column("The POE level.", isin=[10, 50, 90])
    own: float = column("gridcast's forecast before reconciliation, in MW or, for energy, MWh.")
    supplied: float = column("The supplied figure, if there is one for this row.", nullable=True)
    factor: float = column("What the system is scaled by.", gt=0)
    from_poe: int = column("The supplied POE level whose factors this one takes.", isin=[10, 50, 90])
    basis: str = column("`supplied`, or where the factor is taken from.")

    class Config:
        unique = ("site", "scenario", "measure", "season", "year", "poe")
