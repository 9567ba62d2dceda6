"""What the report leads with: ratings that are passed, and the findings that could move a peak most."""

from collections.abc import Iterator
from dataclasses import dataclass

from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.forecasts import Row, grouped, records
from gridcast_pipeline.outputs.report.network import first_year_above
from gridcast_pipeline.schemas.findings import SITE_SEPARATOR, Findings
from gridcast_pipeline.schemas.parents import RatingExceedance


@dataclass(frozen=True)
class Lead:
    ratings: list[Row]
    """The earliest first."""
    findings: list[Row]
    """Those that are open, with the largest effect first."""
    decided: int
    by_site: dict[str, list[Row]]


def lead(contents: Contents) -> Lead:
    rows = list(records(contents.table(Findings)))
    findings = [row for row in rows if row["status"] == "open"]
    by_site: dict[str, list[Row]] = {}
    for row in findings:
        for site in row["sites"].split(SITE_SEPARATOR):
            by_site.setdefault(site, []).append(row)
    return Lead(list(_ratings(contents)), findings, len(rows) - len(findings), by_site)


def _ratings(contents: Contents) -> Iterator[Row]:
    scenario, timeline = contents.study.main_scenario, contents.timeline
    rows = (row for row in records(contents.table(RatingExceedance)) if row["scenario"] == scenario)
    above = sorted((row for row in rows if row["first_year"]), key=lambda row: (int(row["first_year"]), row["poe"]))
    for (site, season), own in grouped(above, "site", "season").items():
        years = " and ".join(f"{first_year_above(row, timeline)} at POE{row['poe']}" for row in own if row["poe"] <= 50)
        yield {
            "site": site,
            "message": f"The {season} peak passes the rating of {own[0]['rating_mw']:,g} MW in {years}.",
        }
