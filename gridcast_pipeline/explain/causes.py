"""Which of history, drivers and model differ between two forecasts of one number, and roughly what each is worth."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from gridcast_pipeline.explain import decided
from gridcast_pipeline.explain.forecast_parts import (
    ENERGY_TERMS,
    contribution_of,
    energy_row,
    fitted_site,
    is_product,
    item_rows,
    measure_of,
    model_row,
    term_rows,
)
from gridcast_pipeline.explain.periods import at, driver_path, middle_of
from gridcast_pipeline.explain.source_rows import drivers_named
from gridcast_pipeline.outputs.report.wording import counted
from gridcast_pipeline.results.changes import changed_inputs, changed_settings, changed_software
from gridcast_pipeline.results.reading import Results, Row

# Settings that choose or fit a model. The others act through history, drivers or adjustments, which are compared.
ENERGY_SETTINGS = re.compile(r"energy\.(?!compare|by_month|year_ends)|drivers\..*\.(sign|role):")
DEMAND_SETTINGS = re.compile(rf"{ENERGY_SETTINGS.pattern}|peak\.(?!compare)|seed:|seasons\.|horizon_years:|scenarios:")
DECISION_SETTINGS = re.compile(r"cleaning\.(keep|discard|transfers)\b|inputs\.decisions\b|ignore_decisions:")
# A driver that moved less than this in the old forecast shows too little of its effect to be scaled up.
MIN_MOVEMENT = 1e-4


@dataclass(frozen=True)
class Pair:
    old: Results
    new: Results

    @property
    def origin(self) -> int:
        """The later of the two last years of history."""
        return max(self.old.manifest.last_history_year, self.new.manifest.last_history_year)

    @cached_property
    def settings(self) -> list[str]:
        return changed_settings(self.old.settings, self.new.settings)

    @cached_property
    def software(self) -> list[str]:
        old, new = self.old.manifest, self.new.manifest
        return changed_software(old.versions, old.code_sha256, new.versions, new.code_sha256)

    @cached_property
    def decisions(self) -> list[Row]:
        """Those that do something in only one of the two."""
        return decided.differing(self.old.rows(decided.TABLE), self.new.rows(decided.TABLE))

    @cached_property
    def only_decisions(self) -> bool:
        """Whether nothing else differs, so that they are the cause of every change."""
        inputs = changed_inputs(self.old.manifest.inputs, self.new.manifest.inputs)
        others = [line for line in self.settings if not DECISION_SETTINGS.match(line)]
        return bool(self.decisions) and not (self.software or others or any(i["kind"] != decided.TABLE for i in inputs))

    @cached_property
    def network_changed(self) -> bool:
        """Whether the past energy that `combined` pools across sites differs."""
        return bool(self.new.settings["energy"]["combined"].get("pooled")) and _rows_differ(
            self, "energy_history", None
        )


def _differ(old: dict[int, float], new: dict[int, float], years: range) -> bool:
    return any(not math.isclose(old[y], new[y], rel_tol=1e-12) for y in years if y in old and y in new)


def _drivers_differ(pair: Pair, old: Row, new: Row, years: range) -> bool:
    sites = dict.fromkeys((old["site"], fitted_site(pair.old, old), *pair.old.members(old["site"])))
    return any(
        _differ(
            driver_path(pair.old, site, old["scenario"], name),
            driver_path(pair.new, site, new["scenario"], name),
            years,
        )
        for site in sites
        for name in pair.old.settings["drivers"]
    )


def projections_changed(pair: Pair, old: Row, new: Row) -> bool:
    """Whether any driver differs after the old end of history. A season takes something of the next year's value."""
    years = range(pair.old.manifest.last_history_year + 1, old["year"] + 1 + ("season" in old))
    return _drivers_differ(pair, old, new, years)


def history_changed(pair: Pair, old: Row, new: Row) -> bool:
    last_year = pair.old.manifest.last_history_year
    tables = ("energy_history", "weather_years", *(("peak_history",) if "season" in old else ()))
    sites = dict.fromkeys((old["site"], fitted_site(pair.old, old)))
    return (
        pair.old.manifest.last_day != pair.new.manifest.last_day
        or any(_rows_differ(pair, table, site) for table in tables for site in sites)
        or _drivers_differ(pair, old, new, range(1900, last_year + 1))
    )


def borrowed_history_changed(pair: Pair, new: Row) -> bool:
    return "combined" in (new["method"], pair.new.settings["energy"]["method"]) and pair.network_changed


def _rows_differ(pair: Pair, table: str, site: str | None) -> bool:
    """A column that only one release writes is no change."""
    shared = [name for name in pair.old.columns(table) if name in pair.new.columns(table)]
    old, new = ([row.pick(*shared) for row in results.rows(table, site)] for results in (pair.old, pair.new))
    return old != new


def decision_changes(pair: Pair, old: Row, new: Row) -> list[Row]:
    """The decisions behind the number that differ."""
    before = decided.comparable(decided.decisions_at(pair.old, old["site"], old["scenario"]), pair.new)
    after = decided.comparable(decided.decisions_at(pair.new, new["site"], new["scenario"]), pair.old)
    return decided.on_measure(decided.differing(before, after), measure_of(new))


def model_changes(pair: Pair, old: Row, new: Row) -> list[str]:
    """How the model differs, other than by being fitted to other data."""
    if old["method"] != new["method"]:
        return [f"the method went from {old['method']} to {new['method']}"]
    changes = []
    if _form(pair.old, old) != _form(pair.new, new):
        names = [model["model"] if model else "" for model in (model_row(pair.old, old), model_row(pair.new, new))]
        changes.append(f"'{names[0]}' gave way to '{names[1]}'" if names[0] != names[1] else "it has other terms")
    relevant = DEMAND_SETTINGS if "season" in old else ENERGY_SETTINGS
    if keys := [line.partition(":")[0] for line in pair.settings if relevant.match(line)]:
        changes.append(keys[0] + f" and {counted(len(keys) - 1, 'more setting')}" * (len(keys) > 1) + " changed")
    return changes + (["the software changed"] if pair.software else [])


def _form(results: Results, row: Row) -> tuple[set[str], set[float | None]]:
    """The model's terms without the years and counts in their names, and the years of history that it was offered."""
    model = model_row(results, row)
    key = model.pick("method", "model") if model and "season" not in row else {"method": None}
    chosen = results.rows("model_candidates", fitted_site(results, row), target="energy", verdict="chosen", **key)
    return {re.sub(r"\d+", "", t["term"]) for t in term_rows(results, row)}, {own["window_years"] for own in chosen}


def adjustments_changed(pair: Pair, old: Row, new: Row) -> bool:
    def amounts(results: Results, row: Row) -> list[dict[str, object]]:
        items = (item for name in results.lineage.adjustments for item in item_rows(results, row, name))
        return [item.pick("quantity", "factor", "shape") for item in items]

    shapes = [results.rows("adjustment_shapes", old["site"]) for results in (pair.old, pair.new)]
    return amounts(pair.old, old) != amounts(pair.new, new) or shapes[0] != shapes[1]


def driver_effects(pair: Pair, old: Row, scenario: str) -> dict[str, float]:
    """What each driver's new path would do to the old model's baseline, as a share of it. A first-order estimate.

    Paths are compared by their growth from the old end of history, so that a rebased index is not read as a change.
    """
    terms, site = term_rows(pair.old, old), fitted_site(pair.old, old)
    baseline = sum(map(contribution_of, terms))
    if not terms and measure_of(old) == "energy":
        return _of_members(pair, old, scenario)
    level = next((term for term in terms if term["term"] in ENERGY_TERMS), None)
    if level and (energy := energy_row(pair.old, old)):
        return driver_effects(pair, energy, scenario)
    effects: dict[str, float] = {}
    for term in terms if baseline else ():
        for driver in drivers_named(pair.old, [term["term"]]):
            paths = driver_path(pair.old, site, old["scenario"], driver), driver_path(pair.new, site, scenario, driver)
            effect = _term_effect(term, baseline, *paths, pair.old.manifest.last_history_year, middle_of(pair.old, old))
            effects[driver] = effects.get(driver, 0.0) + effect / baseline
    return effects


def _of_members(pair: Pair, group: Row, scenario: str) -> dict[str, float]:
    effects: dict[str, float] = {}
    for site in pair.old.members(group["site"]) if group["baseline_mwh"] else ():
        for own in pair.old.rows(group.table, site, **group.pick("scenario", "year", "poe")):
            for driver, share in driver_effects(pair, own, scenario).items():
                effects[driver] = effects.get(driver, 0.0) + share * own["baseline_mwh"] / group["baseline_mwh"]
    return effects


def _term_effect(
    term: Row, baseline: float, old: dict[int, float], new: dict[int, float], base_year: int, when: float
) -> float:
    was, now, old_base, new_base = at(old, when), at(new, when), old.get(base_year), new.get(base_year)
    if was is None or now is None or old_base is None or new_base is None:
        return 0.0
    now *= old_base / new_base if old_base and new_base else 1.0
    contribution = contribution_of(term)
    if term["coefficient"] is not None and term["method"] == "combined":
        # Its coefficients are elasticities.
        return float(baseline * ((now / was) ** term["coefficient"] - 1)) if now > 0 < was else 0.0
    if is_product(term) and term["value"]:
        return contribution * (now / was - 1) if was else 0.0
    # Any other term is the effect of the driver's movement since the end of history.
    return contribution * (now - was) / (was - old_base) if abs(was - old_base) > MIN_MOVEMENT * abs(was) else 0.0


def history_effect(pair: Pair, old: Row, new: Row) -> float | None:
    """By what share the latest underlying energy came in above the old view of it, beyond what drivers explain."""
    year = pair.origin
    was, now = underlying_mwh(pair.old, old, year), underlying_mwh(pair.new, new, year)
    if not was or not now:
        return None
    forecast = pair.old.row("energy_forecast", old["site"], scenario=old["scenario"], year=year, poe=50)
    return now / was - 1 - (sum(driver_effects(pair, forecast, new["scenario"]).values()) if forecast else 0.0)


def underlying_mwh(results: Results, row: Row, year: int, site: str = "") -> float | None:
    """Normalised energy with PV added back, of the row's site or another: as it was, or else as it was forecast."""
    if past := results.row("energy_history", site or row["site"], year=year):
        return float(past["normalised_mwh"] + past["pv_mwh"])
    forecast = results.row("energy_forecast", site or row["site"], scenario=row["scenario"], year=year, poe=50)
    if forecast is None:
        return None
    # Whatever PV was not taken off as an adjustment is already out of the baseline.
    pv_mwh = sum(item["quantity"] * item["factor"] for item in item_rows(results, forecast, "pv"))
    return float(forecast["baseline_mwh"] + forecast["pv_mwh"] - pv_mwh)
