"""The drivers of a group of sites."""

from collections.abc import Mapping, Sequence

import pandas as pd

from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.schemas.base import empty
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.study.drivers import Driver

KEYS = ["scenario", "driver", "year"]


def stated_for_group(given: pd.DataFrame, group: str, drivers: Mapping[str, Driver]) -> dict[str, Driver]:
    """The drivers that have rows for the group itself, and those built from them. `drivers` are in building order."""
    stated, own = set(given.loc[given["site"] == group, "driver"]), dict[str, Driver]()
    for name, driver in drivers.items():
        if name in stated or own.keys() & set(driver.operands):
            own[name] = driver
    return own


def group_drivers(members: Sequence[pd.DataFrame], drivers: Mapping[str, Driver], notices: Notices) -> pd.DataFrame:
    """A group's drivers from its sites' SiteDrivers: the shared value, else the mean of a rate, else the sum."""
    values = pd.concat(members).groupby(KEYS)["value"].agg(["sum", "mean", "min", "max", "size"]).reset_index()
    tables = []
    for name, driver in drivers.items():
        rows = values[values["driver"] == name]
        role = "price" if driver.tariff or driver.retail_price else driver.role_of(name)
        # A site without PV adds nothing to the group's capacity; any other driver needs every site.
        rows = rows if role == "pv" else rows[rows["size"] == len(members)]
        shared = role != "pv" and bool((rows["min"] == rows["max"]).all())
        # Nothing says whether an input is an amount or a rate.
        if rows.empty or (role == "input" and not shared):
            continue
        statistic = "min" if shared else "mean" if role in ("price", "air_conditioning") else "sum"
        origin = "shared by the sites" if shared else f"{statistic} of the sites"
        if not shared:
            notices.note("drivers", f"{name} is the {origin}. Give rows for '{notices.site}' to overrule this.")
        tables.append(rows[KEYS].assign(value=rows[statistic], origin=origin))
    return pd.concat(tables, ignore_index=True) if tables else empty(SiteDrivers)
