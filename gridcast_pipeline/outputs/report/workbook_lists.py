"""The sheets of `forecast.xlsx` that are plain lists."""

from calendar import month_name
from collections.abc import Callable, Iterable
from itertools import chain, groupby
from math import isnan
from typing import Any

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.core.timeline import ANNUAL
from gridcast_pipeline.history.station_choice import described
from gridcast_pipeline.outputs.report.capacity import first_year_above
from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.forecasts import ENERGY, Row, records
from gridcast_pipeline.outputs.report.regressions import shortlists
from gridcast_pipeline.outputs.report.settings import used_settings
from gridcast_pipeline.outputs.report.sheets import GENERAL, PERCENT, TIME, Book, Column, fixed
from gridcast_pipeline.outputs.report.wording import decimals, words, year_label
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.classes import ClassForecast, ClassHistory, MonthlyClassForecast
from gridcast_pipeline.schemas.energy import EnergyHistory
from gridcast_pipeline.schemas.findings import Findings
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.monthly import MonthlyForecast, YearEndForecast
from gridcast_pipeline.schemas.parents import Diversity, RatingExceedance
from gridcast_pipeline.schemas.peak import PeakComponents, PeakHistory
from gridcast_pipeline.schemas.system_peaks import DayEveningPeaks, SystemPeakHistory
from gridcast_pipeline.schemas.weather import StationChoices

READS: tuple[Schema, ...] = (
    EnergyHistory,
    Findings,
    GroupChanges,
    PeakHistory,
    MonthlyForecast,
    YearEndForecast,
    RatingExceedance,
    Diversity,
    ModelCandidates,
    StationChoices,
    *(ClassForecast, MonthlyClassForecast, ClassHistory, SystemPeakHistory, DayEveningPeaks, PeakComponents),
)
FIT = {
    "r_squared": ("R²", 3),
    "durbin_watson": ("Durbin-Watson", 2),
    "mape_percent": ("MAPE, %", 2),
    "bias_percent": ("Bias, %", 3),
    "mean_rank": ("Mean rank", 2),
}
TEMPERATURES = {"Maximum": "tmax_c", "Minimum": "tmin_c", "Mean": "tmean_c"}
Field = tuple[Column, str | Callable[[Row], Any]]
"""A column, and the name of the row's value that it shows or a function that gives it."""


def _gwh(heading: str, name: str) -> Field:
    return Column(f"{heading}\nGWh", 15, GENERAL), lambda row: row[name] * ENERGY.scale


def _mw(heading: str, name: str) -> Field:
    return Column(f"{heading}\nMW", 18, GENERAL), name


def _cells(fields: list[Field], row: Row) -> list[Any]:
    return [row[source] if isinstance(source, str) else source(row) for _, source in fields]


def _list(book: Book, name: str, note: str, fields: list[Field], rows: Iterable[Row], style: str = "") -> None:
    """A sheet, if there are any rows. Within a site, quantities share the decimals that suit the largest."""
    sheet = None
    sized = [place for place, (column, _) in enumerate(fields) if column.numbers == GENERAL]
    for _, own in groupby(rows, lambda row: row["site"]):
        sheet = sheet or book.add(name, note, [column for column, _ in fields])
        lines = [_cells(fields, row) for row in own]
        sizes = (abs(line[place]) for line in lines for place in sized if not isnan(line[place]))
        numbers = fixed(decimals(max(sizes, default=0)))
        for line in lines:
            sheet.add(line, style, numbers)


def summary(book: Book, contents: Contents) -> None:
    timeline = contents.timeline
    first, last = (year_label(timeline, year) for year in (timeline.forecast_years[0], timeline.last_forecast_year))
    fields: list[Field] = [
        (contents.site_column, "site"),
        _gwh(f"Energy\n{first}", "first_energy_mwh"),
        _gwh(f"Energy\n{last}", "last_energy_mwh"),
        (Column("Growth a year", 12, PERCENT), "energy_growth"),
        (Column("Season of peak", 11), "season"),
        _mw("First POE50 peak", "first_peak_mw"),
        _mw("Last POE50 peak", "last_peak_mw"),
        (Column("Growth a year", 12, PERCENT), "peak_growth"),
        _mw("Last POE10 peak", "last_poe10_mw"),
        (Column("Energy method", 20), "energy_method"),
        (Column("Peak method", 20), "peak_method"),
    ]
    if contents.rated:
        for heading, name in (("Rating", "rating"), ("Least headroom at POE10", "headroom")):
            unit = contents.rating_unit
            fields.append((Column(f"{heading}\n{unit}", 18, GENERAL), f"{name}_{unit.lower()}"))
        fields.append((Column("POE10 first above", 18), "first_above"))
    if any(row["planned_loads"] for row in contents.summaries.values()):
        fields.append((Column("Planned loads", 60), "planned_loads"))
    note = f"Each site's first and last forecast year in the {contents.study.main_scenario} scenario."
    sheet = book.add("Summary", note, [column for column, _ in fields])
    for row in map(contents.summaries.__getitem__, contents.sites):
        sheet.add(_cells(fields, row), numbers=fixed(decimals(row["last_peak_mw"])))


def findings(book: Book, contents: Contents) -> None:
    fields: list[Field] = [
        (Column("Effect\nMW", 10, fixed(2)), "effect_mw"),
        (contents.site_column, "site"),
        (Column("Kind", 16), lambda row: words(row["kind"])),
        (Column("Status", 10), "status"),
        (Column("Finding", 90), "summary"),
        (Column("Season", 10), "season"),
        (Column("Start", 18, TIME), "start"),
        (Column("End", 18, TIME), "end"),
        (Column("Accept with", 12), "accept_action"),
        (Column("Reject with", 12), "reject_action"),
        (Column("Decision", 30), "decision"),
        (Column("Id", 32), "id"),
        (Column("All its sites", 60), "sites"),
    ]
    note = "What wants a person's judgement, by how far the other ruling would move the last POE50 peak."
    sheet = book.add("Findings", note, [column for column, _ in fields], 2)
    for row in records(contents.table(Findings)):
        sheet.add(_cells(fields, row), "wrap")


def results(book: Book, contents: Contents) -> None:
    """History, and the results that only some studies have."""
    timeline = contents.timeline
    site: Field = (contents.site_column, "site")
    scenario: Field = (contents.scenario_column, "scenario")
    season: Field = (Column("Season"), "season")
    poe: Field = (Column("Level", 9), lambda row: f"POE{row['poe']}")
    year: Field = (Column("Year", 10), lambda row: year_label(timeline, row["year"], row.get("season", ANNUAL)))
    energy = [_gwh("Baseline", "baseline_mwh"), _gwh("Forecast", "energy_mwh")]

    fields = [site, scenario, year, (Column("Month", 11, "mmm yyyy"), "month"), *energy]
    _list(book, "Monthly energy", "POE50 energy by month.", fields, contents.rows(MonthlyForecast))

    ending: Field = (Column("Year to the end of", 18), lambda row: f"{month_name[row['year_end_month']]} {row['year']}")
    note = "POE50 energy in years with other ends."
    _list(book, "Other year ends", note, [site, scenario, ending, *energy], contents.rows(YearEndForecast))

    _classes(book, contents, year, ending)

    above: Field = (Column("First year above", 12), lambda row: first_year_above(row, "first_year", timeline))
    fields = [site, scenario, season, poe, _mw("Rating", "rating_mw"), _mw("Highest forecast", "highest_mw"), above]
    _list(
        book,
        "Ratings",
        "When the peak first passes each rating that is given in MW.",
        fields,
        contents.rows(RatingExceedance),
    )

    fields = [site, scenario, season, year, poe, _mw("Own peak", "published_mw")]
    fields += [_mw("Sum of their peaks", "published_non_coincident_mw")]
    fields += [_mw("Their sum at its peak", "published_coincident_mw")]
    fields += [(Column(words("diversity_factor"), 15, "0.000"), "published_diversity_factor")]
    fields += [(Column(words("reconciliation_factor"), 15, "0.000"), "reconciliation_factor")]
    note = "Each parent's peak beside those of the sites under it, after any reconciliation and planned transfers."
    _list(book, "Diversity", note, fields, contents.rows(Diversity))

    fields = [site, year, _gwh("Metered", "metered_mwh"), _gwh("Repairs and transfers", "outage_mwh")]
    fields += [_gwh("Spot loads", "spot_load_mwh"), _gwh("Weather", "weather_mwh")]
    fields += [_gwh("Normalised", "normalised_mwh"), _gwh("Rooftop PV", "pv_mwh")]
    fields += [_gwh("Estimated", "estimated_mwh"), _gwh("New sites", "new_site_mwh")]
    fields += [(Column("Sites open", 11, fixed(0)), "open_sites")]
    note = "Each complete year. Metered + repairs and transfers − spot loads + weather = normalised."
    note += " A group's estimates are a part of its repairs, and its new sites a part of its spot loads."
    _list(book, "Energy history", note, fields, contents.rows(EnergyHistory))

    fields = [
        site,
        (Column("Its site", 28), "member"),
        (Column("Change"), "change"),
        (Column("Time", 18, TIME), "date"),
    ]
    fields += [_mw("Average load", "size_mw"), (Column("Share of the group", 12, "0.0%"), "share")]
    fields += [(Column("From or to outside", 12, "0%"), "outside_share")]
    note = "Sites that opened or closed during a group's history. The steps that they make are not growth."
    _list(book, "Openings and closures", note, fields, contents.rows(GroupChanges))

    fields = [site, season, year, (Column("Time", 18, TIME), "timestamp"), _mw("Metered", "metered_mw")]
    fields += [_mw(f"POE{level}", f"poe{level}_mw") for level in POE_LEVELS]
    fields += [(Column(f"{heading}\n°C", 12, fixed(1)), name) for heading, name in TEMPERATURES.items()]
    note = "Each season's metered peak, its levels corrected for weather, and the temperatures of its day."
    _list(book, "Peak history", note, fields, contents.rows(PeakHistory))
    _corrected_peaks(book, contents, [site, season, year])

    fields = [site, (Column("Target", 16), "target"), (Column("Method", 20), "method"), (Column("Model", 60), "model")]
    fields += [(Column("R²", 8, "0.000"), "r_squared"), (Column("Why it was chosen", 70), "reason")]
    chosen = (row for row in contents.rows(ModelCandidates) if row["verdict"] == "chosen")
    note = "The model that each method chose, filed or not. model_candidates.csv has those that lost."
    _list(book, "Models", note, fields, chosen, "wrap")

    fields = [site, (Column("Target", 16), "target"), (Column("Model", 50), "model")]
    fields += [(Column(heading, 12, fixed(places)), name) for name, (heading, places) in FIT.items()]
    fields += [(Column("Last forecast\nMWh or MW", 16, fixed(1)), "last_forecast"), (Column("Verdict"), "verdict")]
    ranked = contents.table(ModelCandidates).dropna(subset="mean_rank")
    best = chain.from_iterable(shortlists(records(ranked), contents.study))
    _list(
        book, "Shortlisted models", "The log-linear regressions that fit best, and what each forecasts.", fields, best
    )


def _classes(book: Book, contents: Contents, year: Field, ending: Field) -> None:
    keys: list[Field] = [(contents.site_column, "site"), (Column("Class", 17), "customer_class")]
    scenario: Field = (contents.scenario_column, "scenario")
    customers: Field = (Column("Customers", 13, fixed(0)), "customers")
    forecast = contents.table(ClassForecast)
    used = [
        name for name in forecast.columns if name.endswith("_mwh") and name != "energy_mwh" and forecast[name].any()
    ]
    parts = [*(_gwh(words(name.removesuffix("_mwh")), name) for name in used), _gwh("Forecast", "energy_mwh")]
    note = "POE50 energy of residential and other customers: the baseline and each adjustment add up to the forecast."
    _list(book, "Energy by class", note, [*keys, scenario, ending, customers, *parts], contents.rows(ClassForecast))

    fields = [*keys, scenario, year, (Column("Month", 11, "mmm yyyy"), "month"), customers, *parts]
    _list(book, "Monthly energy by class", note, fields, contents.rows(MonthlyClassForecast))

    fields = [*keys, year, customers, _gwh("Energy", "energy_mwh"), _gwh("Rooftop PV", "pv_mwh")]
    note = "Each class's energy at actual weather, net of its PV. The two add up to metered energy with repairs."
    _list(book, "Class history", note, fields, contents.rows(ClassHistory))


def _corrected_peaks(book: Book, contents: Contents, keys: list[Field]) -> None:
    fields = [*keys, (Column("Hours"), "window"), (Column("System", 20), "system")]
    fields += [(Column("Time", 18, TIME), "timestamp"), _mw("Metered", "metered_mw")]
    fields += [
        *(_mw(f"POE{level}", f"poe{level}_mw") for level in POE_LEVELS),
        _mw("Of it, spot loads", "spot_load_mw"),
    ]
    note = "Each site's demand at the time of the system's peak, and its levels corrected for weather."
    _list(book, "At the system peak", note, fields, contents.rows(SystemPeakHistory))

    fields = [*keys, *(_mw(words(name), f"{name}_mw") for name in ("day", "evening", "difference", "trend"))]
    note = "POE50 demand at the system's day peak and at its evening peak, and the trend of day less evening."
    _list(book, "Day and evening", note, fields, contents.rows(DayEveningPeaks))

    fields = [*keys, (Column("POE", 7, "0"), "poe"), _mw("Corrected peak", "corrected_mw"), _mw("Base", "base_mw")]
    fields += [_mw("Weather part", "weather_mw"), _mw("As fitted", "fitted_weather_mw")]
    fields.append((Column("Population × air-conditioner share", 22, fixed(1)), "stock"))
    note = "The past peaks that base_plus_weather regresses: without spot loads, and at the first forecast year's PV."
    _list(book, "Peak components", note, fields, contents.rows(PeakComponents))


def record(book: Book, contents: Contents) -> None:
    """The assumptions, the notices and the provenance."""
    columns = [Column("Setting", 50), Column("Value", 32, GENERAL), Column("Default, if changed", 20, GENERAL)]
    sheet = book.add("Assumptions", "Every setting that the run used.", [*columns, Column("Meaning", 100)])
    for setting in used_settings(contents.study, contents.scope):
        sheet.add(setting, "wrap")
    for site, rows in groupby((row for row in contents.rows(StationChoices) if row["weight"]), lambda row: row["site"]):
        chosen = list(rows)
        mix = described({row["station"]: row["weight"] for row in chosen})
        sheet.add((f"Stations chosen for {site}", mix, None, f'Chosen by "auto": {chosen[0]["reason"]}.'), "wrap")

    columns = [Column("Level", 10), contents.site_column, Column("Topic", 16), Column("Message", 130)]
    sheet = book.add("Notices", "Warnings need attention. Notes record routine decisions.", columns, 0)
    for row in contents.notices:
        sheet.add((row["level"], row["site"], row["topic"], row["message"]), "wrap")

    columns = [Column("Kind", 22), Column("Name", 50), Column("Bytes", 14, fixed(0)), Column("SHA-256 or version", 72)]
    sheet = book.add("Provenance", "The run's fingerprint, its software, and every input file.", columns, 0)
    for name, value in contents.identity.items():
        sheet.add(("run", name, None, value))
    for name, value in contents.versions.items():
        sheet.add(("software", name, None, value))
    for file in contents.files:
        sheet.add((file.kind, file.name, file.size_bytes, file.sha256))
