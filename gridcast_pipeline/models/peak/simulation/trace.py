"""One simulated year or season in full, for network planning tools."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridcast_pipeline.core.errors import NoModelError
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import ANNUAL, Period, Timeline
from gridcast_pipeline.core.traces import SLOTS, Floats, half_hours
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.peak.interface import SiteTables
from gridcast_pipeline.models.peak.simulation.assembly import Case, fitted_members, network_of
from gridcast_pipeline.models.peak.simulation.draws import chunks
from gridcast_pipeline.models.peak.simulation.extremes import Extreme, extremes
from gridcast_pipeline.schemas.adjustment_registry import NAMES
from gridcast_pipeline.study.model import Study


def simulate_trace(
    sources: Sequence[SiteTables],
    adjustments: DemandAdjustments,
    case: Case,
    measure: Extreme,
    poe: int,
    study: Study,
    timeline: Timeline,
    chosen: int | None = None,
) -> tuple[pd.DataFrame, int]:
    """`timestamp, baseline_mw` and each adjustment, and which simulated year they are of.

    Unless one is `chosen`, it is that whose extreme is nearest the POE level. All sites have the same weather in it.
    """
    period = case.period
    # The shape is scaled over twelve months, and these have the period's own weekdays and holidays.
    year = pd.date_range(period.start, period.start + pd.DateOffset(years=1), inclusive="left", unit="us")
    network = network_of(
        fitted_members(sources, study, timeline, Notices(), year), [case], measure, adjustments, study, timeline
    )
    # PV is simulated with the weather.
    profiles_mw = _profiles_mw(adjustments, case, measure, timeline) | {"pv": np.zeros((12, SLOTS))}
    network = replace(network, adjustments_mw=np.sum(list(profiles_mw.values()), axis=0)[None])
    draws = next(chunks(study.seed, study.peak.half_hourly))
    if chosen is None:
        outcomes_mw = extremes(network, draws, measure).demand_mw[0]
        chosen = int(np.abs(outcomes_mw - np.percentile(outcomes_mw, 100 - poe)).argmin())
    days, months = np.arange(len(period.days)), period.days.month.to_numpy() - 1
    states, where = network.states[0, months], (days[:, None], np.array(chosen), np.arange(SLOTS))
    baseline_mw, pv_mw = np.zeros((2, len(days), SLOTS))
    for member in network.members:
        shape, pv = member.simulator.layers(days, draws)
        baseline_mw += member.scale_mw[states, None] * shape.at(*where) - member.simulator.offset_mw
        if pv:
            pv_mw -= member.capacity_mw[states, months, None] * pv.at(*where)
    effects_mw = {f"{name}_mw": (pv_mw if name == "pv" else profiles_mw[name][months]).ravel() for name in NAMES}
    times = half_hours(period.days)
    return pd.DataFrame({"timestamp": times, "baseline_mw": baseline_mw.ravel(), **effects_mw}), chosen


def unmodelled_trace(adjustments: DemandAdjustments, case: Case, measure: Extreme, timeline: Timeline) -> pd.DataFrame:
    """The same columns for a site that has only adjustments."""
    days, profiles_mw = case.period.days, _profiles_mw(adjustments, case, measure, timeline)
    effects_mw = {f"{name}_mw": profiles_mw[name][days.month.to_numpy() - 1].ravel() for name in NAMES}
    return pd.DataFrame({"timestamp": half_hours(days), "baseline_mw": 0.0, **effects_mw})


def _profiles_mw(adjustments: DemandAdjustments, case: Case, measure: Extreme, timeline: Timeline) -> dict[str, Floats]:
    """Each adjustment (12 × 48)."""
    profiles_mw = {name: np.zeros((12, SLOTS)) for name in NAMES}
    for start in pd.date_range(case.period.start, case.period.end, freq="MS", inclusive="left"):
        # Adjustments to the peak are made by season, so each month of a whole year takes those of the nearest.
        period = _nearest_season(start, timeline) if (case.period.season, measure) == (ANNUAL, "peak") else case.period
        for name, profile_mw in adjustments.profiles_mw(case.scenario, measure, period.season, period.year).items():
            profiles_mw[name][start.month - 1] = profile_mw[start.month - 1]
    return profiles_mw


def _nearest_season(month_start: pd.Timestamp, timeline: Timeline) -> Period:
    middle = month_start + pd.Timedelta(days=14)
    periods = [period for season in timeline.seasons for period in timeline.forecast_periods(season)]
    return min(periods, key=lambda period: max(period.start - middle, middle - period.end))


def stretched(trace: pd.DataFrame, measure: Extreme, target_mw: float, moved_mw: float = 0.0) -> pd.DataFrame:
    """Add `scaling_mw` and `demand_mw`: the trace stretched about its mean until its extreme is the target.

        demand MW = mean + (trace − mean) × (target − mean) / (extreme − mean)

    Its mean first rises by `moved_mw`, the average of what is not simulated.
    """
    demand_mw = trace.drop(columns="timestamp").sum(axis=1) + moved_mw
    mean_mw, extreme_mw = demand_mw.mean(), demand_mw.max() if measure == "peak" else demand_mw.min()
    if np.isclose(extreme_mw, mean_mw):
        # A flat load has nothing to stretch.
        return trace.assign(scaling_mw=target_mw - demand_mw + moved_mw, demand_mw=target_mw)
    stretch = (target_mw - mean_mw) / (extreme_mw - mean_mw)
    if not stretch > 0:
        raise NoModelError(f"its published {measure} lies on the wrong side of its average demand, {mean_mw:,.1f} MW")
    scaling_mw = (stretch - 1) * (demand_mw - mean_mw)
    return trace.assign(scaling_mw=scaling_mw + moved_mw, demand_mw=demand_mw + scaling_mw)
