"""The Bureau of Meteorology's daily files, each of which holds one variable."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.plain import by_use
from gridcast_pipeline.readers.records import measured, records
from gridcast_pipeline.readers.tables import blocks

_VARIABLES = {
    "tmax_c": ("Maximum temperature (Degree C)",),
    "tmin_c": ("Minimum temperature (Degree C)",),
    "solar_mj_m2": ("Daily global solar exposure (MJ/m*m)",),
}
_OTHERS = {
    "station": ("Bureau of Meteorology station number",),
    "days": ("Days of accumulation of maximum temperature", "Days of accumulation of minimum temperature"),
}
_WANTED = Wanted(("station", "year", "month", "day"), (*_VARIABLES, "days"), "year", _VARIABLES | _OTHERS)


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    for whole in blocks(member, _WANTED, context):
        variables = [name for name in _VARIABLES if whole.has(name)]
        if not variables:
            message = "There is no column of maximum temperature, minimum temperature or solar exposure."
            remedy = "Give the products IDCJAC0010, IDCJAC0011 and IDCJAC0016 only."
            raise InputError(Problem(message, remedy, whole.table.name, whole.table.header.row))
        for block in by_use(whole):
            rows = records(block, ["station"]).assign(date=_dates(block))
            # A thermometer that went unread holds the extreme of several days, and nobody knows of which.
            several_days = block.numbers("days") > 1
            if several_days.any():
                message = "Values that accumulated over several days were taken as gaps."
                block.table.context.findings.remark(f"{block.table.name} ({several_days.sum():,} values)", message)
            for name in variables:
                rows[name] = np.where(several_days, np.nan, measured(block, name, name))
            known = rows["station"].isin(context.names["station"].known)
            yield rows.assign(station=rows["station"].where(known, rows["station"].str.zfill(6)))


def _dates(block: Block) -> "pd.Series[pd.Timestamp]":
    parts = pd.DataFrame({name: block.try_numbers(name)[0] for name in ("year", "month", "day")})
    dates = pd.to_datetime(parts.where((parts % 1 == 0) & (parts > 0) & (parts < 2200)), errors="coerce")
    block.reject(dates.isna().to_numpy(), "day", "makes no date with its year and month", "Mend the three cells.")
    return dates.dt.as_unit("s")
