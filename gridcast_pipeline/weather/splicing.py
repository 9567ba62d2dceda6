"""Joins a closed station's record to its successor's."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from gridcast_pipeline.notices import Notices
from gridcast_pipeline.weather.daily import TEMPERATURES
from gridcast_pipeline.weather.stations import TOPIC, VARIABLES, monthly_difference


def lineage(station: str, successors: Mapping[str, str]) -> tuple[str, ...]:
    """The station with those that it replaced and those that replaced it, oldest first."""
    predecessors = {successor: closed for closed, successor in successors.items()}
    chain = [station]
    while chain[0] in predecessors:
        chain.insert(0, predecessors[chain[0]])
    while chain[-1] in successors:
        chain.append(successors[chain[-1]])
    return tuple(chain)


def spliced(chain: tuple[str, ...], records: Mapping[str, pd.DataFrame], notices: Notices) -> pd.DataFrame:
    """One record at the level of the newest station. At least one of the chain must have a record."""
    present = [station for station in chain if station in records]
    for station in chain:
        if station not in records:
            notices.warn(TOPIC, f"Station '{station}' of weather.successors has no weather up to the end of history.")
    record = records[present[0]]
    for closed, successor in pairwise(present):
        record, shifts = _splice(record, records[successor])
        joined = f"Station '{closed}' is spliced to '{successor}'"
        if np.isnan(shifts).any():
            notices.warn(TOPIC, f"{joined} as it stands: they overlap too little to measure how they differ.")
        else:
            notices.note(
                TOPIC,
                f"{joined}. From their overlap, its maximum is moved by {shifts[0]:+.1f} °C and its minimum by "
                f"{shifts[1]:+.1f} °C on average.",
            )
    return record


def _splice(closed: pd.DataFrame, successor: pd.DataFrame) -> tuple[pd.DataFrame, list[float]]:
    days = pd.DatetimeIndex(max(closed, successor, key=len).index)
    closed, successor = closed.reindex(days), successor.reindex(days)
    shifts = pd.DataFrame(
        {name: monthly_difference((successor[name] - closed[name]).to_numpy(), days) for name in VARIABLES}, index=days
    )
    moved = closed + shifts.fillna(0)
    moved["solar_mj_m2"] = moved["solar_mj_m2"].clip(lower=0)
    return successor.fillna(moved), shifts[TEMPERATURES].mean().tolist()
