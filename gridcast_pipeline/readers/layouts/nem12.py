"""NEM12, the interval meter data format of Australia's National Electricity Market."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.readers.clocks import DAY_MINUTES
from gridcast_pipeline.readers.containers import Member
from gridcast_pipeline.readers.context import Context
from gridcast_pipeline.readers.decoding import utf8_rows
from gridcast_pipeline.readers.intervals.channels import SUFFIXES
from gridcast_pipeline.readers.intervals.readings import Readings, Series
from gridcast_pipeline.readers.intervals.splitting import name_columns
from gridcast_pipeline.readers.layouts.aemo import MARKET_CLOCK
from gridcast_pipeline.readers.names import tidy
from gridcast_pipeline.readers.units import Flow, unit_named

# These are outside the National Electricity Market, and their meter data may be on their own time.
_OTHER_MARKETS = ("Australia/Perth", "Australia/Eucla", "Australia/Darwin")
_QUALITIES = {"A": "actual", "S": "substituted", "F": "substituted", "E": "estimated", "N": "null", "V": "variable"}
_EPOCH = datetime(1970, 1, 1)
_QUALITY = re.compile(r"[ASFENV](\d\d)?", re.IGNORECASE)
_VALUE = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?")
WARN_SHARE = 0.1
_RESEND = "Ask the meter data provider for the file again."


def read(member: Member, context: Context) -> Iterator[Readings]:
    """Readings by meter and channel, signed as load. Nulls are gaps; substitutes and estimates are kept and told."""
    file = _File(member.name, context)
    lines = (line for rows in utf8_rows(member, context) for line in rows.decode().split("\n")[:-1])
    row = 0
    try:
        for row, cells in enumerate(csv.reader(lines), 1):
            if any(cells := [cell.strip() for cell in cells]):
                yield from file.take(row, cells)
    except (ValueError, IndexError, TypeError, ZeroDivisionError, csv.Error) as error:
        reason = str(error) if isinstance(error, _RecordError) else f"The record is malformed ({error})."
        raise InputError(Problem(reason, _RESEND, member.name, row)) from None
    file.finish()


def _has_checksum(nmi: str) -> bool:
    """From the right, every other character's code is doubled. All the digits and the checksum sum to a round ten."""
    codes = (ord(letter) * (2 - place % 2) for place, letter in enumerate(reversed(nmi[:10].upper())))
    return nmi[10] == str(-sum(int(digit) for code in codes for digit in str(code)) % 10)


class _RecordError(ValueError):
    """A record that breaks the format, in our own words."""


@dataclass
class _File:
    """Reads record by record with nemreader's parsers. Its whole-file reader drops bad days and cells unannounced."""

    name: str
    context: Context
    details: Any = None
    day: Any = None
    day_row: int = 0
    last_record: str = ""
    qualities: Counter[str] = field(default_factory=Counter)
    channels: dict[str, Flow | None] = field(default_factory=dict)
    """What each holds, or None if it is of no use."""
    sites: set[str] = field(default_factory=set)

    def take(self, row: int, cells: list[str]) -> Iterator[Readings]:
        from nemreader import nem_reader

        record = self.last_record = cells[0]
        if record != "400" and self.day is not None:
            yield from self._day_readings()
            self.day = None
        if record == "100" and cells[1].upper() != "NEM12":
            raise _RecordError(f"The file is {cells[1]}, not NEM12, and holds no interval data.")
        if record == "200":
            self.details = nem_reader.parse_200_row(cells)
        elif record == "300":
            self._check_day(cells)
            padded = cells + [""] * 4
            self.day_row = row
            self.day = nem_reader.parse_300_row(padded, self.details.interval_length, self.details.uom, "")
        elif record == "400":
            if self.day is None:
                raise _RecordError("A 400 record must follow a 300 record.")
            event = nem_reader.parse_400_row(cells + [""] * 2, self.details.interval_length)
            nem_reader.update_reading_events(self.day.interval_values, event)
        elif record not in ("100", "500", "900"):
            raise _RecordError(f"'{record[:20]}' is not a NEM12 record type.")

    def _check_day(self, cells: list[str]) -> None:
        if self.details is None:
            raise _RecordError("A 300 record must follow a 200 record.")
        expected = DAY_MINUTES // self.details.interval_length
        flagged = (number for number, cell in enumerate(cells[2:]) if _QUALITY.fullmatch(cell))
        found = next(flagged, sum(map(bool, cells[2:])))
        if found != expected or len(cells) == found + 2:
            raise _RecordError(f"The 300 record has {found} values, but needs {expected} and then a quality flag.")
        if not re.fullmatch(r"\d{8}", cells[1]):
            raise _RecordError(f"'{cells[1]}' is not a date like 20240731.")
        datetime.strptime(cells[1], "%Y%m%d")
        for number, cell in enumerate(cells[2 : 2 + expected], 1):
            if cell and not _VALUE.fullmatch(cell):
                raise _RecordError(f"Value {number} of the 300 record, '{cell[:20]}', is not a number.")

    def _day_readings(self) -> Iterator[Readings]:
        details, context = self.details, self.context
        kind, unit = SUFFIXES.get(details.nmi_suffix[:1].upper()), unit_named(details.uom)
        # An eleventh character is the NMI's checksum, which one file may give and another not.
        meter = details.nmi[:10] if len(details.nmi) == 11 and _has_checksum(details.nmi) else details.nmi
        channel = f"{meter.upper()} {details.nmi_suffix.upper()}"
        fits = kind and unit and unit.flow == kind.flow and unit.measures in ("power", "energy") and not unit.is_current
        flow = kind.flow if kind and (kind.flow == "real" or (fits and context.kind == "load")) else None
        self.channels[channel] = flow
        site = context.resolve("site", context.source.constants.get("site", tidy(details.nmi)))
        if kind is None or flow is None or site is None:
            return
        if unit is None or not fits:
            raise _RecordError(f"Channel {channel} is real energy, but its unit is '{details.uom}'.")
        self.sites.add(site)
        reads = self.day.interval_values
        qualities = np.array([_QUALITIES.get(read.quality_method[:1].upper(), "variable") for read in reads])
        self.qualities.update(qualities.tolist() if flow == "real" else ())
        values = np.where(qualities == "null", np.nan, np.array([read.read_value for read in reads], float))
        # A generator's meter sends its output to the network.
        sign = (kind.direction or 1) * (-1 if context.kind == "pv_output" else 1)
        name = context.source.constants.get("name", details.nmi) if "name" in name_columns(context) else ""
        clock, is_energy = context.source.clock or MARKET_CLOCK, unit.measures == "energy"
        series = Series(site, self.name, clock, "period", details.interval_length, is_energy, name, channel)
        series = replace(series, flow=flow, stream=(details.mdm_datastream_identifier or "").upper())
        same = np.ones(len(reads), np.int64)
        yield Readings(
            series,
            same * ((self.day.interval_date - _EPOCH) // timedelta(seconds=1)),
            sign * unit.scaled(values, context, self.name),
            same * self.day_row,
            same.cumsum(),
            same * (((self.day.update_datetime or _EPOCH) - _EPOCH) // timedelta(minutes=1)),
        )

    def finish(self) -> None:
        if self.last_record != "900":
            raise InputError(
                Problem("The file does not end with a 900 record, so it is cut short.", _RESEND, self.name)
            )
        if not any(self.channels.values()):
            message = "The file has no channel of real energy, whose suffix would begin with one of A to F, or N."
            raise InputError(Problem(message, "Take it out of the study.", self.name))
        remark, context = self.context.findings.remark, self.context
        if set(self.channels.values()) != {"real"}:
            remark(self.name, "Channels other than real energy, such as reactive energy, were left out of demand.")
        settings = (context.study.site(site) for site in self.sites if context.kind == "load")
        if context.source.clock is None and any(own and own.timezone in _OTHER_MARKETS for own in settings):
            message = f"It was read on market time, {MARKET_CLOCK}, but its site is outside that market."
            remark(self.name, f"{message} Set {context.setting('clock')} to the one that its days are on.", warn=True)
        for quality, outcome in (("substituted", "used"), ("estimated", "used"), ("null", "taken as gaps")):
            if count := self.qualities[quality]:
                share = count / self.qualities.total()
                place = f"{self.name} ({count:,} readings, {share:.1%})"
                remark(place, f"Readings flagged as {quality} were {outcome}.", warn=share > WARN_SHARE)
