"""The Bureau of Meteorology's daily files: one variable to a file, or several as in DC02D."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.blocks import Block
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.headers import Wanted
from gridcast_pipeline.readers.layouts.plain import by_use
from gridcast_pipeline.readers.names import name_key
from gridcast_pipeline.readers.records import measured, records
from gridcast_pipeline.readers.tables import blocks

_VARIABLES = {
    "tmax_c": ("Maximum temperature (Degree C)", "Maximum temperature in 24 hours after 9am (local time) in Degrees C"),
    "tmin_c": (
        "Minimum temperature (Degree C)",
        "Minimum temperature in 24 hours before 9am (local time) in Degrees C",
    ),
    "solar_mj_m2": ("Daily global solar exposure (MJ/m*m)",),
}
_OTHERS = {
    "station": ("Bureau of Meteorology station number", "Station Number"),
    "tmax_days": ("Days of accumulation of maximum temperature",),
    "tmin_days": ("Days of accumulation of minimum temperature",),
}
_WANTED = Wanted(
    ("station", "year", "month", "day"), (*_VARIABLES, "days", "tmax_days", "tmin_days"), "year", _VARIABLES | _OTHERS
)


def read(member: Member, context: Context) -> Iterator[pd.DataFrame]:
    for whole in blocks(member, _WANTED, context):
        variables = [name for name in _VARIABLES if whole.has(name)]
        if not variables:
            message = "There is no column of maximum temperature, minimum temperature or solar exposure."
            remedy = "Give the products IDCJAC0010, IDCJAC0011 and IDCJAC0016 only."
            raise InputError(Problem(message, remedy, whole.table.name, whole.table.header.row))
        for block in by_use(whole):
            rows = records(block, ["station"]).assign(date=_dates(block))
            for name in variables:
                # A thermometer that went unread holds the extreme of several days, and nobody knows of which.
                several_days = block.numbers("days" if block.has("days") else f"{name.partition('_')[0]}_days") > 1
                if several_days.any():
                    message = "Values that accumulated over several days were taken as gaps."
                    block.table.context.findings.remark(f"{block.table.name} ({several_days.sum():,} values)", message)
                rows[name] = np.where(several_days, np.nan, measured(block, name, name))
            yield with_station_numbers(rows, context)


def with_station_numbers(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The Bureau's numbers have six digits, however a file writes them, unless the study writes them otherwise."""
    known = names.known if (names := context.names.get("station")) else ()
    keys = {written: name_key(written) for written in rows["station"].unique()}
    own = {
        written: key.zfill(6) if key.isdigit() and written not in known else written for written, key in keys.items()
    }
    return rows.assign(station=rows["station"].map(own))


def _dates(block: Block) -> "pd.Series[pd.Timestamp]":
    parts = pd.DataFrame({name: block.try_numbers(name)[0] for name in ("year", "month", "day")})
    dates = pd.to_datetime(parts.where((parts % 1 == 0) & (parts > 0) & (parts < 2200)), errors="coerce")
    block.reject(dates.isna().to_numpy(), "day", "makes no date with its year and month", "Mend the three cells.")
    return dates.dt.as_unit("s")
