"""The look that an analyst would give a forecast beside its history before signing it."""

import numpy as np
import pandas as pd

from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.models.energy.selection import growth_rate, sense_check

RECENT_YEARS = 10
MIN_RECENT_YEARS = 5
# Yearly growth this far from the recent trend leaves the tenth year a fifth away from it.
MAX_TURN = 0.02


def review(inputs: EnergyInputs, method: str, contributions: pd.DataFrame, doubts: list[str]) -> None:
    """Warn once, of the method's own `doubts` and of anything in the forecast that history does not support."""
    forecast_mwh = contributions.pivot_table("contribution_mwh", "year", "scenario", aggfunc="sum")
    recent_mwh = inputs.history["underlying_mwh"].iloc[-RECENT_YEARS:]
    main_mwh = forecast_mwh[inputs.study.main_scenario]
    rules = inputs.study.energy.annual_regression
    nonsense = sense_check(recent_mwh, inputs.timeline.forecast_years, np.asarray(main_mwh, dtype=np.float64), rules)
    found = [nonsense] if nonsense else _departures(recent_mwh, main_mwh[main_mwh.index > recent_mwh.index[-1]])
    if not nonsense and forecast_mwh.min().min() < 0 <= recent_mwh.min():
        found.append(f"it goes negative in scenario {forecast_mwh.min().idxmin()}")
    if found or doubts:
        inputs.notices.warn("energy", f"Check the {method} forecast: {'; '.join([*found, *doubts])}.")


def _departures(history: "pd.Series[float]", forecast: "pd.Series[float]") -> list[str]:
    if len(history) < MIN_RECENT_YEARS or history.min() <= 0 or forecast.min() <= 0:
        return []
    years, logs = history.index.to_numpy(dtype=float), np.log(history.to_numpy(dtype=float))
    past = float(np.expm1(np.polyfit(years - years[-1], logs, 1)[0]))
    growth = growth_rate(forecast.iloc[0], forecast.iloc[-1], len(forecast) - 1)
    jump = (forecast.iloc[0] / history.iloc[-1]) ** (1 / (forecast.index[0] - years[-1])) - 1
    found = []
    if abs(jump - past) > MAX_TURN:
        found.append(f"its first year is {forecast.iloc[0] / history.iloc[-1] - 1:+z.1%} from {history.index[-1]}")
    if abs(growth - past) > MAX_TURN:
        found.append(f"it grows {growth:+z.1%} a year")
    return [f"{' and '.join(found)}, against a trend of {past:+z.1%} a year since {history.index[0]}"] if found else []
