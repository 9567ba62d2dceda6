"""The `combined` energy method: the latest level, grown by the drivers and by a trend in use."""

import numpy as np
import pandas as pd

from gridcast_pipeline.core.frames import crossed, tuples
from gridcast_pipeline.models.energy.interface import EnergyInputs, EnergyMethod, EnergyResult
from gridcast_pipeline.models.energy.outlook import LATE_TERM, READS, Outlook, outlook_of
from gridcast_pipeline.models.energy.workings import summary, weight_rows
from gridcast_pipeline.models.regression.tables import Details
from gridcast_pipeline.models.regression.terms import level_shares
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.load_summary import LevelSteps, YearlyLevels
from gridcast_pipeline.schemas.models import ModelCandidates

# An analyst should know when the forecast starts this far from the last year's energy, when it leaves out a shift
# this large that may yet last, or when it compounds this fast. These only set off notices.
NOTABLE_LATE_CHANGE = 0.03
NOTABLE_SHIFT = 0.08
NOTABLE_TREND = 0.1


def forecast(inputs: EnergyInputs) -> EnergyResult:
    """baseline = base year's energy × exp(Σ elasticity × driver's change + damped trend + late change + leap day)"""
    outlook = outlook_of(inputs.history.reset_index(), inputs.table, inputs.drivers, inputs.study)
    late_change = outlook.late_change(inputs.table, "energy")
    _tell(inputs, outlook, late_change)
    model = summary(outlook)
    chosen = {
        "target": "energy",
        "model": model,
        "terms": ", ".join(outlook.terms),
        "window_years": inputs.study.energy.combined.history_years,
        "observations": len(outlook.past.years),
        "verdict": "chosen",
        "reason": "the only model; combined_weights has its workings",
    }
    weights = pd.DataFrame(weight_rows(outlook, inputs.table(YearlyLevels), inputs.table(LevelSteps)))
    details: Details = [(CombinedWeights, weights.assign(target="energy")), (ModelCandidates, pd.DataFrame([chosen]))]
    return EnergyResult(model, _contributions(inputs, outlook, late_change), details=details)


def _contributions(inputs: EnergyInputs, outlook: Outlook, late_change: float) -> pd.DataFrame:
    timeline, scenarios = inputs.timeline, inputs.study.scenarios
    years = [*timeline.forecast_years, timeline.last_forecast_year + 1]
    base_mwh = inputs.history["underlying_mwh"].iloc[-1]
    leap = np.log([timeline.year(year).hours / timeline.year(outlook.base_year).hours for year in years])
    shared = np.column_stack([np.full(len(years), late_change), leap])
    values = np.stack([np.hstack([outlook.values(years[-1], name)[-len(years) :], shared]) for name in scenarios])
    coefficients = np.r_[outlook.coefficients, 1, 1]
    start_mwh = np.full((len(scenarios), len(years), 1), base_mwh)
    terms = [f"underlying energy of {outlook.base_year}", *outlook.terms, LATE_TERM, "leap day"]
    return crossed(
        {"scenario": scenarios, "year": years, "term": terms},
        coefficient=np.r_[1, coefficients],
        value=np.dstack([start_mwh, values]),
        contribution_mwh=np.dstack([start_mwh, level_shares(base_mwh, values * coefficients)]),
    )


def _tell(inputs: EnergyInputs, outlook: Outlook, late_change: float) -> None:
    warn, note = inputs.notices.warn, inputs.notices.note
    found = list(tuples(inputs.table(LevelSteps), "kind", "start", "change"))
    kept_out = [
        f"a step of {np.expm1(change):+.0%} in {start:%Y-%m}" for kind, start, change in found if kind == "step"
    ]
    kept_out += [f"the change in {year}" for year in outlook.unused_years]
    if kept_out:
        note("energy", f"combined does not take these for growth: {', '.join(kept_out)}. See combined_weights.csv.")
    if abs(late_change) > NOTABLE_LATE_CHANGE:
        note(
            "energy",
            f"Load has settled at another level than that of {outlook.base_year} as a whole, so combined moves its "
            f"starting level by {np.expm1(late_change):+.0%}.",
        )
    for kind, start, change in found:
        if kind != "step" and abs(change) > NOTABLE_SHIFT:
            note(
                "energy",
                f"Load has been {np.expm1(change):+.0%} off its level since {start:%Y-%m-%d}. That is under three "
                "months, so combined takes it to be passing. If it will last, decide that it is a step.",
            )
    if abs(outlook.trend) > NOTABLE_TREND:
        warn(
            "energy",
            f"combined carries on a trend in use of {np.expm1(outlook.trend):+.0%} a year. If transfers or spot loads "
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
    "Grows the latest weather-normalised level by the whole effect of each driver, and by a trend in use that the site "
    "and its network have shown.",
    forecast,
    reads=(*READS, LevelSteps),
    writes=(CombinedWeights,),
)
