"""Gives each declared driver a value in every scenario and year (NT 3.2.4)."""

import numpy as np
import pandas as pd

from gridcast_pipeline.errors import InputError, Problem
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.scenarios import for_scenario
from gridcast_pipeline.study.drivers import Driver
from gridcast_pipeline.timeline import Timeline

# A projection that moves further than both of these in one year has probably changed its unit or its area.
MAX_STEP_RATIO = 1.5
MAX_MULTIPLE_OF_PAST_STEPS = 3


def extend(values: "pd.Series[float]", to_year: int, driver: Driver, scenario: str) -> "pd.Series[float]":
    """The values after the last one, up to `to_year`. Each rule starts from the last value, so there is no jump."""
    last_year, last = int(values.index[-1]), float(values.iloc[-1])
    ahead = np.arange(1, to_year - last_year + 1)
    if driver.growth_rate is not None:
        rate = driver.growth_rate[scenario] if isinstance(driver.growth_rate, dict) else driver.growth_rate
        return pd.Series(last * (1 + rate) ** ahead, index=last_year + ahead)
    recent = values.iloc[-driver.trend_years :]
    slope = np.polyfit(recent.index, recent.to_numpy(), 1)[0] if driver.extend == "trend" else 0.0
    return pd.Series(last + slope * ahead, index=last_year + ahead)


def driver_path(
    rows: pd.DataFrame, name: str, driver: Driver, scenario: str, timeline: Timeline, notices: Notices
) -> pd.DataFrame:
    """`year, value, origin` for one driver of one site, from the rows of the Drivers table that have its name."""
    given = for_scenario(rows, scenario, ["year"]).set_index("year")["value"]
    _refuse_missing_years(rows, given, name, driver, scenario, timeline, notices.site)
    if driver.role_of(name) in ("population", "economic", "price"):
        _warn_of_jump(given.loc[: timeline.last_forecast_year], name, timeline.last_history_year, notices)
    # A season that runs past the last forecast year looks into the year after it.
    to_year = timeline.last_forecast_year + 1
    added = extend(given, to_year, driver, scenario) if driver.extend else given.iloc[:0]
    if len(added) > 1:
        notices.note("drivers", f"{name} ends in {given.index[-1]} and is extended by {driver.extend}.")
        if given.min() > 0 >= added.min():
            notices.warn("drivers", f"Extending {name} by trend takes it below zero. Give its projections instead.")
    values = pd.concat([given.loc[:to_year], added])
    origin = np.where(values.index > given.index[-1], driver.extend or "", "given")
    return pd.DataFrame({"year": values.index, "value": values.to_numpy(), "origin": origin})


def _warn_of_jump(given: "pd.Series[float]", name: str, last_history_year: int, notices: Notices) -> None:
    if given.min() <= 0:
        return
    steps = pd.Series(np.abs(np.diff(np.log(given.to_numpy(dtype=float)))), given.index[1:])
    largest_past = steps.loc[:last_history_year].to_numpy().max(initial=0)
    jumps = steps.index[steps > max(np.log(MAX_STEP_RATIO), MAX_MULTIPLE_OF_PAST_STEPS * largest_past)]
    for year in jumps[:1]:
        notices.warn(
            "drivers",
            f"{name} goes from {given[year - 1]:,.7g} in {year - 1} to {given[year]:,.7g} in {year}, and any model "
            "that uses it will follow. Check its unit, and that rows with a blank site have not taken over.",
        )


def _refuse_missing_years(
    rows: pd.DataFrame,
    given: "pd.Series[float]",
    name: str,
    driver: Driver,
    scenario: str,
    timeline: Timeline,
    site: str,
) -> None:
    last_needed = timeline.last_forecast_year
    first = min([*given.index[:1], timeline.last_history_year])
    extendable = driver.extend is not None and len(given) > (driver.extend == "trend")
    last = min(given.index[-1], last_needed) if extendable else last_needed
    missing = [year for year in range(first, max(first, last) + 1) if year not in given.index]
    if not missing:
        return
    whole_run = len(missing) > 2 and missing[-1] - missing[0] == len(missing) - 1
    years = f"{missing[0]} to {missing[-1]}" if whole_run else ", ".join(map(str, missing))
    # Say no more than the file does, so that one missing row makes one message.
    where = f" for {site}" if (rows["site"] != "").any() else ""
    where += f" in scenario {scenario}" if missing[0] in rows["year"].to_numpy() else ""
    remedy = "Add the missing rows"
    if len(given) and missing[0] > given.index[-1]:
        remedy += f', or set extend = "trend", "growth" or "flat" under [drivers.{name}]'
    raise InputError(Problem(f"No value{where} in {years}.", f"{remedy}.", rows["source_file"].iloc[-1], column=name))
