"""What all settings share: strictness, the ways to write a year or a clock, and the analyst's rulings."""

import calendar
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
)

from gridcast_pipeline.core.errors import did_you_mean
from gridcast_pipeline.core.time_zones import zone_names

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

TOTAL = "total"
# Far more than any record has, so that it can stand for all years, and few enough to count back on a calendar.
MAX_YEARS = 1000


class Settings(BaseModel):
    """A table of the study file. Each field's docstring is its entry in the settings reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and cls.model_fields[info.field_name or ""].annotation in (int, float):
            raise ValueError(f"{str(value).lower()} is not a number. Give a number.")
        return value

    @field_validator("*")
    @classmethod
    def _not_too_many_years(cls, value: object, info: ValidationInfo) -> object:
        if (info.field_name or "").endswith("_years") and isinstance(value, int) and value > MAX_YEARS:
            raise ValueError(f"It counts years, and cannot be over {MAX_YEARS}.")
        return value

    def check_against(self, study: "Study") -> None:
        """Raise ValueError if a setting does not fit the rest of the study, as by naming a scenario that it lacks."""


def extended(base: type[Settings], keys: Mapping[str, tuple[Any, Any, str]]) -> type[Settings]:
    """The class, named without its underscore, with each key that it lacks: a type, a default and a meaning."""
    fields: dict[str, Any] = {
        key: (kind, Field(default, description=meaning))
        for key, (kind, default, meaning) in keys.items()
        if key not in base.model_fields
    }
    name = base.__name__.removeprefix("_")
    return create_model(name, __base__=base, __module__=base.__module__, __doc__=base.__doc__, **fields)


def nested_settings(value: object) -> Iterator[Settings]:
    """Every settings table at or below the value."""
    if isinstance(value, Settings):
        yield value
        value = vars(value)
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else ():
        yield from nested_settings(item)


def require(key: str, names: Iterable[str | None], known: Collection[str], what: str) -> None:
    """Raise ValueError for the first name that is not known."""
    for name in names:
        if name is not None and name not in known:
            raise ValueError(f"{key} names '{name}', which is not a {what} of the study. {did_you_mean(name, known)}")


def main_of(scenarios: Sequence[str]) -> str:
    """The scenario that models are chosen on and headlines quote: `central`, or else the middle of the list."""
    return "central" if "central" in scenarios else scenarios[(len(scenarios) - 1) // 2]


def parse_year(written: object) -> int:
    """The calendar year in which a year ends, from `2025`, `2024-25`, `2024/2025`, `FY24/25`, `FY25` or `FY2025`."""
    text = str(written).strip().upper().removesuffix(".0")
    text = re.sub(r"^(.*\d) ?FY$", r"FY\1", re.sub(r"^FYE?[ '_-]?", "FY", text))
    if span := re.fullmatch(r"(?:FY)?(\d{4}|\d{2}) ?[-/–—_] ?(?:FY)?(\d{2}|\d{4})", text):
        year = int(span[1]) + 1 + (0 if len(span[1]) == 4 else 1900 if int(span[1]) >= 69 else 2000)
        if str(year).endswith(span[2]):
            return year
    elif full := re.fullmatch(r"(?:FY ?|CY ?)?((?:19|20|21)\d{2})", text):
        return int(full[1])
    elif short := re.fullmatch(r"FY ?(\d{2})", text):
        return int(short[1]) + (1900 if int(short[1]) >= 70 else 2000)
    raise ValueError(f"'{written}' is not a year. Write it as 2025, 2024-25 or FY25.")


def month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def parse_month_end(written: object) -> date:
    """A month's last day, from a date, `2025-04-30` or `2025-04`."""
    found = re.fullmatch(r"((?:19|20|21)\d{2})-(0?[1-9]|1[0-2])(?:-(\d{1,2}))?", str(written).strip())
    if not found:
        raise ValueError(f"'{written}' is not the end of a month. Write it as 2025-04-30, or as \"2025-04\".")
    last = month_end(int(found[1]), int(found[2]))
    if found[3] and int(found[3]) != last.day:
        before = date.fromordinal(last.toordinal() - last.day)
        raise ValueError(f"'{written}' is not the last day of a month. Write {before} or {last}.")
    return last


def moved_to_year(history_end: date, year: int, year_end_month: int) -> date:
    """The end of history, moved by whole years until `year` is the last that is over by then."""
    return month_end(year + (history_end.month < year_end_month), history_end.month)


def offset_minutes(clock: str) -> int | None:
    """Minutes ahead of UTC for a clock such as `+10:00`, and None for anything else."""
    if clock.upper() in ("UTC", "Z"):
        return 0
    match = re.fullmatch(r"(?:UTC)?([+-])(0?\d|1[0-4]):([0-5]\d)", clock)
    return None if match is None else int(f"{match[1]}1") * (int(match[2]) * 60 + int(match[3]))


def _check_offset(clock: str) -> str:
    if offset_minutes(clock) is None:
        raise ValueError(f'\'{clock}\' is not a fixed offset from UTC. Write it like "+10:00" or "-05:00".')
    return clock


def _check_zone(zone: str) -> str:
    if zone not in zone_names():
        raise ValueError(f"'{zone}' is not an IANA time zone. {did_you_mean(zone, zone_names())}")
    return zone


def check_sign(zone: str | None, key: str, study: "Study") -> None:
    """Raise ValueError for a zone like Etc/GMT+10, which is UTC-10, where the study's clock suggests UTC+10."""
    if (named := re.fullmatch(r"Etc/GMT([+-]\d+)", zone or "")) and int(named[1]) * study.clock_minutes > 0:
        hours = int(named[1])
        instead = f'"{hours:+03d}:00"' if key == "clock" else "the zone of a city"
        raise ValueError(
            f'{key} = "{zone}" means {-hours:+03d}:00, as the Etc/ zones have their sign reversed, but the clock of '
            f'the study is {study.clock}. For {hours:+03d}:00, write {instead} or "Etc/GMT{-hours:+d}".'
        )


def _check_clock(clock: str) -> str:
    return _check_offset(clock) if clock[:1] in "+-" or offset_minutes(clock) is not None else _check_zone(clock)


Year = Annotated[int, BeforeValidator(parse_year)]
MonthEnd = Annotated[date, BeforeValidator(parse_month_end)]
Month = Annotated[int, Field(ge=1, le=12)]
Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1)]
Offset = Annotated[str, AfterValidator(_check_offset)]
Zone = Annotated[str, AfterValidator(_check_zone)]
Clock = Annotated[str, AfterValidator(_check_clock)]


class Ruling(Settings):
    """A decision of the analyst's."""

    site: str | None = None
    """The site that it is for. Without it, all."""
    reason: Name
    """Why. It is recorded in the results."""


Pin = TypeVar("Pin", bound=Ruling)


def pin_for(pins: Sequence[Pin], site: str) -> Pin | None:
    """A pin for the site outranks one for all sites."""
    return next((pin for wanted in (site, None) for pin in pins if pin.site == wanted), None)
