"""Settings of the peak demand forecast."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field, field_validator

from gridcast_pipeline.errors import did_you_mean
from gridcast_pipeline.study.base import Settings, require
from gridcast_pipeline.study.base_plus_weather import BasePlusWeather
from gridcast_pipeline.study.combined import DEFAULT_PEAK_METHOD, CombinedPeak
from gridcast_pipeline.study.half_hourly import HalfHourly

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study


class DailyRegression(Settings):
    """The regression of daily peaks on weather and one driver."""

    history_years: int = Field(default=12, ge=1)
    """How many of the latest seasons are fitted."""
    driver: str | None = None
    """The driver to use, whatever its statistics. By default, the best economic or population driver that passes."""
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
        require("peak.daily_regression", [*self.threshold_c, *self.response], study.seasons, "season")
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
        from gridcast_pipeline.peak.registry import METHODS  # The methods import the settings.

        for name in [names] if isinstance(names, str) else names:
            if name not in METHODS:
                raise ValueError(f"'{name}' is not a peak method. {did_you_mean(name, METHODS)}")
        return names
