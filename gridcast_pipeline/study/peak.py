"""Settings of the peak demand forecast."""

import re
from datetime import time
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from gridcast_pipeline.core.errors import did_you_mean
from gridcast_pipeline.study.base import Month, Name, Settings, require
from gridcast_pipeline.study.combined import DEFAULT_PEAK_METHOD, CombinedPeak
from gridcast_pipeline.study.energy import LogLinear
from gridcast_pipeline.study.methods import PEAK_METHODS

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study


def _half_hour(written: object) -> str:
    text = written.isoformat() if isinstance(written, time) else str(written)
    if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([03]0)(:00)?", text)):
        raise ValueError(f"'{written}' is not the start of a half-hour. Write it like \"17:30\".")
    return f"{found[1]:0>2}:{found[2]}"


HalfHour = Annotated[str, BeforeValidator(_half_hour)]


class BasePlusWeather(Settings):
    """The weather correction of past peaks, and the forecast of their base and weather parts."""

    threshold_c: dict[str, float] = {}
    """By season, the mean temperature that parts mild days from the rest. By default it is found from the data."""
    response: dict[str, Literal["heating", "cooling"]] = {}
    """By season, whether cold or heat makes the peak. By default it is found from the data."""
    weather_years: int = Field(default=20, ge=1)
    """How many of the latest seasons' weather is replayed."""
    draws: int = Field(default=100, ge=10)
    """Draws of the model's error for each weather year."""
    evening_seasons: tuple[str, ...] = ()
    """The seasons whose evening peak is forecast, rather than the whole day's. `peak_history` is not affected."""
    evening_hour: int = Field(default=18, ge=12, le=23)
    """The hour at which the evening begins, on the site's local clock."""
    system: Name | None = None
    """The site or group at whose peak `system_peak_history` takes each site's demand. Naming one writes that table with
    any method. By default it is `total`, and the table is written when `base_plus_weather` runs."""
    base_month: Month | None = None
    """The month whose median working-day peak is the base. By default, the month in which that is lowest."""
    base: LogLinear = LogLinear()
    """The search for the base's model. Its `history_years` also limits the regression of the weather part."""
    max_level_error: float = Field(default=0.03, gt=0)
    """A warning is given if the model misses the latest corrected peaks by more than this share."""

    def check_against(self, study: "Study") -> None:
        seasons = [*self.threshold_c, *self.response, *self.evening_seasons]
        require("peak.base_plus_weather", seasons, study.seasons, "season")
        if (simulations := self.draws * self.weather_years) > study.limits.max_simulations:
            raise ValueError(
                f"peak.base_plus_weather would simulate {simulations:,} years. Lower draws, or raise "
                "limits.max_simulations."
            )


class HalfHourly(Settings):
    """The simulation of half-hourly demand."""

    simulations: int = Field(default=1000, ge=100)
    """How many years are simulated. Every site, scenario and forecast year shares them."""
    history_years: int = Field(default=4, ge=1, le=60)
    """How many of the latest years of load the shape is fitted to, and residuals are drawn from."""
    weather_years: int = Field(default=30, ge=1, le=200)
    """How many of the latest years the weather is drawn from."""
    block_days: tuple[int, int] = (15, 25)
    """The shortest and the longest run of days that is drawn from one year."""
    max_shift_days: int = Field(default=5, ge=0, le=30)
    """How far a block of weather may move from its own dates."""
    noise_c: float = Field(default=0.5, ge=0, le=3)
    """The standard deviation of the noise that is added to each block's temperatures."""
    detrend: bool = True
    """Whether past weather is restated at the climate of the last year of history, if the record shows a trend."""
    warming_c: float = Field(default=0.0, ge=-5, le=10)
    """Added to every simulated temperature, in all forecast years."""

    max_summed_sites: int = Field(default=12, ge=0)
    """The minimum of a group with more sites than this is simulated from its summed load, and not site by site."""

    @field_validator("block_days")
    @classmethod
    def _shortest_first(cls, days: tuple[int, int]) -> tuple[int, int]:
        if not 1 <= days[0] <= days[1] <= 365:
            raise ValueError("Give the shortest block and then the longest, from 1 to 365 days, like [15, 25].")
        return days

    def check_against(self, study: "Study") -> None:
        if self.simulations > study.limits.max_simulations:
            raise ValueError(
                f"peak.half_hourly.simulations is {self.simulations:,}, which is above limits.max_simulations "
                f"({study.limits.max_simulations:,}). Lower the one or raise the other."
            )


class DailyRegression(Settings):
    """The regression of daily peaks on weather and one driver."""

    history_years: int = Field(default=12, ge=1)
    """How many of the latest seasons are fitted."""
    driver: str | None = None
    """The driver to use, whatever its statistics. By default, the best economic or population driver that passes."""
    peak_time: dict[str, HalfHour] = {}
    """By season, the start of the half-hour whose demand is modelled, like `{ summer = "17:30" }`, on the study's
    clock. By default it is the daily peak, or with PV the half-hour of recent peaks."""
    peak_month: dict[str, Month] = {}
    """By season, the month in which PV and the other adjustments are taken. By default, that of recent peaks."""
    max_p_value: float = Field(default=0.05, gt=0, le=1)
    """A driver is rejected if its p-value is above this."""
    max_level_error: float = Field(default=0.05, gt=0)
    """A driver is rejected if its model misses the latest season's average daily peak by more than this share."""
    threshold_c: dict[str, float] = {}
    """By season, the mean temperature that parts mild days from the rest. By default it is found from the data."""
    response: dict[str, Literal["heating", "cooling"]] = {}
    """By season, whether cold or heat makes the peak. By default it is found from the data."""
    weather_years: int = Field(default=30, ge=1)
    """How many of the latest seasons' weather is replayed."""
    draws: int = Field(default=100, ge=10)
    """Draws of the model's error for each weather year."""

    def check_against(self, study: "Study") -> None:
        require("peak.daily_regression.driver", [self.driver], study.drivers, "driver")
        seasons = [*self.threshold_c, *self.response, *self.peak_time, *self.peak_month]
        require("peak.daily_regression", seasons, study.seasons, "season")
        for season, month in self.peak_month.items():
            if month not in study.seasons[season]:
                months = ", ".join(map(str, study.seasons[season]))
                raise ValueError(f"peak.daily_regression.peak_month is {month} for {season}. Choose from: {months}.")
        if (count := self.draws * self.weather_years) > study.limits.max_simulations:
            raise ValueError(
                f"{count:,} simulations pass limits.max_simulations. Raise it, or lower peak.daily_regression.draws."
            )


class Peak(Settings):
    """Which method forecasts peak demand, and each method's own settings."""

    method: str = DEFAULT_PEAK_METHOD
    """The method whose forecast is filed."""
    compare: tuple[str, ...] = ()
    """Further methods to run and show in `peak_baselines`, without filing them."""
    daily_regression: DailyRegression = DailyRegression()
    """Settings of `daily_regression`."""
    base_plus_weather: BasePlusWeather = BasePlusWeather()
    """Settings of `base_plus_weather`, and of the `peak_history` table that every run writes."""
    half_hourly: HalfHourly = HalfHourly()
    """Settings of `half_hourly`, and of the `minimum_forecast` table that every run writes."""
    combined: CombinedPeak = CombinedPeak()
    """Settings of `combined`."""

    @field_validator("method", "compare")
    @classmethod
    def _known_methods(cls, names: str | tuple[str, ...]) -> str | tuple[str, ...]:
        for name in [names] if isinstance(names, str) else names:
            if name not in PEAK_METHODS:
                raise ValueError(f"'{name}' is not a peak method. {did_you_mean(name, PEAK_METHODS)}")
        return names
