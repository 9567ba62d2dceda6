"""Gives each declared driver a value in every scenario and year (NT 3.2.4)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.scenarios import positions_for_scenario
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.study.drivers import Driver

# A projection that moves further than both of these in one year has probably changed its unit or its area. Both are
# judgements, and only set off a warning: no population or economy moves by half in a year, and the multiple spares a
# price that has always been volatile.
MAX_STEP_RATIO = 1.5
MAX_MULTIPLE_OF_PAST_STEPS = 3


class YearlyPath(NamedTuple):
    """One driver in one scenario, in order of year."""

    years: Ints
    values: Floats
    origins: list[str]

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "YearlyPath":
        return cls(rows["year"].to_numpy(), rows["value"].to_numpy(), rows["origin"].tolist())

    def series(self) -> "pd.Series[float]":
        return pd.Series(self.values, self.years)


def extend(years: Ints, values: Floats, later: Ints, driver: Driver, scenario: str) -> Floats:
    """The values in the later years. Each rule starts from the last value, so there is no jump.

        by growth: last × (1 + rate)ʰ,  by trend: last + slope × h,  flat: last

    h is in years, and the slope is that of least squares over the last `trend_years`. NT 3.2.4 (table 3) extends its
    drivers by growth rates and by trend.
    """
    ahead, recent = later - years[-1], slice(-driver.trend_years, None)
    if driver.growth_rate is not None:
        rate = driver.growth_rate[scenario] if isinstance(driver.growth_rate, dict) else driver.growth_rate
        return np.asarray(values[-1] * (1 + rate) ** ahead)
    slope = np.polyfit(years[recent], values[recent], 1)[0] if driver.extend == "trend" else 0.0
    return np.asarray(values[-1] + slope * ahead)


def driver_path(
    rows: pd.DataFrame, name: str, driver: Driver, scenario: str, timeline: Timeline, notices: Notices
) -> YearlyPath:
    """One driver of one site, from the rows of the Drivers table that have its name."""
    own = positions_for_scenario(rows, scenario, ["year"])
    years, values = rows["year"].to_numpy()[own], rows["value"].to_numpy()[own]
    _refuse_missing_years(rows, years.tolist(), name, driver, scenario, timeline, notices.site)
    if driver.role_of(name) in ("population", "economic", "price"):
        used = years <= timeline.last_forecast_year
        _warn_of_jump(years[used], values[used], name, timeline.last_history_year, notices)
    # A season that runs past the last forecast year looks into the year after it.
    to_year = timeline.last_forecast_year + 1
    later = np.arange(years[-1] + 1, to_year + 1) if driver.extend else years[:0]
    added = extend(years, values, later, driver, scenario)
    if len(added) > 1:
        notices.note("drivers", f"{name} ends in {years[-1]} and is extended by {driver.extend}.")
        if values.min() > 0 >= added.min():
            notices.warn("drivers", f"Extending {name} by trend takes it below zero. Give its projections instead.")
    kept = int((years <= to_year).sum())
    origins = ["given"] * kept + [driver.extend or ""] * len(added)
    return YearlyPath(np.concatenate([years[:kept], later]), np.concatenate([values[:kept], added]), origins)


def _warn_of_jump(years: Ints, values: Floats, name: str, last_history_year: int, notices: Notices) -> None:
    if values.min() <= 0:
        return
    steps = np.abs(np.diff(np.log(values)))
    largest_past = steps[years[1:] <= last_history_year].max(initial=0)
    for at in np.flatnonzero(steps > max(np.log(MAX_STEP_RATIO), MAX_MULTIPLE_OF_PAST_STEPS * largest_past))[:1]:
        notices.warn(
            "drivers",
            f"{name} goes from {values[at]:,.7g} in {years[at]} to {values[at + 1]:,.7g} in {years[at + 1]}, and any "
            "model that uses it will follow. Check its unit, and that rows with a blank site have not taken over.",
        )


def _refuse_missing_years(
    rows: pd.DataFrame, given: list[int], name: str, driver: Driver, scenario: str, timeline: Timeline, site: str
) -> None:
    last_needed = timeline.last_forecast_year
    first = min([*given[:1], timeline.last_history_year])
    extendable = driver.extend is not None and len(given) > (driver.extend == "trend")
    last = min(given[-1], last_needed) if extendable else last_needed
    missing = [year for year in range(first, max(first, last) + 1) if year not in given]
    if not missing:
        return
    whole_run = len(missing) > 2 and missing[-1] - missing[0] == len(missing) - 1
    years = f"{missing[0]} to {missing[-1]}" if whole_run else ", ".join(map(str, missing))
    # Say no more than the file does, so that one missing row makes one message.
    where = f" for {site}" if (rows["site"] != "").any() else ""
    where += f" in scenario {scenario}" if missing[0] in rows["year"].to_numpy() else ""
    remedy = "Add the missing rows"
    if len(given) and missing[0] > given[-1]:
        remedy += f', or set extend = "trend", "growth" or "flat" under [drivers.{name}]'
    raise InputError(Problem(f"No value{where} in {years}.", f"{remedy}.", rows["source_file"].iloc[-1], column=name))
