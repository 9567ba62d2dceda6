"""Estimates how far a ruling would move a site's peak, without reading its half-hourly load again.

A ruling is turned into a change in the few figures that growth is fitted to: each year's energy, each season's
corrected peak, and the steps. Growth is then fitted again. All changes are natural logarithms.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Bools, Floats
from gridcast_pipeline.history.level import LATEST_DAYS
from gridcast_pipeline.history.level_steps import Step, step_path, switched_path
from gridcast_pipeline.models.energy.outlook import Table, outlook_of
from gridcast_pipeline.models.peak.growth import EnergyGrowth, season_growth
from gridcast_pipeline.models.peak.interface import PeakInputs
from gridcast_pipeline.models.peak.replay import HIGH_SHARE
from gridcast_pipeline.schemas.base import Schema
from gridcast_pipeline.schemas.decisions import ForecastRulings
from gridcast_pipeline.schemas.energy import AdjustedForecast, EnergyHistory
from gridcast_pipeline.schemas.load_summary import CorrectedSeasons, DailyLoad, LatestLevels, LevelSteps, YearlyLevels
from gridcast_pipeline.schemas.peak import PeakForecast
from gridcast_pipeline.study.model import Study

# Switching spreads a season's peak further up than down, which lifts its median by about this share of the wander.
# Simulating `season_chance` beside a weather spread of 4 to 8% gives 0.35 to 0.6.
WANDER_LIFT = 0.45
# A day this far above the rest sets the peak of any replayed season in which it falls on a high day. A judgement.
FULL_ERROR = 0.1
COMBINED = "combined"


class Effect(NamedTuple):
    season: str
    peak_mw: float
    effect_mw: float


@dataclass(frozen=True)
class Ruling:
    """What a ruling changes in a site's history."""

    level: Floats | float = 0.0
    """Each day's lasting level of load."""
    steps: Sequence[Step] | None = None
    """All the steps that are then kept out of growth. None if they stay as they are."""
    highest: Mapping[tuple[str, int], float] = field(default_factory=dict)
    """The highest day, by season and year."""
    high_days: int = 1
    """How many days it raises or lowers along with that one."""


class SiteForecast:
    """One site's forecast, and what it rests on. Days are counted from the first of DailyLoad."""

    def __init__(self, table: Table, study: Study, timeline: Timeline, inputs: Callable[[], PeakInputs]) -> None:
        """`inputs` is called only if a ruling has to be weighed, which at most sites none has."""
        self.table, self.study, self.timeline, self._inputs = cache(table), study, timeline, cache(inputs)
        self.days = pd.DatetimeIndex(self.table(DailyLoad)["date"])
        self.baselines_mw: dict[str, list[float]] = {}
        """Each season's POE50 baseline in the main scenario, year by year."""
        self.has_pv, methods = False, set(self.table(AdjustedForecast)["method"].unique())
        rows = tuples(self.table(PeakForecast), "season", "year", "scenario", "poe", "method", "baseline_mw", "pv_mw")
        for season, _, _, _, method, baseline_mw, pv_mw in sorted(
            row for row in rows if row[2:4] == (study.main_scenario, 50)
        ):
            self.baselines_mw.setdefault(season, []).append(baseline_mw)
            methods.add(method)
            self.has_pv |= pv_mw != 0
        self.combined = methods == {COMBINED}
        found = tuples(self.table(LevelSteps), "kind", "start", "end", "change", "decided")
        self.steps = [
            Step(self.day(start), self.day(end), change, decided)
            for kind, start, end, change, decided in found
            if kind == "step"
        ]

    def day(self, time: pd.Timestamp) -> int:
        return (time - self.days[0]).days

    @cached_property
    def decided(self) -> set[str]:
        """Which of `growth` and `level` a decision sets in the main scenario."""
        rows = tuples(self.table(ForecastRulings), "action", "scenario")
        return {action for action, scenario in rows if scenario == self.study.main_scenario}

    @cached_property
    def first_fitted(self) -> pd.Timestamp:
        """Nothing before this can move the forecast."""
        study, years = self.study, self.table(EnergyHistory)["year"]
        span = max(study.energy.combined.history_years, study.peak.combined.history_years)
        return self.timeline.year(int(years.max()) - span).start if self.combined else self.days[0]

    @cached_property
    def seasons(self) -> dict[tuple[str, int], Bools]:
        """The days of each season whose highest day bears on the forecast."""
        rows = tuples(self.table(CorrectedSeasons), "season", "year", "highest")
        fitted = {(season, year) for season, year, highest in rows if np.isfinite(highest)}
        return {key: days for key, days in self._season_days.items() if key in fitted or not self.combined}

    @cached_property
    def _season_days(self) -> dict[tuple[str, int], Bools]:
        years = {season: self.timeline.season_years_of(season, self.days) for season in self.baselines_mw}
        return {(season, int(year)): own == year for season, own in years.items() for year in np.unique(own[own > 0])}

    def scaled(self, changes: Mapping[str, float]) -> Effect:
        """effect = the last year's baseline × (exp(change) − 1), in the season in which that is largest"""
        peaks_mw = {season: own[-1] for season, own in self.baselines_mw.items()}
        effects = [Effect(name, mw, mw * float(np.expm1(changes.get(name, 0.0)))) for name, mw in peaks_mw.items()]
        return max(effects, key=lambda effect: (abs(effect.effect_mw), effect.peak_mw))

    def effect(self, ruling: Ruling) -> Effect:
        if self.combined:
            # A ruling may leave a history that `combined` cannot fit.
            with suppress(NoModelError):
                after = self._log_peaks(self._ruled(ruling))
                return self.scaled(
                    {name: after[name] - self._standing[name] + self._replayed(name, ruling) for name in after}
                )
        return self.scaled({season: self._along_a_line(season, ruling) for season in self.baselines_mw})

    def _replayed(self, season: str, ruling: Ruling) -> float:
        """The errors of high days are replayed, and set the peak of a share p of seasons. That moves the median by

            z(½ / (1 − p)) × s,   p = (1 − (1 − HIGH_SHARE) ^ days) / the seasons that are fitted

        s is the spread of the peak between POE90 and POE50. Errors under FULL_ERROR count in proportion.
        """
        change = sum(change for (name, _), change in ruling.highest.items() if name == season)
        if not change or self.baselines_mw[season][-1] <= 0:
            return 0.0
        share = (1 - (1 - HIGH_SHARE) ** ruling.high_days) / max(sum(name == season for name, _ in self.seasons), 3)
        spread = (1 - self._lowest_mw[season] / self.baselines_mw[season][-1]) / ndtri(0.9)
        return float(np.clip(change / FULL_ERROR, -1, 1) * ndtri(0.5 / (1 - share)) * spread)

    @cached_property
    def _lowest_mw(self) -> dict[str, float]:
        """Each season's last POE90 baseline."""
        rows = sorted(tuples(self.table(PeakForecast), "year", "season", "scenario", "poe", "baseline_mw"))
        return {season: mw for _, season, *level, mw in rows if level == [self.study.main_scenario, 90]}

    @cached_property
    def _standing(self) -> dict[str, float]:
        return self._log_peaks({})

    def _log_peaks(self, changed: Mapping[Schema, pd.DataFrame]) -> dict[str, float]:
        """Each season's last peak, as `combined` grows it, less a constant."""
        inputs = replace(
            self._inputs(), table=lambda schema: changed[schema] if schema in changed else self.table(schema)
        )
        history, timeline = inputs.table(EnergyHistory), self.timeline
        outlook = outlook_of(history, inputs.table, inputs.drivers, inputs.study)
        years = [outlook.base_year, *timeline.forecast_years, timeline.last_forecast_year + 1]
        scenarios, ahead = self.study.scenarios, np.subtract(years, outlook.base_year)
        values = np.array([outlook.values(years[-1], name)[ahead] for name in scenarios])
        late_change = outlook.late_change(inputs.table, "peak")
        # What the analyst has set stays as it is, whatever history shows.
        coefficients = outlook.coefficients * ("growth" not in self.decided)
        energy = EnergyGrowth(outlook, late_change, outlook.terms, coefficients, years, values)
        base = np.log(history["normalised_mwh"].to_numpy()[-1] + history["pv_mwh"].to_numpy()[-1])
        base, main = -late_change if "level" in self.decided else base, scenarios.index(self.study.main_scenario)
        lift = WANDER_LIFT * inputs.study.peak.combined.switching
        growths = {season: season_growth(inputs, energy, season) for season in self.baselines_mw}
        return {
            season: float(base + growth.values[main, -1] @ growth.coefficients + lift * growth.own.wander)
            for season, growth in growths.items()
        }

    def _ruled(self, ruling: Ruling) -> dict[Schema, pd.DataFrame]:
        """The small tables as the ruling would leave them."""
        seasons = self.table(CorrectedSeasons)
        keys = list(tuples(seasons, "season", "year"))
        seasons = seasons.assign(highest=seasons["highest"] + [ruling.highest.get(key, 0.0) for key in keys])
        if ruling.steps is None and not np.any(ruling.level):
            return {CorrectedSeasons: seasons}
        count, years = len(self.days), self.timeline.years_of(self.days)
        level, steps = ruling.level + np.zeros(count), self.steps if ruling.steps is None else ruling.steps
        stepped = step_path(steps, count)
        switched = switched_path(steps, count) * self._inputs().study.peak.combined.switching
        restepped = stepped - step_path(self.steps, count)

        def by_year(daily: Floats, rows: pd.DataFrame) -> Floats:
            return np.array([np.log(np.exp(daily[years == year]).mean()) for year in rows["year"]])

        def by_season(daily: Floats) -> Floats:
            return np.array([daily[self._season_days[key]].mean() if key in self._season_days else 0 for key in keys])

        history, yearly, latest = (self.table(schema) for schema in (EnergyHistory, YearlyLevels, LatestLevels))
        moved = by_year(level, history)
        return {
            EnergyHistory: history.assign(
                **{name: history[name] * np.exp(moved) for name in ("normalised_mwh", "pv_mwh")}
            ),
            YearlyLevels: yearly.assign(steps=by_year(stepped, yearly)),
            LatestLevels: latest.assign(log_ratio=latest["log_ratio"] + np.median(level[-LATEST_DAYS:]) - moved[-1]),
            CorrectedSeasons: seasons.assign(
                level=seasons["level"] + by_season(level - restepped) + restepped[-1] - moved[-1],
                switched=by_season(switched) - switched[-1],
            ),
        }

    def _along_a_line(self, season: str, ruling: Ruling) -> float:
        """For the other methods: the least-squares line through the change in each past season, at the last year."""
        level = ruling.level + np.zeros(len(self.days))
        changes = {
            year: level[days].mean() + ruling.highest.get((name, year), 0.0)
            for (name, year), days in self._season_days.items()
            if name == season
        }
        if len(changes) < 3:
            return float(np.mean(list(changes.values()))) if changes else 0.0
        ahead = np.array(list(changes)) - self.timeline.last_forecast_year
        return float(np.polyfit(ahead, list(changes.values()), 1)[1])
