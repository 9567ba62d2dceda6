"""Settings that say where the input files are and how they are written."""

import codecs
import re
from typing import TYPE_CHECKING, Literal

from pydantic import Field, field_validator

from gridcast_pipeline.schemas.adjustment_registry import ENTRIES
from gridcast_pipeline.study.base import Clock, Name, Settings, check_sign, extended
from gridcast_pipeline.study.sites import Positive

if TYPE_CHECKING:
    from gridcast_pipeline.study.model import Study

DateOrder = Literal["day_first", "month_first"]


class Source(Settings):
    """One file, or a set of files written alike."""

    path: Name
    """The file, relative to the study file. May be a glob."""
    format: str = "plain"
    """The layout of the file."""
    clock: Clock | None = None
    """The offset or IANA zone on which the stamps are written. Never guessed."""
    stamp: Literal["start", "end"] | None = None
    """Whether a stamp marks the start or the end of its interval. Never guessed."""
    interval_minutes: int | None = Field(default=None, ge=1, le=1440)
    """The length of every interval. By default it is read from the spacing of the stamps, and may change."""
    max_gap_minutes: int | None = Field(default=None, ge=1, le=10_080)
    """For readings logged by exception: the longest that a value stands before the rest is a gap. Irregular stamps
    are known without it, and get 60."""
    sheet: Name | None = None
    """The sheet of a workbook, or `*` for each one that has the columns. Needed only if several have them."""
    columns: dict[Name, Name] = {}
    """The file's own header for each of our columns, like `{ demand_mw = "Load" }`."""
    constants: dict[Name, str] = {}
    """A value for each column that the file lacks, like `{ site = "Darwin" }`."""
    file_name: Name | None = None
    """Takes a column that the files lack from their names, like `"{site}_2024*.csv"` or `"{station}/*.csv"`."""
    sites: dict[Name, Name] = {}
    """The study's name for each site or NEM12 meter that the file calls otherwise, like `{ DKIS = "Darwin" }`."""
    unit: Name | None = None
    """The unit of the values, such as `kW`, `kWh`, `F` or `tenths of C`. By default, the one that the file states."""
    overrule_unit: bool = False
    """Confirms `unit` where the file states another, which otherwise draws a warning or stops the run."""
    power_factor: float | None = Field(default=None, gt=0, le=1)
    """Turns apparent power (MVA or amps) into MW. At 1, load is forecast in MVA. By default, the site's own."""
    voltage_kv: Positive | dict[Name, Positive] | None = None
    """Turns amps on three phases into MVA: the voltage between phases, or one per site like `{ North = 11 }`."""
    cumulative: bool | None = None
    """Whether interval values are a register's running total of energy. By default, the values show it."""
    date_order: DateOrder | None = None
    """How to read 03/04/2020. Needed only if no date in the file settles it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only if no number in the file settles it."""
    encoding: Name | None = None
    """The text encoding, such as `cp1252`. By default it is detected."""
    missing: tuple[str | float, ...] = ()
    """Further cell values that mean "no reading", like `["Bad", -999]`."""
    priority: int = Field(default=0, ge=-1000, le=1000)
    """Where two sources give different values for the same thing, the higher priority wins."""
    aggregate: Literal["mean", "sum", "last"] | None = None
    """How the months or quarters of an ABS series become a year."""

    @field_validator("file_name")
    @classmethod
    def _names_a_column(cls, pattern: str | None) -> str | None:
        columns = re.findall(r"\{(\w+)\}", pattern or "")
        if pattern and not (columns and len(set(columns)) == len(columns) and all(map(str.isidentifier, columns))):
            raise ValueError(f"'{pattern}' must name each column once, in braces. Write it like \"{{site}}_*.csv\".")
        return pattern

    def check_against(self, study: "Study") -> None:
        check_sign(self.clock, "clock", study)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "text".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"'{encoding}' is not a text encoding. Write it like utf-8, cp1252 or utf-16.") from None
        return encoding and codecs.lookup(encoding).name


class _Inputs(Settings):
    """The input files. Write `[[inputs.KIND]]` once per source."""

    load: tuple[Source, ...] = Field(min_length=1)
    """Metered demand."""
    weather: tuple[Source, ...] = Field(min_length=1)
    """Daily temperature by station."""
    temperature: tuple[Source, ...] = ()
    """Half-hourly or hourly temperature by station, which `half_hourly` uses if it is given."""
    drivers: tuple[Source, ...] = ()
    """Yearly drivers: history and projections."""
    outages: tuple[Source, ...] = ()
    """Recorded outages."""
    spot_load_history: tuple[Source, ...] = ()
    """Metered demand of existing spot loads."""
    spot_load_forecast: tuple[Source, ...] = ()
    """New spot loads, expansions and closures."""
    pv_capacity: tuple[Source, ...] = ()
    """Installed rooftop PV: history and projections."""
    postcodes: tuple[Source, ...] = ()
    """Which sites supply each postcode, for PV capacity that is given by postcode."""
    pv_output: tuple[Source, ...] = ()
    """Measured or estimated PV output."""
    pv_fleet_ratios: tuple[Source, ...] = ()
    """The fleet's output over that of one metered plant, by month and half-hour. It replaces `pv.fleet_ratio`."""
    vehicles: tuple[Source, ...] = ()
    """Electric vehicles: history and projections."""
    residential: tuple[Source, ...] = ()
    """Monthly energy and number of residential customers."""
    sites: tuple[Source, ...] = ()
    """A row for each site, with a column for any of its settings. Each row acts as a `[sites.NAME]` block."""
    ratings: tuple[Source, ...] = ()
    """Firm and total capacity, and limits on reverse flow, by season and from a year."""
    planned_transfers: tuple[Source, ...] = ()
    """Load that is to move between sites, new substations and retirements. The table may have no rows."""
    system_forecast: tuple[Source, ...] = ()
    """A forecast of the system's peak and energy, to which the sites are reconciled."""
    decisions: tuple[Source, ...] = ()
    """The analyst's decisions, each with its reason and author. The table may have no rows."""
    template: tuple[Source, ...] = ()
    """Your own workbook. A copy of it in the results is filled as `template_mapping` says."""
    template_mapping: tuple[Source, ...] = ()
    """Which result goes into which cells of the template."""


if TYPE_CHECKING:
    Inputs = _Inputs
else:
    _KINDS = {kind: (tuple[Source, ...], (), meaning) for entry in ENTRIES for kind, meaning in entry.inputs.items()}
    Inputs = extended(_Inputs, _KINDS)


class Limits(Settings):
    """Sizes past which a run is refused."""

    max_file_mb: float = Field(default=20_000, gt=0)
    """The size of one input file."""
    max_unpacked_mb: float = Field(default=20_000, gt=0)
    """The size of what one zip or gzip file holds."""
    max_workbook_mb: float = Field(default=2_000, gt=0)
    """The unpacked size of a workbook, or of anything else that must be held in memory whole."""
    max_sites: int = Field(default=2_000, ge=1)
    """The number of sites forecast."""
    max_span_years: int = Field(default=60, ge=1)
    """The time from a site's first interval reading to its last."""
    max_size_ratio: float = Field(default=30, gt=1)
    """An input's size over its site's load, or load over its rating. Past this, one of them is in a wrong unit."""
    max_simulations: int = Field(default=1_000_000, ge=1)
    """The number of simulated years behind one POE level."""
    max_models: int = Field(default=100_000, ge=1)
    """The number of candidates that `annual_regression` fits for one site."""
