"""Energy by class of customer, as `customer_class` divides it."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column
from gridcast_pipeline.schemas.energy import LateEnergyColumns

CLASSES = RESIDENTIAL, NON_RESIDENTIAL = "residential", "non-residential"


class ResidentialPvShares(Table):
    """The share of rooftop PV that is on homes. Only a study with residential energy has rows."""

    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    month: pd.Timestamp = column("The first day of the month.")
    share: float = column("Residential capacity over all capacity, at the middle of the month.", ge=0, le=1)

    class Config:
        unique = ("site", "scenario", "month")


class ResidentialHistory(Table):
    """Residential energy as `customer_class` takes it. Its two parts add up to underlying use."""

    site: str = column("The site or group.")
    month: pd.Timestamp = column("The first day of the month.")
    energy_mwh: float = column("Energy drawn from the network, less exports.")
    pv_mwh: float = column("The output of residential PV.")
    customers: float = column("The number of residential customers.", gt=0)

    class Config:
        unique = ("site", "month")


class MonthlyDegreeDays(Table):
    """The degree days that `customer_class` fits, beside those that it forecasts with. Both are in °C × days."""

    site: str = column("The site or group.")
    kind: str = column("Whether they are counted below the base or above it.", isin=["heating", "cooling"])
    base_c: float = column("The base.")
    month: pd.Timestamp = column("The first day of the month.")
    actual: float = column("The month's total.", ge=0)
    normal: float = column("The long-run mean for that month of the year.", ge=0)

    class Config:
        unique = ("site", "kind", "base_c", "month")


class _OfClass(Table):
    site: str = column("The site or group.")
    customer_class: str = column("The class. Spot loads and losses are non-residential.", isin=CLASSES)


class ClassHistory(_OfClass):
    """Each class's energy in the complete years, at actual weather. The two add up to metered energy with repairs."""

    year: int = column("The year.")
    customers: float = column("Residential customers, on average.", nullable=True)
    pv_mwh: float = column("The output of its rooftop PV. Adding it gives underlying energy.")
    energy_mwh: float = column("Energy drawn from the network, less exports.")

    class Config:
        unique = ("site", "customer_class", "year")


class _OfMonth(_OfClass):
    scenario: str = column("The scenario.")
    year: int = column("The study's year in which the month falls.")
    month: pd.Timestamp = column("The first day of the month.")


class _OfYearEnd(_OfClass):
    scenario: str = column("The scenario.")
    year_end_month: int = column("The year's last month: 6 for financial years, 9 for capacity years.", ge=1, le=12)
    year: int = column("The calendar year in which the year ends.")


class _Baseline(Table):
    customers: float = column("Residential customers, on average. Planned transfers do not move them.", nullable=True)
    baseline_mwh: float = column("The class's underlying energy at normal weather.")


class _Adjusted(LateEnergyColumns, _Baseline):
    energy_mwh: float = column("The baseline plus the adjustments.")


class MonthlyClassForecast(_Adjusted, _OfMonth):
    """Each class's POE50 forecast by month, after adjustments. The two add up to `monthly_forecast`."""


class ClassForecast(_Adjusted, _OfYearEnd):
    """Each class's POE50 forecast by year, after adjustments. The two add up to `year_end_forecast`."""
