"""The first sentences on a forecast's page: what the number is, the latest outcome, and changes in the network."""

from collections.abc import Iterator

from gridcast_pipeline.explain import decided, subject
from gridcast_pipeline.explain.document import Part, Scale, Series
from gridcast_pipeline.explain.forecast_parts import likely_time, measure_of
from gridcast_pipeline.explain.late_parts import transfer_items
from gridcast_pipeline.explain.periods import label_of
from gridcast_pipeline.outputs.report.wording import counted, share_of
from gridcast_pipeline.results.reading import Results, Row

CHANCES = {10: "one year in ten", 50: "one year in two", 90: "nine years in ten"}
# A step in the load is told if it is this large and this recent.
NOTABLE_STEP_PCT, RECENT_YEARS = 15, 5


def sentences(
    results: Results, row: Row, number: Part, scale: Scale, metered: Series, corrected: Series
) -> Iterator[str]:
    yield from _the_number(results, row, number.value, scale)
    if members := results.members(row["site"]):
        how = "the sum of the energy" if measure_of(row) == "energy" else f"the {measure_of(row)} of the summed load"
        yield f"This is {how} of {counted(len(members), 'site')}."
    if metered.values:
        year = max(metered.values)
        period = "finished season" if "season" in row else "finished year"
        past = f"In {label_of(results, year, row.get('season'))}, the latest {period} with enough readings, it was "
        past += scale.words(metered.values[year])
        if (level := corrected.values.get(year, 0)) > 0:
            past += f", which is {scale.words(level)} {corrected.label[:1].lower()}{corrected.label[1:]}"
            past += f". The forecast is {_against(number.value / level - 1)}" * (number.value > 0)
        yield f"{past}."
    if not members:
        yield from _network_changes(results, row)


def _the_number(results: Results, row: Row, value: float, scale: Scale) -> Iterator[str]:
    months = results.months(row["year"], row.get("season", "annual"))
    if not value and transfer_items(results, row, measure_of(row)):
        yield f"No load is forecast here for {months}, as all of it is planned to have moved to other sites."
    elif not value and row["method"] == "planned":
        yield f"No load is forecast here for {months}, as the site is not yet open."
    else:
        what = f"The {subject.measure_words(row)} of {months}"
        yield f"{what} is forecast to be above {scale.words(value)} {CHANCES[row['poe']]}."
        yield from [f"It is {likely_time(row)}."] * bool(likely_time(row))
    if value < 0:
        yield "Below zero, power flows back from the site."
    if subject.in_mva(results, row["site"]):
        yield "It is metered and forecast in MVA, which the tables and workings call MW."


def _against(change: float) -> str:
    if abs(change) < 0.0005:
        return "level with that"
    return f"{share_of(abs(change))} {'above' if change > 0 else 'below'} that"


def _network_changes(results: Results, row: Row) -> Iterator[str]:
    """What a reader of the chart would ask about first."""
    for decision in decided.applied(decided.decisions_at(results, row["site"]), "transfer")[-1:]:
        yield f"History is shown on today's network: {decision['outcome']}, for a transfer in {decision['start'][:4]}."
    since = str(results.manifest.last_history_year - RECENT_YEARS)
    steps = results.rows("combined_weights", row["site"], kind="step") if row["method"] == "combined" else []
    steps = [step for step in steps if step["name"] >= since and abs(step["growth_pct"]) >= NOTABLE_STEP_PCT]
    if step := max(steps, key=lambda step: abs(step["growth_pct"]), default=None):
        yield (
            f"Load stepped {'up' if step['growth_pct'] > 0 else 'down'} by {share_of(abs(step['growth_pct']) / 100)} "
            f"in {step['name'][:4]}, which is taken as a lasting change of level and not as growth."
        )
