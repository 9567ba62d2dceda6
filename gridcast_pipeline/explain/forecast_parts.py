"""Takes a forecast apart: its baseline into the model's terms, and its adjustments into their items."""

import math
from calendar import month_name
from statistics import quantiles

from gridcast_pipeline.explain import decided, late_parts
from gridcast_pipeline.explain.document import Part, figure
from gridcast_pipeline.explain.sums import UNEXPLAINED, cell, name_of, named, source_of, summed, unit_of
from gridcast_pipeline.results.reading import Results, Row
from gridcast_pipeline.study.base import TOTAL
from gridcast_pipeline.study.decisions import methods_named

LEVEL = ("scenario", "season", "year", "poe")
RECONCILIATION = "reconciliation_mw"
TRANSFER = "planned_transfer_mw"
GROUP_LIMIT = "group_limit_mw"
OUTCOMES = ("energy_mwh", "demand_mw")
# The terms by which a peak or a minimum rests on the energy forecast.
AVERAGE_TERM, FILED_TERM = "average level", "growth of the filed energy forecast"
ENERGY_TERMS = {AVERAGE_TERM, FILED_TERM}


def measure_of(row: Row) -> str:
    """`energy`, `peak` or `minimum`."""
    return "minimum" if row.table.startswith("minimum") else "peak" if "season" in row else "energy"


def outcome_column(row: Row) -> str:
    return next(name for name in OUTCOMES if name in row)


def addends(row: Row) -> list[str]:
    """The baseline and the signed columns: all that have the unit of the outcome."""
    outcome = outcome_column(row)
    return [name for name in row if name != outcome and unit_of(name) == unit_of(outcome)]


def adjustment_columns(row: Row) -> list[str]:
    return [name for name in addends(row) if not name.startswith("baseline_")]


def fitted_site(results: Results, row: Row) -> str:
    """Whose model made the row's baseline: the site's own, or the total's if that was split by shares."""
    split = measure_of(row) == "energy" and results.settings["energy"]["level"] == "total"
    return TOTAL if split else str(row["site"])


def method_run(results: Results, row: Row) -> str:
    """The name under which the row's workings are published. A simpler method may have stood in for it."""
    if row.table in ("energy_forecast", "peak_forecast", "monthly_forecast", "year_end_forecast"):
        own = decided.applied(results.rows(decided.TABLE, row["site"]), "method")
        methods = {of: name for decision in own for of, name in methods_named(decision["value"]).items()}
        return methods.get(measure_of(row), str(results.settings[measure_of(row)]["method"]))
    return str(row["method"])


def model_row(results: Results, row: Row) -> Row | None:
    table = f"{measure_of(row)}_baselines"
    return results.row(table, fitted_site(results, row), method=method_run(results, row), **_level(row))


def term_rows(results: Results, row: Row) -> list[Row]:
    table = f"{measure_of(row)}_contributions"
    return results.rows(table, fitted_site(results, row), method=method_run(results, row), **_level(row))


def energy_row(results: Results, row: Row) -> Row | None:
    """The site's POE50 energy forecast for the year nearest the row's."""
    rows = results.rows("energy_forecast", row["site"], scenario=row["scenario"], poe=50)
    return min(rows, key=lambda own: abs(own["year"] - row["year"]), default=None)


def _level(row: Row) -> dict[str, object]:
    return row.pick(*LEVEL) if "season" in row else row.pick("scenario", "year")


def contribution_of(term: Row) -> float:
    return float(term["contribution_mwh" if "contribution_mwh" in term else "contribution_mw"])


def is_product(term: Row) -> bool:
    """Whether the term's contribution is plainly its coefficient times its value."""
    coefficient, value = term["coefficient"], term["value"]
    if coefficient is None or value is None:
        return False
    return math.isclose(coefficient * value, contribution_of(term), rel_tol=1e-9, abs_tol=1e-6)


def term_part(term: Row) -> Part:
    coefficient, value = term["coefficient"], term["value"]
    if is_product(term):
        how = "" if 1 in (coefficient, value) else f"{figure(coefficient)} × {figure(value)}"
    elif coefficient is not None and value is not None:
        how = f"its share of the change, for a coefficient of {coefficient:.3g} on a value of {value:.4g}"
    else:
        how = ""
    return cell(term, next(name for name in term if name.startswith("contribution_")), how, term["term"])


def likely_time(row: Row) -> str:
    return f"most likely in {month_name[row['month']]}, at {row['time_of_day']}" if row.get("time_of_day") else ""


def forecast_part(results: Results, row: Row, column: str) -> Part:
    """Any column of a yearly or seasonal forecast."""
    if column in OUTCOMES:
        when = likely_time(row)
        return summed(cell(row, column, when), [forecast_part(results, row, name) for name in addends(row)])
    if column.startswith("baseline_"):
        return baseline_part(results, row, column)
    if column == "weather_mwh":
        return _weather_part(results, row)
    if (name := column.rpartition("_")[0]) == late_parts.TRANSFER:
        return late_parts.transfer_part(results, row, column, measure_of(row))
    if name == late_parts.NETTING and row[column]:
        return late_parts.netting_part(results, row, column, measure_of(row))
    if name == late_parts.RECONCILIATION and row[column]:
        return late_parts.reconciliation_part(results, row, column, outcome_column(row), measure_of(row))
    if column == GROUP_LIMIT and row[column]:
        return _limit_part(results, row)
    if name in results.lineage.adjustments:
        return _adjustment_part(results, row, column)
    return cell(row, column, results.lineage.tables[row.table].columns[column].meaning if row[column] else "")


def _limit_part(results: Results, row: Row) -> Part:
    """The peaks that the group was held to, less its own. A group is held before it is reconciled to its parent."""
    level = row.pick(*LEVEL) | {"poe": 50}
    (own,) = results.rows(row.table, row["site"], **level)
    under = [
        peak
        for child in results.rows("coincident_peaks", parent=row["site"], **level)
        if child["basis"] != "planned"
        for peak in results.rows(row.table, child["site"], **level)
    ]

    def held_mw(peak: Row) -> float:
        return float(
            peak["demand_mw"] - peak.get(TRANSFER, 0.0) - (peak[RECONCILIATION] if own[RECONCILIATION] else 0.0)
        )

    parts = [Part(label=peak["site"], value=held_mw(peak), unit="MW", source=source_of(peak)) for peak in under]
    if new_mw := round(own["new_site_mw"] - sum(peak["new_site_mw"] for peak in under), 6):
        parts.append(Part(label="its new sites", value=new_mw, unit="MW"))
    own_mw = own[GROUP_LIMIT] - held_mw(own)
    parts.append(Part(label="less its own POE50 peak", value=own_mw, unit="MW", source=source_of(own)))
    how = "its POE50 peak cannot exceed the sum of those under it, and every POE level moves alike"
    return summed(cell(row, GROUP_LIMIT, how), parts, "the effect of reconciliation")


def _of_members(results: Results, row: Row, column: str) -> Part:
    rows = [own for site in results.members(row["site"]) for own in results.rows(row.table, site, **row.pick(*LEVEL))]
    parts = [named(forecast_part(results, own, column), own["site"]) for own in rows]
    parts = [part for part in parts if part.value or part.parts]
    return summed(cell(row, column, "the sum of its sites" if parts else ""), parts)


def baseline_part(results: Results, row: Row, column: str) -> Part:
    terms, site = term_rows(results, row), row["site"]
    if results.members(site) and measure_of(row) == "energy" and (not terms or fitted_site(results, row) != site):
        return _of_members(results, row, column)
    if row["method"] == "planned":
        return cell(row, column, "it has no model, as its load is to come from others")
    model = model_row(results, row)
    how = f"{model['used']} ({model['model']})" if model else str(row["method"])
    if model and model["used"] != model["method"]:
        how += f", standing in for {model['method']}"
    parts = [term_part(term) for term in terms]
    if fitted_site(results, row) != site and (share := results.row("energy_shares", site, year=row["year"])):
        how = f"a share of {figure(share['share'])} ({source_of(share)}) of the total's {how}"
        parts = [part.scaled(share["share"]) for part in parts]
    decisions = decided.on_baseline(results, row)
    if results.members(site):
        # A group's own fit also carries the change that another method makes at one of its sites.
        decisions = [*decisions, *decided.applied(decided.decisions_at(results, site), "method")]
    if not decisions:
        return summed(cell(row, column, how), parts)
    return summed(cell(row, column, f"{how}, under {decided.named(decisions)}"), parts, decided.named(decisions))


def item_rows(results: Results, row: Row, adjustment: str) -> list[Row]:
    key = row.pick("scenario", "year") | {"season": row.get("season", "annual"), "measure": measure_of(row)}
    return results.rows("adjustment_items", row["site"], adjustment=adjustment, **key)


def _adjustment_part(results: Results, row: Row, column: str) -> Part:
    adjustment, measure, model = column.rpartition("_")[0], measure_of(row), model_row(results, row)
    if measure == "energy" and results.members(row["site"]) and adjustment != "new_site":
        return _of_members(results, row, column)
    if adjustment == "pv" and model and model.get("net_of_pv") and not row[column]:
        return cell(row, column, "PV is a driver of the model, so the baseline already allows for it")
    simulated = model.get("simulated_pv_mw") is not None if model else row["method"] == "half_hourly"
    rest = (
        "simulated sunshine and timing, against the month's average"
        if adjustment == "pv" and simulated
        else UNEXPLAINED
    )
    return summed(
        cell(row, column), [_item_part(results, row, i, column) for i in item_rows(results, row, adjustment)], rest
    )


def _item_part(results: Results, row: Row, item: Row, column: str) -> Part:
    value = item["quantity"] * item["factor"]
    how = f"{figure(item['quantity'])} {item['unit']} × {figure(item['factor'])}"
    if item["shape"]:
        hour, minute = map(int, row["time_of_day"].split(":"))
        at = {"shape": item["shape"], "month": row["month"], "slot": 2 * hour + minute // 30}
        shape = results.row("adjustment_shapes", row["site"], **at)
        factor = shape["factor"] if shape else 0.0
        value, how = value * factor, f"{how} × {figure(factor)} at that month and time"
    how += f" ({item['basis']})" if item["basis"] else ""
    return Part(label=item["item"], value=value + 0.0, unit=unit_of(column), how=how, source=source_of(item))


def _weather_part(results: Results, row: Row) -> Part:
    """Replays the published weather years on each site's underlying energy, as the run did."""
    outcomes: dict[int, list[float]] = {}
    sites = results.members(row["site"]) or [row["site"]]
    for site in sites:
        for own in results.rows(row.table, site, **row.pick(*LEVEL)):
            model = model_row(results, own)
            pv = item_rows(results, own, "pv") if model and model["net_of_pv"] and not own["pv_mwh"] else []
            underlying_mwh = abs(own["baseline_mwh"] - sum(item["quantity"] * item["factor"] for item in pv))
            for year in results.rows("weather_years", site):
                outcomes.setdefault(year["weather_year"], []).append(year["effect"] * underlying_mwh)
    effects_mwh = [sum(of_sites) for of_sites in outcomes.values() if len(of_sites) == len(sites)]
    if row["poe"] == 50 or len(effects_mwh) < 2:
        return cell(row, "weather_mwh")
    deciles, percentile = quantiles(effects_mwh, n=10, method="inclusive"), 100 - row["poe"]
    how = f"{len(effects_mwh)} past years of weather, replayed on underlying energy"
    parts = [
        Part(label=f"the {percentile}th percentile of their effects", value=deciles[percentile // 10 - 1], unit="MWh"),
        Part(label="less their median", value=-deciles[4], unit="MWh", source="weather_years.csv"),
    ]
    return summed(cell(row, "weather_mwh", how, f"{name_of('weather_mwh')} at POE{row['poe']}"), parts)
