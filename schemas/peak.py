"""Seasonal peak demand, from the model to the published forecast."""

from gridcast_pipeline.schemas.adjustment_columns import DemandAdjustmentColumns
from gridcast_pipeline.schemas.base import Table, column


class OfLevel(Table):
    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    poe: int = column("The percentage chance that the outcome is higher.", isin=[10, 50, 90])


class PeakBaselines(OfLevel):
    """Each method's forecast of underlying demand at the time of the peak, before adjustments."""

    method: str = column("The method that was run.")
    used: str = column("The method that made the number. It differs if the site needed a simpler one.")
    model: str = column("The chosen model.")
    month: int = column("The likely month of the peak.", ge=1, le=12)
    slot: int = column("The likely half-hour of the peak, from 0, on the study's clock.", ge=0, le=47)
    mc_error_mw: float = column("The standard error from the finite number of simulations.", nullable=True, ge=0)
    simulated_pv_mw: float = column("The signed effect of PV at the peak, if the method simulates it.", nullable=True)
    baseline_mw: float = column("Underlying demand, without spot loads.")

    class Config:
        unique = ("site", "scenario", "season", "year", "poe", "method")


class PeakContributions(OfLevel):
    """What each term gives to each baseline. The terms of a level add up to it."""

    method: str = column("The method.")
    term: str = column("The term.")
    coefficient: float = column("Its coefficient.", nullable=True)
    value: float = column("Its value in the season.", nullable=True)
    contribution_mw: float = column("Its share of the baseline.")


class DemandBaseline(OfLevel):
    method: str = column("The method that made the baseline.")
    month: int = column("The likely month.", ge=1, le=12)
    time_of_day: str = column("The start of the likely half-hour, on the study's clock.")
    mc_error: float = column("The simulation's standard error, in MW. It is not a part of the sum.", nullable=True)
    growth_low: float = column("The low end of the 80% range for growth, in MW. Not a part of the sum.", nullable=True)
    growth_high: float = column("The high end of that range, in MW.", nullable=True)
    reconciliation_factor: float = column("What any reconciliation scaled it by. Not a part of the sum.", nullable=True)
    baseline_mw: float = column("Underlying demand at that time, without spot loads.")


class PeakForecast(DemandAdjustmentColumns, DemandBaseline):
    """The published peak forecast. The baseline and the signed columns after it add up to `demand_mw`."""

    reconciliation_mw: float = column("What makes it agree with its parent, if the study asks.", default=0.0)
    demand_mw: float = column("Half-hourly demand on the network.")

    class Config:
        unique = ("site", "scenario", "season", "year", "poe")


class MinimumForecast(PeakForecast):
    """The published minimum forecast. The baseline and the signed columns after it add up to `demand_mw`."""


class MinimumContributions(PeakContributions):
    """What each term gives to the baseline of each minimum. The terms of a level add up to it."""
