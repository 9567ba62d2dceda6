"""Takes apart the tables that set peaks beside their parents' and their ratings."""

from gridcast_pipeline.explain.document import Part, figure
from gridcast_pipeline.explain.forecast_parts import LEVEL, RECONCILIATION, addends, forecast_part
from gridcast_pipeline.explain.sums import cell, summed
from gridcast_pipeline.results.reading import Results, Row


def peak_behind(results: Results, row: Row) -> Row | None:
    """The row of the peak forecast that a row of these tables rests on."""
    if row.table == "rating_exceedance":
        years = results.rows("peak_forecast", row["site"], **row.pick(*LEVEL))
        return max(years, key=lambda own: own["demand_mw"], default=None)
    if row.table in ("coincident_peaks", "diversity"):
        return results.row("peak_forecast", row["site"], **row.pick(*LEVEL))
    return None


def _own_peak(results: Results, row: Row, column: str) -> Part | None:
    if (peak := peak_behind(results, row)) is None:
        return None
    reconciled = row.table == "rating_exceedance"
    parts = [forecast_part(results, peak, name) for name in addends(peak) if reconciled or name != RECONCILIATION]
    return summed(cell(row, column, f"the peak of {peak['year']}"), parts)


def _ratio(row: Row, column: str, above: str, below: str) -> Part:
    return cell(row, column, f"{above} {figure(row[above])} over {below} {figure(row[below])}")


def coincident_part(results: Results, row: Row, column: str) -> Part | None:
    if column == "non_coincident_mw":
        return _own_peak(results, row, column)
    if column == "coincidence_factor":
        return _ratio(row, column, "coincident_mw", "non_coincident_mw")
    return cell(row, column, f"its demand when {row['parent']} peaks, from {row['basis']}")


def diversity_part(results: Results, row: Row, column: str) -> Part | None:
    if column == "peak_mw":
        return _own_peak(results, row, column)
    if column == "diversity_factor":
        return _ratio(row, column, "non_coincident_mw", "coincident_mw")
    if column == "reconciliation_factor":
        peak, share, under = (figure(row[name]) for name in ("peak_mw", "covered_share", "coincident_mw"))
        return cell(row, column, f"a peak of {peak} × a covered share of {share}, over a coincident sum of {under}")
    if column in ("non_coincident_mw", "coincident_mw"):
        rows = results.rows("coincident_peaks", parent=row["site"], **row.pick(*LEVEL))
        return summed(cell(row, column), [cell(own, column, label=own["site"]) for own in rows])
    return None


def rating_part(results: Results, row: Row, column: str) -> Part | None:
    return _own_peak(results, row, column) if column == "highest_mw" else None
