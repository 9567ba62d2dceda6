"""Settings of the adjustments made after the model."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from gridcast_pipeline.schemas.adjustment_registry import ENTRIES
from gridcast_pipeline.study.base import Name, Settings, Share, extended, require
from gridcast_pipeline.study.load_types import LoadType

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

Hour = Annotated[float, Field(ge=0, le=24, multiple_of=0.5)]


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
    """For new loads with none and no type. By default, that of the site's metered spot loads, or else 0.3."""
    load_factor_years: int = Field(default=4, ge=1)
    """How many of the latest years give the metered load factor."""
    outlier_share: float = Field(default=0.25, gt=0)
    """A year's load factor is set aside if it lies further than this share from the median."""
    diversity: Share = 1.0
    """Demand at the site's peak over capacity, for new loads that state none and have no type."""
    include: dict[str, tuple[str, ...]] = {}
    """By commitment status, the scenarios that include a load. By default `committed` is in all, `advanced` in all
    but `low`, and `proposed` in `high` alone. A load with no status is in all."""
    probability: dict[str, Share] = {}
    """By commitment status, the chance of going ahead for loads that state none, like `{ proposed = 0.3 }`.
    A load that has a chance is weighted by it in every scenario, whatever `include` says."""
    types: dict[Name, LoadType] = {}
    """Further types of load, and changes to the built-in ones."""
    net_of_growth: bool = False
    """Whether new loads count only as far as they exceed the baseline's growth, whose trend holds past connections."""
    net_up_to_mw: float | None = Field(default=None, gt=0)
    """With `net_of_growth`, a load that adds more than this to the peak is not netted, but counts in full."""

    def check_against(self, study: "Study") -> None:
        super().check_against(study)
        for scenarios in self.include.values():
            require("adjustments.spot_load.include", scenarios, study.scenarios, "scenario")
        if self.net_up_to_mw and not self.net_of_growth:
            raise ValueError("adjustments.spot_load.net_up_to_mw does nothing alone. Set net_of_growth = true.")


class Vehicles(Adjustment):
    """Electric vehicles."""

    peak_factor: float | None = Field(default=None, ge=0)
    """For vehicles given as energy, charging at the site's peak over its average, whenever the peak falls.
    By default it follows the charging profile."""


def slots_between(hours: tuple[float, float]) -> list[bool]:
    """Whether each half-hour of the day lies from the first hour up to the second, which may be past midnight."""
    start, end = hours
    return [(slot / 2 - start) % 24 < (end - start) % 24 for slot in range(48)]


class Batteries(Adjustment):
    """Customers' batteries."""

    discharge_factor: Share = 0.5
    """The fleet's output while it discharges, over its capacity."""
    discharge_factors: dict[Name, dict[str, Share]] = {}
    """Factors by class and season to use instead, like `{ residential = { summer = 0.033, winter = 0.383 } }`."""
    discharge_hours: tuple[Hour, Hour] = (16, 21)
    """When discharge starts and ends, on the site's local clock."""
    charge_hours: tuple[Hour, Hour] = (9, 15)
    """When charging starts and ends."""
    round_trip_efficiency: float = Field(default=1.0, ge=0.5, le=1)
    """Energy out over energy in. At 1, batteries only move energy in time."""

    def check_against(self, study: "Study") -> None:
        super().check_against(study)
        for by_season in self.discharge_factors.values():
            require("adjustments.battery.discharge_factors", by_season, study.seasons, "season")
        discharging, charging = slots_between(self.discharge_hours), slots_between(self.charge_hours)
        if not (any(discharging) and any(charging)) or any(map(all, zip(discharging, charging, strict=True))):
            raise ValueError(
                "adjustments.battery has discharge_hours and charge_hours that overlap or are empty. "
                "Write them like [16, 21] and [9, 15]."
            )


class _Adjustments(Settings):
    """What is added to or taken from the model's baseline."""

    spot_load: SpotLoads = SpotLoads()
    """Spot loads."""
    pv: Adjustment = Adjustment()
    """Rooftop PV."""
    vehicle: Vehicles = Vehicles()
    """Electric vehicles."""
    battery: Batteries = Batteries()
    """Customers' batteries."""


if TYPE_CHECKING:
    Adjustments = _Adjustments
else:
    Adjustments = extended(_Adjustments, {entry.name: (Adjustment, Adjustment(), entry.meaning) for entry in ENTRIES})
