"""The lasting steps in a site's daily level: those that are found, and those that the analyst rules on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.cleaning import steps
from gridcast_pipeline.history.cleaning.transfers import MIN_DAYS

# A change lasts once it has held for a quarter, which is when it decides a running median of half a year.
LASTING_DAYS = 91
# A smaller step is a feeder or two, which may well be switched back. A judgement.
MAX_SWITCHED = 0.2
# A decision on a step covers any that is found within this many days of it: half of the quarter that measures one.
NEAR_DAYS = 45
# A ruling within this many days of a step's own dates confirms it as it was found.
CONFIRMING_DAYS = 7


class Ruling(NamedTuple):
    """The analyst's word on whether the level stepped between two days."""

    start: int
    end: int
    real: bool

    def covers(self, step: "Step") -> bool:
        return step.start <= self.end + NEAR_DAYS and step.end >= self.start - NEAR_DAYS

    def confirms(self, step: "Step") -> bool:
        """One with a single date may name any day of a gradual step."""
        if self.start == self.end:
            return self.real and step.start - CONFIRMING_DAYS <= self.start <= step.end + CONFIRMING_DAYS
        return self.real and max(abs(self.start - step.start), abs(self.end - step.end)) <= CONFIRMING_DAYS


class Step(NamedTuple):
    """A lasting change that begins on day `start` and is over by day `end`."""

    start: int
    end: int
    change: float
    decided: bool = False


def found_steps(observed: Floats, lasting: Floats, least: float) -> list[Step]:
    found = []
    for step in steps.lasting_steps(np.exp(observed), np.exp(lasting), least):
        before = steps.level_between(observed, step.start - LASTING_DAYS, step.start)
        change = steps.level_between(observed, step.end, step.end + LASTING_DAYS) - before
        if len(observed) - (step.start + step.end) / 2 > LASTING_DAYS and np.isfinite(change):
            found.append(Step(step.start, step.end, change))
    return found


def step_path(found: Sequence[Step], count: int) -> Floats:
    days = np.arange(count) + 0.5
    ramps = (step.change * np.clip((days - step.start) / max(step.end - step.start, 1), 0, 1) for step in found)
    return sum(ramps, np.zeros(count))


def switched_path(found: Sequence[Step], count: int) -> Floats:
    small = [step for step in found if abs(step.change) < MAX_SWITCHED]
    both_ways = len({step.change > 0 for step in small}) > 1
    return step_path([step for step in small if both_ways and not step.decided], count)


def decided_steps(measured: Floats, real: Sequence[Ruling]) -> dict[Ruling, Step]:
    """Each is the change between the quarters on its two sides, which stop short of any other such step."""
    found = {}
    for ruling in real:
        since = max([ruling.start - LASTING_DAYS, *(other.end for other in real if other.start < ruling.start)])
        until = min([ruling.end + LASTING_DAYS, *(other.start for other in real if other.start > ruling.start)])
        before = steps.level_between(measured, since, ruling.start, MIN_DAYS)
        if np.isfinite(change := steps.level_between(measured, ruling.end, until, MIN_DAYS) - before):
            found[ruling] = Step(ruling.start, ruling.end, change, decided=True)
    return found


def found_change(ruling: Ruling, found: Sequence[Step]) -> float:
    """Of the steps that the ruling confirms or drops."""
    return sum(step.change for step in filter(ruling.confirms if ruling.real else ruling.covers, found)) or np.nan
