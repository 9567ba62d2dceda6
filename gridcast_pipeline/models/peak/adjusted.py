"""From the filed method's baselines to the published demand table."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import tuples
from gridcast_pipeline.core.notices import Notices
from gridcast_pipeline.core.timeline import Timeline
from gridcast_pipeline.core.traces import Bools, Floats, slot_label
from gridcast_pipeline.models.adjustments.demand import DemandAdjustments
from gridcast_pipeline.models.energy.growth_range import reporting_years

# How far the first forecast season's band may miss the range of the last three peaks before it is doubted.
TOLERATED_GAP = 0.05
# How far its POE10 may lie above every one of the last TREND_SEASONS peaks.
TOLERATED_RECORD = 0.25
# How far its POE50 may lie outside the last three weather-corrected ones.
TOLERATED_STEP = 0.08
# A baseline that falls faster than this each year needs past peaks that fell at least half as fast.
TOLERATED_DECLINE = 0.005
TREND_SEASONS = 8


def adjust(baselines: pd.DataFrame, adjustments: DemandAdjustments, names: list[str], measure: str) -> pd.DataFrame:
    """The published rows: each baseline plus every adjustment at its month and half-hour."""
    found = adjustments.at(baselines, measure)
    effects = {f"{name}_mw": found.get(name, np.zeros(len(baselines))) for name in names}
    if "simulated_pv_mw" in baselines:
        simulated_mw = baselines["simulated_pv_mw"].to_numpy(dtype=float)
        effects["pv_mw"] = np.where(np.isnan(simulated_mw), effects["pv_mw"], simulated_mw)
    return pd.DataFrame(
        {
            **{name: baselines[name].values for name in ("scenario", "season", "year", "poe", "month", "baseline_mw")},
            "method": baselines["used"].values,
            "time_of_day": [slot_label(slot) for slot in baselines["slot"].tolist()],
            "mc_error": baselines["mc_error_mw"].values,
            "demand_mw": baselines["baseline_mw"].to_numpy() + sum(effects.values()),
            **effects,
        }
    )


def _by_season(rows: pd.DataFrame, chosen: Bools | slice, *columns: str) -> dict[str, Floats]:
    """The columns of the chosen rows, each as a row of a matrix."""
    seasons, values = rows["season"].to_numpy()[chosen], np.array([rows[name].to_numpy()[chosen] for name in columns])
    return {season: values[:, seasons == season] for season in dict.fromkeys(seasons)}


def check_against_history(forecast: pd.DataFrame, past: pd.DataFrame, scenario: str, notices: Notices) -> None:
    """Warn if a season's first forecast does not follow on from its latest metered peaks, which are PastPeaks."""
    peaks_mw, main = _by_season(past, slice(None), "metered_mw"), forecast["scenario"].to_numpy() == scenario
    for season, (years, demand_mw) in _by_season(forecast, main, "year", "demand_mw").items():
        (past_mw,) = peaks_mw[season]
        recent_mw, highest_mw = past_mw[-3:], max(past_mw[-TREND_SEASONS:])
        band_mw = demand_mw[years == years.min()]
        gap_mw = max(band_mw.min() - max(recent_mw), min(recent_mw) - band_mw.max())
        too_high = band_mw.max() - highest_mw > TOLERATED_RECORD * abs(highest_mw)
        if too_high or gap_mw > TOLERATED_GAP * abs(max(recent_mw)):
            notices.warn(
                "peak",
                f"The first {season} is forecast at {band_mw.min():,.1f} to {band_mw.max():,.1f} MW, but the latest "
                f"metered peaks were {min(recent_mw):,.1f} to {max(recent_mw):,.1f} MW.",
            )


def check_against_corrected(forecast: pd.DataFrame, history: pd.DataFrame, scenario: str, notices: Notices) -> None:
    """Warn if a season's first POE50 is a step away from those in PeakHistory, which a wide band can hide."""
    corrected_mw = _by_season(history, np.isfinite(history["poe50_mw"].to_numpy()), "poe50_mw")
    middle = (forecast["scenario"].to_numpy() == scenario) & (forecast["poe"].to_numpy() == 50)
    # A planned step is no surprise, and reconciliation has a warning of its own.
    asked_mw = forecast["planned_transfer_mw"] + forecast["reconciliation_mw"]
    forecast = forecast.assign(demand_mw=forecast["demand_mw"] - asked_mw)
    for season, (years, demand_mw) in _by_season(forecast, middle, "year", "demand_mw").items():
        if season not in corrected_mw:
            continue
        recent_mw, first_mw = corrected_mw[season][0, -3:], demand_mw[years.argmin()]
        nearest_mw = np.clip(first_mw, recent_mw.min(), recent_mw.max())
        if abs(first_mw - nearest_mw) > TOLERATED_STEP * abs(nearest_mw):
            notices.warn(
                "peak",
                f"The first {season}'s POE50 is {first_mw:,.1f} MW, but the latest weather-corrected peaks were "
                f"{recent_mw.min():,.1f} to {recent_mw.max():,.1f} MW. Check the step in peak_contributions.csv.",
            )


def check_decline(forecast: pd.DataFrame, past: pd.DataFrame, scenario: str, notices: Notices) -> None:
    """Warn of a falling baseline that PastPeaks do not bear out: too low a peak leaves a network short."""
    peaks_mw = _by_season(past, slice(None), "year", "stripped_mw")
    middle = (forecast["scenario"].to_numpy() == scenario) & (forecast["poe"].to_numpy() == 50)
    for season, (years, baseline_mw, pv_mw) in _by_season(forecast, middle, "year", "baseline_mw", "pv_mw").items():
        past_years, past_mw = peaks_mw[season][:, -TREND_SEASONS:]
        # PV that the study knows of moves the baseline to the evening, which is no decline.
        if len(past_years) < 4 or len(years) < 3 or pv_mw.any():
            continue
        past_rate, rate = _yearly_change(past_years, past_mw), _yearly_change(years, baseline_mw)
        if rate < -TOLERATED_DECLINE and past_rate > rate / 2:
            notices.warn(
                "peak",
                f"The {season} baseline falls {-rate:.1%} a year, but the last {len(past_mw)} peaks moved "
                f"{past_rate:+z.1%} a year. Unless steps or transfers raised them, this is too low. If rooftop PV is "
                "lowering energy, give its capacity.",
            )


def _yearly_change(years: Floats, values_mw: Floats) -> float:
    return float(np.polyfit(years, values_mw, 1)[0] / (abs(np.mean(values_mw)) or 1))


def with_load_factor(forecast: pd.DataFrame, energy: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """load factor = the year's MWh / its hours / peak MW, given POE50 energy. It needs a peak above zero."""
    rows = tuples(energy, "site", "scenario", "year", "energy_mwh")
    average_mw = {(site, scenario, year): mwh / timeline.year(year).hours for site, scenario, year, mwh in rows}
    keys = zip(tuples(forecast, "site", "scenario"), reporting_years(forecast, timeline), strict=True)
    peak_mw = forecast["demand_mw"].to_numpy()
    return forecast.assign(
        load_factor=[average_mw[*key, year] for key, year in keys] / np.where(peak_mw > 0, peak_mw, np.nan)
    )
