"""Energy by month: the residential input, and the monthly forecasts."""

import pandas as pd

from gridcast_pipeline.schemas.base import Table, column
from gridcast_pipeline.schemas.energy import LateEnergyColumns
from gridcast_pipeline.schemas.inputs import SmallInput


class Residential(SmallInput):
    """Monthly energy and number of residential customers."""

    month: str = column("The month, as 2024-07 or as any date in it.")
    residential_mwh: float = column("Energy that they drew from the network, less what they exported.")
    customers: float = column("The number of residential customers.", gt=0)

    class Config:
        unique = ("site", "month")


class SiteResidential(Table):
    """The residential rows that apply to each site, up to the end of history. A group's are its own or its sites'."""

    site: str = column("The site or group.")
    month: pd.Timestamp = column("The first day of the month.", unique=True)
    residential_mwh: float = column("Energy drawn from the network, less exports.")
    customers: float = column("The number of residential customers.", gt=0)


class _OfMethod(Table):
    site: str = column("The site or group.")
    scenario: str = column("The scenario.")
    method: str = column("The method that made the baseline.")


class _OfMonth(_OfMethod):
    year: int = column("The study's year in which the month falls.")
    month: pd.Timestamp = column("The first day of the month.")


class _OfYearEnd(_OfMethod):
    year_end_month: int = column("The year's last month: 6 for financial years, 9 for capacity years.", ge=1, le=12)
    year: int = column("The calendar year in which the year ends.")


class _Baseline(Table):
    baseline_mwh: float = column("Underlying energy at normal weather, before adjustments.")
    std_error_mwh: float = column("Its standard error, with drivers and weather taken as known.", nullable=True, ge=0)
    residential_mwh: float = column("The residential part of the baseline.", nullable=True)
    non_residential_mwh: float = column("The rest of the baseline.", nullable=True)
    customers: float = column("Residential customers, on average.", nullable=True)


class MonthlyBaselines(_Baseline, _OfMonth):
    """A monthly method's forecast before adjustments. A year's months add up to its row in `energy_baselines`."""


class YearEndBaselines(_Baseline, _OfYearEnd):
    """A monthly method's forecast before adjustments, for each year that lies wholly within the forecast."""


class MonthlyFits(Table):
    """What each monthly regression was fitted to, and what it makes of it."""

    site: str = column("The site or group.")
    method: str = column("The method.")
    target: str = column("The series, named as in `model_coefficients`.")
    month: pd.Timestamp = column("The first day of the month or quarter.")
    unit: str = column("The unit of the two values.")
    actual: float = column("The value in history, at actual weather.")
    fitted: float = column("The regression's value, without its ARMA errors.")


class _Spread(Table):
    spread_by: str = column("Where the baseline's pattern over the months comes from.")
    baseline_mwh: float = column("The filed method's forecast at normal weather.")


class _Adjusted(LateEnergyColumns, _Spread):
    energy_mwh: float = column("The baseline plus the adjustments.")


class MonthlyForecast(_Adjusted, _OfMonth):
    """The filed forecast by month, after adjustments. A year's months add up to POE50 in `energy_forecast`."""


class YearEndForecast(_Adjusted, _OfYearEnd):
    """The filed POE50 forecast after adjustments, for each financial and capacity year wholly within the forecast."""
