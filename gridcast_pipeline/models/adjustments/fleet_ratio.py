"""Reads how the average roof compares with one well-sited PV plant, by month and half-hour (ACT 3.3.3, figure 7)."""

import numpy as np

from gridcast_pipeline.core.traces import SLOTS, Floats
from gridcast_pipeline.models.adjustments.charging import by_month, by_slot
from gridcast_pipeline.models.adjustments.interface import Row
from gridcast_pipeline.models.adjustments.rows import refusal
from gridcast_pipeline.study.solar import Pv


def fleet_ratios(rows: list[Row], pv: Pv) -> Floats:
    """The 12 × 48 ratios from rows of PvFleetRatios. A site's own rows replace those for all sites.

    A day needs rows for its daylight only: ratios lie on straight lines between the given times, and are level before
    the first and after the last.
    """
    if pv.plant_mw is None:
        message = "A fleet ratio scales one metered plant, but pv_output is taken for the whole fleet."
        raise refusal(rows[0], "ratio", message, "Set pv.plant_mw to the plant's capacity, or remove the ratios.")
    return by_month([row for row in rows if row["site"]] or rows, _day, "fleet ratio")


def _day(rows: list[Row]) -> Floats:
    ratios = by_slot(rows, "ratio")
    given = np.flatnonzero(np.isfinite(ratios))
    return np.asarray(np.interp(np.arange(SLOTS), given, ratios[given]))
