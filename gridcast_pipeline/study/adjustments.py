"""Settings of the adjustments made after the model."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from gridcast_pipeline.study.base import Settings, Share, require

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study


class Adjustment(Settings):
    """What every adjustment can be told."""

    scenario: str | None = None
    """Follow this one scenario in all of them."""

    def check_against(self, study: "Study") -> None:
        require("An adjustment's scenario", [self.scenario], study.scenarios, "scenario")


class SpotLoads(Adjustment):
    """Large loads that are forecast one by one."""

    capacity: Literal["added", "level"] | None = None
    """Whether a row's `capacity_mw` is added in that year, or is the load's whole capacity from that year on.
    By default it is added, with a warning where the rows look like levels."""
    load_factor: Share | None = None
    """For new loads that state none. By default, that of the site's metered spot loads, or else 0.3."""
    load_factor_years: int = Field(default=4, ge=1)
    """How many of the latest years give the metered load factor."""
    outlier_share: float = Field(default=0.25, gt=0)
    """A year's load factor is set aside if it lies further than this share from the median."""
    diversity: Share = 1.0
    """Demand at the site's peak over capacity, for new loads that state none."""
    include: dict[str, tuple[str, ...]] = {}
    """By commitment status, the scenarios that include a load. By default `committed` is in all, `advanced` in all
    but `low`, and `proposed` in `high` alone. A load with no status is in all."""

    def check_against(self, study: "Study") -> None:
        super().check_against(study)
        for scenarios in self.include.values():
            require("adjustments.spot_load.include", scenarios, study.scenarios, "scenario")


class Vehicles(Adjustment):
    """Electric vehicles."""

    peak_factor: float = Field(default=1.0, ge=0)
    """Charging demand at the site's peak over average charging demand."""


class Adjustments(Settings):
    """What is added to or taken from the model's baseline."""

    spot_load: SpotLoads = SpotLoads()
    """Spot loads."""
    pv: Adjustment = Adjustment()
    """Rooftop PV."""
    vehicle: Vehicles = Vehicles()
    """Electric vehicles."""
