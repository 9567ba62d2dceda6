"""Warns when a method that fixes the time of the peak is overtaken by PV, batteries or vehicles."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import slot_label
from gridcast_pipeline.history.peaks import PeakTime
from gridcast_pipeline.models.peak.interface import PeakInputs

# A share of the peak. A judgement, which only sets off a warning: about one year of brisk growth.
TOLERATED_SHORTFALL = 0.02


def warn_if_peak_moves(inputs: PeakInputs, season: str, time: PeakTime, method: str) -> None:
    """Apply the last year's adjustments to recent high days, and see whether another half-hour is then higher."""
    year = inputs.timeline.last_forecast_year
    profile_mw = inputs.adjustments.total_mw(inputs.study.main_scenario, "peak", season, year)[time.month - 1]
    day_mw = pd.DataFrame(inputs.load.underlying_mw[time.days]).mean().to_numpy() + profile_mw
    highest = int(np.nanargmax(day_mw))
    if np.ptp(profile_mw) > 0 and day_mw[highest] - day_mw[time.slot] > TOLERATED_SHORTFALL * abs(day_mw[highest]):
        inputs.notices.warn(
            "peak",
            f"{method} keeps the {season} peak at {slot_label(time.slot)}, but by {year} the adjustments leave "
            f"{slot_label(highest)} about {day_mw[highest] - day_mw[time.slot]:,.1f} MW higher. Late years are low.",
        )


def warn_if_pin_misses(inputs: PeakInputs, season: str, time: PeakTime) -> bool:
    """Whether recent high days were already higher at another half-hour than at the one that the study pins."""
    day_mw = pd.DataFrame(inputs.load.metered_mw[time.days]).mean().to_numpy()
    highest = int(np.nanargmax(day_mw))
    shortfall_mw = day_mw[highest] - day_mw[time.slot]
    if misses := bool(shortfall_mw > TOLERATED_SHORTFALL * abs(day_mw[highest])):
        inputs.notices.warn(
            "peak",
            f"peak_time pins the {season} peak at {slot_label(time.slot)}, but recent high days were "
            f"{shortfall_mw:,.1f} MW higher at {slot_label(highest)}. The forecast is low by about that much.",
        )
    return misses
