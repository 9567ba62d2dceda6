"""Settings that say where the input files are and how they are written."""

from typing import Literal

from pydantic import Field

from gridcast_pipeline.study.base import Clock, Name, Settings


class Source(Settings):
    """One file, or a set of files written alike."""

    path: Name
    """The file, relative to the study file. May be a glob."""
    format: str = "plain"
    """The layout of the file."""
    clock: Clock | None = None
    """The offset or IANA zone on which the stamps are written. Never guessed."""
    stamp: Literal["start", "end"] | None = None
    """Whether a stamp marks the start or the end of its interval. Never guessed."""


class Inputs(Settings):
    """The input files. Write `[[inputs.KIND]]` once per source."""

    load: tuple[Source, ...] = Field(min_length=1)
    """Metered demand."""
    weather: tuple[Source, ...] = Field(min_length=1)
    """Daily temperature by station."""
    drivers: tuple[Source, ...] = ()
    """Yearly drivers: history and projections."""
    outages: tuple[Source, ...] = ()
    """Recorded outages."""
    spot_load_history: tuple[Source, ...] = ()
    """Metered demand of existing spot loads."""
    spot_load_forecast: tuple[Source, ...] = ()
    """New spot loads, expansions and closures."""
    pv_capacity: tuple[Source, ...] = ()
    """Installed rooftop PV: history and projections."""
    pv_output: tuple[Source, ...] = ()
    """Measured or estimated PV output."""
    vehicles: tuple[Source, ...] = ()
    """Electric vehicles: history and projections."""


class Limits(Settings):
    """Sizes past which a run is refused."""
