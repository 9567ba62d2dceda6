"""Steps that read the half-hourly history for later ones, and find what is typical of the network's sites."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.history import level, level_rows
from gridcast_pipeline.history.cleaning.doubts import LASTING_STEP
from gridcast_pipeline.history.cleaning.steps import level_between
from gridcast_pipeline.history.cleaning.transfers import MIN_DAYS
from gridcast_pipeline.history.daily_terms import Temperatures
from gridcast_pipeline.history.level_steps import LASTING_DAYS, Ruling
from gridcast_pipeline.history.load import load_history
from gridcast_pipeline.history.peaks import daily_extremes, past_peaks
from gridcast_pipeline.models.drivers.paths import DriverPaths
from gridcast_pipeline.models.energy.growth import Network, fit_growth, fit_network
from gridcast_pipeline.models.energy.outlook import daily_mwh, network_rows, site_outlook
from gridcast_pipeline.models.peak import restated
from gridcast_pipeline.models.peak.own_level import Seasons, typical_of
from gridcast_pipeline.runtime.stage import Job, Output
from gridcast_pipeline.schemas.cleaning import Doubts
from gridcast_pipeline.schemas.combined import NetworkGrowth, NetworkPeaks
from gridcast_pipeline.schemas.decisions import DecidedSteps, StepRulings
from gridcast_pipeline.schemas.energy import EnergyHistory, PartYearEstimates
from gridcast_pipeline.schemas.groups import GroupChanges
from gridcast_pipeline.schemas.load_summary import (
    CorrectedSeasons,
    DailyLoad,
    DoubtedSteps,
    LatestLevels,
    LevelSteps,
    PastPeaks,
    RestatedLoad,
    YearlyLevels,
)
from gridcast_pipeline.schemas.models import SiteDrivers
from gridcast_pipeline.steps.common import daily_weather

# A site of this share moves its group by about a year's growth, if its load comes from outside. A judgement.
NOTABLE_MEMBER = 0.01


def summarise(job: Job) -> Output:
    """None of this depends on a driver, so a changed driver does not read the load again."""
    load, timeline, study = load_history(job.table, job.site), job.timeline, job.study
    yield DailyLoad, daily_extremes(load)
    yield PastPeaks, past_peaks(load, timeline)
    if not (complete := job.table(EnergyHistory)["year"].tolist()):
        return
    base_year, peak_years = timeline.year(max(complete)), study.peak.combined.history_years
    first_year = int(timeline.years_of(load.days[:1])[0])
    load = load.since(timeline.year(base_year.year - max(study.energy.combined.history_years, peak_years)).start)
    felt_c = Temperatures.of(daily_weather(job)).on(load.days)
    rulings = job.table(StepRulings)
    daily = level.daily_level(load, felt_c, base_year, _on_days(rulings, load.days))
    if len(rulings):
        yield DecidedSteps, rulings[["name", "start"]].assign(change=daily.ruled).dropna()
    # Energy may start from an estimate of the unfinished year.
    bases = {"energy": timeline.year(max(complete + job.table(PartYearEstimates)["year"].tolist())), "peak": base_year}
    yield (
        LatestLevels,
        pd.DataFrame([{"target": name, **level_rows.latest_level(daily, year)} for name, year in bases.items()]),
    )
    yearly, changes = level_rows.yearly_levels(daily, timeline, first_year), job.table(GroupChanges)
    changed_in = timeline.years_of(pd.DatetimeIndex(changes.loc[changes["share"] >= NOTABLE_MEMBER, "date"]))
    yield YearlyLevels, yearly.assign(members_changed=yearly["year"].isin(changed_in))
    steps, decided = level_rows.step_rows(daily), [daily.days[step.start] for step in daily.steps if step.decided]
    yield LevelSteps, steps.assign(decided=steps["start"].isin(decided) & (steps["kind"] == "step"))
    yield DoubtedSteps, pd.DataFrame(_measured(job.table(Doubts), daily), columns=["start", "change"])
    switching = study.peak.combined.switching
    usable = restated.usable_days(load, felt_c, daily, timeline, switching)
    yield RestatedLoad, restated.restated_load(load, daily, restated.latest(usable, timeline, peak_years))
    seasons = restated.corrected_seasons(load, felt_c, daily, usable, timeline, peak_years)
    # Energy's past growth leaves out the years of filling up, so they would pass for a trend of the peak's own.
    yield CorrectedSeasons, seasons[~seasons["year"].isin(yearly.loc[yearly["filling"], "year"])]


def _on_days(rulings: pd.DataFrame, days: pd.DatetimeIndex) -> list[Ruling]:
    """A step with no end, or one within a day, is over as it starts. So is one that runs to the end of history."""
    first_day = days[0]
    return [
        Ruling(
            day := (start - first_day).days,
            day if pd.isna(end) or (action == "step" and end > days[-1]) else max((end - first_day).days - 1, day),
            action == "step",
        )
        for action, start, end in tuples(rulings, "action", "start", "end")
    ]


def _measured(doubts: pd.DataFrame, daily: level.DailyLevel) -> Iterator[tuple[pd.Timestamp, float]]:
    """Each step between the quarters on its two sides. Cleaning's own measure has the change of season in it."""
    for reason, start, end in tuples(doubts, "reason", "start", "end"):
        first, last = (start - daily.days[0]).days, (end - daily.days[0]).days - 1
        before, after = (
            level_between(daily.observed, day, day + LASTING_DAYS, MIN_DAYS) for day in (first - LASTING_DAYS, last)
        )
        if reason == LASTING_STEP and np.isfinite(after - before):
            yield start, after - before


def pool_sites(job: Job) -> Output:
    """Each site gets its own copy of what it borrows. A group borrows nothing, as it is unlike its sites."""
    sites, study, pasts = job.scope.sites, job.study, {}
    if not study.energy.combined.pooled:
        return
    for site in sites:
        drivers = DriverPaths.of(job.table(SiteDrivers, site), study, job.timeline)
        levels_mwh = daily_mwh(job.table(EnergyHistory, site), job.timeline)
        with suppress(NoModelError):
            pasts[site] = site_outlook(levels_mwh, job.table(YearlyLevels, site), drivers, Network(), study).past
    if (network := fit_network(list(pasts.values()))).sites:
        yield NetworkGrowth, _for_each(sites, network_rows(network))
    peaks = [(job.table(CorrectedSeasons, site), fit_growth(past, network).past_rate) for site, past in pasts.items()]
    typical = {
        season: typical_of([(Seasons.of(rows, season), rate) for rows, rate in peaks])
        for season in job.timeline.seasons
    }
    yield NetworkPeaks, _for_each(sites, pd.DataFrame(list(typical.values())).assign(season=list(typical)))


def _for_each(sites: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"site": sites}).merge(rows, how="cross")
