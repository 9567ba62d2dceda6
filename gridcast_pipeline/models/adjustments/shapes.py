"""Time-of-day shapes, from the clock that customers live by to the study's."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.timeline import Period
from gridcast_pipeline.core.traces import SLOT_HOURS, SLOTS, Floats
from gridcast_pipeline.models.adjustments.interface import AdjustmentInputs
from gridcast_pipeline.study.daytypes import local_shift_slots


def on_study_clock(local: Floats, inputs: AdjustmentInputs) -> Floats:
    """One day (48) or twelve (12 × 48) in local time as a 12 × 48 profile. A month has the clock of its middle."""
    middles = pd.DatetimeIndex([pd.Timestamp(inputs.timeline.last_history_year, month, 15) for month in range(1, 13)])
    local_slots = np.arange(SLOTS) + local_shift_slots(middles, inputs.site, inputs.study.clock_minutes)[:, None]
    return np.take_along_axis(np.broadcast_to(local, (12, SLOTS)), local_slots % SLOTS, axis=1)


def hours_in(profile: Floats, period: Period) -> float:
    """The period's MWh for each MW that follows the profile."""
    months = (
        np.arange(str(period.start.date()), str(period.end.date()), dtype="datetime64[D]")
        .astype("datetime64[M]")
        .astype(int)
        % 12
    )
    return float(profile.sum(axis=1)[months].sum() * SLOT_HOURS)
