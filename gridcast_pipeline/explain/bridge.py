"""The bridge from an old number to the new one. It adds up exactly, and each step says how sure it is."""

from collections.abc import Iterator

from gridcast_pipeline.explain import causes, decided
from gridcast_pipeline.explain.causes import Pair
from gridcast_pipeline.explain.document import Part
from gridcast_pipeline.explain.explain import subject_of
from gridcast_pipeline.explain.forecast_parts import LEVEL, addends, measure_of, outcome_column
from gridcast_pipeline.explain.late_parts import TRANSFER, transfer_changes
from gridcast_pipeline.explain.sums import cell, name_of, unit_of
from gridcast_pipeline.results.reading import Row

OLD, HISTORY, DRIVERS, MODEL = "old forecast", "new history", "drivers", "model"
SITES, TIMING, OTHER, ROUNDING = "sites added or removed", "time of day", "other", "rounding"
DECISIONS = "decisions"
EXACT, ESTIMATE, REMAINDER = "exact", "estimate", "remainder"
DECIMALS = 6


def bridge(pair: Pair, old: Row, new: Row) -> Part:
    """The new number, whose parts are the old number and each step from it."""
    outcome = outcome_column(new)
    steps = [cell(old, outcome, label=OLD), *_steps(pair, old, new)]
    for step in steps:
        step.value, step.unit = round(step.value, DECIMALS) + 0.0, unit_of(outcome)
    if gap := round(new[outcome] - sum(step.value for step in steps), DECIMALS):
        steps.append(Part(label=ROUNDING if abs(gap) < 1e-3 else OTHER, value=gap, unit=unit_of(outcome)))
    change = f"{new[outcome] / old[outcome] - 1:+z.2%} on the old" if old[outcome] > 0 else ""
    whole = cell(new, outcome, change, f"{measure_of(new)}: {subject_of(new)}")
    return whole.model_copy(update={"parts": steps})


def _steps(pair: Pair, old: Row, new: Row) -> list[Part]:
    before, after = set(pair.old.members(old["site"])), set(pair.new.members(new["site"]))
    baseline = next(name for name in new if name.startswith("baseline_"))
    columns = [name for name in dict.fromkeys(addends(new) + addends(old)) if name != baseline]
    if before and after and measure_of(new) == "energy":
        steps = _sum_of_sites(pair, old, new)
    elif before != after:
        moved = moved_sites(before, after)
        how = f"{REMAINDER}: a peak is not a sum, so this holds history, drivers and model too ({moved})"
        steps = [Part(label=SITES, value=new[baseline] - old[baseline], how=how)]
    else:
        steps = _baseline_steps(pair, old, new, baseline)
    for name in columns:
        if change := new.get(name, 0.0) - old.get(name, 0.0):
            is_transfer = name.startswith(TRANSFER)
            parts = transfer_changes(((pair.old, old), (pair.new, new)), name, measure_of(new)) if is_transfer else []
            steps.append(Part(label=name_of(name), value=change, how=f"{EXACT}: the change in {name}", parts=parts))
    return steps


def moved_sites(before: set[str], after: set[str]) -> str:
    moves = {"added": after - before, "removed": before - after}
    return "; ".join(f"{move} {', '.join(sorted(sites))}" for move, sites in moves.items() if sites)


def member_rows(pair: Pair, old: Row, new: Row) -> Iterator[tuple[str, Row | None, Row | None]]:
    """Each site of a group, with its own old and new rows if it was in the group then."""
    before, after = set(pair.old.members(old["site"])), set(pair.new.members(new["site"]))
    for site in sorted(before | after):
        was = pair.old.row(old.table, site, **old.pick(*LEVEL)) if site in before else None
        yield site, was, pair.new.row(new.table, site, **new.pick(*LEVEL)) if site in after else None


def _sum_of_sites(pair: Pair, old: Row, new: Row) -> list[Part]:
    """A group's energy baseline is the sum of its sites', so its steps are too."""
    by_label: dict[str, list[Part]] = {label: [] for label in (HISTORY, DRIVERS, MODEL, DECISIONS, OTHER, SITES)}
    for site, was, now in member_rows(pair, old, new):
        if was and now:
            steps = _baseline_steps(pair, was, now, "baseline_mwh")
        else:
            value = (now["baseline_mwh"] if now else 0.0) - (was["baseline_mwh"] if was else 0.0)
            steps = [Part(label=SITES, value=value, how=f"{EXACT}: its baseline")]
        for step in steps:
            by_label[step.label].append(Part(label=site, value=step.value, unit="MWh", how=step.how))
    return [
        Part(label=label, value=sum(part.value for part in parts), how=f"{_basis(parts)}: by site", parts=parts)
        for label, parts in by_label.items()
        if parts
    ]


def basis_of(step: Part) -> str:
    return step.how.partition(":")[0]


def _basis(parts: list[Part]) -> str:
    bases = set(map(basis_of, parts))
    return bases.pop() if len(bases) == 1 else ESTIMATE


def causes_of(pair: Pair, old: Row, new: Row, decisions: list[Row]) -> dict[str, str]:
    """What differs behind the two baselines, in the order in which the change is shared out."""
    found = {}
    if causes.projections_changed(pair, old, new):
        found[DRIVERS] = "the drivers' projections changed"
    if causes.history_changed(pair, old, new):
        found[HISTORY] = "the same model, fitted to new or revised history"
    elif causes.borrowed_history_changed(pair, new):
        found[HISTORY] = "the history of other sites changed, and `combined` borrows from them"
    if model := causes.model_changes(pair, old, new):
        found[MODEL] = "; ".join(model)
    if "season" in new and causes.adjustments_changed(pair, old, new) and _timed(old, new):
        if HISTORY in found or MODEL in found:
            found[list(found)[-1]] += "; it holds any shift in the time of day"
        else:
            found[TIMING] = "the adjustments changed, and with them the time at which the baseline is taken"
    if decisions and found.keys() & {MODEL, TIMING}:
        found[list(found)[-1]] += f"; it holds {decided.named(decisions)}"
    elif decisions:
        found[DECISIONS] = decided.named(decisions)
    return found


def _baseline_steps(pair: Pair, old: Row, new: Row, column: str) -> list[Part]:
    """A lone cause takes the whole change. Of several, all but the last are estimated, and the last takes the rest."""
    change = new[column] - old[column]
    if not change:
        return []
    decisions = causes.decision_changes(pair, old, new)
    if pair.only_decisions and old["scenario"] == new["scenario"]:
        how = decided.causes_named(decisions, pair.decisions)
        return [Part(label=DECISIONS, value=change, how=f"{EXACT}: {how}")]
    found = causes_of(pair, old, new, decisions)
    if not found:
        how = f"{REMAINDER}: no published table or model setting shows why. See the changed inputs and settings"
        return [Part(label=OTHER, value=change, how=how)]
    *earlier, last = found
    if not earlier:
        return [Part(label=last, value=change, how=f"{EXACT}: {found[last]}")]
    steps = [_drivers_step(pair, old, new, old[column])] if DRIVERS in earlier else []
    if HISTORY in earlier:
        found[last] += "; it holds the refit too"
        if (share := causes.history_effect(pair, old, new)) is not None:
            how = f"{ESTIMATE}: the latest year's underlying energy is {share:+z.2%} on the old view, carried forward"
            steps.insert(0, Part(label=HISTORY, value=share * old[column], how=how))
        else:
            found[last] += ", and new history, which has no complete latest year to measure it by"
    rest = change - sum(step.value for step in steps)
    steps.append(Part(label=last, value=rest, how=f"{REMAINDER}: {found[last]}"))
    return sorted(steps, key=lambda step: step.label != HISTORY)


def _timed(old: Row, new: Row) -> bool:
    """Whether adjustments can have moved the baseline: these methods apply them before they look for the extreme."""
    moved = old.pick("month", "time_of_day") != new.pick("month", "time_of_day")
    return moved or new["method"] in ("combined", "half_hourly")


def _drivers_step(pair: Pair, old: Row, new: Row, baseline: float) -> Part:
    effects = causes.driver_effects(pair, old, new["scenario"])
    parts = [Part(label=driver, value=share * baseline) for driver, share in effects.items() if share]
    how = "the new projections in the old model" if effects else "the old model has no term that names a driver"
    return Part(label=DRIVERS, value=sum(part.value for part in parts), how=f"{ESTIMATE}: {how}", parts=parts)
