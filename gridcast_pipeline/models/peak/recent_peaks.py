"""The simplest forecast, and the one for a season whose history supports no other."""

import numpy as np

from gridcast_pipeline.core.poe import poe_levels
from gridcast_pipeline.history.peaks import daily_maximum, level_rows, past_seasons, recent_peak_time
from gridcast_pipeline.models.peak.interface import PeakInputs, PeakMethod, PeakResult, SeasonPeaks

# As many as the mean that NT 3.3.4 takes for its last resort in energy.
SEASONS = 5
# A judgement, which only sets off a warning: one peak for each of the three POE levels.
MIN_SEASONS_FOR_BAND = 3


def season_peaks(inputs: PeakInputs, season: str) -> SeasonPeaks:
    """Percentiles of the last five seasons' peaks, with PV at the usual time of the peak added back.

        level MW = the (100 − POE)th percentile of (peak MW without spot loads + that day's PV MW), in every year

    A fallback of our own, with no weather correction and no growth.
    """
    load = inputs.load
    time = recent_peak_time(load, season, inputs.timeline)
    daily_mw = daily_maximum(np.where(load.measured, load.net_mw, np.nan))
    recent = list(past_seasons(load, season, inputs.timeline).values())[-SEASONS:]
    peak_days = [days[np.argmax(daily_mw[days])] for days in recent]
    levels_mw = poe_levels(daily_mw[peak_days] + load.pv_mw[peak_days, time.slot])
    if len(recent) < MIN_SEASONS_FOR_BAND:
        message = f"recent_peaks has under {MIN_SEASONS_FOR_BAND} past {season} peaks, so its POE band is too narrow."
        inputs.notices.warn("peak", message)
    rows = level_rows(inputs.study.scenarios, season, inputs.timeline)
    model = f"percentiles of the last {len(recent)} peaks"
    contributions = rows.assign(term=model, contribution_mw=np.resize(levels_mw, len(rows)))
    return SeasonPeaks(model, rows.assign(month=time.month, slot=time.slot), contributions)


def forecast(inputs: PeakInputs) -> PeakResult:
    return PeakResult({season: season_peaks(inputs, season) for season in inputs.timeline.seasons})


METHOD = PeakMethod("recent_peaks", "Percentiles of the last five seasons' peaks, held flat.", forecast)
