"""The list of sites and the queue of findings."""

from functools import lru_cache
from pathlib import Path

import pandas as pd

from gridcast_pipeline.results.filing import latest_filing
from gridcast_pipeline.results.reading import open_results
from gridcast_pipeline.review.plain import Json, records
from gridcast_pipeline.review.published import Published
from gridcast_pipeline.schemas.findings import SITE_SEPARATOR, Findings
from gridcast_pipeline.schemas.peak import PeakForecast, PeakHistory
from gridcast_pipeline.schemas.report import SiteSummaries


def overview(published: Published) -> Json:
    return _overview(published, latest_filing(published.finished.run.out))


@lru_cache(maxsize=1)
def _overview(published: Published, filing: Path | None) -> Json:
    study = published.finished.study
    return {
        "name": study.name,
        "run_id": published.manifest.run_id,
        "scenario": study.main_scenario,
        "clock": published.manifest.settings["clock"],
        "rating_unit": "MVA" if study.inputs.ratings else "MW",
        "seasons": list(study.seasons),
        "filing": filing.name if filing else None,
        "sites": _sites(published, _filed_peaks(filing, study.main_scenario)),
        "findings": findings(published),
    }


def findings(published: Published) -> list[Json]:
    rows = records(published.table(Findings))
    return [row | {"sites": [site for site in row["sites"].split(SITE_SEPARATOR) if site]} for row in rows]


def _filed_peaks(filing: Path | None, scenario: str) -> dict[tuple[str, str, int], float]:
    rows = open_results(filing).rows("peak_forecast", scenario=scenario, poe=50) if filing else []
    return {(row["site"], row["season"], row["year"]): row["demand_mw"] for row in rows}


def _sites(published: Published, filed_mw: dict[tuple[str, str, int], float]) -> list[Json]:
    """Each site in the season of its highest peak.

    headroom = its rating − its POE10 forecast, in the season and year in which that is least
    change MW = its POE50 forecast − the filing's, in the last year that both have
    """
    scope, forecast = published.finished.scope, published.main(PeakForecast)
    summaries = {row["site"]: row for row in records(published.table(SiteSummaries))}
    past = _by_year(published.table(PeakHistory), "metered_mw")
    ahead = _by_year(forecast[forecast["poe"] == 50], "demand_mw")
    sites = []
    for name in published.names:
        summary = summaries.get(name, {})
        season = summary.get("season", "")
        own = ahead.get((name, season), {})
        shared_year = max((year for year in own if (name, season, year) in filed_mw), default=None)
        sites.append(
            {
                "site": name,
                "group": name in scope.groups,
                "members": list(scope.groups.get(name, [name])),
                "set_aside": scope.set_aside.get(name, ""),
                "season": season,
                "peak_mw": summary.get("first_peak_mw"),
                "peak_growth": summary.get("peak_growth"),
                "energy_growth": summary.get("energy_growth"),
                "headroom_mw": summary.get("headroom_mw"),
                "headroom_mva": summary.get("headroom_mva"),
                "first_above": summary.get("first_above", ""),
                "change_mw": shared_year and round(own[shared_year] - filed_mw[name, season, shared_year], 3),
                "change_year": shared_year,
                "past": list(past.get((name, season), {}).items()),
                "ahead": list(own.items()),
            }
        )
    return sites


def _by_year(rows: pd.DataFrame, column: str) -> dict[tuple[str, str], dict[int, float]]:
    series: dict[tuple[str, str], dict[int, float]] = {}
    for row in records(rows[["site", "season", "year", column]].dropna().sort_values("year")):
        series.setdefault((row["site"], row["season"]), {})[row["year"]] = row[column]
    return series
