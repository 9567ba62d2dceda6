"""Which limits are passed, when, and by how much, in the words that the report and the closing summary share."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.models.adjustments.spot_loads import year_of
from gridcast_pipeline.outputs.report.forecasts import Row, grouped, records
from gridcast_pipeline.outputs.report.wording import number, year_label
from gridcast_pipeline.schemas.planning import FIRM, REVERSE, TOTAL_CAPACITY

HEADROOM = {FIRM: "headroom_mva", TOTAL_CAPACITY: "total_headroom_mva", REVERSE: "reverse_headroom_mva"}
WORST_POE = {FIRM: 10, TOTAL_CAPACITY: 10, REVERSE: 90}
"""POE90 is the lowest minimum, and so the most reverse flow."""


def shortfall_rows(planning: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """The rows of Shortfalls, from one scenario's rows of Planning. Within a reporting year, the largest leads."""
    over = planning[(planning[list(HEADROOM.values())] < 0).any(axis=1)].sort_values("year", kind="stable")
    found = [row for own in grouped(records(over), "site", "season").values() for row in _of_season(own, timeline)]

    def order(row: Row) -> tuple[int, float, str, str, str]:
        year = year_of(timeline.season(row["season"], row["first_year"]), timeline)
        return year, -row["shortfall_mva"], row["site"], row["season"], row["rating"]

    found.sort(key=order)
    return pd.DataFrame(found)


def _of_season(rows: list[Row], timeline: Timeline) -> Iterator[Row]:
    for rating, column in HEADROOM.items():
        over, middle = (
            [row for row in rows if row["poe"] == poe and row[column] < 0] for poe in (WORST_POE[rating], 50)
        )
        if over:
            worst = min(over, key=lambda row: row[column])
            yield {
                "site": worst["site"],
                "season": worst["season"],
                "rating": rating,
                "first_year": over[0]["year"],
                "first_year_poe50": str(middle[0]["year"]) if middle else "",
                "last_year": over[-1]["year"],
                "worst_year": worst["year"],
                "shortfall_mva": -worst[column],
                "summary": _summary(rating, over, middle, worst, timeline),
            }


def _summary(rating: str, over: list[Row], middle: list[Row], worst: Row, timeline: Timeline) -> str:
    first, season = over[0], worst["season"]

    def label(row: Row) -> str:
        return year_label(timeline, row["year"], season)

    what = f"peak passes the {rating} rating of {first[f'{rating}_mva']:,g} MVA"
    excess = f"{number(-worst[HEADROOM[rating]])} MVA over in {label(worst)}"
    if rating == REVERSE:
        what = f"minimum passes the limit on reverse flow of {first['reverse_mva']:,g} MVA"
    if rating == FIRM and not isnan(first["rating_mw"]):
        what = f"peak passes the rating of {first['rating_mw']:,g} MW"
    if rating == FIRM and not isnan(worst["rating_mw"]):
        excess = f"{number(worst['demand_mw'] - worst['rating_mw'])} MW over in {label(worst)}"
    if rating == FIRM and not isnan(worst["hours_at_risk"]):
        excess += f", with {number(worst['hours_at_risk'], 1)} h and {number(worst['energy_at_risk_mwh'])} MWh at risk"
    years = f"{label(first)} at POE{first['poe']}"
    if middle:
        years += " and POE50" if middle[0]["year"] == first["year"] else f" and {label(middle[0])} at POE50"
    ending = f" It is last over in {label(over[-1])}." if over[-1]["year"] < timeline.last_forecast_year else ""
    return f"The {season} {what} in {years}. At worst it is {excess}.{ending}"
