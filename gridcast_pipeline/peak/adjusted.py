"""From the filed method's baselines to the published demand table."""

import numpy as np
import pandas as pd

from gridcast_pipeline.adjustments.demand import DemandAdjustments
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.peak.observed import daily_maximum, past_seasons
from gridcast_pipeline.timeline import Timeline
from gridcast_pipeline.traces import LoadHistory, slot_label

# How far the first forecast season's band may miss the range of the last three peaks before it is doubted.
TOLERATED_GAP = 0.05
# How far its POE10 may lie above every one of the last TREND_SEASONS peaks.
TOLERATED_RECORD = 0.25
# A baseline that falls faster than this each year needs past peaks that fell at least half as fast.
TOLERATED_DECLINE = 0.005
TREND_SEASONS = 8


def adjust(baselines: pd.DataFrame, adjustments: DemandAdjustments, names: list[str], measure: str) -> pd.DataFrame:
    """The published rows: each baseline plus every adjustment at its month and half-hour."""
    effects = adjustments.at(baselines, measure).reindex(columns=names, fill_value=0.0).add_suffix("_mw")
    if "simulated_pv_mw" in baselines:
        effects["pv_mw"] = baselines["simulated_pv_mw"].fillna(effects["pv_mw"])
    return (
        baselines[["scenario", "season", "year", "poe", "month", "baseline_mw"]]
        .assign(
            method=baselines["used"],
            time_of_day=baselines["slot"].map(slot_label),
            mc_error=baselines["mc_error_mw"],
            demand_mw=baselines["baseline_mw"] + effects.sum(axis=1),
        )
        .join(effects)
    )


def check_against_history(
    forecast: pd.DataFrame, load: LoadHistory, scenario: str, timeline: Timeline, notices: Notices
) -> None:
    """Warn if a season's first forecast does not follow on from its latest metered peaks."""
    peaks_mw = daily_maximum(load.metered_mw)
    for season, rows in forecast[forecast["scenario"] == scenario].groupby("season", sort=False):
        past_mw = [np.max(peaks_mw[days]) for days in past_seasons(load, str(season), timeline).values()]
        recent_mw, highest_mw = past_mw[-3:], max(past_mw[-TREND_SEASONS:])
        band_mw = rows.loc[rows["year"] == rows["year"].min(), "demand_mw"]
        gap_mw = max(band_mw.min() - max(recent_mw), min(recent_mw) - band_mw.max())
        too_high = band_mw.max() - highest_mw > TOLERATED_RECORD * abs(highest_mw)
        if too_high or gap_mw > TOLERATED_GAP * abs(max(recent_mw)):
            notices.warn(
                "peak",
                f"The first {season} is forecast at {band_mw.min():,.1f} to {band_mw.max():,.1f} MW, but the latest "
                f"metered peaks were {min(recent_mw):,.1f} to {max(recent_mw):,.1f} MW.",
            )


def check_decline(
    forecast: pd.DataFrame, load: LoadHistory, scenario: str, timeline: Timeline, notices: Notices
) -> None:
    """Warn of a falling baseline that past peaks do not bear out: too low a peak leaves a network short."""
    peaks_mw = daily_maximum(load.metered_mw - load.spot_load_mw)
    middle = forecast[(forecast["scenario"] == scenario) & (forecast["poe"] == 50)]
    for season, rows in middle.groupby("season", sort=False):
        past = list(past_seasons(load, str(season), timeline).items())[-TREND_SEASONS:]
        # PV that the study knows of moves the baseline to the evening, which is no decline.
        if len(past) < 4 or len(rows) < 3 or rows["pv_mw"].any():
            continue
        past_rate = _yearly_change([year for year, _ in past], [np.max(peaks_mw[days]) for _, days in past])
        rate = _yearly_change(rows["year"].tolist(), rows["baseline_mw"].tolist())
        if rate < -TOLERATED_DECLINE and past_rate > rate / 2:
            notices.warn(
                "peak",
                f"The {season} baseline falls {-rate:.1%} a year, but the last {len(past)} peaks moved "
                f"{past_rate:+.1%} a year. If rooftop PV is lowering energy, give its capacity, or this is too low.",
            )


def _yearly_change(years: list[int], values_mw: list[float]) -> float:
    return float(np.polyfit(years, values_mw, 1)[0] / (abs(np.mean(values_mw)) or 1))
