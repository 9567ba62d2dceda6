"""Recognisers of small tables. That of the plain layout needs only the schema, so it serves every kind of input."""

import re

import numpy as np

from gridcast_pipeline.readers.recognising.intervals import SITE_WORDS, has_offsets, mapped
from gridcast_pipeline.readers.recognising.samples import Column, Match, Sample
from gridcast_pipeline.readers.records import file_columns
from gridcast_pipeline.readers.units import split_unit, unit_named, words_of
from gridcast_pipeline.readers.years import year_or_nan
from gridcast_pipeline.schemas.base import Schema, dtypes

SHARED_COLUMNS = ("site", "scenario", "year", "date", "season")
"""So many kinds of input have these that they tell none apart."""
_ALSO_CALLED = {
    "site": {*SITE_WORDS} - {"name"},
    "station": {"stn", "site", "location", "city"},
    "year": {"fy"},
    "date": {"day"},
    "timestamp": {"datetime", "time", "date"},
    "tmax": {"max", "maximum", "maxt", "maxtemp", "high"},
    "tmin": {"min", "minimum", "mint", "mintemp", "low"},
    "temperature": {"temp"},
    "start": {"off", "from"},
    "end": {"restored", "to"},
    "total": {"installed", "nameplate"},
}
_NOT_TEMPERATURE = {"wind", "gust", "humidity", "rh", "pressure", "dew", "wet", "quality", "days", "time", "source"}


def plain(sample: Sample, kind: str, schema: Schema) -> Match | None:
    required, optional = file_columns(schema)
    found = found_columns(sample, (*required, *optional), schema)
    lacking = tuple(name for name in required if name not in found)
    if set(lacking) - {"station"} or not found.keys() - set(SHARED_COLUMNS):
        return None
    unstated = lacking
    # A column that is mapped takes the unit of our name, so a header with no unit must not be mapped unasked.
    if any(split_unit(name)[1] and not column.unit for name, column in found.items()):
        unstated += ("unit",)
    times = [found[name] for name in ("timestamp", "start") if name in found and "date" not in required]
    if kind in ("temperature", "outages") and not has_offsets(times[0].cells):
        unstated += ("clock",)
    unread = [column for column in sample.holding("number") if column not in found.values()]
    fit = len(found) - (0 if "station" in required else len(unread))
    # A header that is only a unit says nothing of the kind, but within the kind it may fit only one column.
    for column in unread:
        names = [name for name in optional if (unit := split_unit(name)[1]) and unit == unit_named(column.header)]
        found |= {names[0]: column} if len(names) == 1 and names[0] not in found else {}
    return Match(mapped(found), unstated, fit=fit)


def found_columns(sample: Sample, names: tuple[str, ...], schema: Schema) -> dict[str, Column]:
    """Each of our columns that the sample has: by its own name, or else as the one header that has its words."""
    by_header = {"".join(words_of(column.header)): column for column in sample.columns}
    found = {name: column for name in names if (column := by_header.get("".join(words_of(name))))}
    for name in sorted(set(names) - found.keys(), key=lambda name: (-len(name), name)):
        free = [column for column in sample.columns if column not in found.values()]
        fitting = [column for column in free if _could_be(column, name, dtypes(schema).get(name, "str"))]
        if len(fitting) == 1 or (fitting and name in ("site", "station")):
            found[name] = fitting[0]
    return {name: found[name] for name in names if name in found}


def _could_be(column: Column, name: str, dtype: str) -> bool:
    ours, theirs = split_unit(name)[1], column.unit
    words = words_of(name)[: -1 if ours else None]
    words = [word for word in words if word != "site"] or words
    if not all(column.words & {word, *_ALSO_CALLED.get(word, ())} for word in words):
        return False
    if ours and theirs and theirs.firm and (ours.measures, ours.flow) != (theirs.measures, theirs.flow):
        return False
    if ours and ours.measures == "temperature" and column.words & _NOT_TEMPERATURE:
        return False
    if dtype.startswith("datetime"):
        return column.holds in (("stamp",) if name == "timestamp" else ("date", "stamp"))
    if dtype == "float64":
        return column.holds in ("number", "nothing")
    return name == "year" or (not theirs and column.holds in ("text", "number", "nothing"))


def drivers(sample: Sample, kind: str, schema: Schema) -> Match | None:
    """Any yearly table of numbers might hold drivers, so a kind that knows one more of its columns fits better."""
    found = found_columns(sample, ("site", "scenario", "year", "driver", "value"), schema)
    numbers = [column for column in sample.holding("number") if column not in found.values()]
    if "year" not in found or not (numbers or "value" in found) or sample.holding("date", "stamp"):
        return None
    years = [cell for cell in found["year"].cells if cell]
    keys = list(zip(*(column.cells for name, column in found.items() if name != "value"), strict=False))
    if not years or np.isnan(year_or_nan(years[0])) or 2 * len(set(keys)) < len(keys):
        return None
    return Match(mapped(found), fit=len(found) + 0.5)


def years_across(sample: Sample, kind: str, schema: Schema) -> Match | None:
    years = [column for column in sample.columns if not np.isnan(year_or_nan(column.header))]
    found = found_columns(sample, ("site", "scenario"), schema)
    named = [column for column in sample.holding("text") if column not in (*years, *found.values())]
    if len(years) < 2 or not named:
        return None
    return Match(mapped(found | {"driver": named[0]}))


def abs_time_series(sample: Sample, kind: str, schema: Schema) -> Match | None:
    return Match(unstated=("series",)) if any(row[:1] == ["Series ID"] for row in sample.rows) else None


def bom_daily(sample: Sample, kind: str, schema: Schema) -> Match | None:
    variable = r"(?i)(maximum|minimum) temperature (\(degree|in 24 hours)|daily global solar exposure"
    numbered = any({"station", "number"} <= column.words for column in sample.columns)
    measured = any(re.match(variable, column.header) for column in sample.columns)
    return Match() if numbered and measured and sample.headed("Year", "Month", "Day") else None


def outage_log(sample: Sample, kind: str, schema: Schema) -> Match | None:
    off, on = (
        [column for column in sample.holding("time") if {"time", word} <= column.words] for word in ("off", "on")
    )
    if not (off and on and sample.holding("date")):
        return None
    columns = {"date": sample.holding("date")[0], "time_off": off[0], "time_on": on[0]}
    found = found_columns(sample, ("site",), schema)
    unnamed = () if found or sample.headed("Power System") else ("site",)
    return Match(mapped(found | columns), ("clock", *unnamed))
