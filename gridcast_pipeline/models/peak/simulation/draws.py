"""The seasonal block bootstrap. Draws depend on the seed and settings alone, so every site gets the same."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Bools, Floats, Ints
from gridcast_pipeline.models.peak.simulation.terms import YEAR_DAYS, day_of_year
from gridcast_pipeline.study.peak import HalfHourly

# Years are drawn and simulated this many at a time, which bounds the memory. Each chunk has its own random stream, so
# another size gives other draws.
CHUNK = 1000
# Three equally likely values with a mean of 0 and a standard deviation of 1. With so few, each past day's response can
# be worked out beforehand for every one.
NOISE_STEPS = np.array([-1, 0, 1]) * np.sqrt(1.5)
# Residuals move by whole weeks, so that a Sunday's stays on a Sunday. One week either way is a judgement: it triples
# the choice and keeps to the time of year.
RESIDUAL_SHIFTS = np.array([-7, 0, 7])
# A date that no recent year has borrows from the nearest one that some year has. A judgement: beyond a month, that
# would be another season.
MAX_BORROWED_DAYS = 31


@dataclass(frozen=True)
class Blocks:
    """What each day of each simulated year takes from the past (365 × years). It is constant within a block."""

    choice: Ints
    """Years back from the last of history, times the number of shifts, plus the number of the shift."""
    spare: Floats
    """From 0 to 1. Chooses among the days that a site has, if it lacks the first choice."""
    noise: Ints
    """An index into NOISE_STEPS."""

    def on(self, places: Ints, years: Ints | None = None) -> "Blocks":
        """At these places in the year: in every simulated year, or each in its own one of `years`."""
        index = places if years is None else (places[:, None], years[:, None])
        return Blocks(self.choice[index], self.spare[index], self.noise[index])


@dataclass(frozen=True)
class Draws:
    weather: Blocks
    residuals: Blocks
    count: int


def chunks(seed: int, settings: HalfHourly) -> Iterator[Draws]:
    """All the simulated years. Asking for more leaves the whole chunks before them as they were."""
    for start in range(0, settings.simulations, CHUNK):
        yield _draw(seed, start, settings)


@lru_cache(maxsize=1)
def _draw(seed: int, start: int, settings: HalfHourly) -> Draws:
    count = min(CHUNK, settings.simulations - start)
    options = settings.weather_years * (2 * settings.max_shift_days + 1), settings.history_years * len(RESIDUAL_SHIFTS)
    weather, residuals = (
        _blocks(np.random.default_rng([seed, start, stream]), count, choices, *settings.block_days)
        for stream, choices in enumerate(options)
    )
    return Draws(weather, residuals, count)


def _blocks(rng: np.random.Generator, count: int, choices: int, shortest: int, longest: int) -> Blocks:
    """Cut each of `count` years into blocks of `shortest` to `longest` days, and draw each block's source and noise.

    Lengths, sources and steps of noise are all uniform. A block stays at its own time of year, so seasons and spells of
    weather survive. This is the seasonal block bootstrap of the model that ACT 3.3.5 uses.
    """
    size = (YEAR_DAYS // shortest + 2, count)
    lengths = rng.integers(shortest, longest + 1, size)
    # The year starts part of the way through a block, so that joins fall on no date more than another.
    lengths[0] = rng.integers(1, lengths[0] + 1)
    joins = np.zeros((YEAR_DAYS + 1, count), dtype=np.int64)
    joins[np.minimum(lengths.cumsum(axis=0), YEAR_DAYS), np.arange(count)] = count
    block = joins[:YEAR_DAYS].cumsum(axis=0) + np.arange(count)
    choice, spare, noise = rng.integers(choices, size=size), rng.random(size), rng.integers(len(NOISE_STEPS), size=size)
    return Blocks(choice.take(block), spare.take(block), noise.take(block))


@dataclass(frozen=True)
class Sources:
    """The rows of one site's record that each simulated day can take."""

    first_choices: Ints
    """Days × choices, and -1 where the site lacks the day."""
    spares: Ints
    """Days × choices, with the rows that the site has first."""
    counts: Ints

    @classmethod
    def among(cls, rows: Ints, usable: Bools, what: str) -> "Sources":
        """From the row of every choice (days × choices), and which rows of the record can be used."""
        had = (rows >= 0) & (rows < len(usable)) & usable.take(rows, mode="clip")
        counts = had.sum(axis=1)
        covered = np.flatnonzero(counts)
        days = np.arange(len(rows))
        nearest = covered[np.searchsorted((covered[:-1] + covered[1:]) / 2, days)] if len(covered) else None
        if nearest is None or np.abs(nearest - days).max() > MAX_BORROWED_DAYS:
            raise NoModelError(f"part of the year has no {what} in any recent year")
        rows = rows.astype(np.min_scalar_type(-len(usable) - 1))
        spares = np.take_along_axis(rows, np.argsort(~had, axis=1, kind="stable"), axis=1)
        return cls(np.where(had, rows, -1), spares[nearest], counts[nearest])

    def rows(self, blocks: Blocks, days: Ints) -> Ints:
        """The row of each of the blocks, which are those of `days`."""
        starts = days[:, None] * self.first_choices.shape[1]
        rows: Ints = self.first_choices.take(starts + blocks.choice)
        if rows.min() < 0:
            spare = (blocks.spare * self.counts[days, None]).astype(np.int64)
            rows = np.where(rows < 0, self.spares.take(starts + spare), rows)
        return rows

    def spread(self, count: int) -> Ints:
        """Days × `count` of the rows that each can take, evenly chosen."""
        return np.take_along_axis(self.spares, np.arange(count) * self.counts[:, None] // count, axis=1)

    def mean(self, values: Sequence[Floats]) -> Floats:
        """What each simulated day gets on average, from its own `values` with a row for each row of the record."""
        ones = np.ones(self.spares.shape[1])
        offered = zip(values, self.spares, self.counts, strict=True)
        sums = np.array([ones[:count] @ own.take(rows[:count], axis=0) for own, rows, count in offered])
        return np.asarray(sums / self.counts[:, None], dtype=float)


def past_rows(days: pd.DatetimeIndex, record_start: pd.Timestamp, years: int, timeline: Timeline) -> Ints:
    """The row, in a daily record, of each day's date in each of the latest years (days × years, latest first)."""
    past = timeline.latest_days(years)
    rows = np.flatnonzero(~((past.month == 2) & (past.day == 29))).reshape(years, YEAR_DAYS)[::-1]
    return np.asarray(rows.T[day_of_year(days, timeline.end_month)] + (past[0] - record_start).days)


def weather_sources(
    days: pd.DatetimeIndex, record: pd.DatetimeIndex, known: Bools, timeline: Timeline, settings: HalfHourly
) -> Sources:
    """Each day may take the weather of its date in any of the last `weather_years`, moved by up to `max_shift_days`."""
    shifts = np.arange(-settings.max_shift_days, settings.max_shift_days + 1)
    rows = past_rows(days, record[0], settings.weather_years, timeline)[:, :, None] + shifts
    return Sources.among(rows.reshape(len(days), -1), known, "weather")


def residual_sources(
    days: pd.DatetimeIndex, record: pd.DatetimeIndex, fitted: Bools, timeline: Timeline, settings: HalfHourly
) -> Sources:
    """Each day may take the residuals of the same weekday nearest its date in a fitted year, or a week either side."""
    rows = past_rows(days, record[0], settings.history_years, timeline)
    to_same_weekday = (days.day_of_week.to_numpy()[:, None] - record[0].day_of_week - rows + 3) % 7 - 3
    rows = (rows + to_same_weekday)[:, :, None] + RESIDUAL_SHIFTS
    return Sources.among(rows.reshape(len(days), -1), fitted, "load with weather")
