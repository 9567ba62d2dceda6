"""The declared drivers of a site, and of a group of sites."""

from collections.abc import Mapping, Sequence

import pandas as pd

from gridcast_pipeline.drivers.extension import driver_path
from gridcast_pipeline.errors import InputError, Problem, did_you_mean
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.drivers import SiteDrivers
from gridcast_pipeline.solar.capacity import yearly_capacity_mw
from gridcast_pipeline.study.drivers import Driver
from gridcast_pipeline.study.model import Study
from gridcast_pipeline.timeline import Timeline

KEYS = ["scenario", "driver", "year"]


def check_declared(given: pd.DataFrame, drivers: Mapping[str, Driver], has_pv: bool, notices: Notices) -> None:
    """Refuse a declared driver that no file has, and note the columns that are not declared."""
    columns = set(given["driver"])
    file = given["source_file"].iloc[0] if len(given) else None
    problems = [
        Problem(f"[drivers.{name}] is declared, but no driver file has its column.", did_you_mean(name, columns), file)
        for name, driver in drivers.items()
        if name not in columns and not (has_pv and driver.role_of(name) == "pv")
    ]
    if problems:
        raise InputError(*problems)
    if unused := sorted(columns - drivers.keys()):
        notices.note("drivers", f"These columns have no [drivers.NAME] table and are not used: {', '.join(unused)}.")


def site_drivers(
    given: pd.DataFrame, pv_capacity: pd.DataFrame, study: Study, timeline: Timeline, notices: Notices
) -> pd.DataFrame:
    """One site's rows of SiteDrivers."""
    paths: list[pd.DataFrame] = []
    problems: list[Problem] = []
    for name, driver in study.drivers.items():
        rows = given[given["driver"] == name]
        from_capacity = rows.empty and driver.role_of(name) == "pv" and len(pv_capacity) > 0
        if rows.empty and not from_capacity:
            notices.warn("drivers", f"The site has no values of {name}, so its models cannot use that driver.")
            continue
        for scenario in study.scenarios:
            try:
                path = (
                    yearly_capacity_mw(pv_capacity, scenario, timeline)
                    if from_capacity
                    else driver_path(rows, name, driver, scenario, timeline, notices)
                )
            except InputError as error:
                problems += error.problems
            else:
                paths.append(path.assign(scenario=scenario, driver=name))
    if problems:
        raise InputError(*problems)
    table = pd.concat(paths, ignore_index=True) if paths else empty(SiteDrivers)
    past = table[table["year"] <= timeline.last_history_year].groupby(["driver", "year"])["value"].nunique()
    for name in past[past > 1].index.unique("driver"):
        notices.warn(
            "drivers", f"The history of {name} differs by scenario. Models are fitted on {study.main_scenario}."
        )
    return table


def group_drivers(members: Sequence[pd.DataFrame], drivers: Mapping[str, Driver], notices: Notices) -> pd.DataFrame:
    """A group's drivers from its sites' SiteDrivers: the shared value, else the mean of a price, else the sum."""
    values = pd.concat(members).groupby(KEYS)["value"].agg(["sum", "mean", "min", "max", "size"]).reset_index()
    tables = []
    for name, driver in drivers.items():
        rows = values[values["driver"] == name]
        role = driver.role_of(name)
        # A site without PV adds nothing to the group's capacity; any other driver needs every site.
        rows = rows if role == "pv" else rows[rows["size"] == len(members)]
        if rows.empty:
            continue
        shared = role != "pv" and bool((rows["min"] == rows["max"]).all())
        statistic = "min" if shared else "mean" if role == "price" else "sum"
        origin = "shared by the sites" if shared else f"{statistic} of the sites"
        if not shared:
            notices.note("drivers", f"{name} is the {origin}. Give rows for '{notices.site}' to overrule this.")
        tables.append(rows[KEYS].assign(value=rows[statistic], origin=origin))
    return pd.concat(tables, ignore_index=True) if tables else empty(SiteDrivers)
