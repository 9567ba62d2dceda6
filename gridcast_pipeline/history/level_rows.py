"""Sums a site's daily level up into the tables that the forecasts read."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.stretches import spans
from gridcast_pipeline.core.timeline import Period, Timeline
from gridcast_pipeline.history.level import LATEST_DAYS, SHIFT_WINDOW_DAYS, DailyLevel
from gridcast_pipeline.history.level_steps import LASTING_DAYS

# A site is filling up if it rises by the first of these in its first year, and has done so once a year adds less
# than the second, or after the third. All are judgements, from substations that took load over feeder by feeder.
FILLING_RISE = 0.2
FILLED_GROWTH = 0.05
FILLING_YEARS = 4


def yearly_levels(level: DailyLevel, timeline: Timeline, first_year: int) -> pd.DataFrame:
    """The rows of YearlyLevels: for each year, log mean exp of the steps so far, and of the passing shifts.

    `first_year` is that of the site's first reading, which may be long before the level's first day.
    """
    years, place, days = np.unique(timeline.years_of(level.days), return_inverse=True, return_counts=True)
    steps_so_far, passing, lasting = (
        np.log(np.bincount(place, np.exp(daily)) / days) for daily in (level.stepped, level.passing, level.lasting)
    )
    first_rise = level.lasting[:366][-1] - level.lasting[0]
    # The first year is judged by its days, as it has no year before it.
    rising = np.r_[first_rise > FILLING_RISE, np.diff(lasting) > FILLED_GROWTH]
    filling = np.logical_and.accumulate(rising) & (years <= first_year + FILLING_YEARS)
    return pd.DataFrame({"year": years, "steps": steps_so_far, "passing": passing, "filling": filling})


def step_rows(level: DailyLevel) -> pd.DataFrame:
    """The rows of LevelSteps, with any passing shift that is still under way when history ends."""
    days, rows = level.days, []
    rows += [("step", days[step.start], days[step.end], step.change) for step in level.steps]
    for start, end in spans(level.passing != 0, bridge=SHIFT_WINDOW_DAYS // 2)[-1:]:
        if len(days) - end <= SHIFT_WINDOW_DAYS // 2 and end - start >= SHIFT_WINDOW_DAYS:
            rows.append(("open shift", days[start], days[end - 1], float(np.median(level.passing[start:end]))))
    return pd.DataFrame(rows, columns=["kind", "start", "end", "change"])


def latest_level(level: DailyLevel, base_year: Period) -> dict[str, float]:
    """A row of LatestLevels, measured from the mean of the given year."""
    in_base = (level.days >= base_year.start) & (level.days < base_year.end) & np.isfinite(level.observed)
    if np.isnan(level.latest) or in_base.sum() <= LASTING_DAYS:
        return {"log_ratio": 0.0, "years_on": 0.0}
    middle = level.days[np.isfinite(level.observed)][-LATEST_DAYS // 2]
    log_ratio = level.latest - np.log(np.exp(level.observed[in_base]).mean())
    return {"log_ratio": float(log_ratio), "years_on": (middle - base_year.midpoint).days / 365.25}
