"""The yearly refresh: when it is due, and whether the new year's data is in."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import pandas as pd

from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.core.timeline import ANNUAL, Period, period_ending
from gridcast_pipeline.history.cleaning.coverage import period_coverage, sites_holding
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.results.manifest import Manifest, Refresh
from gridcast_pipeline.runtime.finished import FinishedRun
from gridcast_pipeline.runtime.runner import Run, run_stages
from gridcast_pipeline.runtime.stage import timeline_of
from gridcast_pipeline.schemas.reading import ReadingCoverage, ReadingMonths
from gridcast_pipeline.schemas.weather import SiteWeather
from gridcast_pipeline.study.loading import StudyFile
from gridcast_pipeline.study.model import Study

SHOWN_SITES = 10
LAUNCH_AGAIN = "The results are unchanged. Add the data, and launch the refresh job again"


def refresh_cron(study: Study) -> str:
    """06:00 on the 15th of the second month after history's last, which gives meter data six weeks to settle."""
    return f"0 6 15 {(study.year_end_month + study.extra_months + 1) % 12 + 1} *"


def study_zone(study: Study) -> str:
    """The zone that all sites share, or else the study's clock."""
    zones = {site.timezone for site in (*study.sites.values(), study.site_defaults) if site}
    hours, minutes = divmod(study.clock_minutes, 60)
    # The IANA database has fixed zones for whole hours only, and names them with the opposite sign.
    return min(zones) if len(zones) == 1 or minutes else f"Etc/GMT{-hours:+d}"


def due_year(study: Study, today: date) -> int:
    """The newest year that has ended, together with the months after it that the study's history takes in."""
    return today.year + (today.month - 1 - study.year_end_month - study.extra_months) // 12


def with_overrides(run: Run, overrides: Iterable[str]) -> Run:
    """The same run with further settings. None may change which files are read."""
    study_file = run.study_file
    return replace(run, study_file=open_study(study_file.path, [*study_file.overrides, *overrides]))


def refreshed(run: Run, year: int, accept_missing_sites: bool = False) -> tuple[Run, Refresh]:
    """The run with its history moved to `year`. What is read to check the year is reused by the run."""
    study = run.study_file.study
    if (study.stated_year or 0) > year:
        message = f"The study's last year of history is {study.stated_year}, so a refresh to {year} would move it back."
        raise InputError(Problem(message, "Launch the forecast job instead."))
    period = timeline_of(study, year).last_twelve_months
    check_load = _check_months if study.extra_months else _check_year
    check_load(FinishedRun(run, run_stages(run, ["raw_load"])), period, accept_missing_sites)
    moved = with_overrides(run, [f"last_history_year={year}"])
    _check_weather(FinishedRun(moved, run_stages(moved, ["site_weather"])), period, accept_missing_sites)
    return moved, Refresh(year=year, study_year=study.stated_year)


def _check_year(read: FinishedRun, period: Period, accept_missing_sites: bool) -> None:
    coverage = read.table(ReadingCoverage)
    complete = coverage[coverage["complete"]]
    done, expected = (set(complete.loc[complete["year"] == year, "site"]) for year in (period.year, period.year - 1))
    reasons = coverage[coverage["year"] == period.year].set_index("site")["reason"]
    last_readings = coverage.groupby("site")["last_reading"].max()
    lacking = {
        site: reasons.get(site) or f"readings end on {last_readings[site]:%Y-%m-%d}"
        for site in sorted(expected - done if done else last_readings.dropna().index)
    }
    _refuse("load", period, lacking, len(done), accept_missing_sites)


def _check_months(read: FinishedRun, period: Period, accept_missing_sites: bool) -> None:
    """As `_check_year`, for twelve months that are no reporting year."""
    months, before = read.table(ReadingMonths), period_ending(ANNUAL, period.year - 1, read.timeline.end_month)
    done, expected = (sites_holding(months, span, read.study.cleaning.min_coverage) for span in (period, before))
    shares, last_readings = period_coverage(months, period)["coverage"], months.groupby("site")["last_reading"].max()
    lacking = {
        site: f"readings cover {shares.get(site, 0):.0%} of it and end on {last_readings[site]:%Y-%m-%d}"
        for site in sorted(expected - done if done else last_readings.index)
    }
    _refuse("load", period, lacking, len(done), accept_missing_sites)


def _check_weather(read: FinishedRun, period: Period, accept_missing_sites: bool) -> None:
    lacking = {}
    for site in read.scope.sites:
        days = read.table(SiteWeather, site).dropna(subset="tmax_c")["date"]
        share = days.between(period.start, period.end, inclusive="left").sum() / len(period.days)
        if share < read.study.cleaning.min_coverage:
            lacking[site] = f"{share:.0%} of its days have a temperature"
    _refuse("weather", period, lacking, len(read.scope.sites) - len(lacking), accept_missing_sites)


def _refuse(what: str, period: Period, lacking: dict[str, str], sites_done: int, accept_missing_sites: bool) -> None:
    if sites_done and (accept_missing_sites or not lacking):
        return
    named = "; ".join(f"{site}: {reason}" for site, reason in list(lacking.items())[:SHOWN_SITES])
    more = f"; and {len(lacking) - SHOWN_SITES} more sites" if len(lacking) > SHOWN_SITES else ""
    last_day = period.end - pd.Timedelta(days=1)
    message = f"The {what} of {period.year}, which ends on {last_day:%Y-%m-%d}, is not all in ({named}{more})."
    otherwise = "accept_missing_sites to go on without it" if sites_done else "refresh_year for an earlier year"
    raise InputError(Problem(message, f"{LAUNCH_AGAIN}, or launch it with {otherwise}."))


def carried_over(study_file: StudyFile, latest: Manifest | None) -> tuple[list[str], Refresh | None]:
    """The overrides that make a run on new inputs the same forecast as the latest results.

    A refreshed year holds until the analyst gives the study another last year of history.
    """
    if latest is None or latest.study_path != str(study_file.path):
        return [], None
    if (refresh := latest.launch.refresh) is None:
        return latest.overrides, None
    before_refresh = latest.overrides[:-1]
    if open_study(study_file.path, before_refresh).study.stated_year != refresh.study_year:
        return before_refresh, None
    return latest.overrides, refresh
