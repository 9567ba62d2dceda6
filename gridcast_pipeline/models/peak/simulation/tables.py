"""Simulated levels as the rows of result tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridcast_pipeline.core.poe import POE_LEVELS
from gridcast_pipeline.models.peak.simulation.assembly import Case
from gridcast_pipeline.models.peak.simulation.extremes import Network
from gridcast_pipeline.models.peak.simulation.levels import Levels

LEVEL = ["scenario", "season", "year", "poe"]
TERMS = {
    "level": "average level",
    "calendar": "time of day, day type and time of year",
    "weather": "weather",
    "residual": "day-to-day chance",
}


def level_keys(cases: Sequence[Case]) -> dict[str, NDArray[Any]]:
    """LEVEL for each value of a flattened cases × POE levels."""
    rows = [(scenario, period.season, period.year, poe) for scenario, period in cases for poe in POE_LEVELS]
    return dict(zip(LEVEL, map(np.array, zip(*rows, strict=True)), strict=True))


def baseline_rows(network: Network, cases: Sequence[Case], levels: Levels) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each level's time, error, PV and baseline; and the contributions to that baseline.

    The baseline is what is left of the level after PV and the other adjustments at the likely time.
    """
    others_mw = network.adjustments_mw[np.arange(len(cases))[:, None], levels.months, levels.slots]
    parts_mw = {name: values.ravel() for name, values in levels.parts_mw.items()}
    pv_mw = parts_mw.pop("pv") + 0.0
    baseline_mw = (levels.demand_mw - others_mw).ravel() - pv_mw
    parts_mw["residual"] = baseline_mw - sum(parts_mw.values())
    keys = level_keys(cases)
    times = {"month": levels.months.ravel() + 1, "slot": levels.slots.ravel(), "mc_error_mw": levels.error_mw.ravel()}
    baselines = keys | times | {"simulated_pv_mw": pv_mw, "baseline_mw": baseline_mw}
    contributions = {name: values.repeat(len(TERMS)) for name, values in keys.items()} | {
        "term": list(TERMS.values()) * len(baseline_mw),
        "contribution_mw": np.column_stack([parts_mw[name] for name in TERMS]).ravel(),
    }
    return pd.DataFrame(baselines), pd.DataFrame(contributions)


def model_name(network: Network) -> str:
    if len(network.members) > 1:
        return f"sum of {len(network.members)} simulated sites"
    record = "half-hourly" if len(network.members[0].simulator.response.half_hourly) else "daily"
    return f"shape on calendar and {record} temperature"


def candidate_row(network: Network, target: str) -> pd.DataFrame:
    """The row of ModelCandidates for a site's shape model."""
    simulator = network.members[0].simulator
    statistics, response = simulator.statistics, simulator.response
    terms = statistics.calendar_terms, len(response.daily) + len(response.half_hourly)
    row = {
        "target": target,
        "model": model_name(network),
        "terms": f"by half-hour: {terms[0]} of the calendar, {terms[1]} of temperature, and a level for each year",
        "window_years": round(len(simulator.residuals) / 365.25),
        "observations": statistics.observations,
        "r_squared": statistics.r_squared,
        "verdict": "chosen",
        "reason": "the method has one model",
    }
    return pd.DataFrame([row])
