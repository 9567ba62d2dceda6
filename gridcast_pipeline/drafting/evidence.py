"""What readings show of their clock, their stamps and their unit. It is offered to the user, and never acted on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.drafting.places import Place
from gridcast_pipeline.drafting.trial import Trial
from gridcast_pipeline.readers.clocks import DAY_MINUTES, WallClock
from gridcast_pipeline.readers.dates import DAY
from gridcast_pipeline.study.base import offset_minutes

# Judgements. Two weeks either side of a clock change are of one season, load rises for the day between these hours,
# and it is lowest between these.
DAYS_COMPARED = 14
MORNING = np.arange(4, 9)
NIGHT = range(1, 6)
# Noon by the sun is within this of noon in standard time in most places.
NOON_SLACK_SECONDS = 3600
# No substation carries as many MW as this, and few carry fewer kW.
MOST_MW = 500
HOTTEST_C = 55


class Answer(NamedTuple):
    likely: object
    """None if nothing points to one."""
    evidence: str


def of_clock(trial: Trial, place: Place | None) -> Answer:
    """People keep to local time, so on a fixed clock their morning moves by an hour when daylight saving changes."""
    if not trial.traces:
        return Answer(None, "")
    hours = [_by_hour(trial.trace(site)) for site in trial.traces]
    # High days are cloudy or cold, so PV does not move their lowest hour to noon.
    lowest = Counter(int(own.quantile(0.9).argmin()) for own in hours).most_common(1)[0][0]
    seen = f"Load is lowest at about {lowest:02d}:00 as written."
    if place is None:
        return Answer(None, f"{seen} In local time that is usually about 03:00.")
    if lowest not in NIGHT:
        in_utc = (lowest + (offset_minutes(place.standard_offset) or 0) // 60) % 24 in NIGHT
        return Answer("UTC", f"{seen} If that is UTC, it is night in {place.zone}.") if in_utc else Answer(None, seen)
    votes = Counter(moved for own in hours for moved in _morning_moves(own, place.zone))
    if not votes:
        days = np.concatenate([own.index.to_numpy() for own in hours]) * DAY_MINUTES
        if len(WallClock.covering(place.zone, days).shifts):
            return Answer(None, f"{seen} The readings span no change of daylight saving in {place.zone}.")
        return Answer(place.standard_offset, f"{seen} {place.zone} has no daylight saving.")
    moved, count = votes.most_common(1)[0]
    seen = (
        f"The morning's rise {'moves by an hour' if moved else 'stays at the same written time'} at {count} of "
        f"{votes.total()} changes of daylight saving in {place.zone}, counted by site, as it does on "
        f"{'a fixed clock' if moved else 'local time'}."
    )
    return Answer(None if 3 * count < 2 * votes.total() else place.standard_offset if moved else place.zone, seen)


def of_pv_clock(trial: Trial, place: Place | None) -> Answer:
    """The sun keeps no daylight saving, so on local time the middle of a day's output is an hour later in summer."""
    if not trial.traces:
        return Answer(None, "")
    trace = trial.trace(min(trial.traces)).clip(lower=0)
    seconds = trace.index.to_numpy()
    # On a circle, as in UTC the day's output may span midnight.
    turns = pd.Series(trace.to_numpy() * np.exp(2j * np.pi * (seconds % DAY) / DAY))
    by_month = turns.groupby(pd.to_datetime(seconds, unit="s").month).sum()
    if not {1, 7} <= set(by_month.index):
        return Answer(None, "")
    january, july = (np.angle(by_month[month]) / (2 * np.pi) % 1 * DAY for month in (1, 7))
    seen = f"Output is centred on {_time(int(january))} in January and {_time(int(july))} in July, as written."
    if place is None or abs(min(january, july) - DAY / 2) > NOON_SLACK_SECONDS:
        return Answer(None, f"{seen} In standard time that is about noon.")
    seen += " Daylight saving would put them an hour apart."
    return Answer(place.zone if abs(january - july) > 1800 else place.standard_offset, seen)


def _by_hour(trace: "pd.Series[float]") -> pd.DataFrame:
    """A row for each day, by its number since 1970, and a column for each hour."""
    hours = trace.groupby(trace.index.to_numpy() // 3600).mean()
    hours.index = pd.MultiIndex.from_arrays(np.divmod(hours.index.to_numpy(), 24))
    return pd.DataFrame(hours.unstack()).reindex(columns=range(24))


def _morning_moves(hours: pd.DataFrame, zone: str) -> Iterator[bool]:
    days = hours.index.to_numpy()
    clock, working = WallClock.covering(zone, days * DAY_MINUTES), (days + 3) % 7 < 5
    for change, shift in zip(clock.change_starts // DAY_MINUTES, clock.shifts // 60, strict=True):
        before, after = (
            hours[working & (days > first) & (days < first + DAYS_COMPARED)].median().diff().to_numpy()
            for first in (change - DAYS_COMPARED, change)
        )
        still, moved = (_unlike(before[MORNING], after[MORNING - own]) for own in (0, shift))
        if abs(still - moved) > 0:
            yield moved < still


def _unlike(one: Floats, other: Floats) -> float:
    return float(np.var(one - other))


def of_stamp(trial: Trial, place: Place | None) -> Answer:
    """A file of whole days opens at midnight if its stamps mark starts, and closes at midnight if they mark ends."""
    if trial.by_exception:
        return Answer("start", "The stamps are irregular, as when a value is logged as it changes and then stands.")
    edges = Counter((first % DAY, last % DAY) for first, last in trial.spans.values())
    if not edges:
        return Answer(None, "")
    (first, last), count = edges.most_common(1)[0]
    seen = f"{count:,} of {edges.total():,} runs of readings open at {_time(first)} and close at {_time(last)}."
    if _marks(first, last):
        return Answer(_marks(first, last), seen)
    offset = place.standard_offset if place else "+00:00"
    opens, closes = ((own + (offset_minutes(offset) or 0) * 60) % DAY for own in (first, last))
    if _marks(opens, closes):
        return Answer(
            _marks(opens, closes), f"{seen} If that is UTC, it is {_time(opens)} to {_time(closes)} at {offset}."
        )
    # Readings begin whenever the meter did, but an export still ends with a whole day.
    return Answer("start" if DAY - 3600 <= last < DAY - 60 else None, seen)


def _marks(first: int, last: int) -> str | None:
    if first == 0 and last >= DAY - 3600:
        return "start"
    return "end" if last in (0, DAY - 60, DAY - 1) and 0 < first <= 3600 else None


def _time(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}"


def of_power_unit(trial: Trial) -> Answer:
    if not trial.traces:
        return Answer(None, "")
    typical = float(np.median([trial.trace(site).abs().median() for site in trial.traces]))
    seen = f"A typical value is {typical:,.1f}, and a zone substation carries about 5 to 100 MW."
    return Answer("kW" if typical > MOST_MW else "MW", f"{seen} The size cannot tell power from energy in an interval.")


def of_other_unit(trial: Trial) -> Answer:
    """A PV plant or a customer may be of any size, and is often at zero."""
    highs = [trial.trace(site).quantile(0.99) for site in trial.traces]
    return Answer(None, f"The values go up to about {max(highs):,.1f}." if highs else "")


def of_temperature_unit(values: Sequence[float]) -> Answer:
    if not len(values):
        return Answer(None, "")
    high = float(np.quantile(values, 0.99))
    likely = "C" if high <= HOTTEST_C else "F" if high <= HOTTEST_C * 1.8 + 32 else "tenths of C"
    return Answer(likely, f"The values go up to about {high:.0f}.")
