"""A time zone's offsets from UTC at many instants."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from gridcast_pipeline.core.time_zones import time_zone
from gridcast_pipeline.core.traces import Ints

SPAN_MINUTES = 366 * 1440
# This divides a span, and no zone changes its clocks twice within it.
_STEP_MINUTES = 6 * 1440


def changes_over(name: str, spans: range) -> tuple[Ints, Ints]:
    """When the zone's offset changes, in minutes since 1970 in UTC; and its offset before the first and after each."""
    instants = [instant for span in spans for instant in _changes(name, span)]
    offsets = [offset_at(name, minute) for minute in (spans[0] * SPAN_MINUTES, *instants)]
    return np.array(instants, np.int64), np.array(offsets, np.int64)


def offsets_at(name: str, utc_minutes: Ints) -> Ints:
    """Minutes by which the zone is ahead of UTC at each instant."""
    if not len(utc_minutes):
        return utc_minutes
    spans = range(int(utc_minutes.min()) // SPAN_MINUTES, int(utc_minutes.max()) // SPAN_MINUTES + 1)
    instants, offsets = changes_over(name, spans)
    return offsets[np.searchsorted(instants, utc_minutes, side="right")]


def offset_at(name: str, utc_minute: int) -> int:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(minutes=utc_minute)
    offset = moment.astimezone(time_zone(name)).utcoffset()
    return offset // timedelta(minutes=1) if offset else 0


@cache
def _changes(name: str, span: int) -> list[int]:
    """The instants in one span at which the zone's offset changes. zoneinfo does not list them."""
    instants = []
    for first in range(span * SPAN_MINUTES, (span + 1) * SPAN_MINUTES, _STEP_MINUTES):
        if (before := offset_at(name, first)) != offset_at(name, first + _STEP_MINUTES):
            minutes = range(first, first + _STEP_MINUTES + 1)
            instants.append(minutes[bisect_left(minutes, True, key=lambda minute: offset_at(name, minute) != before)])
    return instants
