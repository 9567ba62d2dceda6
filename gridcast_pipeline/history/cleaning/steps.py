"""Finds lasting steps in a site's level of load, and pairs those that look like a transfer.

The rules are gridcast's own, and every threshold is a judgement. What they find is reported and changes no reading.
Levels are the daily ones of `levels.daily_level_mw`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.traces import Floats
from gridcast_pipeline.history.cleaning import habits

# The span of a level on each side of a step: 13 whole weeks, whose median outlasts a few weeks of switching.
QUARTER_DAYS = 91
# The fewest known days that give a level: four of each weekday.
MIN_DAYS = 28
# The lengths tried for a step. A transfer may be made feeder by feeder; a change over more than 16 weeks is growth.
RAMP_DAYS = (0, 7, 14, 21, 28, 42, 56, 70, 84, 112)
# Times the median absolute deviation of the daily level: about 2.7 standard deviations of normal noise.
CLEAR_OF_NOISE = 4
# Steps down to this share of `min_step` are candidates, so that a transfer's other site may be three times as large.
PARTNER_SHARE = 1 / 3
# The two ends of a transfer are dated separately, on ramps whose lengths are tried one to four weeks apart.
PAIR_DAYS = 21
# How far a fall and a rise may differ in MW. It is wide because a transfer may be shared among sites.
PAIR_RATIO = 2.5
# A whole week, so that a long weekend or a short hot spell is no shift.
MIN_SHIFT_DAYS = 7


@dataclass(frozen=True)
class LevelChange:
    """A change that begins on day `start` and is over by day `end`, both counted on the site's grid."""

    start: int
    end: int
    change_mw: float
    share: float
    """Its size over the larger of the levels before and after it."""


def level_between(level_mw: Floats, start: int, end: int, min_days: int = MIN_DAYS) -> float:
    """The median level over the days, or NaN if too few of them are known."""
    known_mw = level_mw[max(start, 0) : max(end, 0)]
    return habits.median(known_mw) if np.count_nonzero(~np.isnan(known_mw)) >= min_days else np.nan


def lasting_steps(level_mw: Floats, size_mw: Floats, min_share: float) -> list[LevelChange]:
    """Changes of level that hold for good, and that are neither the season nor steady growth.

    Each week is screened by:

        change = the median level of a quarter after it − that of a quarter before, two weeks off on each side, in MW
        score  = |change| / the largest of the two levels and the site's size

    A week scores zero if the two years on each side typically show over half of its change. From the highest score
    down to 0.9 × `min_share`, since the screen is rough, `_step_near` looks closely and the 13 weeks on each side
    are struck off. A step is kept if it reaches `min_share` and is over MIN_DAYS from any other.
    """
    margin = QUARTER_DAYS + MIN_DAYS // 2
    weekly = sliding_window_view(np.pad(level_mw, margin, constant_values=np.nan), 2 * margin)[:-1:7]
    sides_mw = [habits.quantile(side, 0.5, axis=1) for side in (weekly[:, :QUARTER_DAYS], weekly[:, -QUARTER_DAYS:])]
    change_mw = sides_mw[1] - sides_mw[0]
    score = np.nan_to_num(np.abs(change_mw) / np.maximum(np.fmax(*np.abs(sides_mw)), size_mw[::7]))
    # Most changes are the season's. Dropping those that other years share spares the slow, exact look at each.
    padded_mw = np.pad(change_mw, 104, constant_values=np.nan)
    other_years_mw = np.array([padded_mw[52 * year :][: len(score)] for year in (0, 1, 3, 4)])
    score[habits.quantile(other_years_mw * np.sign(change_mw), 0.5) > 0.5 * np.abs(change_mw)] = 0
    steps: list[LevelChange] = []
    while score.max() >= 0.9 * min_share:
        week = int(score.argmax())
        score[max(week - 13, 0) : week + 14] = 0
        step = _step_near(level_mw, size_mw, 7 * week)
        if step and step.share >= min_share and all(_days_apart(step, other) > MIN_DAYS for other in steps):
            steps.append(step)
    return sorted(steps, key=lambda step: step.start)


def _days_apart(one: LevelChange, other: LevelChange) -> int:
    return max(one.start, other.start) - min(one.end, other.end)


def _step_near(level_mw: Floats, size_mw: Floats, day: int) -> LevelChange | None:
    """The lasting step around `day`, if there is one.

        step = the median level of the quarter after the ramp − that of the quarter before it, in MW

    It is rejected as noise if it is under CLEAR_OF_NOISE × the two quarters' mean median absolute deviation. It is
    rejected as passing if under half of it remains when either quarter is swapped for the next one out. It is
    rejected as seasonal if the same dates in the two years on each side typically show over half of it.
    """
    start, end = _fit_ramp(level_mw, day)

    def change_mw(offset: int = 0, reach: int = 0) -> float:
        first, after = start + offset - reach, end + offset + reach
        before_mw = level_between(level_mw, first - QUARTER_DAYS, first)
        return level_between(level_mw, after, after + QUARTER_DAYS) - before_mw

    step_mw = change_mw()
    if not abs(step_mw) > 0:
        return None
    sides = [level_mw[max(start - QUARTER_DAYS, 0) : start], level_mw[end : end + QUARTER_DAYS]]
    noise_mw = np.mean([habits.median(np.abs(side - habits.median(side))) for side in sides])
    yearly = [change_mw(offset=years * habits.YEAR_DAYS) / step_mw for years in (-2, -1, 1, 2)]
    before_mw, after_mw = map(habits.median, sides)
    earlier_mw = level_between(level_mw, start - 2 * QUARTER_DAYS, start - QUARTER_DAYS)
    later_mw = level_between(level_mw, end + QUARTER_DAYS, end + 2 * QUARTER_DAYS)
    passing = (after_mw - earlier_mw) / step_mw < 0.5 or (later_mw - before_mw) / step_mw < 0.5
    if abs(step_mw) < CLEAR_OF_NOISE * noise_mw or passing or habits.quantile(np.array(yearly), 0.5) > 0.5:
        return None
    larger_mw = max(abs(before_mw), abs(after_mw), level_between(size_mw, start - QUARTER_DAYS, end + QUARTER_DAYS))
    return LevelChange(start, end, step_mw, abs(step_mw) / larger_mw)


def _fit_ramp(level_mw: Floats, near: int) -> tuple[int, int]:
    """The start and end of the straight ramp between two flat levels that best fits the days around `near`.

        level(day) = a + b × clip((day + ½ − start) / length, 0, 1),  by least squares

    The fit takes 140 days on each side, with levels clipped to their 5th and 95th percentiles. It tries each length
    in RAMP_DAYS, centred up to nine weeks from `near`. A longer ramp must explain 0.2% more than the best shorter
    one.
    """
    days = np.arange(max(near - 140, 0), min(near + 140, len(level_mw)))
    days = days[~np.isnan(level_mw[days])]
    centred_mw = np.clip(level_mw[days], *np.quantile(level_mw[days], [0.05, 0.95]))
    centred_mw -= centred_mw.mean()
    best = (-1.0, near, near)
    for length in RAMP_DAYS:
        starts = near - length // 2 + np.arange(-63, 64, 3 if length else 1)
        # In half-days a ramp's heights are whole numbers, so its spread is exact.
        ramps = np.clip(2.0 * days + 1 - 2.0 * starts[:, None], 0.0, max(2.0 * length, 1.0))
        spread = np.vecdot(ramps, ramps) - ramps.sum(axis=1) ** 2 / len(days)
        explained = (ramps @ centred_mw) ** 2 / np.where(spread > 0, spread, np.inf)
        # A longer ramp has to earn its place, or noise would smear every clean step.
        if explained.max() > 1.002 * best[0]:
            start = int(starts[explained.argmax()])
            best = (explained.max(), start, start + length)
    return max(best[1], 0), min(best[2], len(level_mw) - 1)


def passing_shifts(level_mw: Floats, size_mw: Floats, min_share: float) -> list[LevelChange]:
    """Stretches of a week or more at another level, after which the old one returns: temporary switching, usually.

        share = (level − its median over the half-year around) / the site's size
        shift = a run with |share| > max(min_share, 2 × CLEAR_OF_NOISE × the record's median |share|)

    Breaks of up to two days, such as a weekend, are bridged. The run's median must differ by the same limit from the
    fortnight on each side, and must not recur each year.
    """
    usual = pd.DataFrame({"level": level_mw, "size": size_mw}).rolling(
        2 * QUARTER_DAYS + 1, center=True, min_periods=60
    )
    usual_mw, usual_size_mw = usual.median().to_numpy().T
    share = (level_mw - usual_mw) / usual_size_mw
    limit = max(min_share, 2 * CLEAR_OF_NOISE * habits.median(np.abs(share)))
    shifts = []
    for sign in (1, -1):
        for start, end in spans(sign * share > limit, bridge=2):
            inside_mw = level_between(level_mw, start, end, MIN_SHIFT_DAYS)
            sides_mw = [level_between(level_mw, first, first + 14, MIN_SHIFT_DAYS) for first in (start - 14, end)]
            apart_mw = sign * (inside_mw - np.array(sides_mw))
            yearly = habits.recurs_yearly(sign * share > limit / 2, ~np.isnan(share), start, end, habits.YEAR_DAYS)
            if (apart_mw > limit * usual_size_mw[start]).all() and not yearly:
                shifts.append(LevelChange(start, end, sign * apart_mw.mean(), apart_mw.mean() / usual_size_mw[start]))
    return shifts


def pair_steps(steps: pd.DataFrame, min_share: float) -> list[tuple[int, int]]:
    """Positions of a fall and a rise at two sites that match in time and size, best matches first.

        mismatch = |ln(rise / fall)| / ln(PAIR_RATIO),  with both in MW
        cost     = the larger of the days between their starts and between their ends / PAIR_DAYS + mismatch

    Two steps that both reach `min_share` pair if they come within PAIR_DAYS and mismatch ≤ 1. If only one reaches
    it, both their starts and their ends must be within PAIR_DAYS, and mismatch ≤ 0.4 (a factor of 1.44). Each step
    is paired at most once, lowest cost first.
    """
    start, end = (steps[name].to_numpy().astype("datetime64[D]").astype(float) for name in ("start", "end"))
    site, change_mw, share = (steps[name].to_numpy() for name in ("site", "change_mw", "share"))
    rises = np.flatnonzero(change_mw > 0)
    matches = []
    for fall in np.flatnonzero(change_mw < 0).tolist():
        days_apart = np.maximum(start[rises], start[fall]) - np.minimum(end[rises], end[fall])
        mismatch = np.abs(np.log(change_mw[rises] / -change_mw[fall])) / np.log(PAIR_RATIO)
        ends_apart = np.maximum(np.abs(start[rises] - start[fall]), np.abs(end[rises] - end[fall]))
        loose = (days_apart <= PAIR_DAYS) & (mismatch <= 1) & (np.minimum(share[rises], share[fall]) >= min_share)
        # A small step is common enough to coincide by chance, so it has to match more closely.
        close = (ends_apart <= PAIR_DAYS) & (mismatch <= 0.4) & (np.maximum(share[rises], share[fall]) >= min_share)
        near = (loose | close) & (site[rises] != site[fall])
        cost = ends_apart / PAIR_DAYS + mismatch
        matches += [(cost[number], fall, int(rises[number])) for number in np.flatnonzero(near)]
    pairs: list[tuple[int, int]] = []
    for _, fall, rise in sorted(matches):
        if not any(fall in pair or rise in pair for pair in pairs):
            pairs.append((fall, rise))
    return pairs
