"""Daily weather as a matrix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridcast_pipeline.core.traces import Floats

TEMPERATURES = ["tmax_c", "tmin_c"]


def on_days(weather: pd.DataFrame, days: pd.DatetimeIndex, columns: Sequence[str] = TEMPERATURES) -> Floats:
    """Days × columns, NaN where the weather has no row. It has a `date` column, or is indexed by date."""
    dates = np.asarray(weather.get("date", weather.index))
    values = np.full((len(days), len(columns)), np.nan)
    if len(dates):
        order = np.argsort(dates, kind="stable")
        rows = order.take(np.searchsorted(dates[order], days.to_numpy()), mode="clip")
        found = dates[rows] == days.to_numpy()
        for number, column in enumerate(columns):
            values[:, number] = np.where(found, weather[column].to_numpy()[rows], np.nan)
    return values
