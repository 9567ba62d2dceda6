"""What a reader calls a forecast number, and the lines of its chart."""

from collections.abc import Iterable, Sequence

from gridcast_pipeline.core.wording import joined
from gridcast_pipeline.explain.document import Scale, Series
from gridcast_pipeline.explain.forecast_parts import measure_of, outcome_column
from gridcast_pipeline.explain.periods import label_of
from gridcast_pipeline.explain.sums import unit_of
from gridcast_pipeline.outputs.report.wording import site_title
from gridcast_pipeline.results.reading import Results, Row

NAMES_LISTED = 3
# As in the schema of power factors, which needs pandas.
IN_MVA = "metered in MVA"


def measure_words(row: Row) -> str:
    """`energy`, `summer peak` or `annual minimum`."""
    return f"{row['season']} {measure_of(row)}" if "season" in row else "energy"


def period_of(results: Results, row: Row) -> str:
    return label_of(results, row["year"], row.get("season"))


def heading_of(results: Results, row: Row) -> str:
    """`Burwood: summer peak in 2027-28 at POE10`, with the scenario if there are several."""
    scenario = f" ({row['scenario']} scenario)" * (len(results.settings["scenarios"]) > 1)
    return f"{site_title(row['site'])}: {measure_words(row)} in {period_of(results, row)} at POE{row['poe']}{scenario}"


def in_mva(results: Results, site: str) -> bool:
    """Whether the site's MW and MWh in the tables are MVA and MVAh."""
    return bool(results.rows("power_factors", site, source=IN_MVA))


def scale_of(results: Results, row: Row, size: float) -> Scale:
    unit = unit_of(outcome_column(row))
    return Scale.of(size, unit.replace("W", "VA") if in_mva(results, row["site"]) else unit)


def listed(names: Sequence[str]) -> str:
    """`a, b and c`, or `a, b, c and 4 more`."""
    if len(names) > NAMES_LISTED + 1:
        names = [*names[:NAMES_LISTED], f"{len(names) - NAMES_LISTED:,} more"]
    return joined(names)


def forecast_by_year(results: Results, row: Row, poe: int | None = None) -> dict[int, float]:
    rows = results.rows(row.table, row["site"], **row.pick("scenario", "season"), poe=poe or row["poe"])
    return {own["year"]: own[outcome_column(own)] for own in rows}


def history_of(results: Results, row: Row) -> tuple[Series, Series]:
    """What was metered, and that corrected for weather. Both hold spot loads, as the forecast does."""
    metered, corrected = {}, {}
    if measure_of(row) == "energy":
        for past in results.rows("energy_history", row["site"]):
            metered[past["year"]] = past["metered_mwh"] + past["outage_mwh"]
            corrected[past["year"]] = past["normalised_mwh"] + past["spot_load_mwh"]
    elif measure_of(row) == "peak":
        rows, level = results.rows("peak_history", row["site"], season=row["season"]), f"poe{row['poe']}_mw"
        metered = {past["year"]: past["metered_mw"] for past in rows if past["metered_mw"] is not None}
        corrected = {past["year"]: past[level] for past in rows if past[level] is not None}
    weather = f"At POE{row['poe']} weather" if "season" in row else "At normal weather"
    return (
        Series(label="Metered" if "season" in row else "Metered, with repairs", role="metered", values=metered),
        Series(label=weather, role="corrected", values=corrected),
    )


def asked(results: Results, row: Row) -> Series:
    return Series(label=period_of(results, row), role="asked", values={row["year"]: row[outcome_column(row)]})


def year_names(results: Results, row: Row, series: Iterable[Series]) -> dict[int, str]:
    years = [year for own in series for year in own.values]
    return {year: label_of(results, year, row.get("season")) for year in range(min(years), max(years) + 1)}
