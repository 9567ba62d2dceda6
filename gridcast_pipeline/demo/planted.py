"""What is planted in the demo's readings for an analyst to find and decide. None of it is a part of future demand."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats, half_hours
from gridcast_pipeline.demo.truth import History


class Planted(NamedTuple):
    """MW that the meter shows on top of demand, from one time up to another."""

    site: str
    kind: str
    """The finding that it should give."""
    start: str
    end: str
    demand_mw: float


PLANTED = (
    # A ship on shore power, still in port when history ends.
    Planted("Mangrove Bay", "open_shift", "2025-06-10", "2025-07-01", 14.0),
    # A mine that fell back on the network for a winter day, while its own generator was mended.
    Planted("Ochre Gap", "high_peak", "2024-07-10 05:00", "2024-07-10 23:30", 16.0),
    # A fault of the meter.
    Planted("Tin Creek", "spike", "2024-12-05 18:30", "2024-12-05 19:00", 3.0),
)


def planted_mw(history: History) -> Floats:
    """Days × 48."""
    times, added_mw = half_hours(history.days), np.zeros(history.underlying_mw.size)
    for event in PLANTED:
        if event.site == history.network.name:
            rows = np.flatnonzero((times >= pd.Timestamp(event.start)) & (times < pd.Timestamp(event.end)))
            # Real load comes and goes over a few hours, which tells it from a spike.
            edge = np.minimum(np.arange(len(rows)), np.arange(len(rows))[::-1]) + 1
            added_mw[rows] = event.demand_mw * (1 if event.kind == "spike" else np.minimum(edge / 6, 1))
    return added_mw.reshape(history.underlying_mw.shape)
