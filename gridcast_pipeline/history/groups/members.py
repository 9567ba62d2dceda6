"""The sites that make up a group's history, and when each was open."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridcast_pipeline.core.traces import SLOTS, Bools, Floats

Status = Literal["forecast", "closed", "new"]
# The days over which the size of a site that opens or closes is averaged: every season once.
SIZE_DAYS = 364


@dataclass(frozen=True)
class Member:
    """One site. Times are counted in half-hours from the start of the group's first year."""

    name: str
    status: Status
    start: int
    end: int
    """It is open from `start` up to this."""
    size_mw: float
    """Its mean |load| while it is open, spot loads included."""
    daily_mw: Floats
    """Its mean load on each day, spot loads included. NaN unless the whole day is known."""

    @property
    def life(self) -> slice:
        return slice(self.start, self.end)

    @property
    def first_days(self) -> slice:
        return slice(self.start // SLOTS, self.start // SLOTS + SIZE_DAYS)

    @property
    def last_days(self) -> slice:
        return slice(max(self.end // SLOTS - SIZE_DAYS, 0), self.end // SLOTS)


def life_of(load_mw: Floats, measured: Bools, status: Status, open_by: int) -> slice:
    """From the first reading that stands and is not zero to the last, or to the end if the site has not closed.

    Repairs beyond those readings are left out: they copy load from a time when other sites did not yet carry it.
    `open_by` is the start of the site's first complete year, so that an outage on that day is no late opening.
    """
    live = measured & (load_mw != 0)
    if not live.any():
        return slice(0, 0)
    after = len(live) - int(np.argmax(live[::-1])) if status == "closed" else len(live)
    return slice(min(int(np.argmax(live)), open_by), after)
