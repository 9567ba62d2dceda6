"""Types of new load, each with the figures that a row of that type may leave out."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import Field, field_validator

from gridcast_pipeline.core.errors import did_you_mean
from gridcast_pipeline.study.base import Settings, Share

MAX_RAMP_YEARS = 50


class LoadType(Settings):
    """A type of new load. A key that is left out keeps the built-in type's value, or else that of any new load."""

    load_factor: Share | None = None
    """Average demand over capacity."""
    diversity: Share | None = None
    """Its highest demand on a day of the site's peak, over capacity. `shape` gives the other times of that day."""
    ramp_years: float | None = Field(default=None, ge=0, le=MAX_RAMP_YEARS)
    """The years over which it builds up."""
    shape: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    """Demand in each of the 24 hours or 48 half-hours from local midnight, on any scale."""

    @field_validator("shape")
    @classmethod
    def _one_day(cls, shape: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if shape is not None and (len(shape) not in (24, 48) or not any(shape)):
            raise ValueError("Give 24 or 48 values, of which at least one is above 0.")
        return shape


def _day(*levels: tuple[int, float]) -> tuple[float, ...]:
    """Hourly values from the hours at which each level starts."""
    return tuple(next(level for start, level in reversed(levels) if start <= hour) for hour in range(24))


# These are judgements of what is usual, and come from no report or measurement. A network's own figures are better.
BUILT_IN = {
    "data_centre": LoadType(load_factor=0.8, diversity=0.9),
    "mine": LoadType(load_factor=0.65, diversity=0.85),
    "industrial": LoadType(load_factor=0.5, diversity=0.8, shape=_day((0, 0.6), (6, 1), (18, 0.8), (22, 0.6))),
    "commercial": LoadType(
        load_factor=0.35, diversity=0.8, shape=_day((0, 0.35), (6, 0.6), (8, 1), (17, 0.8), (19, 0.55), (22, 0.35))
    ),
    "residential": LoadType(
        load_factor=0.25, diversity=0.8, shape=_day((0, 0.35), (6, 0.55), (9, 0.45), (14, 0.7), (17, 1), (21, 0.6))
    ),
    "charging": LoadType(
        load_factor=0.15, diversity=0.5, shape=_day((0, 0.15), (7, 0.6), (10, 1), (19, 0.6), (22, 0.3))
    ),
}


def type_key(written: str) -> str:
    """`Data Center` and `data-centre` are both `data_centre`."""
    return re.sub(r"[\s_-]+", "_", written.strip().casefold()).replace("center", "centre")


def all_types(stated: Mapping[str, LoadType]) -> dict[str, LoadType]:
    """The built-in types as the study changes them, and its own."""
    types = dict(BUILT_IN)
    for name, own in stated.items():
        types[type_key(name)] = types.get(type_key(name), own).model_copy(update=own.model_dump(exclude_none=True))
    return types


def unknown_type_remedy(written: str, types: Collection[str]) -> str:
    return f"{did_you_mean(type_key(written), types)} Or describe it under [adjustments.spot_load.types]."
