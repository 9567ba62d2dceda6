"""Traces one published number back to its inputs."""

from collections.abc import Iterator

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.explain import decided, evidence, late_parts
from gridcast_pipeline.explain.arithmetic import peak_behind, take_apart, year_bounds
from gridcast_pipeline.explain.build_up import build_up
from gridcast_pipeline.explain.document import Document, Part, Section, figure
from gridcast_pipeline.explain.forecast_parts import (
    ENERGY_TERMS,
    OUTCOMES,
    addends,
    baseline_part,
    energy_row,
    measure_of,
)
from gridcast_pipeline.explain.selection import FORECASTS
from gridcast_pipeline.explain.site_evidence import input_section, site_evidence
from gridcast_pipeline.explain.sums import named, source_of, unit_of
from gridcast_pipeline.results.reading import Results, Row

KEYS = ("site", "scenario", "season", "year", "poe", "target", "term", "driver", "item", "statistic", "start")
BY_PERIOD = ("energy_forecast", "peak_forecast", "minimum_forecast", "energy_history", "peak_history")


def subject_of(row: Row) -> str:
    """The row in a few words: `North, central, summer, 2029, POE10`."""
    words = [f"POE{value}" if name == "poe" else str(value) for name, value in row.pick(*KEYS).items()]
    return ", ".join([*words, row["month"][:7]] if isinstance(row.get("month"), str) else words)


def explain(results: Results, row: Row, column: str) -> Document:
    if row[column] is None:
        why = f" Its basis is: {row['basis']}." if row.get("basis") else ""
        raise GridcastError(f"{source_of(row)}, column '{column}' is empty.{why} Choose another with --column.")
    number, table, manifest = take_apart(results, row, column), results.lineage.tables[row.table], results.manifest
    numbers = [number]
    sections = [] if number.parts else [Section(title=f"The row ({row.table}.csv)", rows=[dict(row)])]
    peak = peak_behind(results, row)
    sections += _evidence(results, peak, "demand_mw", number) if peak else _evidence(results, row, column, number)
    if ENERGY_TERMS & set(_labels(number)) and (energy := energy_row(results, peak or row)):
        baseline = baseline_part(results, energy, "baseline_mwh")
        numbers.append(named(baseline, f"the energy baseline of {energy['year']}, which sets the average level"))
        sections += evidence.model_sections(results, energy)
        sections += evidence.driver_sections(results, energy, _labels(baseline))
    if "site" in row:
        sections += decided.decision_sections(results, row)
        sections += _past(results, row)
    facts = [
        f"{source_of(row)}, column {column}. {table.columns[column].meaning}",
        *(
            [f"The period is {results.months(row['year'], row.get('season', 'annual'))}."]
            if row.table in BY_PERIOD
            else []
        ),
        f"From the {results.description}, with seed {manifest.seed}.",
        *([f"Settings changed for the run: {', '.join(manifest.overrides)}."] if manifest.overrides else []),
        *([f"Seal: {results.seal}"] if results.filing else []),
    ]
    answers = [build_up(results, row)] if row.table in FORECASTS.values() and column in OUTCOMES else []
    return Document(
        title=f"{row.table}: {subject_of(row)} = {figure(float(row[column]))} {unit_of(column)}".strip(),
        facts=facts,
        numbers=numbers,
        sections=[*sections, input_section(results, row)],
        answers=answers,
        evidence=site_evidence(results, row, answers[0].scale) if answers else [],
    )


def _labels(part: Part) -> list[str]:
    return [part.label, *(label for child in part.parts for label in _labels(child))]


def _evidence(results: Results, row: Row, column: str, number: Part) -> Iterator[Section]:
    is_forecast = any(name in row for name in OUTCOMES) and any(name.startswith("baseline_") for name in row)
    columns = (addends(row) if column in OUTCOMES else [column]) if is_forecast else []
    adjustments = [name.rpartition("_")[0] for name in columns if row[name]]
    is_adjustment = is_forecast and column.rpartition("_")[0] in (*results.lineage.adjustments, late_parts.TRANSFER)
    if "method" in row and row.table != "corrections" and not is_adjustment:
        yield from evidence.model_sections(results, row)
        if "scenario" in row:
            yield from evidence.driver_sections(results, row, _terms(results, row, number))
    if row.table == "site_drivers":
        yield from evidence.driver_sections(results, row, [row["driver"]])
    yield from evidence.adjustment_sections(results, row, [row["adjustment"]] if "adjustment" in row else adjustments)
    if is_forecast:
        yield from late_parts.input_sections(results, row, adjustments, measure_of(row))


def _terms(results: Results, row: Row, number: Part) -> list[str]:
    """The words in which the number's drivers are named. A sum of months has them only in its year's baseline."""
    year = energy_row(results, row) if row.table.startswith(("monthly", "year_end")) else None
    return _labels(baseline_part(results, year, "baseline_mwh") if year else number)


def _past(results: Results, row: Row) -> Iterator[Section]:
    if row.table == "corrections":
        yield from evidence.correction_sections(results, row, (row["start"], row["end"]))
    elif row.table in ("energy_history", "year_coverage"):
        yield from evidence.correction_sections(results, row, year_bounds(results, row["year"]))
    elif row.table not in ("site_drivers", "adjustment_items", "adjustment_shapes"):
        yield from evidence.history_sections(results, row)
        yield from evidence.correction_sections(results, row)
    yield from evidence.warning_sections(results, row)
