"""The step that checks a small yearly input for slips, as soon as it is read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem, row_problem
from gridcast_pipeline.core.timeline import day_numbers
from gridcast_pipeline.core.traces import Floats, Ints
from gridcast_pipeline.core.wording import place_of
from gridcast_pipeline.history import input_faults
from gridcast_pipeline.history.input_faults import DAY, INTERPOLATED, KEPT, REPORTED, RESTORED, InputFault
from gridcast_pipeline.history.slips import Nature, Slip, find_slips
from gridcast_pipeline.models.energy.residential import by_month
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.base import Schema, table_name
from gridcast_pipeline.schemas.cleaning import InputCorrections
from gridcast_pipeline.schemas.decisions import InputRulings
from gridcast_pipeline.study.drivers import in_building_order

CHECKED = {
    "drivers": (Nature.ACTIVITY, ("value",)),
    "residential": (Nature.LEVEL, ("customers",)),
    "pv_capacity": (Nature.STOCK, ("capacity_mw",)),
    "batteries": (Nature.STOCK, ("capacity_mw",)),
    "vehicles": (Nature.STOCK, ("energy_mwh",)),
    "vehicle_numbers": (Nature.STOCK, ("vehicles",)),
    "efficiency": (Nature.PLAN, ("saving_mwh", "peak_saving_mw", "minimum_saving_mw")),
    "tariff_reform": (Nature.PLAN, ("saving_mwh", "peak_saving_mw", "minimum_saving_mw")),
    "direct_connect": (Nature.PLAN, ("energy_mwh", "peak_mw")),
    "spot_load_forecast": (Nature.PLAN, ("energy_mwh", "peak_mw")),
}
"""By kind of input: how its series behave, and the columns that hold them."""
BY_ROLE = {"pv": Nature.STOCK, "population": Nature.LEVEL}


def check_each(schemas: Sequence[Schema], job: Job) -> Output:
    for schema in schemas:
        if table_name(schema) in CHECKED:
            yield from check(schema, job)


def check(schema: Schema, job: Job) -> Output:
    """Rows that scenarios share are judged with the main scenario."""
    kind, read = table_name(schema), job.table(schema)
    if read.empty:
        return
    usual, columns = CHECKED[kind]
    rows = read.assign(date=by_month(read)["month"], scenario="") if "month" in read else read
    dated = "date" in rows
    times = day_numbers(pd.DatetimeIndex(rows["date"])) / 365.25 if dated else rows["year"].to_numpy(dtype=float)
    past = (rows["date"] <= job.timeline.history_end) if dated else (rows["year"] <= job.timeline.last_history_year)
    values, in_history = {column: rows[column].to_numpy(copy=True) for column in columns}, past.to_numpy()
    found: dict[tuple[str, str], list[InputFault]] = {}
    problems, judged = [], set()
    for site, series, path, settled in _paths(schema, rows, times, job):
        nature = _nature(usual, kind, series, job)
        # Months are measured, and not projected, so those after history have no say.
        path = path[rows["date"].to_numpy()[path] < job.timeline.history_end] if "month" in read else path
        for column, own in values.items():
            given = path[~np.isnan(own[path])]
            anchor = max(int(in_history[given].sum()) - 1, 0)
            for slip in find_slips(times[given], own[given], nature, anchor):
                places = given[slip.start : slip.end]
                if (column, *places) in judged or (slip.reason == "slip" and np.isin(places, settled).any()):
                    continue
                judged.add((column, *places))
                slipped = rows.iloc[places].to_dict("records")
                fault = _fault(kind, series, slip, slipped, own[given], job)
                fault = input_faults.ruled(fault, job.table(InputRulings), [site] if site else None)
                found.setdefault((site, series), []).append(fault)
                if fault.method != KEPT and slip.values is not None:
                    own[places] = slip.values
                elif fault.method != KEPT and _is_refused(slip, nature):
                    problems.append(_problem(fault, slipped[0], series if kind == "drivers" else column))
    if problems:
        raise InputError(*problems)
    for (site, series), faults in found.items():
        input_faults.tell(f"{kind} ({series})" if series else kind, faults, kind, job.notices, site)
    if found:
        yield schema, read.assign(**values)
        listed = (input_faults.fault_rows(faults).assign(site=site) for (site, _), faults in found.items())
        yield InputCorrections, pd.concat(listed)


def _nature(usual: Nature, kind: str, series: str, job: Job) -> Nature:
    driver = job.study.drivers.get(series) if kind == "drivers" else None
    return BY_ROLE.get(driver.role_of(series), usual) if driver else usual


def _is_refused(slip: Slip, nature: Nature) -> bool:
    """Whether a slip that cannot be mended cannot be true either. A mine or a fleet may end, but people do not."""
    return slip.reason == "changed_unit" or (slip.reason == "drop_out" and nature is Nature.LEVEL)


def _paths(schema: Schema, rows: pd.DataFrame, times: Floats, job: Job) -> Iterator[tuple[str, str, Ints, Ints]]:
    """The site, the series, and the positions of its rows in order of time, for each scenario that has its own.

    Last come the shared rows that an earlier scenario has settled. One that departs from them does not make them wrong.
    """
    keys = [key for key in schema.to_schema().unique or () if key not in ("scenario", "year", "month", "date")]
    scenarios, used = rows["scenario"].to_numpy(), in_building_order(job.study.drivers)
    for key, places in rows.groupby(keys).indices.items():
        site, *names = map(str, key if isinstance(key, tuple) else (key,))
        if "driver" in keys and names[0] not in used:
            continue
        places = np.asarray(places)[np.argsort(times[places], kind="stable")]
        blank = places[scenarios[places] == ""]
        named = sorted(set(scenarios[places]) - {""}, key=lambda name: (name != job.study.main_scenario, name))
        series = ", ".join(filter(None, names))
        settled = blank[:0]
        for scenario in named:
            own = places[scenarios[places] == scenario]
            shared = blank[times[blank] < times[own[0]]]
            yield site, series, np.concatenate([shared, own]), settled
            settled = np.union1d(settled, shared)
        if not named or (len(blank) and times[blank[-1]] > times[places[scenarios[places] != ""]].min()):
            yield site, series, blank, blank[:0]


def _fault(kind: str, series: str, slip: Slip, rows: list[dict[Any, Any]], values: Floats, job: Job) -> InputFault:
    if "date" in rows[0]:
        start, end = rows[0]["date"], rows[-1]["date"] + DAY
    else:
        start, end = job.timeline.year(rows[0]["year"]).start, job.timeline.year(rows[-1]["year"]).end
    beside = " and ".join(f"{values[n]:,.10g}" for n in (slip.start - 1, slip.end) if 0 <= n < len(values))
    # Of a long stretch, the value that adjoins the rest shows the slip best.
    shown = len(rows) - 1 if slip.start == 0 else 0
    seen = f"{place_of(rows[shown])} gives {values[slip.start + shown]:,.10g} beside {beside}"
    if slip.values is None:
        method, done = REPORTED, "it stands"
    elif np.isnan(slip.factor):
        method, done = INTERPOLATED, f"{slip.values[shown]:,.7g} is used"
    else:
        method, done = RESTORED, f"multiplied by {slip.factor:g}"
    return InputFault(kind, series, start, end, slip.reason, method, f"{seen} ({done})")


def _problem(fault: InputFault, row: dict[Any, Any], column: str) -> Problem:
    what = "seems to be in another unit than the rest" if fault.reason == "changed_unit" else "is zero to its end"
    seen = fault.detail.rpartition(" gives ")[2].rpartition(" (")[0]
    message = f"{fault.input} {input_faults.when(fault.start, fault.end)} {what}: {seen}."
    remedy = f"Mend the rows or, if they are right, add a decision to keep those dates, with the value {fault.input}."
    return row_problem(row, column, message, remedy)
