"""The `combined` energy method: the latest level, grown by the drivers and by the trend that the site has shown."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import crossed
from gridcast_pipeline.models.energy import level
from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.models.energy.outlook import Outlook, daily_mwh, site_outlook
from gridcast_pipeline.models.energy.workings import summary, weight_rows
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.load_summary import LatestLevels
from gridcast_pipeline.schemas.models import ModelCandidates

# An analyst should know when the forecast starts this far from the last year's energy, or compounds this fast.
NOTABLE_LATE_CHANGE = 0.03
NOTABLE_TREND = 0.1


def forecast(inputs: EnergyInputs) -> EnergyResult:
    levels_mwh = daily_mwh(inputs.history.reset_index(), inputs.timeline)
    outlook = site_outlook(levels_mwh, inputs.drivers, inputs.study.energy.combined)
    late_change = level.Level.of(inputs.table, "energy").late_change(outlook.trends.rate)
    _tell(inputs, outlook, late_change)
    model = summary(outlook)
    chosen = {
        "target": "energy",
        "model": model,
        "terms": ", ".join(outlook.terms),
        "window_years": inputs.study.energy.combined.history_years,
        "observations": len(outlook.changes),
        "verdict": "chosen",
        "reason": "the members are weighted, not chosen among; see combined_weights",
    }
    details: Details = [(CombinedWeights, weight_rows(outlook, "energy")), (ModelCandidates, pd.DataFrame([chosen]))]
    return EnergyResult(model, _contributions(inputs, outlook, late_change), details=details)


def _contributions(inputs: EnergyInputs, outlook: Outlook, late_change: float) -> pd.DataFrame:
    timeline, scenarios, years = inputs.timeline, inputs.study.scenarios, inputs.timeline.forecast_years
    base_mwh = inputs.history["underlying_mwh"].iloc[-1]
    leap = np.log([timeline.year(year).hours / timeline.year(outlook.base_year).hours for year in years])
    shared = np.column_stack([np.full(len(years), late_change), leap])
    values = np.stack([np.hstack([outlook.values(years[-1], name)[-len(years) :], shared]) for name in scenarios])
    coefficients = np.r_[outlook.coefficients, 1, 1]
    start_mwh = np.full((len(scenarios), len(years), 1), base_mwh)
    terms = [f"underlying energy of {outlook.base_year}", *outlook.terms, level.LATE_TERM, "leap day"]
    return crossed(
        {"scenario": scenarios, "year": years, "term": terms},
        coefficient=np.r_[1, coefficients],
        value=np.dstack([start_mwh, values]),
        contribution_mwh=np.dstack([start_mwh, level_shares(base_mwh, values * coefficients)]),
    )


def _tell(inputs: EnergyInputs, outlook: Outlook, late_change: float) -> None:
    warn = inputs.notices.warn
    if abs(late_change) > NOTABLE_LATE_CHANGE:
        warn(
            "energy",
            f"Load in the last two months of history differs from that of {outlook.base_year} as a whole, so "
            f"combined moves its starting level by {np.expm1(late_change):+.0%}. Check that the change will last.",
        )
    if abs(outlook.trends.rate) > NOTABLE_TREND:
        warn(
            "energy",
            f"combined carries on a trend of {np.expm1(outlook.trends.rate):+.0%} a year. If transfers or spot loads "
            "made it, declare them.",
        )
    has_pv = inputs.history["pv_mwh"].any()
    for name, reason in outlook.drivers.left_out.items():
        if name not in inputs.drivers.with_role("pv"):
            warn("energy", f"combined does not use {name}: {reason}.")
        elif not has_pv:
            warn("energy", f"combined does not use {name}. Give [[inputs.pv_capacity]] for PV to move its forecast.")


METHOD = EnergyMethod(
    "combined",
    "Grows the latest weather-normalised level by the drivers and by a weighted mix of the site's own trends.",
    forecast,
    reads=(LatestLevels,),
    writes=(CombinedWeights,),
)
