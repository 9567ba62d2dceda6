"""The inputs of the adjustments, as read. A blank `site`, `scenario` or `season` means all of them."""

from gridcast_pipeline.schemas.base import column
from gridcast_pipeline.schemas.inputs import SmallInput


class YearlyInput(SmallInput):
    scenario: str = column("The scenario. Blank for all.")
    year: int = column("The year.")


class SeasonalInput(YearlyInput):
    season: str = column("The season that the row's demand is for. Blank for all.", default="")


class Batteries(YearlyInput):
    """Customers' batteries."""

    customer_class: str = column("The class of customer, which may have its own discharge factors.", default="")
    capacity_mw: float = column("Total installed power.", ge=0)

    class Config:
        unique = ("site", "scenario", "customer_class", "year")


class Efficiency(SeasonalInput):
    """Savings from energy efficiency beyond its past trend. A saving is positive."""

    saving_mwh: float = column("Energy saved in the year.", nullable=True, ge=0)
    peak_saving_mw: float = column("Demand saved at the peak. By default, the average saving.", nullable=True, ge=0)
    minimum_saving_mw: float = column("Demand saved at the minimum. By default, the average.", nullable=True, ge=0)

    class Config:
        unique = ("site", "scenario", "season", "year")


class EfficiencyShares(YearlyInput):
    """Savings from energy efficiency beyond its past trend, as a share of underlying demand."""

    saving_share: float = column("The share saved, such as 0.04 for 4%.", ge=0, lt=1)

    class Config:
        unique = ("site", "scenario", "year")


class TariffReform(SeasonalInput):
    """Savings from new tariffs and demand management. A saving is positive."""

    peak_saving_mw: float = column("Demand saved at the peak. By default, the average saving.", nullable=True, ge=0)
    saving_mwh: float = column("Energy saved in the year. By default none, as load only moves.", nullable=True)
    minimum_saving_mw: float = column("Demand saved at the minimum. Negative if load moves there.", nullable=True)

    class Config:
        unique = ("site", "scenario", "season", "year")


class VehicleNumbers(YearlyInput):
    """Electric vehicles on the road."""

    vehicle_type: str = column("The type of vehicle and tariff, which names its charging profile.", default="")
    vehicles: float = column("How many there are.", ge=0)
    residential_share: float = column(
        "The part of them that is homes', for `customer_class`.", nullable=True, ge=0, le=1
    )

    class Config:
        unique = ("site", "scenario", "vehicle_type", "year")


class ChargingProfiles(SmallInput):
    """What the average vehicle draws through the day."""

    vehicle_type: str = column("The type. Blank for those without a profile of their own.", default="")
    month: int = column("The calendar month. Blank for those without a profile of their own.", default=0, ge=0, le=12)
    time: str = column("The start of the hour or half-hour, like 17:30, on the site's local clock.")
    demand_kw: float = column("Average demand per vehicle. Negative if vehicles feed the network.", ge=-1000, le=1000)

    class Config:
        unique = ("site", "vehicle_type", "month", "time")


class DirectConnect(SeasonalInput):
    """Direct-connect customers' own forecasts. Each row holds until the customer's next."""

    name: str = column("The customer, named as in `spot_load_history` if it is metered there.")
    status: str = column("Commitment status, which decides the scenarios that include the row.", default="")
    energy_mwh: float = column("The customer's whole yearly energy.", nullable=True)
    peak_mw: float = column("Its whole demand at the site's peak.", nullable=True)

    class Config:
        unique = ("site", "scenario", "name", "season", "year")


class ManualAdjustments(SeasonalInput):
    """The analyst's own entries. Each is signed, and is added to the forecast as it stands."""

    duration_years: int = column("How many years the entry lasts.", default=1, ge=1, le=100)
    energy_mwh: float = column("Added to each year's energy.", nullable=True)
    peak_mw: float = column("Added to peak demand.", nullable=True)
    minimum_mw: float = column("Added to minimum demand.", nullable=True)
    reason: str = column("Why. It is published in `adjustment_items`.")

    class Config:
        unique = ("site", "scenario", "reason", "season", "year")
