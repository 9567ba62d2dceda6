"""PV capacity after the end of history, from the drivers that `pv_uptake` projects (NT 3.2.4)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.timeline import day_numbers
from gridcast_pipeline.history.solar.capacity import UPTAKE, capacity_mw_at
from gridcast_pipeline.models.drivers.sites import Completion
from gridcast_pipeline.study.drivers import Driver, in_building_order

# How far the drivers' last year of history may lie outside that year's range of pv_capacity, as a share. A judgement:
# two registers of the same roofs differ by less, and another unit or area by more.
TOLERATED_MISMATCH = 0.25


def feeding(drivers: Mapping[str, Driver], projected: bool) -> list[str]:
    """The drivers that the PV adjustment follows. `projected` says that pv_capacity has a projection of its own."""
    asked = {name: driver.pv_uptake.feeds_adjustment for name, driver in drivers.items() if driver.pv_uptake}
    return [name for name, feeds in asked.items() if feeds or (feeds is None and not projected)]


def capacity_by_uptake(site: Completion, names: list[str]) -> pd.DataFrame | None:
    """The site's SitePvCapacity with its projection replaced. None if one of the drivers cannot be projected.

    A driver that is fitted to pv_capacity is a yearly average, so capacity passes through it at each mid-year.
    A driver's own column may count capacity at another date, so only its rise into each year is taken:

        capacity MW at a year's end = capacity at the end of history + the driver's rise since then

    Several drivers, such as homes and businesses, add up. Capacity never falls, and stops at the sum of their `max_mw`.
    """
    site.add(_with_parts(names, site.study.drivers))
    if any(name not in site.tables for name in names):
        return None
    timeline, capacity = site.timeline, site.pv_capacity
    end, years = timeline.history_end, range(timeline.last_history_year, timeline.last_forecast_year + 2)
    own_column = bool(site.given["driver"].isin(names).any())
    periods = [timeline.year(year) for year in years]
    times = pd.DatetimeIndex([period.end if own_column else period.midpoint for period in periods])
    dates = times[times > end].insert(0, end)
    settings = [uptake for name in names if (uptake := site.study.drivers[name].pv_uptake)]
    tables = []
    for scenario in site.study.scenarios:
        driver_mw = np.sum([site.tables[name][scenario].series().reindex(years) for name in names], axis=0)
        if np.isnan(driver_mw[-1]):
            # A season can run into the year after the forecast, for which a driver need have no value.
            driver_mw[-1] = 2 * driver_mw[-2] - driver_mw[-3]
        _refuse_mismatch(site, names, driver_mw[0])
        modelled_mw = np.interp(day_numbers(dates), day_numbers(times), driver_mw)
        start_mw = float(capacity_mw_at(capacity, scenario, [end])[0])
        full_mw = max(start_mw, sum(uptake.max_mw or np.inf for uptake in settings))
        shift_mw = start_mw - modelled_mw[0] if own_column else 0.0
        ahead_mw = np.clip([start_mw, *(modelled_mw[1:] + shift_mw)], start_mw, full_mw)
        tables.append(capacity[(capacity["scenario"] == scenario) & (capacity["date"] < end)])
        tables.append(pd.DataFrame({"scenario": scenario, "date": dates, "capacity_mw": ahead_mw, "origin": UPTAKE}))
    return pd.concat(tables, ignore_index=True)


def _with_parts(names: list[str], drivers: Mapping[str, Driver]) -> dict[str, Driver]:
    """The named drivers and all that they are built from, in building order."""
    ordered, wanted = in_building_order(drivers), set(names)
    for name in reversed(ordered):
        wanted |= set(ordered[name].operands) if name in wanted else set()
    return {name: driver for name, driver in ordered.items() if name in wanted}


def _refuse_mismatch(site: Completion, names: list[str], driver_mw: float) -> None:
    year = site.timeline.year(site.timeline.last_history_year)
    ends_mw = capacity_mw_at(site.pv_capacity, site.study.main_scenario, [year.start, year.end])
    if not (1 - TOLERATED_MISMATCH) * ends_mw.min() <= driver_mw <= (1 + TOLERATED_MISMATCH) * ends_mw.max():
        raise InputError(
            Problem(
                f"At {site.notices.site}, {' + '.join(names)} is {driver_mw:,.2f} in {year.year}, but pv_capacity ends "
                f"that year at {ends_mw[1]:,.2f} MW, so the PV adjustment cannot follow it.",
                "Give the site's own capacity in MW for every year of history, or set feeds_adjustment = false.",
            )
        )
