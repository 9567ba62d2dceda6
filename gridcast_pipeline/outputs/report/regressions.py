"""Charts of the log-linear search and of the weather part of peaks (QLD figures B.2 to B.4)."""

from collections.abc import Iterable, Iterator
from math import isnan

from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.forecasts import ENERGY, PEAK, Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure
from gridcast_pipeline.outputs.report.svg import BLUE, INK, RED, Mark
from gridcast_pipeline.outputs.report.wording import capital, number
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.schemas.peak import PeakComponents
from gridcast_pipeline.study.model import Study

READS = (ModelCandidates, PeakComponents)


def shortlists(candidates: Iterable[Row], study: Study) -> Iterator[list[Row]]:
    """Each log-linear search's best models in order of fit, and the chosen one if a pin took it from further down."""
    ranked = (row for row in candidates if not isnan(row["mean_rank"]))
    for (_, _, target), rows in grouped(ranked, "site", "method", "target").items():
        settings = study.energy.log_linear if target == ENERGY.name else study.peak.base_plus_weather.base
        rows.sort(key=lambda row: (row["mean_rank"], row["mape_percent"]))
        yield [row for place, row in enumerate(rows) if place < settings.shortlist or row["verdict"] == "chosen"]


def figures(table: Read, study: Study) -> Iterator[Figure]:
    candidates = table(ModelCandidates)
    if candidates["mean_rank"].notna().any():
        yield from (_shortlist_figure(rows) for rows in shortlists(records(candidates), study) if len(rows) > 1)
    middles = (row for row in records(table(PeakComponents)) if row["poe"] == 50 and not isnan(row["stock"]))
    for (season,), rows in grouped(sorted(middles, key=lambda row: row["stock"]), "season").items():
        yield _weather_part_figure(season, rows)


def _shortlist_figure(rows: list[Row]) -> Figure:
    target = rows[0]["target"]
    measure = ENERGY if target == ENERGY.name else PEAK
    chosen = [row for row in rows if row["verdict"] == "chosen"]
    marks = [
        Mark(
            "dots",
            label,
            colour,
            [row["mean_rank"] for row in own],
            [row["last_forecast"] * measure.scale for row in own],
        )
        for label, colour, own in (
            ("Shortlisted", BLUE, [row for row in rows if row not in chosen]),
            ("Chosen", RED, chosen),
        )
    ]
    title = f"{capital(target)}: each regression's fit and last forecast"
    note = "".join(f"Chosen: {row['model']}, with an R² of {number(row['r_squared'], 3)}." for row in chosen)
    return Figure(title, svg.chart(title, measure.unit, marks, x_title="Mean rank of fit: best at the left"), note)


def _weather_part_figure(season: str, rows: list[Row]) -> Figure:
    stock, past_mw, fitted_mw = ([row[name] for row in rows] for name in ("stock", "weather_mw", "fitted_weather_mw"))
    held = len(set(fitted_mw)) == 1
    marks = [Mark("dots", "Past seasons, at POE50", INK, stock, past_mw)]
    marks.append(Mark("line", "Recent mean, held" if held else "Regression", BLUE, stock, fitted_mw))
    title = f"{capital(season)}: the weather part of the peak"
    return Figure(title, svg.chart(title, "MW", marks, x_title="Population × air-conditioner share"))
