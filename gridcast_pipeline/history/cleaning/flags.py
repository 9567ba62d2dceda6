"""Why each half-hour of a trace is in doubt."""

from dataclasses import dataclass, field

import numpy as np

from gridcast_pipeline.core.traces import Bools, Ints

OUTAGE = "outage"
GAP = "gap"
DISCARDED = "discarded"
SWITCHING = "switching"
TRANSFER = "transfer"
REPEATED_DAYS = "repeated_days"


@dataclass(frozen=True)
class Finding:
    """A faulty stretch of half-hours, with the evidence."""

    start: int
    end: int
    reason: str
    detail: str
    factor: float = np.nan
    """What restores the readings exactly. NaN if nothing does."""


@dataclass
class Flags:
    """A reason and its evidence for each flagged half-hour. A later flag replaces an earlier one."""

    number: Ints
    """Each half-hour's place in `entries`. 0 where it has no flag."""
    entries: list[tuple[str, str]] = field(default_factory=lambda: [("", "")])

    @classmethod
    def none(cls, length: int) -> "Flags":
        return cls(np.zeros(length, dtype=np.int64))

    def add(self, where: slice | Bools | Ints, reason: str, detail: str = "") -> None:
        self.number[where] = len(self.entries)
        self.entries.append((reason, detail))

    def raised(self, *reasons: str) -> Bools:
        """The half-hours flagged for any of the reasons, or for any reason at all if none is given."""
        if not reasons:
            flagged: Bools = self.number > 0
            return flagged
        return np.array([reason in reasons for reason, _ in self.entries])[self.number]
