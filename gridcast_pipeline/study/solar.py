"""Settings for rooftop PV."""

from typing import Literal

from pydantic import Field

from gridcast_pipeline.study.base import Settings


class Pv(Settings):
    """How installed capacity becomes output."""

    route: Literal["best", "weather_fit", "measured_average", "capacity_factor"] = "best"
    """Where output per MW comes from. `best` takes the first route that each site's data allows."""
    capacity_factor: float = Field(default=0.15, gt=0, le=0.35)
    """Yearly output over capacity, for the `capacity_factor` route."""
    plant_mw: float | None = Field(default=None, gt=0)
    """Set this to the plant's capacity when `pv_output` meters one well-sited plant, not the whole fleet."""
    fleet_ratio: float = Field(default=0.7, gt=0, le=1.5)
    """The fleet's output per MW over that of the metered plant. The ACT report found 0.6 to 0.8.
    `[[inputs.pv_fleet_ratios]]` gives it by month and half-hour instead."""
    extend: Literal["trend", "flat"] | None = None
    """How to continue capacity past its last date. Without this, capacity must reach the last forecast year."""
