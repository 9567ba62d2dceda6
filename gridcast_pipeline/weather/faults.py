"""Finds temperatures that no thermometer gave. A false cold month would be "normalised" into a false rise in energy."""

import numpy as np
import pandas as pd

from gridcast_pipeline.cleaning.stretches import run_lengths
from gridcast_pipeline.notices import Notices
from gridcast_pipeline.weather.daily import TEMPERATURES
from gridcast_pipeline.weather.stations import TOPIC

# Whole-degree readings repeat by chance for a few days.
MIN_REPEATED_DAYS = 7
# A day's maximum and minimum may be taken over different hours, so they can cross a little.
TOLERATED_CROSSING_C = 3.0


def without_faults(station: str, record: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    """The record without zeros that stand for blanks. Other doubtful days stand, with a warning."""
    zero = record[TEMPERATURES].to_numpy() == 0
    blank = zero.all(axis=1)
    for column in zero.T:
        blank |= column & (run_lengths(column) >= MIN_REPEATED_DAYS)
    record = record.copy()
    record.loc[blank, TEMPERATURES] = np.nan
    repeats = record[TEMPERATURES].diff().eq(0).all(axis=1).to_numpy()
    findings = {
        "zeros in place of temperatures, which are taken as missing": blank,
        "the same temperatures as the day before, for a week or more. They stand; blank them if they are false": (
            repeats & (run_lengths(repeats) >= MIN_REPEATED_DAYS - 1)
        ),
        "a minimum well above the maximum. They stand; check the rows and the columns": (
            record["tmin_c"] - record["tmax_c"] > TOLERATED_CROSSING_C
        ).to_numpy(),
    }
    for what, found in findings.items():
        if len(days := record.index[found]):
            span = f"{len(days):,} from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
            notices.warn(TOPIC, f"Station '{station}' has days ({span}) with {what}.")
    return record
