"""Recognisers of the general layouts of interval data."""

import re
from collections.abc import Iterable

from gridcast_pipeline.readers.moments import SHORT_STAMP_HEADERS
from gridcast_pipeline.readers.recognising.samples import Column, Match, Sample, cell_holds
from gridcast_pipeline.readers.stated_units import UNIT_HEADERS
from gridcast_pipeline.readers.units import split_unit, unit_named, words_of
from gridcast_pipeline.schemas.base import Schema, dtypes

SITE_WORDS = ("site", "substation", "zss", "zone", "region", "regionid", "feeder", "nmi", "asset", "location", "name")
_OTHER_SITE_WORDS = ("station", "meter", "tag", "point", "id")
_LOAD_WORDS = {"demand", "load", "output", "value", "power", "reading", "consumption", "generation", "totaldemand"}
_WEATHER_WORDS = {"temp", "temperature", "humidity", "wind", "rain", "rainfall", "pressure", "irradiance"}
_NOT_POWER_WORDS = {"kv", "volts", "pf", "rating", "capacity", "quality", "status", "price", "rrp", "year"}
_NOT_NAME_WORDS = {"quality", "status", "flag", "unit", "units", "uom", "type", "comment", "note", "notes", "timezone"}
_PERIOD_HEADER = re.compile(r"(settlement|trading)?(period|interval|halfhour|tp|sp)(id|no|number)?")
_INTERVAL_HEADER = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?|[a-z]{0,8}[ _]?\d{1,4}", re.IGNORECASE)
_OWN_HEADERS = {"timestamp": ("datetime", "date")}


def plain(sample: Sample, kind: str, schema: Schema) -> Match | None:
    when, names = _stamp_columns(sample), _name_columns(sample, schema)
    values = _measured(sample, (*when.values(), *names.values()))
    # Without a column of sites, headers such as `North (MW)` are sites, and `MW` or `Demand` are not.
    general = any(split_unit(column.header)[0] in ("", *_LOAD_WORDS) for column in values)
    if not when or not values or not ("site" in names or general or (len(values) == 1 and _says_load(values[0]))):
        return None
    value = _value_name(schema)
    exact = [column for column in values if column.header.lower() == value]
    values = exact or values
    settings, unstated = _timing(when)
    unstated += _lacking(names, schema) + _unit_unstated(sample, values[0])
    rivals = tuple(column.header for column in values) if len(values) > 1 else ()
    settings |= mapped(names | when | {value: values[0]})
    return Match(settings, unstated, rivals, sure=bool(exact) and "site" in names and kind != "spot_load_history")


def column_per_site(sample: Sample, kind: str, schema: Schema) -> Match | None:
    when = _stamp_columns(sample)
    values = _measured(sample, when.values())
    if not when or not values:
        return None
    settings, unstated = _timing(when)
    numbers = [column for column in sample.holding("number") if column not in when.values()]
    unitless = next((column for column in numbers if not column.unit), values[0])
    strays = tuple(column.header for column in numbers if column.words & (_WEATHER_WORDS | _NOT_POWER_WORDS))
    return Match(settings | mapped(when), unstated + _unit_unstated(sample, unitless), strays=strays)


def day_per_row(sample: Sample, kind: str, schema: Schema) -> Match | None:
    intervals = [column for column in sample.columns if _INTERVAL_HEADER.fullmatch(column.header)]
    if len(intervals) < 23:
        return None
    dates = [column for column in sample.columns if column not in intervals and column.holds == "date"]
    if not dates or _stamp_columns(sample):
        return None
    names = _name_columns(sample, schema)
    unstated = ("clock", *_lacking(names, schema), *_unit_unstated(sample, intervals[0]))
    return Match(mapped(names | {"date": dates[0]}), unstated, sure=True)


def date_and_period(sample: Sample, kind: str, schema: Schema) -> Match | None:
    periods = [column for column in sample.columns if _PERIOD_HEADER.fullmatch("".join(words_of(column.header)))]
    # A column that gives the length of every interval is no count of them.
    periods = [own for own in periods if own.holds == "number" and (len(set(own.cells)) > 1 or "1" in own.cells)]
    if not periods or not sample.holding("date") or _stamp_columns(sample):
        return None
    names = _name_columns(sample, schema)
    if not (values := _measured(sample, (periods[0], *names.values()))):
        return None
    columns = names | {"date": sample.holding("date")[0], "period": periods[0], _value_name(schema): values[0]}
    rivals = tuple(column.header for column in values) if len(values) > 1 else ()
    unstated = ("clock", *_lacking(names, schema), *_unit_unstated(sample, values[0]))
    return Match(mapped(columns), unstated, rivals, sure=True)


def nem12(sample: Sample, kind: str, schema: Schema) -> Match | None:
    records = [row for row in sample.rows if any(row)][:3]
    opens = [[cell.upper() for cell in row[:2]] for row in records[:1]] == [["100", "NEM12"]]
    return Match() if opens or [row[0] for row in records[:2]] == ["200", "300"] else None


def aemo_price_and_demand(sample: Sample, kind: str, schema: Schema) -> Match | None:
    region = sample.headed("REGION") or sample.headed("REGIONID")
    return Match() if region and sample.headed("SETTLEMENTDATE", "TOTALDEMAND") else None


def mapped(columns: dict[str, Column]) -> dict[str, str | dict[str, str]]:
    """The setting `columns`, for those whose header is not our own name."""
    theirs = {
        name: column.header
        for name, column in columns.items()
        if "".join(words_of(column.header)) not in ("".join(words_of(name)), *_OWN_HEADERS.get(name, ()))
    }
    return {"columns": theirs} if theirs else {}


def has_offsets(cells: Iterable[str]) -> bool:
    """Whether the stamps state their own clock."""
    stamps = [cell for cell in cells if cell_holds(cell) == "stamp"]
    return bool(stamps) and all(re.search(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)$", cell) for cell in stamps)


def _value_name(schema: Schema) -> str:
    return next(name for name in dtypes(schema) if name.endswith("_mw"))


def _stamp_columns(sample: Sample) -> dict[str, Column]:
    """The stamp in one column, or in a date and a time."""
    dates, times = sample.holding("date"), sample.holding("time")
    stamps = [column for column in sample.holding("stamp") if not column.words & {"lastchanged", "updated", "exported"}]
    if stamps:
        return {"timestamp": min(stamps, key=lambda column: not has_offsets(column.cells))}
    parts = {
        name: column
        for name in ("time", "minute")
        for column in sample.holding("number")
        if " ".join(words_of(column.header)) in (name, *SHORT_STAMP_HEADERS[name])
    }
    parts = {"time": times[0]} if times else parts
    return {"timestamp": dates[0]} | parts if dates and "time" in parts else {}


def _timing(when: dict[str, Column]) -> tuple[dict[str, str | dict[str, str]], tuple[str, ...]]:
    """A header such as `IntervalEnd` says what its stamps mark, and `Time (UTC)` on which clock they are."""
    settings: dict[str, str | dict[str, str]] = {}
    stamps = when.get("time", when["timestamp"])
    if stamps.words & {"end", "ending", "ended", "to"}:
        settings["stamp"] = "end"
    elif stamps.words & {"start", "starting", "beginning", "from"}:
        settings["stamp"] = "start"
    if stamps.words & {"utc", "gmt"} and not re.search(r"[+-] ?\d", stamps.header):
        settings["clock"] = "UTC"
    needed = ("stamp",) if has_offsets(stamps.cells) else ("clock", "stamp")
    return settings, tuple(name for name in needed if name not in settings)


def _name_columns(sample: Sample, schema: Schema) -> dict[str, Column]:
    """The column of sites, and for spot loads that of their names."""
    free = [
        column
        for column in sample.holding("text", "number")
        if not (column.unit and column.unit.firm)
        and not column.words & _NOT_NAME_WORDS
        and not _INTERVAL_HEADER.fullmatch(column.header)
    ]
    # "Zone 1" over numbers is a site's load. Only a header that is just "Zone" or "Zone ID" is over names.
    naming = {*SITE_WORDS, *_OTHER_SITE_WORDS, "number", "no", "code"}
    free = [column for column in free if column.holds == "text" or set(words_of(column.header)) <= naming]
    ranked = [column for word in (*SITE_WORDS, *_OTHER_SITE_WORDS) for column in free if word in column.words]
    ranked += free if len(free) == 1 else []
    names = {"site": ranked[0]} if ranked else {}
    others = [column for column in free if column not in ranked[:1] and column.words & {"name", "customer", "load"}]
    return names | ({"name": others[0]} if others and "name" in dtypes(schema) else {})


def _lacking(names: dict[str, Column], schema: Schema) -> tuple[str, ...]:
    return tuple(name for name in ("site", "name") if name in dtypes(schema) and name not in names)


def _measured(sample: Sample, taken: Iterable[Column]) -> list[Column]:
    """The columns that may be the load: those in real power or energy, or else in MVA, or else with no unit."""
    used = [column.header for column in taken]
    numbers = [
        column
        for column in sample.holding("number", "nothing")
        if column.header not in used and not column.words & (_WEATHER_WORDS | _NOT_POWER_WORDS)
    ]
    units = [(column, column.unit) for column in numbers if column.unit and column.unit.firm]
    electric = [(column, unit) for column, unit in units if unit.measures in ("power", "energy")]
    real, apparent = ([column for column, unit in electric if unit.flow == flow] for flow in ("real", "apparent"))
    apparent = [column for column in apparent if column.unit and not column.unit.is_current] or apparent
    bare = [column for column in numbers if column.holds == "number" and not (column.unit and column.unit.firm)]
    return real or [column for column in bare if _says_load(column)] or apparent or bare


def _says_load(column: Column) -> bool:
    return bool(column.words & _LOAD_WORDS)


def _unit_unstated(sample: Sample, value: Column) -> tuple[str, ...]:
    in_rows = [column for column in sample.columns if "".join(words_of(column.header)) in UNIT_HEADERS]
    unit = value.unit or next((unit_named(cell) for column in in_rows for cell in column.cells if cell), None)
    if unit is None or not unit.firm:
        return ("unit",)
    return ("voltage_kv",) * unit.is_current + ("power_factor",) * (unit.flow == "apparent")
