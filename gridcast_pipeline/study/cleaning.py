"""Settings for repairing load."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, NaiveDatetime, StringConstraints, model_validator

from gridcast_pipeline.study.base import Name, Settings, Share

Fault = Literal["spike", "drop_out", "flat_line", "straight_line", "flipped_sign", "changed_unit", "repeated_days"]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _bare_date(written: object) -> date | None:
    if isinstance(written, str) and len(written.strip()) == len("2024-06-30"):
        return date.fromisoformat(written.strip())
    return written if type(written) is date else None


def _end_of_day(written: object) -> object:
    day = _bare_date(written)
    return written if day is None else datetime.combine(day + timedelta(days=1), time())


class Stretch(Settings):
    """A stretch of one site's load on which the analyst has ruled."""

    site: Name
    """The site."""
    start: NaiveDatetime
    """When the stretch starts, on the study's clock, as `corrections.csv` gives it."""
    end: Annotated[NaiveDatetime, BeforeValidator(_end_of_day)]
    """When it ends. A date without a time includes that whole day."""
    reason: Reason
    """Why. It is shown in `corrections.csv`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("The stretch does not end after it starts. Mend start or end.")
        return self


class Transfer(Settings):
    """Load that moved for good from one site to another. Earlier history is restated as if it had always been there."""

    from_site: Name
    """The site that lost the load."""
    to_site: Name
    """The site that gained it."""
    start: date
    """The day on which load began to move."""
    end: date | None = None
    """The day by which all of it had moved. By default it moved at the start of `start`."""
    share: float | None = Field(default=None, gt=0, le=1)
    """The share of the losing site's load that moved. By default it is measured from the two sites' load."""
    mw: float | None = Field(default=None, gt=0)
    """The average load that moved, as an alternative to `share`."""
    reason: str = ""
    """Why it moved. It is shown in `corrections.csv`."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.from_site == self.to_site:
            raise ValueError("from_site and to_site are the same. Name two sites.")
        if self.end is not None and self.end < self.start:
            raise ValueError("The transfer ends before it starts. Mend start or end.")
        if self.share is not None and self.mw is not None:
            raise ValueError("Both share and mw are given. Give one, or neither to have the transfer measured.")
        return self


class Cleaning(Settings):
    """How load is repaired, and when a year counts as complete."""

    min_coverage: float = Field(default=0.9, gt=0, le=1)
    """The share of a year that readings must cover for the year to be complete."""
    max_estimated_share: Share = 0.25
    """Copied days that were estimated again count towards `min_coverage`, up to this share of the year."""
    ended_after_days: int = Field(default=90, ge=0, le=100_000)
    """A site whose readings end more than this many days before the study's latest reading has closed."""
    interpolate_under_hours: float = Field(default=2, ge=0, le=24)
    """An outage or gap shorter than this is bridged by a straight line."""
    gap_fill: Literal["week_before", "similar_weather"] = "week_before"
    """How longer ones are filled: from the same weekday of another week, or from days of similar weather."""
    donor_weeks: int = Field(default=4, ge=1, le=26)
    """How many weeks away a day may be and still fill a gap."""
    max_repaired_share: Share = 0.05
    """A group's half-hour can set a peak or a minimum only if repaired or estimated sites are at most this share."""
    faults: tuple[Fault, ...] = get_args(Fault)
    """The kinds of unrecorded fault to look for."""
    min_spike: float = Field(default=0.1, gt=0)
    """The smallest spike or drop-out that is flagged, as a share of the site's load. Noisy sites need more."""
    flat_line_hours: float = Field(default=6, ge=2)
    """A reading that stays the same for this long is stuck, unless the site's readings often do so. A straight line
    must last as long."""
    min_step: float = Field(default=0.15, gt=0, le=1)
    """The smallest lasting step that is reported, as a share of the site's load."""
    keep: tuple[Stretch, ...] = ()
    """Stretches whose readings are real, whatever was flagged in them. Write `[[cleaning.keep]]` once for each."""
    discard: tuple[Stretch, ...] = ()
    """Stretches whose readings are wrong, to be filled like a gap. Write `[[cleaning.discard]]` once for each."""
    transfers: tuple[Transfer, ...] = ()
    """Load transfers between sites. Write `[[cleaning.transfers]]` once for each."""
