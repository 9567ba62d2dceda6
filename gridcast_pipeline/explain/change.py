"""The answer to why a forecast changed: a few sentences, the steps from the old number, and the sites that moved."""

from collections.abc import Iterator

from gridcast_pipeline.explain import bridge, causes, subject
from gridcast_pipeline.explain.build_up import (
    REASONS,
    driver_growth,
    label_for,
    largest_steps,
    tidied,
    trend_rate,
)
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.decided import TABLE
from gridcast_pipeline.explain.document import Answer, Part, Scale, Section, Series
from gridcast_pipeline.explain.forecast_parts import LEVEL, forecast_part, measure_of, outcome_column
from gridcast_pipeline.explain.makeup import (
    BASE,
    FITTED,
    LATE,
    OWN_LEVEL,
    TIMING,
    TREND,
    Key,
    Kind,
    Makeup,
    makeup,
    only,
)
from gridcast_pipeline.explain.periods import label_of
from gridcast_pipeline.explain.split import SITES, START, WEATHER, split, times_average
from gridcast_pipeline.explain.sums import cell, unit_of
from gridcast_pipeline.outputs.report.wording import percent, share_of, words
from gridcast_pipeline.results.reading import Results, Row
from gridcast_pipeline.study.base import TOTAL

SITES_RANKED = 8
NOTABLE_SHIFT = 0.005
SHIFTS = {
    LATE: "the last months of history move",
    OWN_LEVEL: "past weather-corrected peaks move",
    FITTED: "the regression's fit moves",
}
DRIVERS = Key(Kind.DRIVER)
ALWAYS_SHOWN = (START, WEATHER, TREND, DRIVERS)
LABELS = {WEATHER: "weather response", DRIVERS: "drivers", SITES: bridge.SITES}


def change_of(pair: Pair, old: Row, new: Row) -> Answer:
    column = outcome_column(new)
    parts, scale = split(pair, old, new), Scale.of(max(abs(old[column]), abs(new[column])), unit_of(column))
    # A small change needs another figure to be seen.
    if 0 < max(map(abs, parts.values())) * scale.factor < 10 ** (1 - scale.places):
        scale = scale.model_copy(update={"places": scale.places + 1})
    steps = [
        Part(label=_label(key), value=value, how=_reason(pair, old, new, key, parts, scale))
        for key, value in _steps(parts).items()
    ]
    steps = tidied([cell(old, column, label=bridge.OLD), *steps], scale, kept=1 + len(ALWAYS_SHOWN))
    number = cell(new, column, label="new forecast").model_copy(update={"parts": steps})
    series = [
        *subject.history_of(pair.new, new),
        Series(label="Old forecast", role="old", values=subject.forecast_by_year(pair.old, old)),
        Series(label="New forecast", role="forecast", values=subject.forecast_by_year(pair.new, new)),
        subject.asked(pair.new, new),
    ]
    change = new[column] - old[column]
    moved = f"{'rose' if change > 0 else 'fell'} by {scale.words(abs(change))}" if change else "did not change"
    return Answer(
        heading=f"{subject.heading_of(pair.new, new)} {moved}",
        sentences=list(_sentences(pair, old, new, number, scale)),
        number=number,
        scale=scale,
        series=series,
        years=subject.year_names(pair.new, new, series),
        ranking=_ranking(pair, old, new),
    )


def split_steps(pair: Pair, old: Row, new: Row) -> dict[str, float]:
    """The split, by the label of each step."""
    return {_label(key): value for key, value in _steps(split(pair, old, new)).items()}


def _steps(parts: Makeup) -> Makeup:
    """In the order shown, with the drivers as one."""
    drivers = only(parts, [Kind.DRIVER])
    steps = {key: value for key, value in parts.items() if value and key not in drivers}
    steps = dict.fromkeys(ALWAYS_SHOWN, 0.0) | steps | {DRIVERS: sum(drivers.values())}
    return dict(sorted(steps.items(), key=lambda step: step[0].kind.value))


def _label(key: Key) -> str:
    if key.kind is Kind.ADJUSTMENT:
        return words(key.name.rpartition("_")[0])
    return LABELS.get(key) or (label_for(key) if key != Key(Kind.RULING) else "decisions at other sites")


def _reason(pair: Pair, old: Row, new: Row, key: Key, parts: Makeup, scale: Scale) -> str:
    if key in ALWAYS_SHOWN and not scale.shows(_steps(parts)[key]):
        return ""
    if key == START:
        return "; ".join(_start_words(pair, old, new))
    if key == WEATHER:
        if "season" not in new:
            return f"what POE{new['poe']} weather adds to a normal year"
        was, now = times_average(pair.old, old), times_average(pair.new, new)
        what = f"in POE{new['poe']} weather, the {measure_of(new)}"
        return f"{what} is {now:.2f} times average demand, against {was:.2f} before" if was and now else ""
    if key == TREND:
        was, now = trend_rate(pair.old, old), trend_rate(pair.new, new)
        if was is None or now is None:
            return REASONS[TREND]
        return f"apart from the drivers, use changes by {percent(now)} a year, against {percent(was)} before"
    if key == DRIVERS:
        return _drivers_words(pair, old, new, only(parts, [Kind.DRIVER]), scale)
    if key == SITES:
        return bridge.moved_sites(set(pair.old.members(old["site"])), set(pair.new.members(new["site"])))
    if key.kind is Kind.ADJUSTMENT:
        return _items_words(pair, old, new, key.name, scale)
    if key == TIMING:
        return REASONS[TIMING]
    return _decision_words(pair, key.name)


def _origin(pair: Pair) -> int:
    return max(pair.old.manifest.last_history_year, pair.new.manifest.last_history_year)


def _start_words(pair: Pair, old: Row, new: Row) -> Iterator[str]:
    year = _origin(pair)
    was, now = causes.underlying_mwh(pair.old, old, year), causes.underlying_mwh(pair.new, new, year)
    if was and now and abs(share := now / was - 1) >= 0.0005:
        view = "expected" if year > pair.old.manifest.last_history_year else "had it"
        yield (
            f"at normal weather, energy in {label_of(pair.new, year)} was {share_of(abs(share))} "
            f"{'above' if share > 0 else 'below'} where the old forecast {view}"
        )
    before, after = makeup(pair.old, old), makeup(pair.new, new)
    for key, what in SHIFTS.items():
        was, now = (parts.get(key, 0.0) / parts[BASE] if parts.get(BASE) else 0.0 for parts in (before, after))
        if abs(now - was) >= NOTABLE_SHIFT:
            yield f"{what} the start by {percent(now)}, against {percent(was)} before"


def _drivers_words(pair: Pair, old: Row, new: Row, drivers: Makeup, scale: Scale) -> str:
    told, refitted = [], []
    for key, value in sorted(drivers.items(), key=lambda driver: -abs(driver[1])):
        was, now = (driver_growth(*side, key.name, _origin(pair)) for side in ((pair.old, old), (pair.new, new)))
        effect = f"{key.name} {scale.number(value, signed=True)}"
        if was is not None and now is not None and percent(was) != percent(now):
            told.append(f"{effect}, as it changes by {percent(now)} by then, against {percent(was)} before")
        elif scale.shows(value):
            refitted.append(effect)
    again = [f"the same projections have another effect in the new model: {subject.listed(refitted)}"]
    return "; ".join(told + again * bool(refitted))


def _items_words(pair: Pair, old: Row, new: Row, column: str, scale: Scale) -> str:
    changes: dict[str, float] = {}
    for results, row, sign in ((pair.old, old, -1), (pair.new, new, 1)):
        for item in forecast_part(results, row, column).parts if column in row else ():
            changes[item.label] = changes.get(item.label, 0.0) + sign * item.value
    ranked = sorted(changes.items(), key=lambda item: -abs(item[1]))
    return subject.listed([f"{name} {scale.number(value, True)}" for name, value in ranked if scale.shows(value)])


def _decision_words(pair: Pair, name: str) -> str:
    if not name:
        return "the model borrows the typical growth of all sites"
    for results, withdrawn in ((pair.new, ""), (pair.old, "no longer in force: ")):
        if row := results.row(TABLE, name=name, status="applied"):
            return f"{withdrawn}{row['outcome']}"
    return "their joint effect"


def _name(results: Results, otherwise: str) -> str:
    return f"filing {results.filing.name}" if results.filing else f"the {otherwise} forecast"


def _sentences(pair: Pair, old: Row, new: Row, number: Part, scale: Scale) -> Iterator[str]:
    start, *steps = number.parts
    was, now = _name(pair.old, "old"), _name(pair.new, "new")
    if start.value == number.value:
        yield f"It is {scale.words(number.value)} in both {was} and {now}."
        return
    share = f", a change of {percent(number.value / start.value - 1)}" if start.value > 0 else ""
    yield f"It was {scale.words(start.value)} in {was}, and is {scale.words(number.value)} in {now}{share}."
    if differences := list(_differences(pair, old, new)):
        yield f"What differs between them: {'; '.join(differences)}."
    if moves := largest_steps(steps, scale):
        yield f"The change is {'mostly ' * (len(moves) > 1)}in {subject.listed(moves)}."


def _differences(pair: Pair, old: Row, new: Row) -> Iterator[str]:
    found = bridge.causes_of(pair, old, new, [])
    was, now = pair.old.manifest.last_day, pair.new.manifest.last_day
    if was != now:
        yield f"new history, to {now:%B %Y} in place of {was:%B %Y}"
    elif bridge.HISTORY in found and not pair.only_decisions:
        yield "revised history" + " at other sites" * (not causes.history_changed(pair, old, new))
    if bridge.DRIVERS in found:
        yield "the drivers' projections"
    if changes := causes.model_changes(pair, old, new):
        yield f"the model, in that {subject.listed(changes)}"
    if (before := set(pair.old.members(old["site"]))) != (after := set(pair.new.members(new["site"]))):
        yield f"its sites ({bridge.moved_sites(before, after)})"
    if decisions := causes.decision_changes(pair, old, new):
        yield f"decisions ({subject.listed(list(dict.fromkeys(row['name'] for row in decisions)))})"
    if causes.adjustments_changed(pair, old, new):
        yield "the inputs of adjustments"


def _planned_rows(pair: Pair, old: Row, new: Row) -> Iterator[tuple[str, Row | None, Row | None]]:
    """The total's new substations, which have no model and so are not among its members."""
    was, now = (
        {own["site"]: own for own in results.rows(row.table, method="planned", **row.pick(*LEVEL))}
        if row["site"] == TOTAL
        else {}
        for results, row in ((pair.old, old), (pair.new, new))
    )
    return ((site, was.get(site), now.get(site)) for site in sorted(was | now))


def _ranking(pair: Pair, old: Row, new: Row) -> Section | None:
    column = outcome_column(new)
    moves = [
        ((now[column] if now else 0.0) - (was[column] if was else 0.0), site, was, now)
        for site, was, now in (*bridge.member_rows(pair, old, new), *_planned_rows(pair, old, new))
    ]
    moves = sorted((move for move in moves if move[0]), key=lambda move: -abs(move[0]))
    if not moves:
        return None
    scale = Scale.of(max(abs(row[column]) for move in moves[:SITES_RANKED] for row in move[2:] if row), unit_of(column))
    rows = []
    for change, site, was, now in moves[:SITES_RANKED]:
        steps = split_steps(pair, was, now) if was and now else {"added" if now else "removed": change}
        rows.append(
            {
                "Site": site,
                "Old": scale.number(was[column]) if was else "",
                "New": scale.number(now[column]) if now else "",
                f"Change, {scale.unit}": scale.number(change, signed=True),
                "Share": percent(change / was[column]) if was and was[column] > 0 else "",
                "Mostly": max(steps, key=lambda label: steps[label] * change),
            }
        )
    note = f"The first {SITES_RANKED} of {len(moves):,} that moved." if len(moves) > SITES_RANKED else ""
    own = f" Each site has its {measure_of(new)} at its own time, so they do not add up." * ("season" in new)
    return Section(title="Sites that moved most", note=(note + own).strip(), rows=rows)
