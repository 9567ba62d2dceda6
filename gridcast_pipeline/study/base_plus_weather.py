"""Settings of `base_plus_weather`."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from gridcast_pipeline.study.base import Month, Settings, require
from gridcast_pipeline.study.log_linear import LogLinear

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study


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
