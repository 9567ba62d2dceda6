"""Settings of weather: how stations become a site's temperature, and how load is restated at normal weather."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from gridcast_pipeline.study.base import Name, Settings, Share


class Weather(Settings):
    """How station records become each site's temperature."""

    max_gap_days: int = Field(default=3, ge=0, le=31)
    """A gap in a station's record of up to this many days is interpolated."""
    min_years: int = Field(default=30, ge=0)
    """A station with a shorter record is reported."""
    max_missing: Share = 0.02
    """A station that lacks a greater share of its days is reported."""
    successors: dict[Name, Name] = {}
    """Closed stations, each with the station that replaced it. A site that names either gets the joined record."""
    days_late: dict[Name, Annotated[int, Field(ge=-7, le=7)]] = {}
    """Stations whose dates are known. 1 means that each day's weather is under the next day's date, -1 under that of
    the day before, and 0 that the dates are right. Any other station's dates are checked against the load."""

    @field_validator("successors")
    @classmethod
    def _simple_chains(cls, successors: dict[str, str]) -> dict[str, str]:
        if len(set(successors.values())) < len(successors):
            raise ValueError("Two closed stations have the same successor. Chain them: oldest to next, next to newest.")
        for closed in successors:
            station = closed
            for _ in successors:
                station = successors.get(station, "")
                if station == closed:
                    raise ValueError(f"'{closed}' ends up as its own successor. Write each as closed = \"successor\".")
        return successors


class Normalisation(Settings):
    """How load is restated at normal weather."""

    max_p_value: float = Field(default=0.05, gt=0, le=1)
    """A temperature coefficient is kept only below this p-value."""
    weather_years: int = Field(default=30, ge=1)
    """How many of the latest years define normal weather and are replayed for POE10 and POE90 energy."""
    normal: Literal["mean", "median"] = "mean"
    """Each month's normal temperature. Temperature is skewed, so only the mean gives a typical year's energy."""
