"""Joins what the sites show into events, so that one event is one finding however many sites it touches."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from gridcast_pipeline.findings.kinds import (
    DAY,
    FAULTS,
    HIGH_PEAK,
    KINDS,
    STEP,
    SWITCHING,
    TRANSFER,
    Sign,
    days_between,
)
from gridcast_pipeline.findings.levels import MAY_RETURN, SAME_STEP_DAYS
from gridcast_pipeline.history.cleaning.flags import REPEATED_DAYS
from gridcast_pipeline.history.cleaning.steps import PAIR_DAYS, pair_steps
from gridcast_pipeline.study.decisions import INPUT_FINDINGS

# Switching at two sites is one event if it begins and ends within this time.
SAME_SWITCHING = 3 * DAY
# Steps of one direction are one event, such as a lockdown, if they begin and end within this time at three sites and at
# a twentieth of all. Two coincide by chance too often.
SAME_STEP = 14 * DAY
COMMON_SITES = 3
COMMON_SHARE = 0.05
# Fewer copied days than this are listed only if they would move a peak.
MANY_COPIES = 14 * DAY


@dataclass(frozen=True)
class Event:
    signs: tuple[Sign, ...]
    """The first is of the site that it is filed under."""
    start: pd.Timestamp
    end: pd.Timestamp
    summary: str
    to_site: str = ""

    @property
    def kind(self) -> str:
        return self.signs[0].kind

    @property
    def site(self) -> str:
        return self.signs[0].site

    @cached_property
    def sites(self) -> list[str]:
        return sorted({sign.site for sign in self.signs})

    @property
    def largest(self) -> Sign:
        return max(self.signs, key=lambda sign: abs(sign.effect_mw))

    @property
    def effect_mw(self) -> float:
        """The sum of its signs' effects, whatever their direction, with the sign of the largest."""
        total_mw = sum(abs(sign.effect_mw) for sign in self.signs)
        return -total_mw if self.largest.effect_mw < 0 else total_mw

    @property
    def matters(self) -> bool:
        """A transfer or a long run of copies also changes the history that is published, so it always does.

        So does a fault in another input, whose effect is known only roughly.
        """
        long = self.kind == REPEATED_DAYS and self.end - self.start >= MANY_COPIES
        return self.kind in (TRANSFER, *INPUT_FINDINGS) or long or any(sign.matters for sign in self.signs)


def events_of(signs: Sequence[Sign], min_step: float, site_count: int) -> list[Event]:
    """`min_step` is as in `pair_steps`."""
    by_kind: dict[str, list[Sign]] = {STEP: [], TRANSFER: []}
    for sign in sorted(signs, key=lambda sign: (sign.start, sign.site)):
        by_kind.setdefault(sign.kind, []).append(sign)
    steps, least = by_kind.pop(STEP), max(COMMON_SITES, COMMON_SHARE * site_count)
    common = [step for own in _common_steps(steps, least) for step in own]
    events = [event for event in _transfers(by_kind.pop(TRANSFER), min_step) if not _is_chance(event, common)]
    ends = [sign for event in events for sign in event.signs]
    steps = [step for step in steps if not any(_is_step_of(step, end) for end in ends)]
    joined = _common_steps(steps, least)
    joined += [[step] for step in steps if not any(step in own for own in joined)]
    for kind, alike in by_kind.items():
        if kind == REPEATED_DAYS:
            joined += _chained(alike, KINDS[kind].slack)
        elif kind in (*FAULTS, *INPUT_FINDINGS, HIGH_PEAK, SWITCHING):
            joined += _together(alike, SAME_SWITCHING if kind == SWITCHING else KINDS[kind].slack)
        else:
            joined += [[sign] for sign in alike]
    return events + [_event(own) for own in joined]


def _transfers(ends: Sequence[Sign], min_step: float) -> Iterator[Event]:
    if not ends:
        return
    for fall, rise in ((ends[fall], ends[rise]) for fall, rise in pair_steps(pd.DataFrame(ends), min_step)):
        # The site at which the step is the larger share shows its dates more sharply.
        clearer = max(fall, rise, key=lambda sign: sign.share)
        summary = (
            f"Load at {fall.site} {fall.detail} {days_between(fall.start, fall.end)}, and at {rise.site} it "
            f"{rise.detail} {days_between(rise.start, rise.end)}. Accept if it was transferred, and both sites' "
            "history is restated."
        )
        yield Event((fall, rise), clearer.start, clearer.end, summary, rise.site)


def _is_chance(transfer: Event, common: Sequence[Sign]) -> bool:
    """Whether one of its steps is shared by many sites, and is not over when the other is."""
    fall, rise = transfer.signs
    shared = any(_is_step_of(step, end) for step in common for end in transfer.signs)
    return shared and abs(fall.end - rise.end) > PAIR_DAYS * DAY


def _is_step_of(step: Sign, end: Sign) -> bool:
    if step.site != end.site or step.share * end.change_mw < 0:
        return False
    return max(step.start, end.start) - min(step.end, end.end) <= SAME_STEP_DAYS * DAY


def _common_steps(steps: Sequence[Sign], least: float) -> list[list[Sign]]:
    ways = ([step for step in steps if (step.share > 0) == rising] for rising in (True, False))
    return [own for way in ways for own in _together(way, SAME_STEP) if len(own) >= least]


def _together(signs: Sequence[Sign], slack: pd.Timedelta) -> list[list[Sign]]:
    """Joins signs, given in order of start, that begin and end together."""
    events: list[list[Sign]] = []
    for sign in signs:
        recent = events[bisect_left(events, sign.start - slack, key=lambda own: own[0].start) :]
        if event := next((own for own in recent if abs(sign.end - own[0].end) <= slack), None):
            event.append(sign)
        else:
            events.append([sign])
    return events


def _chained(signs: Sequence[Sign], slack: pd.Timedelta) -> list[list[Sign]]:
    """Copied days come in runs with real days between, so each run need only be near those before it."""
    events, reached = [[signs[0]]], signs[0].end
    for sign in signs[1:]:
        if sign.start > reached + slack:
            events.append([])
        events[-1].append(sign)
        reached = max(reached, sign.end)
    return events


def _event(signs: list[Sign]) -> Event:
    signs.sort(key=lambda sign: (-abs(sign.effect_mw), -sign.peak_mw, sign.site))
    first, count = signs[0], len({sign.site for sign in signs})
    start, end = min(sign.start for sign in signs), max(sign.end for sign in signs)
    summary = first.detail if count == 1 else f"At {count} sites at once, of which {first.site} counts most: "
    if first.kind == REPEATED_DAYS:
        days = sum((sign.end - sign.start) / DAY for sign in signs) / count
        summary = (
            f"{f'At {count} sites, about ' * (count > 1)}{days:,.0f} days {days_between(start, end)} are copies of "
            "earlier days. They are estimated from weather, and set no peak. Reject this to keep the readings."
        )
    elif count > 1:
        summary += first.detail[0].lower() + first.detail[1:]
        if others := sorted({sign.site for sign in signs[1:] if MAY_RETURN in sign.detail}):
            summary += f" Accepting also moves {', '.join(others)}, where {MAY_RETURN}."
    return Event(tuple(signs), start, end, summary)
