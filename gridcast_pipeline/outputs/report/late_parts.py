"""What the report says of netting, reconciliation and planned transfers, which act on the finished forecast."""

from collections import defaultdict
from collections.abc import Iterator
from math import isnan, nan

import pandas as pd

from gridcast_pipeline.outputs.report.forecasts import Forecast, Row, records
from gridcast_pipeline.outputs.report.wording import number, words


def transfer_title(item: Row) -> str:
    if not item["from_site"]:
        return "Held to its sites"
    # A group or a metered parent is neither end.
    ends = f"from {item['from_site']} " * (item["site"] != item["from_site"])
    ends += f"to {item['to_site']}" * (item["site"] != item["to_site"])
    return f"Transfer {ends.strip()}" + (f" ({item['name']})" if item["name"] else "")


def transfers_in(items: pd.DataFrame, forecast: Forecast, scenario: str) -> dict[str, dict[int, float]]:
    """From a site's TransferItems, each transfer's change at POE50 by year, in the shown unit, earliest first."""
    changes: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    if len(items):
        own = (items["scenario"] == scenario) & (items["poe"] == 50) & (items["season"] == forecast.season)
        for item in records(items[own & (items["measure"] == forecast.measure.name)]):
            changes[transfer_title(item)][item["year"]] += item["change"] * forecast.measure.scale
    return changes


def notes(items: pd.DataFrame, forecast: Forecast, scenario: str) -> Iterator[str]:
    """The transfers behind the steps in a chart."""
    for title, changes in transfers_in(items, forecast, scenario).items():
        size = number(changes[min(changes)], forecast.places, signed=True)
        yield f"{title}: {size} {forecast.measure.unit} in {forecast.label(min(changes))}."


def reconciliation_factors(forecast: Forecast, scenario: str) -> list[float]:
    """At POE50, by year. Empty if there are none."""
    by_year = {row["year"]: row["reconciliation_factor"] for row in forecast.levels[scenario, 50]}
    return [] if all(map(isnan, by_year.values())) else [by_year.get(year, nan) for year in forecast.years]


def table_rows(items: pd.DataFrame, forecast: Forecast, scenario: str) -> Iterator[tuple[str, dict[int, str]]]:
    """The lines under a forecast's POE levels: each one's heading, and its cells by year."""
    netting = forecast.values(scenario, 50, f"netting_{forecast.measure.column.rpartition('_')[2]}")
    if any(netting):
        cells = (number(value or nan, forecast.places) for value in netting)
        yield words("netting"), dict(zip(forecast.years, cells, strict=True))
    if factors := reconciliation_factors(forecast, scenario):
        yield "Reconciliation factor", dict(zip(forecast.years, (number(one, 3) for one in factors), strict=True))
    for title, changes in transfers_in(items, forecast, scenario).items():
        yield title, {year: number(change, forecast.places, signed=True) for year, change in changes.items()}
