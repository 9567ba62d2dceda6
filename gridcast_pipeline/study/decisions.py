"""An analyst's decision, which is one row of `[[inputs.decisions]]`, and what each action takes."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gridcast_pipeline.study.cleaning import Cleaning
from gridcast_pipeline.study.methods import ENERGY_METHODS, PEAK_METHODS

KIND = "decisions"
OF_NEW_LOADS = ("load_factor", "probability", "ramp_years", "type")
COLUMNS = (
    *("name", "site", "action", "start", "end", "value", "to_site", "finding", "reason", "author", "date"),
    *("share", "scenario", *OF_NEW_LOADS),
)
REQUIRED = ("site", "action", "reason", "author")
DETAILS = ("start", "end", "value", "to_site", "share", "scenario", *OF_NEW_LOADS)
"""The columns that only some actions take."""
DAY = dt.timedelta(days=1)
LOAD = "load"
WEATHER_FAULT, PV_FAULT, SLIP = INPUT_FINDINGS = ("weather_fault", "pv_fault", "slip")


class Action(NamedTuple):
    meaning: str
    needs: tuple[str, ...] = ()
    may_have: tuple[str, ...] = ()
    value: str = ""
    """What its `value` is."""
    for_all: bool = False
    """Whether a blank site may stand for every site."""

    @property
    def takes(self) -> tuple[str, ...]:
        """Any other of DETAILS must be blank."""
        return self.needs + self.may_have


ACTIONS = {
    "keep": Action(
        "The readings are real, whatever was flagged in them.",
        ("start", "end"),
        ("value",),
        "the input, station or driver that it is for, such as load or weather; by default, all",
        for_all=True,
    ),
    "discard": Action("The readings are wrong, and are filled like a gap.", ("start", "end"), for_all=True),
    "transfer": Action(
        "Load moved for good to another site.",
        ("to_site", "start"),
        ("end", "value", "share"),
        "the average MW that moved",
    ),
    "switching": Action("Load was switched in or out for a time, and came back.", ("start", "end"), ("to_site",)),
    "step": Action("The level changed for good, and that is not growth.", ("start",), ("end", "to_site")),
    "no_step": Action("The change is no step, and counts as growth.", ("start",), ("end", "to_site"), for_all=True),
    "growth": Action(
        "The baseline grows at this rate.", ("value",), ("scenario",), "a share a year, such as 0.015", for_all=True
    ),
    "level": Action(
        "The baseline starts from this level.", ("value",), ("scenario",), "the average MW over a year, not the peak"
    ),
    "method": Action(
        "The site is forecast by this method.", ("value",), (), "a method, such as log_linear or peak.combined"
    ),
    "station": Action(
        "The site takes this weather.", ("value",), (), "a station, or a mix such as airport = 3; harbour = 1"
    ),
    "new_load": Action(
        "A new load connects, or with a negative value closes.",
        ("start", "value"),
        ("scenario", *OF_NEW_LOADS),
        "its capacity in MW",
    ),
    "seen": Action("It has been looked at, and nothing changes.", (), DETAILS, for_all=True),
}


@dataclass(frozen=True)
class Decision:
    """Times are on the study's clock."""

    site: str
    """Blank for every site."""
    action: str
    reason: str
    author: str
    name: str = ""
    """Several rows may share one. Without it, see `title`."""
    start: dt.datetime | None = None
    end: dt.datetime | None = None
    """The first moment that is not a part of it. In a file, a date without a time includes that whole day."""
    value: float | str | None = None
    """Text for `method`, `station` and `keep`."""
    to_site: str = ""
    finding: str = ""
    """The id of the finding that it settles."""
    date: dt.date | None = None
    share: float | None = None
    scenario: str = ""
    load_factor: float | None = None
    probability: float | None = None
    ramp_years: float | None = None
    type: str = ""
    source_file: str = field(default="", compare=False)
    source_row: int = field(default=0, compare=False)

    @property
    def title(self) -> str:
        """Its name, or else one made from what it does, which no reordering of the file changes."""
        where = f"from {self.site} to {self.to_site}" if self.action == "transfer" else f"at {self.site or 'all sites'}"
        when = f", {self.start:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if self.start else ""
        which = f", {self.scenario}" if self.scenario else ""
        return self.name or f"{self.action.replace('_', ' ')} {where}{when}{which}"

    @property
    def about(self) -> str:
        """What a `keep` is for: its value, or else what its finding is of. Blank for every input."""
        stem = self.finding.partition("-")[0]
        return str(self.value or (stem if stem in ("", *INPUT_FINDINGS) else LOAD)).casefold()

    def cells(self) -> dict[str, str]:
        """The row as text, in the order of COLUMNS. It reads back as the same decision."""
        return {name: _text(getattr(self, name)) for name in COLUMNS}


def finding_kind(kind_of_input: str) -> str:
    """The kind of finding that a fault in an input other than load makes."""
    return {"weather": WEATHER_FAULT, "pv_output": PV_FAULT}.get(kind_of_input, SLIP)


def _text(value: object) -> str:
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    return "" if value is None else str(value)


def methods_named(value: str) -> dict[str, str]:
    """The method by measure that `log_linear` or `peak.combined` names. Empty if it is none. `combined` names both."""
    measure, _, name = value.rpartition(".")
    known = {"energy": ENERGY_METHODS, "peak": PEAK_METHODS}
    return {of: name for of, names in known.items() if name in names and measure in ("", of)}


def station_weights(value: str) -> dict[str, float]:
    """The weights in `airport = 3; harbour = 1`, where a bare name has 1. Raises ValueError if one is no number."""
    parts = (part.partition("=") for part in value.split(";") if part.strip())
    return {name.strip(): float(weight) if equals else 1.0 for name, equals, weight in parts}


def rulings_in(cleaning: Cleaning) -> Iterator[Decision]:
    """The study file's own rulings as decisions. Each one's `source_file` is its key there."""
    for action, stretches in (("keep", cleaning.keep), ("discard", cleaning.discard)):
        for one in stretches:
            yield Decision(one.site, action, one.reason, "", "", one.start, one.end, source_file=f"cleaning.{action}")
    for move in cleaning.transfers:
        yield Decision(
            move.from_site,
            "transfer",
            move.reason,
            "",
            start=dt.datetime.combine(move.start, dt.time()),
            end=dt.datetime.combine(move.end + DAY, dt.time()) if move.end else None,
            value=move.mw,
            to_site=move.to_site,
            share=move.share,
            source_file="cleaning.transfers",
        )
