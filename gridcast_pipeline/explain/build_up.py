"""The answer to where a forecast comes from: a few sentences, and the steps from the end of history to the number."""

import math
from collections.abc import Iterator

from gridcast_pipeline.explain import decided, subject
from gridcast_pipeline.explain.document import SMALL, Answer, Part, Scale, Series
from gridcast_pipeline.explain.forecast_parts import (
    adjustment_columns,
    fitted_site,
    forecast_part,
    item_rows,
    likely_time,
    measure_of,
    outcome_column,
    term_rows,
)
from gridcast_pipeline.explain.late_parts import NETTING, TRANSFER
from gridcast_pipeline.explain.makeup import BASE, FITTED, JOINT, LATE, OWN_LEVEL, TIMING, TREND, Key, Kind, makeup
from gridcast_pipeline.explain.periods import at, driver_path, label_of, middle_of
from gridcast_pipeline.explain.sums import cell, unit_of
from gridcast_pipeline.outputs.report.wording import counted, number, percent, share_of, words
from gridcast_pipeline.results.reading import Results, Row

CHANCES = {10: "one year in ten", 50: "one year in two", 90: "nine years in ten"}
STEPS_TOLD = 3
LAGGING = 0.005
# A step in the load is told in the opening sentences if it is this large and this recent.
NOTABLE_STEP_PCT, RECENT_YEARS = 15, 5
LABELS = {
    BASE: "starting level",
    LATE: "late change of level",
    OWN_LEVEL: "level of past peaks",
    FITTED: "fitted level",
    TREND: "trend",
    TIMING: "calendar and timing",
}
REASONS = {
    LATE: "load had settled at another level by the end of history",
    OWN_LEVEL: "past peaks, corrected for weather, lie this far from what the latest year's energy implies",
    FITTED: "how far the regression's line lies from the latest year",
    TREND: "growth or decline that the drivers do not account for",
    TIMING: "leap days, working days, and the time of day at which demand is highest or lowest",
}


def build_up(results: Results, row: Row) -> Answer:
    """Of a row of the energy, peak or minimum forecast."""
    column = outcome_column(row)
    parts = makeup(results, row)
    history = subject.history_of(results, row)
    scale = Scale.of(max(abs(row[column]), abs(parts.get(BASE, 0.0))), unit_of(column))
    steps = [
        Part(label=label_for(key), value=parts.get(key, 0.0), how=_reason(results, row, key))
        for key in sorted({BASE, *parts}, key=lambda key: (key.kind.value, key.name))
    ]
    steps += [_adjustment(results, row, name, scale) for name in adjustment_columns(row)]
    number = cell(row, column, label="forecast").model_copy(update={"parts": tidied(steps, scale)})
    low, high = (subject.forecast_by_year(results, row, poe) for poe in (90, 10))
    series = [
        *history,
        Series(label=f"POE{row['poe']} forecast", role="forecast", values=subject.forecast_by_year(results, row)),
        Series(label="POE90 to POE10", role="band", values=low, upper=high),
        subject.asked(results, row),
    ]
    return Answer(
        heading=f"{subject.heading_of(results, row)} is {scale.words(number.value)}",
        sentences=list(_sentences(results, row, number, scale, *history)),
        number=number,
        scale=scale,
        series=series,
        years=subject.year_names(results, row, series),
    )


def label_for(key: Key) -> str:
    if key.kind is Kind.DRIVER:
        return f"change in {key.name}"
    return LABELS.get(key) or f"decision{'s' * (JOINT in key.name)} '{key.name}'"


def tidied(steps: list[Part], scale: Scale, kept: int = 1) -> list[Part]:
    """After the first `kept`, steps too small to show become one. That goes too if it is less than a rounding error."""
    shown = [step for place, step in enumerate(steps) if place < kept or scale.shows(step.value)]
    small = [step for step in steps[kept:] if not scale.shows(step.value) and abs(step.value) > 1e-6]
    names = subject.listed([step.label for step in small])
    rest = Part(label=SMALL, value=sum(step.value for step in small), how=names)
    return [*shown, rest] if small else shown


def largest_steps(steps: list[Part], scale: Scale) -> list[str]:
    ranked = sorted((step for step in steps if scale.shows(step.value)), key=lambda step: -abs(step.value))
    return [f"{_in_a_sentence(step.label)} ({scale.words(step.value, signed=True)})" for step in ranked[:STEPS_TOLD]]


def _in_a_sentence(label: str) -> str:
    """Adjustments come with a capital, and take no article."""
    return f"the {label}" if label[:1].islower() else label[:1].lower() + label[1:]


def _reason(results: Results, row: Row, key: Key) -> str:
    if key == BASE and row["method"] == "planned":
        return "it is a new site, and its load is to come from others"
    if key == BASE:
        what = f"the POE{row['poe']} {measure_of(row)}" if "season" in row else "a year of normal weather"
        apart = ", before the adjustments below" * any(row[name] for name in adjustment_columns(row))
        return f"{what} with the customers and habits of {subject.last_year_of(results)}{apart}{_replay(results, row)}"
    if key == TREND:
        rate = trend_rate(results, row)
        return REASONS[TREND] if rate is None else f"apart from the drivers, use changes by {percent(rate)} a year"
    if key.kind is Kind.DRIVER:
        return _driver_words(results, row, key.name)
    decisions = decided.decisions_at(results, row["site"], row["scenario"])
    return REASONS.get(key) or next((own["outcome"] for own in decisions if own["name"] == key.name), "")


def _replay(results: Results, row: Row) -> str:
    """Why the start of a peak by `combined` is not simply the latest corrected peak."""
    if (measure_of(row), row["method"]) != ("peak", "combined"):
        return ""
    switching = results.row("combined_weights", row["site"], kind="switching", name=row["season"])
    allowed = row["poe"] == 10 and switching and "widens" in switching["reason"] and switching["growth_pct"] >= 1
    told = ". It comes from several seasons' days, each brought to that year's level and replayed on past weather"
    return told + ", and allows for load being switched in, as the site's level has wandered" * bool(allowed)


def trend_rate(results: Results, row: Row) -> float | None:
    """The yearly trend in use, where the model has one."""
    rates = [term["coefficient"] for term in term_rows(results, row) if term["term"] == "trend in use"]
    return math.expm1(rates[0]) if rates else None


def driver_growth(results: Results, row: Row, driver: str, since: int) -> float | None:
    """From that year to the row's period, as a share."""
    path = driver_path(results, fitted_site(results, row), row["scenario"], driver)
    now = at(path, middle_of(results, row))
    return now / path[since] - 1 if now is not None and path.get(since, 0) > 0 else None


def _driver_words(results: Results, row: Row, driver: str) -> str:
    growth = driver_growth(results, row, driver, results.manifest.last_history_year)
    told = [] if growth is None else [f"it {_moves(growth)} by then"]
    for term in term_rows(results, row):
        if term["term"] == f"change in {driver}" and abs(math.expm1(term["value"]) - (growth or 0.0)) > LAGGING:
            told = [f"averaged over the years that customers take to respond, it {_moves(math.expm1(term['value']))}"]
        if term["term"] in (f"change in {driver}", f"log({driver})") and (elasticity := term["coefficient"]):
            told.append(f"each 1% more {'adds' if elasticity > 0 else 'takes off'} {number(abs(elasticity), 2)}%")
    return ", and ".join(told)


def _moves(share: float) -> str:
    return f"{'rises' if share >= 0 else 'falls'} by {share_of(abs(share))}"


def _adjustment(results: Results, row: Row, column: str, scale: Scale) -> Part:
    part, name = forecast_part(results, row, column), column.rpartition("_")[0]
    items = sorted((item for item in part.parts if scale.shows(item.value)), key=lambda item: -abs(item.value))
    if column == "weather_mwh":
        how = f"the weather that gives more energy {CHANCES[row['poe']]}, against normal weather"
    else:
        how = subject.listed([f"{item.label} {scale.number(item.value, signed=True)}" for item in items]) or part.how
    if name in (TRANSFER, NETTING) and len(items) == 1:
        how = f"{items[0].label}, {items[0].how}"
    if len(rows := item_rows(results, row, name)) == 1 and (item := rows[0])["quantity"]:
        factor = number(abs(part.value / item["quantity"]))
        how = f"{item['item']}: {number(abs(item['quantity']))} {item['unit']} × {factor}"
        how += f" ({item['basis']})" * bool(item["basis"])
    return Part(label=words(name), value=part.value, how=how, source=part.source)


def _sentences(
    results: Results, row: Row, number: Part, scale: Scale, metered: Series, corrected: Series
) -> Iterator[str]:
    when = f" It is {likely_time(row)}." * bool(likely_time(row))
    yield (
        f"The {subject.measure_words(row)} of {results.months(row['year'], row.get('season', 'annual'))} is forecast "
        f"to be above {scale.words(number.value)} {CHANCES[row['poe']]}.{when}"
    )
    if members := results.members(row["site"]):
        how = "the sum of the energy" if measure_of(row) == "energy" else f"the {measure_of(row)} of the summed load"
        yield f"This is {how} of {counted(len(members), 'site')}."
    if metered.values:
        year = max(metered.values)
        latest = f"The latest that was measured, in {label_of(results, year, row.get('season'))},"
        past = f"{latest} was {scale.words(metered.values[year])}"
        if (level := corrected.values.get(year, 0)) > 0:
            change = number.value / level - 1
            past += (
                f", which is {scale.words(level)} {corrected.label[:1].lower()}{corrected.label[1:]}. "
                f"The forecast is {share_of(abs(change))} {'above' if change >= 0 else 'below'} that"
            )
        yield f"{past}."
    start, *steps = number.parts
    moves = largest_steps(steps, scale)
    yield from _network_changes(results, row)
    moved = f". The largest {'steps' if moves[1:] else 'step'} from there: {subject.listed(moves)}"
    yield f"The forecast starts from {scale.words(start.value)}{moved if moves else ', and stays there'}."
    if row.get("growth_low") is not None:
        ends = f"{scale.number(row['growth_low'])} to {scale.words(row['growth_high'])}"
        yield f"Growth may turn out otherwise, and the 80% range for that is {ends}."


def _network_changes(results: Results, row: Row) -> Iterator[str]:
    """What a reader of the chart would ask about first."""
    if results.members(row["site"]):
        return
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
