"""Settings of `combined`."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from gridcast_pipeline.study.base import Settings, require

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

DEFAULT_ENERGY_METHOD = "combined"
DEFAULT_PEAK_METHOD = "combined"


class CombinedEnergy(Settings):
    """How `combined` grows a site's latest level. Its peak forecast and the growth range follow these too."""

    history_years: int = Field(default=10, ge=1)
    """How many of the latest yearly changes set the trends and the elasticities."""
    damping: float = Field(default=0.98, ge=0, le=1)
    """The share of the trend in use that lasts from each year into the next. The drivers' effect never fades."""
    trend_threshold: float = Field(default=0.0, ge=0)
    """A trend in use of this size a year is halved, and smaller ones are cut further. By default none is."""
    pooled: bool = True
    """Whether each site starts from the elasticities, trends and scatter of the study's median site."""
    elasticities: dict[str, Annotated[float, Field(ge=-3, le=3)]] = {}
    """By driver, an elasticity to use as it is. By default a usual value is adjusted to the site's history."""

    def check_against(self, study: "Study") -> None:
        require("energy.combined.elasticities", self.elasticities, study.drivers, "driver")
        for name, elasticity in self.elasticities.items():
            if elasticity and not study.drivers[name].allows(elasticity):
                sign = study.drivers[name].sign
                raise ValueError(f"The elasticity of {name} is {elasticity:g}, but its sign is '{sign}'. Change one.")


class CombinedPeak(Settings):
    """How `combined` simulates seasonal peaks."""

    history_years: int = Field(default=5, ge=1)
    """How many of the latest years of load show how the peak responds to weather."""
    weather_years: int = Field(default=30, ge=1)
    """How many of the latest seasons' weather is replayed."""
    draws: int = Field(default=30, ge=10)
    """Draws of day-to-day chance for each weather year."""
    season_scatter: float = Field(default=0.025, ge=0, le=0.2)
    """The standard deviation of a whole season's demand, as a share, that the weather records do not explain."""
    switching: bool = True
    """Whether the POE band holds the ordinary switching of load between sites that history shows."""

    def check_against(self, study: "Study") -> None:
        if (simulations := self.draws * self.weather_years) > study.limits.max_simulations:
            raise ValueError(
                f"peak.combined would simulate {simulations:,} years. Lower peak.combined.draws, or raise "
                "limits.max_simulations."
            )
