"""Yearly energy: its history and its forecasts."""

from gridcast_pipeline.schemas.adjustments import EnergyAdjustmentColumns
from gridcast_pipeline.schemas.base import Table, column


class EnergyHistory(Table):
    """Energy in each complete year: metered + outage − spot load + weather = normalised."""

    site: str = column("The site or group.")
    year: int = column("The year.")
    metered_mwh: float = column("The sum of the readings, with no repair.")
    outage_mwh: float = column("What repairs, declared transfers and a group's estimates added.")
    spot_load_mwh: float = column("The spot loads that were taken out, and a group's new sites.")
    weather_mwh: float = column("What normal weather would have added.")
    normalised_mwh: float = column("Energy without outages or spot loads, at normal weather.")
    pv_mwh: float = column("Rooftop PV output. Adding it gives underlying energy.")
    transfer_mwh: float = column("The part of `outage_mwh` that is declared load transfers.")
    estimated_mwh: float = column("The part of `outage_mwh` that estimates a group's sites' gaps.", default=0.0)
    new_site_mwh: float = column("The part of `spot_load_mwh` that is a group's new sites.", default=0.0)
    open_sites: int = column("The sites that were open at some time in the year.", default=1, ge=0)

    class Config:
        unique = ("site", "year")


class OfYear(Table):
    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    year: int = column("The year.")


class EnergyBaselines(OfYear):
    """Each method's forecast at normal weather, before adjustments."""

    method: str = column("The method that was run.")
    used: str = column("The method that made the number. It differs if the site needed a simpler one.")
    model: str = column("The chosen model.")
    baseline_mwh: float = column("Underlying energy, or energy net of PV if PV is one of the model's drivers.")
    net_of_pv: bool = column("Whether the baseline already allows for PV.", default=False)
    next_change: float = column(
        "The change in the baseline per day into the next year, as a share. Seasons that run past the horizon use it.",
        default=0.0,
    )

    class Config:
        unique = ("site", "scenario", "year", "method")


class EnergyContributions(OfYear):
    """What each term gives to each year's baseline. The terms of a year add up to it."""

    method: str = column("The method.")
    term: str = column("The term.")
    coefficient: float = column("Its coefficient.", nullable=True)
    value: float = column("Its value in the year.", nullable=True)
    contribution_mwh: float = column("Its share of the baseline.")


class EnergyShares(Table):
    """Each site's share of the total, when the total is fitted and then split."""

    site: str = column("The site.")
    year: int = column("The year.")
    share: float = column("The trended share. Negative for a site that exports on balance.")


class _AdjustedBaseline(OfYear):
    method: str = column("The method that made the baseline.")
    underlying_mwh: float = column("The baseline, plus PV output if the baseline is net of it.")
    next_underlying_mwh: float = column("The same in the next year, also after the horizon.")
    decision_mwh: float = column("What decisions on growth and level add to `underlying_mwh`.", default=0.0)
    set_growth_mwh: float = column("The part of the baseline that grows at a decided rate.", default=0.0)
    start_mw: float = column("The average load that a decided growth starts from.", default=0.0)
    start_change_mw: float = column("What decisions on level add to that.", default=0.0)
    baseline_mwh: float = column("The model's forecast at normal weather, or the decided one.")


class AdjustedForecast(EnergyAdjustmentColumns, _AdjustedBaseline):
    """Energy at normal weather: the baseline plus each adjustment."""

    energy_mwh: float = column("The baseline plus the adjustments.")


class _PoeBaseline(OfYear):
    poe: int = column("The percentage chance that weather makes the outcome higher.", isin=[10, 50, 90])
    method: str = column("The method that made the baseline.")
    growth_low: float = column("The low end of the 80% range for growth, in MWh. Not a part of the sum.", nullable=True)
    growth_high: float = column("The high end of that range, in MWh.", nullable=True)
    reconciliation_factor: float = column("What any reconciliation scaled it by. Not a part of the sum.", nullable=True)
    baseline_mwh: float = column("The model's forecast at normal weather.")
    weather_mwh: float = column("The effect of a weather year at this POE.")


LATE = ["netting_mwh", "reconciliation_mwh", "planned_transfer_mwh"]
"""The signed columns that act on the finished forecast, in the order in which they do."""


class LateEnergyColumns(EnergyAdjustmentColumns):
    netting_mwh: float = column("The part of new loads that is growth which the baseline holds.", default=0.0, le=0)
    reconciliation_mwh: float = column("What makes it agree with a system forecast.", default=0.0)
    planned_transfer_mwh: float = column("Load that is planned to move in or out.", default=0.0)


class EnergyForecast(LateEnergyColumns, _PoeBaseline):
    """The published energy forecast. The baseline and the signed columns after it add up to `energy_mwh`."""

    energy_mwh: float = column("Energy through the network.")

    class Config:
        unique = ("site", "scenario", "year", "poe")


class PartYearEstimates(Table):
    """The year in which history ends, estimated from its days so far. Yearly energy methods fit it as a whole year."""

    site: str = column("The site or group.", unique=True)
    year: int = column("The year.")
    days: int = column("The days that have load. For a group, the fewest at any of its sites.", ge=1)
    known_mwh: float = column("Underlying energy on those days, at normal weather.")
    usual_share: float = column("The share of the year's energy that those days held in earlier years.")
    pv_mwh: float = column("Rooftop PV output in the whole year.")
    normalised_mwh: float = column("The estimate: `known_mwh` over `usual_share`, less `pv_mwh`.")
