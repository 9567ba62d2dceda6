"""The answer to where a forecast comes from: a few sentences, and the steps from the end of history to the number."""

import math
from collections.abc import Iterable, Iterator

from gridcast_pipeline.explain import decided, opening, subject
from gridcast_pipeline.explain.document import SMALL, Answer, Part, Scale, Series, rounded
from gridcast_pipeline.explain.evidence import sites_behind
from gridcast_pipeline.explain.forecast_parts import (
    adjustment_columns,
    energy_row,
    fitted_site,
    forecast_part,
    item_rows,
    measure_of,
    outcome_column,
    term_rows,
)
from gridcast_pipeline.explain.late_parts import NETTING, TRANSFER
from gridcast_pipeline.explain.makeup import (
    BASE,
    FITTED,
    JOINT,
    LATE,
    OWN_LEVEL,
    TIMING,
    TREND,
    Key,
    Kind,
    base_year,
    makeup,
)
from gridcast_pipeline.explain.periods import at, driver_path, label_of, middle_of
from gridcast_pipeline.explain.sums import cell
from gridcast_pipeline.outputs.report.wording import number, percent, share_of, words
from gridcast_pipeline.results.reading import Results, Row

STEPS_TOLD = 3
LAGGING = 0.005
# The load that is in the metered history, and not in the starting level.
APART = {"pv": "rooftop PV", "spot_load": "spot loads", "new_site": "new sites"}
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
}


def build_up(results: Results, row: Row) -> Answer:
    """Of a row of the energy, peak or minimum forecast."""
    column = outcome_column(row)
    parts = makeup(results, row)
    history = subject.history_of(results, row)
    scale = subject.scale_of(results, row, max(abs(row[column]), abs(parts.get(BASE, 0.0))))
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
        sentences=[*opening.sentences(results, row, number, scale, *history), *_closing(row, number, scale)],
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
    shown = (step for step in steps if scale.shows(step.value) and step.label != SMALL)
    ranked = sorted(shown, key=lambda step: -abs(step.value))
    return [f"{_in_a_sentence(step.label)} ({scale.words(step.value, signed=True)})" for step in ranked[:STEPS_TOLD]]


def _in_a_sentence(label: str) -> str:
    """Adjustments come with a capital, and take no article."""
    return f"the {label}" if label[:1].islower() else label[:1].lower() + label[1:]


def _reason(results: Results, row: Row, key: Key) -> str:
    if key == BASE and row["method"] == "planned":
        return "it is a new site, and its load is to come from others"
    if key == BASE:
        return _start_words(results, row) + _replay(results, row)
    if key == TIMING:
        return timing_words(row)
    if key == TREND:
        rate = trend_rate(results, row)
        return REASONS[TREND] if rate is None else f"apart from the drivers, use changes by {percent(rate)} a year"
    if key.kind is Kind.DRIVER:
        return _driver_words(results, row, key.name)
    decisions = decided.decisions_at(results, row["site"], row["scenario"])
    return REASONS.get(key) or next((own["outcome"] for own in decisions if own["name"] == key.name), "")


def timing_words(row: Row) -> str:
    if "season" not in row:
        return "leap days and working days"
    return f"leap days, working days, and the time of day at which the {measure_of(row)} falls"


def _start_words(results: Results, row: Row) -> str:
    if row["method"] == "recent_peaks":
        return f"the POE{row['poe']} level among the peaks of recent seasons"
    what = f"the POE{row['poe']} {measure_of(row)}" if "season" in row else "a year of normal weather"
    # A simulation finds the extreme after the adjustments, and its baseline is the demand at that time.
    if row["method"] == "half_hourly" and any(row.get(f"{name}_mw") for name in results.lineage.adjustments):
        what = f"demand at the time of the {measure_of(row)},"
    apart = [words for name, words in APART.items() if row.get(f"{name}_mw") or row.get(f"{name}_mwh")]
    return f"{what} with the customers and habits of {label_of(results, base_year(results, row))}" + (
        f", before {subject.listed(apart)}" * bool(apart)
    )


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
    growth = driver_growth(results, row, driver, base_year(results, row))
    told = [] if growth is None else [f"it {_moves(growth)} by then"]
    terms = [term for term in term_rows(results, row) if term["term"] in (f"change in {driver}", f"log({driver})")]
    for term in terms:
        if _lags(term, driver, growth):
            told = [f"averaged over the years that customers take to respond, it {_moves(math.expm1(term['value']))}"]
        if elasticity := term["coefficient"]:
            told.append(f"each 1% more {'adds' if elasticity > 0 else 'takes off'} {number(abs(elasticity), 2)}%")
    if told and not terms and _lags_in_energy(results, row, driver):
        told.append("earlier changes still act, as customers take years to respond")
    return ", and ".join(told)


def _lags(term: Row, driver: str, growth: float | None) -> bool:
    return term["term"] == f"change in {driver}" and abs(math.expm1(term["value"]) - (growth or 0.0)) > LAGGING


def _lags_in_energy(results: Results, row: Row, driver: str) -> bool:
    """For a group's number, or a simulated one, which grow as the energy of their sites does."""
    for site in sites_behind(results, row):
        if energy := energy_row(results, Row(row.table, row.number, (row | {"site": site}).items())):
            growth = driver_growth(results, energy, driver, base_year(results, energy))
            if any(_lags(term, driver, growth) for term in term_rows(results, energy)):
                return True
    return False


def _moves(share: float) -> str:
    return f"{'rises' if share >= 0 else 'falls'} by {share_of(abs(share))}"


def _adjustment(results: Results, row: Row, column: str, scale: Scale) -> Part:
    part, name = forecast_part(results, row, column), column.rpartition("_")[0]
    items = sorted((item for item in part.parts if scale.shows(item.value)), key=lambda item: -abs(item.value))
    if column == "weather_mwh":
        how = f"the weather that gives more energy {opening.CHANCES[row['poe']]}, against normal weather"
    else:
        how = items_listed(((item.label, item.value) for item in items), words(name), scale) or rounded(part.how)
    if name in (TRANSFER, NETTING) and len(items) == 1:
        how = f"{items[0].label}, {rounded(items[0].how)}"
    if len(rows := item_rows(results, row, name)) == 1 and (item := rows[0])["quantity"]:
        how = f"{item['item']}: " * (item["item"].casefold() != words(name).casefold()) + _item_words(item, part)
    return Part(label=words(name), value=part.value, how=how, source=part.source)


def items_listed(items: Iterable[tuple[str, float]], label: str, scale: Scale) -> str:
    """Those that show, unless they only repeat the step's label."""
    shown = [(name, value) for name, value in items if scale.shows(value)]
    told = subject.listed([f"{name} {scale.number(value, signed=True)}" for name, value in shown])
    return told * ([name.casefold() for name, _ in shown] != [label.casefold()])


def _item_words(item: Row, part: Part) -> str:
    told, factor = f"{number(abs(item['quantity']))} {item['unit']}", abs(part.value / item["quantity"])
    if item["unit"].startswith("MWh") and part.unit == "MW":
        told = f"the part of {told} that falls at that time"
    elif item["unit"] == part.unit == "MW" and factor < 0.995:
        told = f"{share_of(factor)} of {told} at that time"
    elif not math.isclose(factor, 1, abs_tol=0.005):
        told += f" × {number(factor)}" + " hours" * (item["unit"] == "MW" and part.unit == "MWh")
    return told + f" ({item['basis'].replace('_', ' ')})" * bool(item["basis"])


def _closing(row: Row, number: Part, scale: Scale) -> Iterator[str]:
    start, *steps = number.parts
    moves = largest_steps(steps, scale)
    moved = f". The largest {'steps from there are' if moves[1:] else 'step from there is'} {subject.listed(moves)}"
    yield f"The forecast starts from {scale.words(start.value)}{moved if moves else ', and stays there'}."
    if row.get("growth_low") is not None and scale.shows(row["growth_high"] - row["growth_low"]):
        ends = f"{scale.number(row['growth_low'])} to {scale.words(row['growth_high'])}"
        yield f"Growth may turn out otherwise, and the 80% range for that is {ends}."
