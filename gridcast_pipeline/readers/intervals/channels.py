"""Adds up a site's meter channels so that no energy counts twice.

The letters are those of the suffix table in AEMO's National Metering Identifier Procedure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.readers.names import listed
from gridcast_pipeline.readers.units import Flow


@dataclass(frozen=True)
class Suffix:
    """What the first letter of a channel's suffix says."""

    flow: Flow
    direction: int
    """1 for what is drawn from the network, −1 for what is sent to it, and 0 for the net of the two."""
    rank: int
    """The master meter, then the average of master and check, then the check meter."""


_ROWS: tuple[tuple[Flow, int, str], ...] = (
    ("real", 1, "EDF"),
    ("real", -1, "BAC"),
    ("real", 0, "N"),
    ("reactive", 1, "QPR"),
    ("reactive", -1, "KJL"),
    ("reactive", 0, "X"),
    ("apparent", 1, "TSU"),
)
SUFFIXES = {letter: Suffix(flow, way, rank) for flow, way, letters in _ROWS for rank, letter in enumerate(letters)}
CHECK = 2
# Two meters of one flow agree far better than this, and two flows hardly ever as well. A judgement.
AGREE = 0.05


@dataclass(frozen=True)
class Run:
    """Half-hourly demand over a site's whole span, NaN where there is no reading."""

    name: str
    mw: Floats

    @property
    def in_service(self) -> Bools:
        """From its first reading to its last."""
        read = ~np.isnan(self.mw)
        return np.logical_or.accumulate(read) & np.logical_or.accumulate(read[::-1])[::-1]


@dataclass
class Adding:
    """The adding of one site's channels, and what it had to decide."""

    streams: Mapping[str, str]
    """By channel, the net channel that its file says it is a part of."""
    short: list[str] = field(default_factory=list)
    """Channels that count as zero before their first reading or after their last."""
    doubled: list[str] = field(default_factory=list)
    """Channels that were left out where another has the same energy."""
    disagreeing: list[tuple[str, str]] = field(default_factory=list)

    def total(self, channels: Mapping[str, Floats], whole_first: bool) -> Floats:
        """`channels` are named `METER SUFFIX`. One with no name is the whole site, from a file of another layout."""
        by_meter: dict[str, dict[str, Run]] = {}
        for name in sorted(filter(None, channels)):
            meter, _, suffix = name.rpartition(" ")
            by_meter.setdefault(meter, {})[suffix] = Run(name, channels[name])
        runs = [self._sum([run for own in by_meter.values() for run in self._of_meter(own)])] if by_meter else []
        if "" in channels:
            runs.insert(0 if whole_first else 1, Run("the site's other files", channels[""]))
        return self._first(runs).mw

    def tell(self, subject: str, notices: Notices) -> None:
        if self.short:
            notices.warn(
                "inputs",
                f"In {subject}, some meter channels start late or end early, and count as zero before and after: "
                f"{listed(self.short)}. If they were in service, add their data.",
            )
        if self.doubled:
            message = f"In {subject}, {listed(self.doubled)} only filled gaps, or energy would be counted twice."
            notices.note("inputs", message)
        for used, other in self.disagreeing:
            notices.warn(
                "duplicates",
                f"In {subject}, '{used}' and '{other}' should hold the same energy, but differ by over {AGREE:.0%}. "
                "The first is used. If it is the wrong one, take it out of the study.",
            )

    def _of_meter(self, channels: dict[str, Run]) -> list[Run]:
        """Runs that can be added. A net channel wins over those that it is made of, which fill its gaps."""
        rivals: dict[tuple[int, str], list[Run]] = {}
        for suffix in sorted(channels, key=lambda suffix: SUFFIXES[suffix[0]].rank):
            kind, run = SUFFIXES[suffix[0]], channels[suffix]
            key = (kind.direction, suffix[1:])
            if kind.rank == CHECK and key not in rivals:
                # A check meter may have a number of its own.
                masters = (other for other in rivals if other[0] == key[0] and len(rivals[other]) == 1)
                key = next((other for other in masters if _difference(rivals[other][0].mw, run.mw) < AGREE), key)
            rivals.setdefault(key, []).append(run)
        runs = {key: self._first(own) for key, own in rivals.items()}
        nets = {element: runs.pop((way, element)) for way, element in sorted(runs) if way == 0}
        added = []
        for element, net in nets.items():
            own = [key for key in runs if key[1] == element]
            others = [key for key in runs if key[1] not in nets]
            parts = [runs.pop(key) for key in own + self._also_in(net, [runs[key] for key in own], others, runs)]
            added.append(self._first([net, self._sum(parts, where=np.isnan(net.mw))]) if parts else net)
        return [*added, *runs.values()]

    def _also_in(
        self, net: Run, own: list[Run], others: list[tuple[int, str]], runs: Mapping[tuple[int, str], Run]
    ) -> list[tuple[int, str]]:
        """N1 may hold E2 as well as E1. The readings settle that where they can, and else the 200 record does."""
        declared = [key for key in others if self.streams.get(runs[key].name, "")[1:] == net.name.split()[-1][1:]]
        differences = [
            (difference, choice)
            for choice in (declared, [], others)
            if (parts := own + [runs[key] for key in choice])
            and (difference := _difference(net.mw, np.sum([run.mw for run in parts], axis=0))) < AGREE
        ]
        return min(differences, key=lambda pair: pair[0])[1] if differences else declared

    def _sum(self, runs: Sequence[Run], where: Bools | bool = True) -> Run:
        """A gap in one is a gap in the sum. `where` is when the sum is used."""
        if len(runs) == 1:
            return runs[0]
        serving = np.array([run.in_service for run in runs])
        total_mw = np.where(serving, [run.mw for run in runs], 0).sum(axis=0)
        total_mw[~serving.any(axis=0)] = np.nan
        used = ~np.isnan(total_mw) & where
        self.short += [run.name for run, own in zip(runs, serving, strict=True) if (used & ~own).any()]
        return Run(" + ".join(run.name for run in runs), total_mw)

    def _first(self, runs: Sequence[Run]) -> Run:
        """In each half-hour, the first that has a reading."""
        mw = runs[0].mw
        for run in runs[1:]:
            if np.isfinite(difference := _difference(mw, run.mw)):
                self.doubled.append(run.name)
                self.disagreeing += [(runs[0].name, run.name)] if difference > AGREE else []
            mw = np.where(np.isnan(mw), run.mw, mw)
        return Run(runs[0].name, mw)


def _difference(one: Floats, other: Floats) -> float:
    """Σ|one − other| / Σ max(|one|, |other|) where both have readings, and infinite if they never do."""
    both = ~np.isnan(one + other)
    if not both.any():
        return np.inf
    return float(np.abs(one - other)[both].sum() / (np.maximum(np.abs(one), np.abs(other))[both].sum() or 1))
