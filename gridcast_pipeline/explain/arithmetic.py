"""The arithmetic behind any cell of any result table. A number with no rule here is its own only part."""

from collections.abc import Callable

from gridcast_pipeline.explain.document import Part, figure
from gridcast_pipeline.explain.forecast_parts import (
    LEVEL,
    OUTCOMES,
    RECONCILIATION,
    TRANSFER,
    addends,
    baseline_part,
    forecast_part,
    measure_of,
    outcome_column,
    term_part,
)
from gridcast_pipeline.explain.late_parts import reconciliation_basis
from gridcast_pipeline.explain.sums import UNEXPLAINED, cell, named, source_of, summed, unit_of
from gridcast_pipeline.results.reading import Results, Row

Rule = Callable[[Results, Row, str], Part | None]


def take_apart(results: Results, row: Row, column: str) -> Part:
    rule = RULES.get(row.table)
    return (rule(results, row, column) if rule else None) or cell(row, column)


def year_bounds(results: Results, year: int, last_month: int | None = None) -> tuple[str, str]:
    """The start and the end of a year, as the tables write times."""
    after = year * 12 + (last_month or results.settings["year_end_month"])
    start, end = (f"{month // 12}-{month % 12 + 1:02d}-01 00:00:00" for month in (after - 12, after))
    return start, end


def _forecast(results: Results, row: Row, column: str) -> Part | None:
    if column in ("growth_low", "growth_high"):
        return _growth_range(results, row, column)
    if column == "reconciliation_factor":
        return cell(row, column, reconciliation_basis(results, row, measure_of(row)))
    return forecast_part(results, row, column) if unit_of(column) else None


def _growth_range(results: Results, row: Row, column: str) -> Part | None:
    outcome, share = outcome_column(row), f"{column.removeprefix('growth_')}_share"
    size = abs(row[f"baseline_{outcome.rpartition('_')[2]}"])
    # A season takes the range of the study's year that holds its middle, which may be the year before or after.
    years = [
        own for own in results.rows("growth_range", row["site"]) if abs(own["year"] - row["year"]) <= ("season" in row)
    ]
    if not years:
        return None
    year = min(years, key=lambda own: abs(row[outcome] + size * own[share] - row[column]))
    how = f"{figure(year[share])} × a baseline of {figure(size)}"
    growth = Part(label="growth", value=size * year[share], unit=unit_of(outcome), how=how, source=source_of(year))
    parts = [forecast_part(results, row, outcome), growth]
    moved = row.get(f"planned_transfer_{outcome.rpartition('_')[2]}")
    return summed(cell(row, column), parts, "the growth of the load that is transferred" if moved else UNEXPLAINED)


def _baseline(results: Results, row: Row, column: str) -> Part | None:
    return baseline_part(results, row, column) if column.startswith("baseline_") else None


def _contribution(results: Results, row: Row, column: str) -> Part | None:
    return term_part(row) if column.startswith("contribution_") else None


def _month(results: Results, row: Row, column: str) -> Part | None:
    if column in OUTCOMES:
        return summed(cell(row, column), [take_apart(results, row, name) for name in addends(row)])
    year = results.row("energy_forecast", row["site"], poe=50, **row.pick("scenario", "year"))
    if year is None or not unit_of(column) or not year[column]:
        return None
    share = row[column] / year[column]
    spread = f", spread by {row['spread_by']}" if column == "baseline_mwh" else ""
    parts = [part.scaled(share) for part in forecast_part(results, year, column).parts]
    whole = cell(row, column, f"{share:.2%} of the year's {figure(year[column])}{spread}")
    return summed(whole, parts) if parts else whole


def _classes(results: Results, row: Row, column: str) -> Part | None:
    if column != "baseline_mwh" or row["residential_mwh"] is None:
        return None
    return summed(cell(row, column), [cell(row, "residential_mwh"), cell(row, "non_residential_mwh")])


def _months_of_year(results: Results, row: Row, column: str) -> Part | None:
    if not unit_of(column) or column == "std_error_mwh":
        return None
    start, end = year_bounds(results, row["year"], row["year_end_month"])
    months = results.rows(row.table.replace("year_end", "monthly"), row["site"], **row.pick("scenario", "method"))
    parts = [cell(month, column, label=month["month"][:7]) for month in months if start <= month["month"] < end]
    return summed(cell(row, column, "the sum of its months"), parts)


def _sum_of_sites(results: Results, row: Row, column: str, *keys: str) -> Part:
    rows = [own for site in results.members(row["site"]) for own in results.rows(row.table, site, **row.pick(*keys))]
    parts = [named(take_apart(results, own, column), own["site"]) for own in rows]
    if row.table == "energy_history":
        others = results.rows("group_energy_parts", row["site"], year=row["year"])
        parts += [cell(own, column, _part_basis(own, column), own["member"]) for own in others if own[column]]
    return summed(cell(row, column, "the sum of its sites"), parts)


def _part_basis(part: Row, column: str) -> str:
    if column in ("outage_mwh", "estimated_mwh") and part["estimated_mwh"]:
        return f"{part['basis']}; {figure(part['estimated_mwh'])} MWh is estimated from its share of the other sites"
    return str(part["basis"])


def _energy_history(results: Results, row: Row, column: str) -> Part | None:
    if column == "normalised_mwh":
        metered, outage, weather = (take_apart(results, row, f"{n}_mwh") for n in ("metered", "outage", "weather"))
        spot_loads = Part(label="less spot loads", value=0.0 - row["spot_load_mwh"], unit="MWh", source=source_of(row))
        return summed(cell(row, column), [metered, outage, spot_loads, weather])
    if results.members(row["site"]) and unit_of(column):
        return _sum_of_sites(results, row, column, "year")
    return _repairs(results, row) if column == "outage_mwh" else None


def repair_mwh(correction: Row) -> float:
    return float(correction["energy_after_mwh"] - correction["energy_before_mwh"])


def _repairs(results: Results, row: Row) -> Part:
    start, end = year_bounds(results, row["year"])
    changes = [c for c in results.rows("corrections", row["site"]) if c["start"] < end and c["end"] > start]
    changes = [change for change in changes if repair_mwh(change)]
    within = [change for change in changes if change["start"] >= start and change["end"] <= end]
    parts = [
        Part(
            label=f"{change['reason']}, {change['start'][:16]} to {change['end'][:16]}",
            value=repair_mwh(change),
            unit="MWh",
            how="; ".join(filter(None, (change["method"], change["detail"]))),
            source=source_of(change),
        )
        for change in within
    ]
    rest = "this year's part of changes that cross its ends" if len(within) < len(changes) else UNEXPLAINED
    return summed(cell(row, "outage_mwh", label="repairs and transfers"), parts, rest)


def _peak_history(results: Results, row: Row, column: str) -> Part | None:
    if not column.startswith("poe") or row["metered_mw"] is None:
        return None
    metered = cell(row, "metered_mw", f"at {row['timestamp'][:16]}")
    return summed(cell(row, column, row["basis"]), [metered], "the difference that the replayed weather makes")


def _peak_components(results: Results, row: Row, column: str) -> Part | None:
    if column != "corrected_mw" or None in (row["base_mw"], row["weather_mw"]):
        return None
    return summed(cell(row, column), [cell(row, "base_mw"), cell(row, "weather_mw")])


def _part_year(results: Results, row: Row, column: str) -> Part | None:
    if column != "normalised_mwh":
        return None
    known_mwh, share = row["known_mwh"], row["usual_share"]
    how = f"{figure(known_mwh)} in {row['days']} days, over their usual share of {figure(share)}"
    parts = [
        Part(label="underlying energy", value=known_mwh / share, unit="MWh", how=how),
        Part(label="less PV", value=0.0 - row["pv_mwh"], unit="MWh"),
    ]
    return summed(cell(row, column), parts, "rounding")


def _driver(results: Results, row: Row, column: str) -> Part | None:
    if column == "value" and row["origin"] == "sum of the sites":
        return _sum_of_sites(results, row, column, "scenario", "driver", "year")
    return cell(row, column, row["origin"])


def peak_behind(results: Results, row: Row) -> Row | None:
    """The row of the peak forecast that a row of planning, ratings, coincident peaks or diversity rests on."""
    if row.table == "rating_exceedance":
        years = results.rows("peak_forecast", row["site"], **row.pick(*LEVEL))
        # Not simply the highest, which may come after an upgrade has replaced the rating.
        return min(years, key=lambda own: abs(own["demand_mw"] - row["highest_mw"]), default=None)
    if row.table in ("coincident_peaks", "diversity", "planning"):
        return results.row("peak_forecast", row["site"], **row.pick(*LEVEL))
    return None


def _own_peak(results: Results, row: Row, column: str) -> Part | None:
    if (peak := peak_behind(results, row)) is None:
        return None
    reconciled = row.table in ("rating_exceedance", "planning") or column == "published_mw"
    parts = [
        forecast_part(results, peak, name)
        for name in addends(peak)
        if reconciled or name not in (RECONCILIATION, TRANSFER)
    ]
    return summed(cell(row, column, f"the peak of {peak['year']}"), parts)


def _ratio(row: Row, column: str, above: str, below: str) -> Part:
    return cell(row, column, f"{above} {figure(row[above])} over {below} {figure(row[below])}")


def _coincident(results: Results, row: Row, column: str) -> Part | None:
    if column in ("non_coincident_mw", "published_mw"):
        return _own_peak(results, row, column)
    if column == "published_coincident_mw":
        how = f"{figure(row['coincident_mw'])} × any reconciliation factor, and transfers at their givers' coincidence"
        return cell(row, column, how)
    if column == "coincidence_factor":
        return _ratio(row, column, "coincident_mw", "non_coincident_mw")
    return cell(row, column, f"its demand when {row['parent']} peaks, from {row['basis']}")


def _diversity(results: Results, row: Row, column: str) -> Part | None:
    footing = "published_" * column.startswith("published_")
    if column in ("peak_mw", "published_mw"):
        return _own_peak(results, row, column)
    if column == f"{footing}diversity_factor":
        return _ratio(row, column, f"{footing}non_coincident_mw", f"{footing}coincident_mw")
    if column == "reconciliation_factor":
        peak, share, under = (figure(row[name]) for name in ("peak_mw", "covered_share", "coincident_mw"))
        return cell(row, column, f"a peak of {peak} × a covered share of {share}, over a coincident sum of {under}")
    if column.endswith("coincident_mw"):
        rows = results.rows("coincident_peaks", parent=row["site"], **row.pick(*LEVEL))
        name = "published_mw" if column == "published_non_coincident_mw" else column
        parts = [cell(own, name, label=own["site"]) for own in rows if footing or own["basis"] != "planned"]
        return summed(cell(row, column), parts)
    return None


def _rating(results: Results, row: Row, column: str) -> Part | None:
    return _own_peak(results, row, column) if column == "highest_mw" else None


def _planning(results: Results, row: Row, column: str) -> Part | None:
    if column == "demand_mw":
        return _own_peak(results, row, column)
    if column == "demand_mva" and (real := _own_peak(results, row, "demand_mw")):
        how = f"at a power factor of {figure(row['power_factor'])}; its source: {row['power_factor_source']}"
        reactive = Part(label="reactive power", value=row[column] - row["demand_mw"], unit="MVA", how=how)
        return summed(cell(row, column), [named(real, "real power"), reactive])
    if column in ("headroom_mva", "total_headroom_mva"):
        rating = cell(row, "firm_mva" if column == "headroom_mva" else "total_mva")
        demand = cell(row, "demand_mva", label="less demand").model_copy(update={"value": -row["demand_mva"]})
        return summed(cell(row, column), [named(rating, f"{rating.label} rating"), demand])
    if column in ("hours_at_risk", "energy_at_risk_mwh"):
        peak, firm = figure(row["demand_mva"]), figure(row["firm_mva"])
        return cell(row, column, f"above {firm} MVA, on the season's duration curve with a peak of {peak} MVA")
    return None


RULES: dict[str, Rule] = {
    **dict.fromkeys(("energy_forecast", "peak_forecast", "minimum_forecast"), _forecast),
    **dict.fromkeys(("energy_baselines", "peak_baselines"), _baseline),
    **dict.fromkeys(("energy_contributions", "peak_contributions", "minimum_contributions"), _contribution),
    **dict.fromkeys(("year_end_forecast", "year_end_baselines"), _months_of_year),
    "monthly_forecast": _month,
    "monthly_baselines": _classes,
    "energy_history": _energy_history,
    "peak_history": _peak_history,
    "peak_components": _peak_components,
    "part_year_estimates": _part_year,
    "site_drivers": _driver,
    "coincident_peaks": _coincident,
    "diversity": _diversity,
    "rating_exceedance": _rating,
    "planning": _planning,
}
