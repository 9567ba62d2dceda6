"""The kinds of finding, and the rulings that each can have."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import pandas as pd

from gridcast_pipeline.history.cleaning.flags import OUTAGE, REPEATED_DAYS
from gridcast_pipeline.study.decisions import INPUT_FINDINGS

SEEN = "seen"
HIGH_PEAK = "high_peak"
SWITCHING = "switching"
STEP = "step"
OPEN_SHIFT = "open_shift"
TRANSFER = "transfer"
GROWTH = "growth"
DAY = pd.Timedelta(days=1)
# A ruling that moves no site's peak by this share is left out. Reruns with another seed differ by a third as much.
MIN_EFFECT = 0.01


class Kind(NamedTuple):
    accept: str
    reject: str
    stem: str
    """How its ids begin. Kinds share a stem if more data can turn one into another."""
    stamp: str
    """How finely its ids give its start: no more so than another year of data leaves it."""
    slack: pd.Timedelta
    """How far two dates may differ and still be those of one event."""
    others: tuple[str, ...] = ()
    """Further actions that settle it."""

    @property
    def actions(self) -> tuple[str, ...]:
        return (self.accept, self.reject, *self.others, SEEN)


def _fault(stem: str, reject: str = "keep") -> Kind:
    return Kind(SEEN, reject, stem, "%Y%m%dT%H%M", pd.Timedelta(hours=2), ("discard",))


FAULTS = {
    name: _fault(name) for name in ("spike", "drop_out", "flat_line", "straight_line", "flipped_sign", "changed_unit")
} | {
    # Only the log of outages can take a recorded one back.
    OUTAGE: _fault(OUTAGE, SEEN),
    REPEATED_DAYS: Kind(SEEN, "keep", REPEATED_DAYS, "%Y%m%d", 31 * DAY, ("discard",)),
}
KINDS = FAULTS | {
    **{name: Kind(SEEN, "keep", name, "%Y%m%d", 7 * DAY) for name in INPUT_FINDINGS},
    HIGH_PEAK: Kind("discard", SEEN, HIGH_PEAK, "%Y%m%d", 3 * DAY, ("keep", SWITCHING)),
    STEP: Kind(STEP, "no_step", "shift", "%Y%m", 62 * DAY),
    OPEN_SHIFT: Kind(STEP, SWITCHING, "shift", "%Y%m", 62 * DAY, ("no_step", "discard")),
    SWITCHING: Kind(SWITCHING, SEEN, "shift", "%Y%m", 62 * DAY, ("keep", "discard")),
    TRANSFER: Kind(TRANSFER, SEEN, TRANSFER, "%Y%m", 62 * DAY),
    GROWTH: Kind(GROWTH, SEEN, GROWTH, "", 0 * DAY),
}


@dataclass(frozen=True)
class Sign:
    """What one site shows of an event: a row of SiteSigns."""

    kind: str
    start: pd.Timestamp
    end: pd.Timestamp
    season: str
    peak_mw: float
    effect_mw: float
    detail: str
    change_mw: float = nan
    share: float = nan
    value: float = nan
    site: str = ""

    @property
    def matters(self) -> bool:
        return abs(self.effect_mw) >= MIN_EFFECT * abs(self.peak_mw) > 0


def days_between(start: pd.Timestamp, end: pd.Timestamp) -> str:
    """`on 2024-01-12`, or `from … to …`. The end is not a part of the stretch."""
    first, last = f"{start:%Y-%m-%d}", f"{max(end - pd.Timedelta(minutes=1), start):%Y-%m-%d}"
    return f"on {first}" if first == last else f"from {first} to {last}"
