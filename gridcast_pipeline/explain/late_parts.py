"""Explains netting, reconciliation and planned transfers, which act in that order on the finished forecast."""

from collections.abc import Iterator

from gridcast_pipeline.core.wording import place_of
from gridcast_pipeline.explain.document import Part, Section, figure
from gridcast_pipeline.explain.source_rows import Record
from gridcast_pipeline.explain.sums import cell, source_of, summed, unit_of
from gridcast_pipeline.results.reading import Results, Row
from gridcast_pipeline.study.base import TOTAL

TRANSFER, NETTING, RECONCILIATION = "planned_transfer", "netting", "reconciliation"


def _level(row: Row, measure: str) -> dict[str, object]:
    return row.pick("scenario", "year") | {"season": row.get("season", "annual"), "measure": measure}


def transfer_items(results: Results, row: Row, measure: str) -> list[Row]:
    return results.rows("transfer_items", row["site"], poe=row["poe"], **_level(row, measure))


def transfer_title(item: Row) -> str:
    if not item["from_site"]:
        return "held to its sites"
    name = f"{item['name']}, " if item["name"] else ""
    return f"{name}{item['from_site']} to {item['to_site']} from {item['first_year']}"


def transfer_sources(results: Results, item: Row) -> list[Record]:
    """The input rows of an item's transfer. Those for its scenario replace those for all."""
    key = item["from_site"], item["to_site"], item["first_year"], item["name"] or ""
    rows = results.source_rows("planned_transfers", "")
    rows = [row for row in rows if (row["from_site"], row["to_site"], row["year"], row["name"]) == key]
    return [row for row in rows if row["scenario"] == item["scenario"]] or [row for row in rows if not row["scenario"]]


def _places(rows: list[Record]) -> str:
    return "; ".join(map(place_of, rows))


def _transfer_basis(results: Results, item: Row, unit: str) -> str:
    if not item["from_site"]:
        return "a group is 0 once all its sites are, and its peak stays at or above its largest site's"
    sources, had = transfer_sources(results, item), f"the {figure(item['giver_had'])} {unit} of {item['from_site']}"
    if item["measure"] == "peak":
        stated = any(row["peak_mw"] and row["season"] in ("", item["season"]) for row in sources)
    else:
        stated = item["measure"] == "energy" and any(row["energy_mwh"] is not None for row in sources)
    if stated or item["share"] is None:
        return f"as stated, out of {had} ({_places(sources)})"
    follows = "energy" if item["measure"] == "minimum" else "the highest POE50 peak"
    why = "as stated" if sources[0]["share"] else f"which is its share of {follows}"
    return f"{figure(item['share'])} × {had}, {why} ({_places(sources)})"


def transfer_part(results: Results, row: Row, column: str, measure: str) -> Part:
    unit = unit_of(column)
    parts = [
        Part(
            label=transfer_title(item),
            value=item["change"],
            unit=unit,
            how=_transfer_basis(results, item, unit),
            source=source_of(item),
        )
        for item in transfer_items(results, row, measure)
    ]
    return summed(cell(row, column), parts)


def transfer_changes(sides: tuple[tuple[Results, Row], tuple[Results, Row]], column: str, measure: str) -> list[Part]:
    """What each transfer adds to the change from the old row to the new."""
    old, new = (
        {part.label: part for part in transfer_part(results, row, column, measure).parts} if column in row else {}
        for results, row in sides
    )
    steps = []
    for label, part in (old | new).items():
        was, now = (side[label].value if label in side else 0.0 for side in (old, new))
        how = "added" if label not in old else "removed" if label not in new else f"was {figure(was)}"
        if was != now:
            steps.append(part.model_copy(update={"value": now - was, "how": f"{how}; {part.how}"}))
    return steps


def netting_part(results: Results, row: Row, column: str, measure: str) -> Part:
    if measure == "minimum":
        return cell(row, column, "the year's netted energy as an average, up to what spot loads add at the minimum")
    parts = [
        Part(
            label=f"{own['site']}: {own['loads']}" if own["site"] != row["site"] else own["loads"],
            value=0.0 - own["netted"],
            unit=unit_of(column),
            how=f"the lesser of their {figure(own['new_load'])} and the baseline's growth of {figure(own['growth'])}",
            source=source_of(own),
        )
        for site in results.members(row["site"]) or [row["site"]]
        for own in results.rows("netted_growth", site, **_level(row, measure))
    ]
    return summed(cell(row, column), parts)


def _parent(results: Results, site: str) -> str | None:
    peak = results.row("coincident_peaks", site)
    return str(peak["parent"]) if peak else None


def system_factor(results: Results, row: Row, measure: str) -> Row | None:
    """The row of `system_factors` for the site or one above it."""
    site: str | None = row["site"]
    while site:
        if factor := results.row("system_factors", site, poe=row["poe"], **_level(row, measure)):
            return factor
        site = _parent(results, site) or (TOTAL if site != TOTAL else None)
    return None


def reconciliation_basis(results: Results, row: Row, measure: str) -> str:
    """Where a row's factor comes from."""
    if (system := system_factor(results, row, measure)) is None:
        if results.rows("system_factors") and row["site"] in (TOTAL, *results.lineage.groups):
            return "to take in the change under it, or to agree with its parent. See system_factors.csv"
        return "to agree with its parent. diversity.csv has each parent's factor"
    how = system["basis"]
    if system["supplied"] is not None:
        how = f"the supplied {figure(system['supplied'])} over its own {figure(system['own'])}"
    tiers = f" × the POE{system['from_poe']} factor of each parent between them (diversity.csv)" * (
        measure == "peak" and system["site"] != row["site"]
    )
    return f"to agree with the system forecast: {figure(system['factor'])} for {system['site']}, which is {how}{tiers}"


def reconciliation_part(results: Results, row: Row, column: str, outcome: str, measure: str) -> Part:
    before = row[outcome] - row[column] - row.get(column.replace(RECONCILIATION, TRANSFER), 0.0)
    how = f"({figure(row['reconciliation_factor'])} − 1) × {figure(before)}"
    return cell(row, column, f"{how}, {reconciliation_basis(results, row, measure)}")


def input_sections(results: Results, row: Row, names: list[str], measure: str) -> Iterator[Section]:
    """The input rows behind those of the named columns that are among these three."""
    if "poe" not in row:
        row = results.row("energy_forecast", row["site"], poe=50, **row.pick("scenario", "year")) or row
    if TRANSFER in names and "poe" in row:
        sources = (own for item in transfer_items(results, row, measure) for own in transfer_sources(results, item))
        if records := list({place_of(own): own for own in sources}.values()):
            yield Section(title="Input rows of planned_transfers", rows=records)
    if RECONCILIATION in names and "poe" in row and (system := system_factor(results, row, measure)):
        given = [own for own in results.source_rows("system_forecast", system["site"]) if own[_figure_of(measure)]]
        given.sort(key=lambda own: (abs(own["year"] - row["year"]), own["scenario"] not in ("", row["scenario"])))
        yield Section(title="Input rows of system_forecast, nearest year first", rows=given)


def _figure_of(measure: str) -> str:
    return "energy_mwh" if measure == "energy" else "peak_mw"
