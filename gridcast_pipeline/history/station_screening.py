"""Screens stations against their own climate and their neighbours, and repairs them. The rules are gridcast's own."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache

import numpy as np
import pandas as pd

from gridcast_pipeline.core.stretches import run_lengths, spans
from gridcast_pipeline.core.traces import Floats, robust_deviation
from gridcast_pipeline.history.cleaning import habits
from gridcast_pipeline.history.input_faults import DAY, ESTIMATED, INTERPOLATED, KEPT, RESTORED, InputFault
from gridcast_pipeline.history.weather import sensors
from gridcast_pipeline.history.weather.candidates import MIN_CORRELATION, MIN_SHARED_DAYS, rescaled
from gridcast_pipeline.history.weather.climate import Calendar, Climate
from gridcast_pipeline.history.weather.sensors import MAXIMUM, MINIMUM, NAMES, Flag
from gridcast_pipeline.history.weather.stations import VARIABLES

INPUT = "weather"
NEIGHBOURS = 4
# A day is wrong if it is this far from what every neighbour implies, in °C and in deviations of the usual miss.
# Judgements: a sea breeze can hold a headland 14 °C from what the stations along its coast imply.
MIN_MISS_C = 15.0
MISS_DEVIATIONS = 8.0
# The same for the median miss of a month, which local weather hardly moves.
DRIFT_DAYS = 31
MIN_DRIFT_C = 4.0
DRIFT_DEVIATIONS = 3.0

Ruled = Callable[[InputFault], InputFault]


class Network:
    """Every station's record up to the end of history, as VARIABLES × days."""

    def __init__(self, weather: pd.DataFrame, history_end: pd.Timestamp, days_late: Mapping[str, int]) -> None:
        codes, names = pd.factorize(weather["station"], sort=True)
        late = np.array([days_late.get(name, 0) for name in names], dtype=np.int64)[codes]
        before_end = (history_end - pd.DatetimeIndex(weather["date"])).days.to_numpy(dtype=np.int64) + late
        known = before_end > 0
        length = int(before_end.max(initial=1))
        self.calendar = Calendar.of(pd.date_range(end=history_end - DAY, periods=length, unit="us"))
        values = np.full((len(names), len(VARIABLES), length), np.nan)
        values[codes[known], :, length - before_end[known]] = weather[VARIABLES].to_numpy()[known]
        self.read: dict[str, Floats] = dict(zip(names, values, strict=True))
        self._alone = cache(lambda name: sensors.own_faults(self.read[name], self.calendar))
        self._departures = cache(self._departures_c)

    def _departures_c(self, name: str) -> Floats:
        """Of the day's mean from normal, less their month's mean and any wild ones: a fault would hide a likeness."""
        mean_c = self.read[name][[MAXIMUM, MINIMUM]].mean(axis=0)
        departures_c = mean_c - self.calendar.normal(mean_c)
        departures_c[np.abs(departures_c) > 8 * habits.median(np.abs(departures_c))] = np.nan
        return np.asarray(departures_c - _monthly_mean(departures_c))

    def neighbours(self, name: str) -> list[str]:
        """The stations whose weather is most like this one's, the closest first."""
        alike = {}
        for other in self.read.keys() - {name}:
            pair = np.array([self._departures(name), self._departures(other)])
            pair = pair[:, ~np.isnan(pair.sum(axis=0))]
            if pair.shape[1] >= MIN_SHARED_DAYS and np.ptp(pair, axis=1).all():
                alike[other] = np.corrcoef(pair)[0, 1]
        ranked = sorted(alike, key=lambda other: (-alike[other], other))
        return [other for other in ranked if alike[other] >= MIN_CORRELATION][:NEIGHBOURS]

    def screened(self, name: str, max_gap_days: int, ruled: Ruled) -> tuple[Floats, list[InputFault]]:
        """The station's repaired record, and its faults.

        A faulty value takes what its neighbours imply. Without any, it is left as a gap.
        """
        sound, flags = self._alone(name)
        others = [self._alone(other)[0] for other in self.neighbours(name)]

        @cache
        def implied(variable: int) -> Floats:
            estimates = [_implied(other[variable], sound[variable], self.calendar) for other in others]
            return np.array(estimates).reshape(len(others), sound.shape[1])

        flags = [flag for flag in flags if not _is_shared(flag, self.read[name], implied)]
        if others:
            for one in (MAXIMUM, MINIMUM):
                flags += _unlike_neighbours(one, sound[one], implied(one), self.calendar)
        record, faults, days = self.read[name].copy(), [], self.calendar.days
        for flag in flags:
            span = slice(flag.start, flag.end)
            estimates = [habits.mean(implied(one)[:, span]) for one in flag.variables]
            method, done = _remedy(flag, bool(np.isfinite(estimates).any()), max_gap_days, len(days))
            start, end = days[flag.start], days[flag.end - 1] + DAY
            faults.append(ruled(InputFault(INPUT, name, start, end, flag.reason, method, f"{flag.seen} ({done})")))
            if faults[-1].method != KEPT:
                sensors.apply(record, flag)
            if faults[-1].method == ESTIMATED:
                record[list(flag.variables), span] = estimates
        record[sensors.SOLAR] = np.maximum(record[sensors.SOLAR], 0)
        return record, faults

    def rows(self, records: Mapping[str, Floats]) -> pd.DataFrame:
        """Rows of Weather. A station that is not among the records has one, so that its name is known."""
        days = self.calendar.days
        frames = [
            pd.DataFrame(record.T, columns=VARIABLES).assign(station=name, date=days)
            for name, record in records.items()
        ]
        unused = pd.DataFrame({"station": sorted(self.read.keys() - records.keys()), "date": days[0]})
        return pd.concat([*frames, unused.reindex(columns=["station", "date", *VARIABLES])], ignore_index=True)


def _monthly_mean(values: Floats) -> Floats:
    return np.asarray(pd.Series(values).rolling(DRIFT_DAYS, center=True, min_periods=1).mean(), dtype=float)


def _implied(theirs: Floats, own: Floats, calendar: Calendar) -> Floats:
    """The neighbour at the station's level and spread, learnt without the months in which the two drift apart."""
    apart = np.abs(_monthly_mean(own - theirs - calendar.normal(own - theirs))) > MIN_DRIFT_C
    return rescaled(theirs, np.where(apart, np.nan, own), calendar.month)


def _remedy(flag: Flag, has_neighbours: bool, max_gap_days: int, days: int) -> tuple[str, str]:
    if flag.reason == "swapped":
        return RESTORED, "swapped back"
    if has_neighbours:
        return ESTIMATED, "estimated from other stations"
    if flag.end - flag.start <= max_gap_days and flag.start > 0 and flag.end < days:
        return INTERPOLATED, "interpolated"
    return "unfilled", "taken as missing"


def _is_shared(flag: Flag, read: Floats, implied: Callable[[int], Floats]) -> bool:
    """Whether a neighbour, whose own readings passed, bears out a record-breaking spell."""
    if flag.reason != "outside_climate":
        return False
    one, days = flag.variables[0], slice(flag.start, flag.end)
    return bool((np.abs(implied(one)[:, days] - read[one, days]) < MIN_MISS_C / 3).all(axis=1).any())


def _unlike_neighbours(variable: int, own_c: Floats, implied_c: Floats, calendar: Calendar) -> Iterator[Flag]:
    """Days and months that are far from what every neighbour implies, on the same side.

    It takes two neighbours to tell which station is wrong. With one, this station must also be the only one of the two
    that is far from its normal.
    """
    misses_c = own_c - implied_c
    known = ~np.isnan(misses_c)
    if not known.any():
        return
    count, sizes_c = known.sum(axis=0), np.fmin.reduce(np.abs(misses_c))
    one_side = np.abs(np.nansum(np.sign(misses_c), axis=0)) == count
    nearest_c = np.where(one_side, sizes_c * np.sign(np.nansum(misses_c, axis=0)), sizes_c * 0)
    deviation_c = min(robust_deviation(row[has]) for row, has in zip(misses_c, known, strict=True) if has.any())
    spikes = np.abs(nearest_c) > max(MIN_MISS_C, MISS_DEVIATIONS * deviation_c)
    # A front reaches stations at different hours, and so may put a reading under the day before or after.
    around_c = np.vstack([np.roll(implied_c, step, axis=1) for step in (-1, 0, 1)])
    spikes &= np.fmax(own_c - np.fmax.reduce(around_c), np.fmin.reduce(around_c) - own_c) > MIN_MISS_C / 3
    limit_c = max(MIN_DRIFT_C, DRIFT_DEVIATIONS * deviation_c)
    monthly = pd.Series(nearest_c).rolling(DRIFT_DAYS, center=True, min_periods=DRIFT_DAYS // 2)
    monthly_c = np.abs(monthly.median().to_numpy())
    if not spikes.any() and not (monthly_c > limit_c).any():
        return
    climate = Climate.of(own_c, calendar)
    own, theirs = climate.rarity(own_c), climate.rarity(habits.mean(implied_c))
    drifting = np.zeros(len(own_c), dtype=bool)
    for start, end in spans(monthly_c > limit_c / 2):
        days = slice(start, end)
        to_blame = np.median(count[days]) > 1 or habits.median(own[days]) > 2 * habits.median(theirs[days])
        if to_blame and monthly_c[days].max() > limit_c:
            days = _sharpened(nearest_c, start, end)
            drifting[days] |= abs(habits.median(nearest_c[days])) > 0.75 * limit_c
    drifting &= run_lengths(drifting) >= DRIFT_DAYS // 2
    spikes &= ~drifting & ((count > 1) | ((own > sensors.UNUSUAL) & (theirs < 1)))
    for reason, mask in (("drift", drifting), ("spike", spikes)):
        for start, end in spans(mask):
            miss_c = habits.median(nearest_c[start:end])
            side = "above" if miss_c > 0 else "below"
            seen = f"{NAMES[variable]} is {abs(miss_c):.0f} °C {side} what the stations most like it imply"
            yield Flag((variable,), start, end, reason, seen)


def _sharpened(misses_c: Floats, start: int, end: int) -> slice:
    """The run whose misses are, in sum, furthest over half of the drift. A monthly median blurs its ends."""
    first = max(start - DRIFT_DAYS, 0)
    over = misses_c[first : end + DRIFT_DAYS] / (habits.median(misses_c[start:end]) or np.nan) - 0.5
    sums = np.append(0, np.nancumsum(over))
    last = int((sums - np.minimum.accumulate(sums)).argmax())
    return slice(first + int(sums[: last + 1].argmin()), first + last)


def screened_records(
    network: Network, names: Collection[str], max_gap_days: int, ruled: Ruled
) -> tuple[dict[str, Floats], dict[str, list[InputFault]]]:
    """The repaired records and the faults of those of the stations that there are."""
    done = {name: network.screened(name, max_gap_days, ruled) for name in sorted(network.read.keys() & set(names))}
    return {name: own[0] for name, own in done.items()}, {name: own[1] for name, own in done.items()}
