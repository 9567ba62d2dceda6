"""Peak and minimum demand: their history and their forecasts."""

import pandas as pd

from gridcast_pipeline.schemas.adjustments import DemandAdjustmentColumns
from gridcast_pipeline.schemas.base import Table, column


class PeakHistory(Table):
    """Each past season's metered peak, and the POE levels that its network had. All are net of PV, with spot loads."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    timestamp: pd.Timestamp = column("The start of the half-hour of the metered peak.")
    metered_mw: float = column("The highest reading. A repaired value never sets it.")
    poe10_mw: float = column("The peak that one season's weather in ten would have exceeded.", nullable=True)
    poe50_mw: float = column("The peak that half of all seasons' weather would have exceeded.", nullable=True)
    poe90_mw: float = column("The peak that nine seasons' weather in ten would have exceeded.", nullable=True)
    spot_load_mw: float = column("What spot loads added to the five highest days. It is a part of each POE level.")
    basis: str = column("How the levels were made, or why they are empty.")
    tmax_c: float = column("The maximum temperature on the day of the metered peak.", nullable=True)
    tmin_c: float = column("That day's minimum temperature.", nullable=True)
    tmean_c: float = column("The mean of the two.", nullable=True)

    class Config:
        unique = ("site", "season", "year")


class PeakComponents(Table):
    """The past peaks that `base_plus_weather` regresses: without spot loads, and at the first forecast season's PV."""

    site: str = column("The site or group.")
    season: str = column("The season.")
    year: int = column("The year in which the season ends.")
    poe: int = column("The percentage chance that the outcome is higher.", isin=[10, 50, 90])
    observed_mw: float = column("The season's actual peak, or its evening peak if the study says so.")
    corrected_mw: float = column("That peak at the POE level.")
    base_mw: float = column("The median working-day peak in the nearest mildest month.")
    weather_mw: float = column("The corrected peak less the base.")
    stock: float = column("Population × air-conditioner share, which that part is regressed on.", nullable=True)
    fitted_weather_mw: float = column("What the chosen model makes of that part.", nullable=True)

    class Config:
        unique = ("site", "season", "year", "poe")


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


class _Described(OfLevel):
    method: str = column("The method that made the baseline.")
    month: int = column("The likely month.", ge=1, le=12)
    time_of_day: str = column("The start of the likely half-hour, on the study's clock.")
    mc_error: float = column("The simulation's standard error, in MW. It is not a part of the sum.", nullable=True)
    growth_low: float = column("The low end of the 80% range for growth, in MW. Not a part of the sum.", nullable=True)
    growth_high: float = column("The high end of that range, in MW.", nullable=True)
    reconciliation_factor: float = column("What any reconciliation scaled it by. Not a part of the sum.", nullable=True)


class DemandBaseline(_Described):
    baseline_mw: float = column("Underlying demand at that time, without spot loads.")


class _LoadFactor(_Described):
    """Apart, so that it comes before the baseline and `demand_mw` stays last."""

    load_factor: float = column(
        "The year's average demand, from the energy forecast, over this peak. Not a part of the sum.", nullable=True
    )


class _DemandForecast(DemandAdjustmentColumns, DemandBaseline):
    timing_mw: float = column(
        "Under a decided growth, how underlying demand differs from the baseline as adjustments move the time.",
        default=0.0,
    )
    netting_mw: float = column("The part of new loads that is growth which the baseline holds.", default=0.0, le=0)
    reconciliation_mw: float = column("What makes it agree with its parent or a system forecast.", default=0.0)
    group_limit_mw: float = column("What brings a group's POE50 peak down to the sum of its sites'.", default=0.0, le=0)
    planned_transfer_mw: float = column("Load that is planned to move in or out.", default=0.0)
    demand_mw: float = column("Half-hourly demand on the network.")

    class Config:
        unique = ("site", "scenario", "season", "year", "poe")


class PeakForecast(_DemandForecast, _LoadFactor):
    """The published peak forecast. The baseline and the signed columns after it add up to `demand_mw`."""


class MinimumForecast(_DemandForecast):
    """The published minimum forecast. The baseline and the signed columns after it add up to `demand_mw`."""


class MinimumContributions(PeakContributions):
    """What each term gives to the baseline of each minimum. The terms of a level add up to it."""


class SimulationFits(Table):
    """The arrays of each fitted half-hourly model."""

    site: str = column("The site, or a group that is simulated from its summed load.")
    name: str = column("The array.")
    form: str = column("Its type and shape, as JSON.")
    content: object = column("Its values, as bytes.")


class RecentMinimums(Table):
    """The metered minimums of the last three years."""

    site: str = column("The site or group.", unique=True)
    lowest_mw: float = column("The lowest of them.")
    highest_mw: float = column("The highest of them.")
    typical_mw: float = column("The average size of demand in the last year.", ge=0)
