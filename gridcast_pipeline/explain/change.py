"""The answer to why a forecast changed: a few sentences, the steps from the old number, and the sites that moved."""

from collections.abc import Iterator

from gridcast_pipeline.explain import bridge, causes, decided, subject
from gridcast_pipeline.explain.build_up import (
    REASONS,
    driver_growth,
    items_listed,
    label_for,
    largest_steps,
    tidied,
    timing_words,
    trend_rate,
)
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.differences import differences
from gridcast_pipeline.explain.document import Answer, Part, Scale, Section, Series
from gridcast_pipeline.explain.forecast_parts import LEVEL, forecast_part, measure_of, outcome_column
from gridcast_pipeline.explain.makeup import (
    BASE,
    DECIDED,
    FITTED,
    JOINT,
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
from gridcast_pipeline.explain.network import SITES, network_shares
from gridcast_pipeline.explain.periods import label_of
from gridcast_pipeline.explain.split import START, WEATHER, split, times_average
from gridcast_pipeline.explain.sums import cell
from gridcast_pipeline.outputs.report.wording import percent, share_of, words
from gridcast_pipeline.results.reading import Row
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
    parts = split(pair, old, new)
    scale = subject.scale_of(pair.new, new, max(abs(old[column]), abs(new[column])))
    # A small change needs another figure to be seen.
    if 0 < max(map(abs, parts.values())) * scale.factor < 10 ** (1 - scale.places):
        scale = scale.model_copy(update={"places": scale.places + 1})
    steps = [
        Part(
            label=_label(key, new),
            value=value,
            how=_reason(pair, old, new, key, parts, scale) if key not in ALWAYS_SHOWN or scale.shows(value) else "",
        )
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
    if change and not scale.shows(change):
        moved = "hardly changed"
    return Answer(
        heading=f"{subject.heading_of(pair.new, new)} {moved}",
        sentences=[*_sentences(pair, old, new, number, scale), *_unsized(pair, old, new, parts)],
        number=number,
        scale=scale,
        series=series,
        years=subject.year_names(pair.new, new, series),
        ranking=_ranking(pair, old, new),
    )


def split_steps(pair: Pair, old: Row, new: Row) -> dict[str, float]:
    """The split, by the label of each step."""
    return {_label(key, new): value for key, value in _steps(split(pair, old, new)).items()}


def _steps(parts: Makeup) -> Makeup:
    """In the order shown, with the drivers as one."""
    drivers = only(parts, [Kind.DRIVER])
    steps = {key: value for key, value in parts.items() if value and key not in drivers}
    steps = dict.fromkeys(ALWAYS_SHOWN, 0.0) | steps | {DRIVERS: sum(drivers.values())}
    return dict(sorted(steps.items(), key=lambda step: step[0].kind.value))


def _label(key: Key, row: Row) -> str:
    if key == WEATHER and measure_of(row) == "minimum":
        return "shape of the load"
    if key.kind is Kind.ADJUSTMENT:
        return words(key.name.rpartition("_")[0])
    return LABELS.get(key) or (label_for(key) if key != Key(Kind.RULING) else "decisions at other sites")


def _reason(pair: Pair, old: Row, new: Row, key: Key, parts: Makeup, scale: Scale) -> str:
    if key == START:
        return "; ".join(_start_words(pair, old, new))
    if key == WEATHER:
        return _weather_words(pair, old, new)
    if key == TREND:
        was, now = trend_rate(pair.old, old), trend_rate(pair.new, new)
        if was is None or now is None or percent(was) == percent(now):
            return REASONS[TREND]
        return f"apart from the drivers, use changes by {percent(now)} a year, against {percent(was)} before"
    if key == DRIVERS:
        return _drivers_words(pair, old, new, only(parts, [Kind.DRIVER]), scale)
    if key == SITES:
        moved = bridge.moved_sites(set(pair.old.members(old["site"])), set(pair.new.members(new["site"])))
        return moved + "; sized by their share of energy" * ("season" in new)
    if key.kind is Kind.ADJUSTMENT:
        return _items_words(pair, old, new, key.name, scale)
    if key == TIMING:
        return timing_words(new)
    return _decision_words(pair, key.name)


def _weather_words(pair: Pair, old: Row, new: Row) -> str:
    if "season" not in new:
        return f"what POE{new['poe']} weather adds to a normal year"
    was, now = times_average(pair.old, old), times_average(pair.new, new)
    if not was or not now:
        return ""
    places = 2 if f"{was:.2f}" != f"{now:.2f}" else 3
    told = f"the POE{new['poe']} {measure_of(new)} is {now:.{places}f} times average demand"
    told += f", against {was:.{places}f} before"
    times = old.get("time_of_day"), new.get("time_of_day")
    moved = new["method"] == "half_hourly" and all(times) and times[0] != times[1]
    return told + f", and falls at {times[1]} in place of {times[0]}" * moved


def _start_words(pair: Pair, old: Row, new: Row) -> Iterator[str]:
    year, network = pair.origin, sum(network_shares(pair, old, new).values())
    was, now = causes.underlying_mwh(pair.old, old, year), causes.underlying_mwh(pair.new, new, year)
    if was and now and abs(share := now / was - 1 - network) >= 0.0005:
        view = "expected" if year > pair.old.manifest.last_history_year else "had it"
        verb = "is now forecast" if year > pair.new.manifest.last_history_year else "was"
        apart = " and apart from the changes in the network" * (abs(network) >= 0.0005)
        yield (
            f"at normal weather{apart}, energy in {label_of(pair.new, year)} {verb} {share_of(abs(share))} "
            f"{'above' if share > 0 else 'below'} where the old forecast {view}"
        )
    before, after = makeup(pair.old, old), makeup(pair.new, new)
    for key, what in SHIFTS.items():
        was, now = (parts.get(key, 0.0) / parts[BASE] if parts.get(BASE) else 0.0 for parts in (before, after))
        if abs(now - was) >= NOTABLE_SHIFT:
            yield f"{what} the start by {percent(now)}, against {percent(was)} before"


def _drivers_words(pair: Pair, old: Row, new: Row, drivers: Makeup, scale: Scale) -> str:
    told, refitted = list[str](), list[str]()
    for key, value in sorted(drivers.items(), key=lambda driver: -abs(driver[1])):
        was, now = (driver_growth(*side, key.name, pair.origin) for side in ((pair.old, old), (pair.new, new)))
        effect = f"{key.name} {scale.number(value, signed=True)}"
        if was is not None and now is not None and percent(was) != percent(now):
            told.append(f"{effect}, as it changes by {percent(now)} by then, against {percent(was)} before")
        elif scale.shows(value):
            (told if was is None or now is None else refitted).append(effect)
    again = [f"the same projections have another effect in the new model: {subject.listed(refitted)}"]
    return "; ".join(told + again * bool(refitted))


def _items_words(pair: Pair, old: Row, new: Row, column: str, scale: Scale) -> str:
    changes: dict[str, float] = {}
    for results, row, sign in ((pair.old, old, -1), (pair.new, new, 1)):
        for item in forecast_part(results, row, column).parts if column in row else ():
            changes[item.label] = changes.get(item.label, 0.0) + sign * item.value
    ranked = sorted(changes.items(), key=lambda item: -abs(item[1]))
    return items_listed(ranked, _label(Key(Kind.ADJUSTMENT, column), new), scale)


def _decision_words(pair: Pair, name: str) -> str:
    if not name:
        return "the model borrows the typical growth of all sites"
    for results, withdrawn in ((pair.new, ""), (pair.old, "no longer in force: ")):
        if row := results.row(decided.TABLE, name=name, status="applied"):
            return f"{withdrawn}{row['outcome']}"
    return "their joint effect"


def _names(pair: Pair, old: Row, new: Row) -> Iterator[str]:
    for results, row, age in ((pair.old, old, "old"), (pair.new, new, "new")):
        name = f"filing {results.filing.name}" if results.filing else f"the {age} forecast"
        yield f"the {row['scenario']} scenario of {name}" if old["scenario"] != new["scenario"] else name


def _sentences(pair: Pair, old: Row, new: Row, number: Part, scale: Scale) -> Iterator[str]:
    start, *steps = number.parts
    was, now = _names(pair, old, new)
    if start.value == number.value:
        yield f"It is {scale.words(number.value)} in both {was} and {now}."
        return
    share = f", a change of {percent(number.value / start.value - 1)}" if start.value > 0 <= number.value else ""
    yield f"It was {scale.words(start.value)} in {was}, and is {scale.words(number.value)} in {now}{share}."
    if found := list(differences(pair, old, new)):
        yield f"What differs between them: {'; '.join(found)}."
    if moves := largest_steps(steps, scale):
        yield f"The {'largest parts of the change are' if moves[1:] else 'change is in'} {subject.listed(moves)}."


def _unsized(pair: Pair, old: Row, new: Row, parts: Makeup) -> Iterator[str]:
    sized = {name for key in parts for name in key.name.split(JOINT)}
    rows = [row for row in causes.decision_changes(pair, old, new) if row["action"] not in (*DECIDED, "new_load")]
    if parts and (rows := [row for row in rows if row["name"] not in sized]):
        yield f"Any effect of {decided.named(rows)} lies within these parts."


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
    size = max(abs(row[column]) for move in moves[:SITES_RANKED] for row in move[2:] if row)
    scale = subject.scale_of(pair.new, new, size)
    rows = []
    for change, site, was, now in moves[:SITES_RANKED]:
        steps = split_steps(pair, was, now) if was and now else {"added" if now else "removed": change}
        rows.append(
            {
                "Site": site,
                "Old": scale.number(was[column]) if was else "",
                "New": scale.number(now[column]) if now else "",
                f"Change, {scale.unit}": scale.number(change, signed=True),
                "Share": percent(change / was[column]) if was and was[column] > 0 <= was[column] + change else "",
                "Mostly": max(steps, key=lambda label: steps[label] * change),
            }
        )
    note = f"The first {SITES_RANKED} of {len(moves):,} that moved." if len(moves) > SITES_RANKED else ""
    own = f" Each site has its {measure_of(new)} at its own time, so they do not add up." * ("season" in new)
    return Section(title="Sites that moved most", note=(note + own).strip(), rows=rows)
