"""What the report leads with: ratings that are passed, and the findings that could move a peak most."""

from dataclasses import dataclass

from gridcast_pipeline.outputs.report.contents import Contents
from gridcast_pipeline.outputs.report.forecasts import Row, records
from gridcast_pipeline.schemas.findings import SITE_SEPARATOR, Findings
from gridcast_pipeline.schemas.planning import Shortfalls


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
    ratings = [{"site": row["site"], "message": row["summary"]} for row in records(contents.table(Shortfalls))]
    return Lead(ratings, findings, len(rows) - len(findings), by_site)
