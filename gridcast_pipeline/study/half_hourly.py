"""Settings of `half_hourly`."""

from typing import TYPE_CHECKING

from pydantic import Field, field_validator

from gridcast_pipeline.study.base import Settings

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study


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
